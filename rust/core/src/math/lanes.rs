//! A SIMD register of `f64` with ordinary arithmetic, so that kernels read like formulas.
//!
//! Everything here must be inlined: an outlined call loses the instruction set.

use std::ops::{Add, Div, Mul, Sub};

use pulp::{Simd, bytemuck};

use super::series::Real;

/// As many `f64` as the instruction set `S` holds in one register.
#[derive(Clone, Copy)]
pub struct Lanes<S: Simd> {
    simd: S,
    values: S::f64s,
}

/// One truth value per lane.
#[derive(Clone, Copy)]
pub struct Mask<S: Simd> {
    simd: S,
    bits: S::m64s,
}

/// A register, or a number that stands for itself in every lane.
pub trait Operand<S: Simd>: Copy {
    fn register(self, simd: S) -> S::f64s;
}

impl<S: Simd> Operand<S> for f64 {
    #[inline(always)]
    fn register(self, simd: S) -> S::f64s {
        simd.splat_f64s(self)
    }
}

impl<S: Simd> Operand<S> for Lanes<S> {
    #[inline(always)]
    fn register(self, _: S) -> S::f64s {
        self.values
    }
}

macro_rules! arithmetic {
    ($($operator:ident $method:ident $instruction:ident),*) => {$(
        impl<S: Simd, T: Operand<S>> $operator<T> for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: T) -> Self {
                self.with(self.simd.$instruction(self.values, other.register(self.simd)))
            }
        }

        impl<S: Simd> $operator<Lanes<S>> for f64 {
            type Output = Lanes<S>;
            #[inline(always)]
            fn $method(self, other: Lanes<S>) -> Lanes<S> {
                other.constant(self).$method(other)
            }
        }
    )*};
}
arithmetic!(Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);

macro_rules! comparisons {
    ($($method:ident $instruction:ident),*) => {$(
        /// False in lanes that hold NaN.
        #[inline(always)]
        pub fn $method(self, other: impl Operand<S>) -> Mask<S> {
            let bits = self.simd.$instruction(self.values, other.register(self.simd));
            Mask { simd: self.simd, bits }
        }
    )*};
}

impl<S: Simd> Lanes<S> {
    comparisons!(below less_than_f64s, at_least greater_than_or_equal_f64s, equals equal_f64s);

    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self {
            simd,
            values: simd.splat_f64s(value),
        }
    }

    /// Reads from the start of `source`, with zeros beyond its end.
    #[inline(always)]
    pub fn load(simd: S, source: &[f64]) -> Self {
        let values = match source.get(..S::F64_LANES) {
            Some(whole) => bytemuck::pod_read_unaligned(bytemuck::cast_slice(whole)),
            None => simd.partial_load_f64s(source),
        };
        Self { simd, values }
    }

    /// Reads from the start of `source`, with `padding` beyond its end.
    #[inline(always)]
    pub fn load_or(simd: S, source: &[f64], padding: f64) -> Self {
        let loaded = Self::load(simd, source);
        if source.len() >= S::F64_LANES {
            return loaded;
        }
        let bits = simd.mask_between_m64s(0, source.len() as u64).mask();
        Mask { simd, bits }.select(loaded, padding)
    }

    /// Writes as many lanes as fit to the start of `target`.
    #[inline(always)]
    pub fn store(self, target: &mut [f64]) {
        match target.get_mut(..S::F64_LANES) {
            Some(whole) => whole.copy_from_slice(self.as_slice()),
            None => self.simd.partial_store_f64s(target, self.values),
        }
    }

    #[inline(always)]
    fn with(self, values: S::f64s) -> Self {
        Self { values, ..self }
    }

    #[inline(always)]
    pub fn as_slice(&self) -> &[f64] {
        bytemuck::cast_slice(std::slice::from_ref(&self.values))
    }

    #[inline(always)]
    pub fn as_mut_slice(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(std::slice::from_mut(&mut self.values))
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.simd.reduce_sum_f64s(self.values)
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.with(self.simd.abs_f64s(self.values))
    }

    /// Applies integer arithmetic to the bit patterns. pulp has no 64-bit shifts, but the
    /// compiler turns this loop into whole-register instructions.
    #[inline(always)]
    pub fn map_bits(mut self, change: impl Fn(u64) -> u64) -> Self {
        for lane in self.as_mut_slice() {
            *lane = f64::from_bits(change(lane.to_bits()));
        }
        self
    }

    /// The wrapping sum of the bit patterns.
    #[inline(always)]
    pub fn add_bits(self, other: impl Operand<S>) -> Self {
        let (left, right) = (
            pulp::cast(self.values),
            pulp::cast(other.register(self.simd)),
        );
        self.with(pulp::cast(self.simd.add_u64s(left, right)))
    }

    /// The wrapping difference of the bit patterns.
    #[inline(always)]
    pub fn sub_bits(self, other: Self) -> Self {
        let (left, right) = (pulp::cast(self.values), pulp::cast(other.values));
        self.with(pulp::cast(self.simd.sub_u64s(left, right)))
    }

    /// Keeps only the bits that are set in `pattern`.
    #[inline(always)]
    pub fn keep_bits(self, pattern: u64) -> Self {
        self.with(
            self.simd
                .and_f64s(self.values, f64::from_bits(pattern).register(self.simd)),
        )
    }
}

impl<S: Simd> Real for Lanes<S> {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self::splat(self.simd, value)
    }

    #[inline(always)]
    fn times_plus(self, factor: Self, term: Self) -> Self {
        self.with(
            self.simd
                .mul_add_e_f64s(self.values, factor.values, term.values),
        )
    }
}

impl<S: Simd> Mask<S> {
    #[inline(always)]
    pub fn select(self, if_true: impl Operand<S>, if_false: impl Operand<S>) -> Lanes<S> {
        let simd = self.simd;
        let values = simd.select_f64s(self.bits, if_true.register(simd), if_false.register(simd));
        Lanes { simd, values }
    }

    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        Self {
            bits: self.simd.and_m64s(self.bits, other.bits),
            ..self
        }
    }

    #[inline(always)]
    pub fn all(self) -> bool {
        self.simd.first_true_m64s(self.simd.not_m64s(self.bits)) >= S::F64_LANES
    }
}
