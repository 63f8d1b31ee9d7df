//! The regularised incomplete beta and gamma functions.
//!
//! Continued fractions need more terms near the mean as the shapes grow, so large shapes
//! use the uniform asymptotic expansion of Temme instead. That bounds the cost.

use super::series::HALF_LN_TAU;
use super::special::{
    are_shapes, beta_deviance, beta_excess, beta_ln_kernel, deviance, digamma, normal_cdf,
    stirling_error,
};

/// From here up the expansion's error, of order shape^(−3/2), is below 1e-10.
const LARGE_SHAPE: f64 = 1e5;

/// Below this second shape the distribution function is tiny even above the mean.
const TINY_SHAPE: f64 = 1e-4;

/// Several times what any shape below [`LARGE_SHAPE`] needs.
const MOST_TERMS: u32 = 2000;

/// The distribution function of Be(a, b), with relative accuracy in the lower tail.
pub fn beta_cdf(y: f64, a: f64, b: f64) -> f64 {
    if !are_shapes(a, b) || y.is_nan() {
        return f64::NAN;
    }
    if y <= 0.0 || y >= 1.0 {
        return y.clamp(0.0, 1.0);
    }
    let excess = beta_excess(y, a, b);
    if a.min(b) >= LARGE_SHAPE {
        let spread = (a * (b / (a + b))).sqrt();
        return asymptotic(
            beta_deviance(y, a, b),
            excess / spread,
            (b - a) / (a + b) / spread,
        );
    }
    let complement = 1.0 - y;
    let ln_kernel = beta_ln_kernel(y, a, b);
    let value = if excess < complement - y {
        tail(ln_kernel, || beta_fraction(y, a, b, excess))
    } else if b < TINY_SHAPE {
        beta_cdf_near_one(complement, a, b)
    } else {
        1.0 - tail(ln_kernel, || beta_fraction(complement, b, a, -excess))
    };
    value.clamp(0.0, 1.0)
}

/// The distribution function of Ga(shape, 1), with relative accuracy in the lower tail.
pub fn gamma_cdf(x: f64, shape: f64) -> f64 {
    if !(shape > 0.0 && shape.is_finite()) || x.is_nan() {
        return f64::NAN;
    }
    if x <= 0.0 || x.is_infinite() {
        return x.clamp(0.0, 1.0);
    }
    let excess = x - shape;
    let deviance = deviance(shape, excess, x, 1.0);
    if shape >= LARGE_SHAPE {
        return asymptotic(deviance, excess / shape.sqrt(), 1.0 / shape.sqrt());
    }
    let ln_kernel = 0.5 * shape.ln() - HALF_LN_TAU - stirling_error(shape) - deviance;
    let value = if excess < 1.0 {
        tail(ln_kernel, || lower_fraction(shape, excess, 0.0, x))
    } else {
        let terms = |m: f64| (m * (shape - m), excess + 1.0 + 2.0 * m);
        1.0 - tail(ln_kernel, || continued_fraction(excess + 1.0, terms))
    };
    value.clamp(0.0, 1.0)
}

/// exp(ln_kernel) / fraction, without evaluating the fraction when the result must be zero.
fn tail(ln_kernel: f64, fraction: impl FnOnce() -> f64) -> f64 {
    if ln_kernel < -800.0 {
        0.0
    } else {
        (ln_kernel - fraction().ln()).exp()
    }
}

/// first + n₁ / (d₁ + n₂ / (d₂ + …)) by Lentz's method, where `terms(m)` is (nₘ, dₘ).
fn continued_fraction(first: f64, terms: impl Fn(f64) -> (f64, f64)) -> f64 {
    let (mut value, mut upper, mut lower) = (first, first, 0.0);
    for m in 1..MOST_TERMS {
        let (numerator, denominator) = terms(f64::from(m));
        upper = denominator + numerator / upper;
        lower = 1.0 / (denominator + numerator * lower);
        value *= upper * lower;
        if (upper * lower - 1.0).abs() < 4.0 * f64::EPSILON {
            break;
        }
    }
    value
}

fn beta_fraction(y: f64, a: f64, b: f64, excess: f64) -> f64 {
    lower_fraction(a, excess, y, b * y)
}

/// The fraction of DiDonato and Morris (1992) for the lower tail of Be(a, b), in terms of
/// y and `scaled` = b y. At y = 0 it is that of the gamma distribution at `scaled`.
fn lower_fraction(a: f64, excess: f64, y: f64, scaled: f64) -> f64 {
    continued_fraction(a / (a + 1.0) * (1.0 - excess), |m| {
        let (previous, inverse) = (a + (m - 1.0), 1.0 / (a + (2.0 * m - 1.0)));
        let shared = m * (scaled - m * y);
        let numerator = shared * (previous * inverse) * ((previous * y + scaled) * inverse);
        let weight = (a + m) / (a + 2.0 * m + 1.0);
        (
            numerator,
            m + shared * inverse + weight * (1.0 - excess + m * (2.0 - y)),
        )
    })
}

/// The distribution function at 1 − `gap` for a tiny b, by the power series of the upper
/// tail, arranged so that nothing is subtracted from one.
fn beta_cdf_near_one(gap: f64, a: f64, b: f64) -> f64 {
    // ln(b B(a, b)), with the midpoint rule for its two differences of ln Γ.
    let ln_scale = (b / a).ln_1p() + b * (digamma(1.0 + 0.5 * b) - digamma(1.0 + a + 0.5 * b));
    let (mut power, mut series) = (1.0, 0.0);
    for n in (1..MOST_TERMS).map(f64::from) {
        power *= (n - a) * gap / n;
        series += power / (b + n);
        if power.abs() < f64::EPSILON {
            break;
        }
    }
    -(b * gap.ln() - ln_scale + (b * series).ln_1p()).exp_m1()
}

/// The normal approximation in the signed root of the deviance, with its first correction.
/// `standardised` is the distance from the mean, and `skew` half the skewness.
fn asymptotic(deviance: f64, standardised: f64, skew: f64) -> f64 {
    let root = (2.0 * deviance).sqrt().copysign(standardised);
    let correction = if root.abs() < 1e-5 {
        skew / 3.0
    } else {
        1.0 / root - 1.0 / standardised
    };
    (normal_cdf(root) + (-deviance - HALF_LN_TAU).exp() * correction).clamp(0.0, 1.0)
}
