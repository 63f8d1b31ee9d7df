//! Functions of whole slices, in SIMD.
//!
//! They match their namesakes in [`special`](super::special) in domain and accuracy, and
//! panic if their two slices differ in length.

use pulp::{Arch, Simd, WithSimd};

use super::kernels;
use super::lanes::Lanes;
use super::series::Real;

/// A function of one block of lanes.
trait Kernel {
    fn apply<S: Simd>(x: Lanes<S>) -> Lanes<S>;
}

struct Map<'a, K>(K, &'a [f64], &'a mut [f64]);

impl<K: Kernel> WithSimd for Map<'_, K> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(_, x, out) = self;
        assert_eq!(x.len(), out.len(), "input and output differ in length");
        let width = Lanes::<S>::WIDTH;
        for block in 0..x.len() / width {
            let span = block * width..(block + 1) * width;
            K::apply(Lanes::load(simd, &x[span.clone()])).store(&mut out[span]);
        }
        let done = x.len() / width * width;
        if let Some(&first) = x.get(done) {
            // Padding with a real input keeps the last block on the kernel's fast path.
            K::apply(Lanes::load_or(simd, &x[done..], first)).store(&mut out[done..]);
        }
    }
}

macro_rules! elementwise {
    ($($(#[$doc:meta])* $name:ident $kernel:ident;)*) => {$(
        #[derive(Clone, Copy)]
        struct $kernel;

        impl Kernel for $kernel {
            #[inline(always)]
            fn apply<S: Simd>(x: Lanes<S>) -> Lanes<S> {
                kernels::$name(x)
            }
        }

        $(#[$doc])*
        pub fn $name(x: &[f64], out: &mut [f64]) {
            Arch::new().dispatch(Map($kernel, x, out));
        }
    )*};
}

elementwise! {
    /// The natural logarithm.
    ln Ln;
    /// The exponential.
    exp Exp;
    /// 1 / (1 + exp(−x)).
    logistic Logistic;
    /// ln Γ(x); NaN for negative x.
    ln_gamma LnGamma;
    /// ψ(x); NaN for negative x.
    digamma Digamma;
    /// ψ′(x); NaN for negative x.
    trigamma Trigamma;
    /// The standard normal distribution function.
    normal_cdf NormalCdf;
}

/// The sum of the first slice, weighted by the second if there is one.
struct Total<'a, const WEIGHTED: bool>(&'a [f64], &'a [f64]);

impl<const WEIGHTED: bool> Total<'_, WEIGHTED> {
    #[inline(always)]
    fn add<S: Simd>(simd: S, total: Lanes<S>, x: &[f64], weights: &[f64]) -> Lanes<S> {
        let x = Lanes::load(simd, x);
        if WEIGHTED {
            x.times_plus(Lanes::load(simd, weights), total)
        } else {
            x + total
        }
    }
}

impl<const WEIGHTED: bool> WithSimd for Total<'_, WEIGHTED> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        assert_eq!(self.0.len(), self.1.len(), "the slices differ in length");
        let Self(x, weights) = self;
        let width = Lanes::<S>::WIDTH;
        let mut total = Lanes::splat(simd, 0.0);
        for block in 0..x.len() / width {
            let span = block * width..(block + 1) * width;
            total = Self::add(simd, total, &x[span.clone()], &weights[span]);
        }
        let done = x.len() / width * width;
        Self::add(simd, total, &x[done..], &weights[done..]).sum()
    }
}

/// The inner product.
pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    Arch::new().dispatch(Total::<true>(x, y))
}

/// The sum.
pub fn sum(x: &[f64]) -> f64 {
    Arch::new().dispatch(Total::<false>(x, x))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{simd, special};

    fn assert_matches(kernel: impl Kernel + Copy, scalar: fn(f64) -> f64) {
        let edges = [
            f64::NAN,
            f64::INFINITY,
            f64::NEG_INFINITY,
            0.0,
            -0.0,
            1e-310,
            1e305,
        ];
        let mut x: Vec<f64> = (-60..60).map(|k| 1.37_f64.powi(k)).chain(edges).collect();
        x.extend((0..40).map(|k| -0.11 * f64::from(k)));
        for arch in simd::available() {
            for length in (0..20).chain([x.len()]) {
                let mut out = vec![0.0; length];
                arch.dispatch(Map(kernel, &x[..length], &mut out));
                for (&x, value) in x.iter().zip(out) {
                    assert!(
                        simd::agree(value, scalar(x), 2e-14),
                        "{arch:?} gave {value} at {x}"
                    );
                }
            }
        }
    }

    #[test]
    fn every_instruction_set_matches_the_scalar_functions() {
        assert_matches(Ln, f64::ln);
        assert_matches(Exp, f64::exp);
        assert_matches(Logistic, special::logistic);
        assert_matches(LnGamma, special::ln_gamma);
        assert_matches(Digamma, special::digamma);
        assert_matches(Trigamma, special::trigamma);
        assert_matches(NormalCdf, special::normal_cdf);
    }

    #[test]
    fn totals_count_every_element_once() {
        for arch in simd::available() {
            for n in 0..80 {
                let x: Vec<f64> = (1..=n).map(f64::from).collect();
                assert_eq!(
                    arch.dispatch(Total::<false>(&x, &x)),
                    f64::from(n * (n + 1) / 2)
                );
                let squares = f64::from(n * (n + 1) * (2 * n + 1) / 6);
                assert_eq!(arch.dispatch(Total::<true>(&x, &x)), squares);
            }
        }
    }
}
