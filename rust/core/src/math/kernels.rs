//! Elementary and special functions of one block of SIMD lanes.

use std::f64::consts::{LN_2, LOG2_E};

use pulp::Simd;

use super::lanes::Lanes;
use super::series::{self, HALF_LN_TAU, Real, SHIFT, long_polynomial};

const MANTISSA_BITS: u32 = 52;
const EXPONENT_BIAS: f64 = 1023.0;

/// Adding this rounds a small number to an integer and leaves it in the lowest bits.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// ln 2 with a short mantissa, so that its small multiples are exact, and the rest of it.
const LN_2_HEAD: f64 = f64::from_bits(LN_2.to_bits() & !0xffff_ffff);
const LN_2_TAIL: f64 = (LN_2 - LN_2_HEAD) + 2.319_046_813_846_299_6e-17;

/// The bits above the mantissa, read as a signed integer.
#[inline(always)]
fn exponent_field<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    x.map_bits(|bits| (bits as i64 >> MANTISSA_BITS) as u64)
        .add_bits(ROUNDER)
        - ROUNDER
}

/// A running product that cannot overflow, so that a sum of logarithms costs only one.
pub struct Product<S: Simd> {
    mantissa: Lanes<S>,
    exponent: Lanes<S>,
}

impl<S: Simd> Product<S> {
    #[inline(always)]
    pub fn one(simd: S) -> Self {
        Self {
            mantissa: Lanes::splat(simd, 1.0),
            exponent: Lanes::splat(simd, 0.0),
        }
    }

    /// Multiplies by a positive normal number below 1e307.
    #[inline(always)]
    pub fn multiply(&mut self, factor: Lanes<S>) {
        let product = self.mantissa * factor;
        self.exponent = self.exponent + (exponent_field(product) - EXPONENT_BIAS);
        self.mantissa = product.keep_bits((1 << MANTISSA_BITS) - 1).add_bits(1.0);
    }

    #[inline(always)]
    pub fn ln(&self) -> Lanes<S> {
        ln_ratio(self.mantissa, self.mantissa.constant(1.0)) + self.exponent * LN_2
    }
}

/// ln(p / q) for positive normal numbers, to full relative accuracy even when p ≈ q.
#[inline(always)]
pub fn ln_ratio<S: Simd>(p: Lanes<S>, q: Lanes<S>) -> Lanes<S> {
    // Bit patterns are nearly logarithms, so their rounded difference is a power of two
    // that brings q within a factor of 1.5 of p.
    let half = f64::from_bits(1 << (MANTISSA_BITS - 1));
    let step = p.sub_bits(q).add_bits(half).keep_bits(!0 << MANTISSA_BITS);
    let near = q.add_bits(step);
    let z = (p - near) / (p + near);
    z.times_plus(series::atanh_excess(z, 2.0), exponent_field(step) * LN_2)
}

#[inline(always)]
pub fn ln<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    const SCALE: f64 = (1u64 << 60) as f64;
    let ordinary = x.at_least(f64::MIN_POSITIVE).and(x.below(f64::MAX / 4.0));
    if ordinary.all() {
        return ln_ratio(x, x.constant(1.0));
    }
    let scale = ordinary.select(1.0, x.below(1.0).select(SCALE, 1.0 / SCALE));
    let value = x.below(f64::INFINITY).select(ln_ratio(x * scale, scale), x);
    on_positive(x, value, f64::NEG_INFINITY)
}

/// `value` where x > 0, `at_zero` where x = 0, and NaN elsewhere.
#[inline(always)]
fn on_positive<S: Simd>(x: Lanes<S>, value: Lanes<S>, at_zero: f64) -> Lanes<S> {
    x.equals(0.0)
        .select(at_zero, x.at_least(0.0).select(value, f64::NAN))
}

/// 2 to the power of an integer between −1022 and 1023.
#[inline(always)]
fn power_of_two<S: Simd>(power: Lanes<S>) -> Lanes<S> {
    (power + (ROUNDER + EXPONENT_BIAS)).map_bits(|bits| bits << MANTISSA_BITS)
}

#[inline(always)]
pub fn exp<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    const TAYLOR: [f64; 13] = {
        let mut terms = [1.0; 13];
        let mut k = 1;
        while k < terms.len() {
            terms[k] = terms[k - 1] / (k + 1) as f64;
            k += 1;
        }
        terms
    };
    let x = x
        .below(-750.0)
        .select(-750.0, x.at_least(750.0).select(750.0, x));
    let power = x.times_plus(x.constant(LOG2_E), x.constant(ROUNDER)) - ROUNDER;
    let rest = power.times_plus(x.constant(-LN_2_HEAD), x);
    let rest = power.times_plus(x.constant(-LN_2_TAIL), rest);
    let value = rest.times_plus(long_polynomial(rest, TAYLOR), x.constant(1.0));
    // Scaling in two steps overflows and underflows exactly where the true value does.
    let half = power.times_plus(x.constant(0.5), x.constant(ROUNDER)) - ROUNDER;
    value * power_of_two(half) * power_of_two(power - half)
}

#[inline(always)]
pub fn logistic<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let odds = exp(0.0 - x.abs());
    x.below(0.0).select(odds, 1.0) / (odds + 1.0)
}

#[inline(always)]
pub fn ln_gamma<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let large = x.at_least(SHIFT);
    let moved = large.select(x, x + SHIFT);
    let mut value = (moved - 0.5).times_plus(
        ln(moved) - 1.0,
        series::ln_gamma_remainder(1.0 / moved) + (HALF_LN_TAU - 0.5),
    );
    if !large.all() {
        value = value - ln(large.select(1.0, series::rising(x).0));
        value = on_positive(x, value, f64::INFINITY);
    }
    value
}

#[inline(always)]
pub fn digamma<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let large = x.at_least(SHIFT);
    let moved = large.select(x, x + SHIFT);
    let value = ln(moved) - series::digamma_remainder(1.0 / moved);
    if large.all() {
        return value;
    }
    let (product, slope) = series::rising(x);
    on_positive(
        x,
        large.select(value, value - slope / product),
        f64::NEG_INFINITY,
    )
}

#[inline(always)]
pub fn trigamma<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let large = x.at_least(SHIFT);
    let value = series::trigamma_series(1.0 / large.select(x, x + SHIFT));
    if large.all() {
        return value;
    }
    let (numerator, denominator) = series::inverse_squares(x);
    on_positive(
        x,
        large.select(value, value + numerator / denominator),
        f64::INFINITY,
    )
}

#[inline(always)]
pub fn normal_cdf<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let t = x.abs().at_least(40.0).select(40.0, x.abs());
    let tail = series::scaled_normal_tail(t, 1.0 / (t + 4.0)) * exp(t * t * -0.5);
    x.below(0.0).select(tail, 1.0 - tail)
}
