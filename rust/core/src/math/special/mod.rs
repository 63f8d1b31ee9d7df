//! Special functions of one number.
//!
//! An argument outside the domain gives NaN. The gamma family is defined for x ≥ 0, and
//! near the zeros of ln Γ and ψ its error is absolute, a few times 1e-15.

pub use super::normal::{normal_cdf, normal_quantile, normal_quantiles};
use super::series::{self, HALF_LN_TAU, SHIFT};

/// Below this sum of shapes, three log-gammas lose no more than 1e-12 to cancellation.
const MODERATE_TOTAL: f64 = 500.0;

/// ln Γ(x).
#[inline]
pub fn ln_gamma(x: f64) -> f64 {
    let stirling = |x: f64| {
        (x - 0.5) * (x.ln() - 1.0) + (series::ln_gamma_remainder(1.0 / x) + (HALF_LN_TAU - 0.5))
    };
    if x >= SHIFT {
        stirling(x)
    } else if x >= 0.0 {
        stirling(x + SHIFT) - series::rising(x).0.ln()
    } else {
        f64::NAN
    }
}

/// ψ(x), the derivative of ln Γ.
#[inline]
pub fn digamma(x: f64) -> f64 {
    let stirling = |x: f64| x.ln() - series::digamma_remainder(1.0 / x);
    if x >= SHIFT {
        stirling(x)
    } else if x >= 0.0 {
        let (product, slope) = series::rising(x.abs());
        stirling(x + SHIFT) - slope / product
    } else {
        f64::NAN
    }
}

/// ψ′(x), the second derivative of ln Γ.
#[inline]
pub fn trigamma(x: f64) -> f64 {
    if x >= SHIFT {
        series::trigamma_series(1.0 / x)
    } else if x >= 0.0 {
        let (numerator, denominator) = series::inverse_squares(x);
        series::trigamma_series(1.0 / (x + SHIFT)) + numerator / denominator
    } else {
        f64::NAN
    }
}

/// The nodes and weights of Gauss–Hermite quadrature for the standard normal distribution.
pub(crate) const HERMITE: [(f64, f64); 7] = [
    (-3.750_439_717_725_742, 0.000_548_268_855_972_218),
    (-2.366_759_410_734_541, 0.030_757_123_967_586_5),
    (-1.154_405_394_739_968, 0.240_123_178_605_013),
    (0.0, 0.457_142_857_142_857),
    (1.154_405_394_739_968, 0.240_123_178_605_013),
    (2.366_759_410_734_541, 0.030_757_123_967_586_5),
    (3.750_439_717_725_742, 0.000_548_268_855_972_218),
];

/// ln B(a, b).
pub fn ln_beta(a: f64, b: f64) -> f64 {
    if !are_shapes(a, b) {
        return f64::NAN;
    }
    let (small, large, total) = (a.min(b), a.max(b), a + b);
    if large < SHIFT {
        return ln_gamma(a) + ln_gamma(b) - ln_gamma(total);
    }
    let remainders = stirling_error(small) + stirling_error(large) - stirling_error(total);
    small * (small.ln() - total.ln()) - (large - 0.5) * (small / large).ln_1p() - 0.5 * small.ln()
        + HALF_LN_TAU
        + remainders
}

/// ln B(a, b), to an absolute error of 1e-12, and its two derivatives, which share its logarithms.
pub fn ln_beta_and_slopes(a: f64, b: f64) -> (f64, [f64; 2]) {
    let total = a + b;
    if !(are_shapes(a, b) && total < MODERATE_TOTAL) {
        return (ln_beta(a, b), [a, b].map(|x| digamma(x) - digamma(total)));
    }
    let both = |x: f64| {
        let (large, (product, slope)) = if x < SHIFT {
            (x + SHIFT, series::rising(x))
        } else {
            (x, (1.0, 0.0))
        };
        let (ln, inverse) = (large.ln(), 1.0 / large);
        let stirling = (large - 0.5) * ln - large + series::ln_gamma_remainder(inverse);
        (
            stirling,
            product,
            ln - series::digamma_remainder(inverse) - slope / product,
        )
    };
    let (first, second, whole) = (both(a), both(b), both(total));
    (
        first.0 + second.0 - whole.0 + HALF_LN_TAU + (whole.1 / first.1 / second.1).ln(),
        [first.2 - whole.2, second.2 - whole.2],
    )
}

/// ln(p / (1 − p)).
#[inline]
pub fn logit(p: f64) -> f64 {
    (p / (1.0 - p)).ln()
}

/// 1 / (1 + exp(−x)).
#[inline]
pub fn logistic(x: f64) -> f64 {
    let odds = (-x.abs()).exp();
    (if x < 0.0 { odds } else { 1.0 }) / (1.0 + odds)
}

/// ln(1 + exp(x)).
#[inline]
pub fn softplus(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

/// ln Σ exp(x), which is −∞ for an empty slice.
pub fn ln_sum_exp(x: &[f64]) -> f64 {
    let largest = x.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let offset = if largest.is_finite() { largest } else { 0.0 };
    offset + x.iter().map(|x| (x - offset).exp()).sum::<f64>().ln()
}

/// The log density of Be(a, b), which is −∞ outside the open interval (0, 1).
pub fn beta_ln_density(y: f64, a: f64, b: f64) -> f64 {
    if !are_shapes(a, b) {
        return f64::NAN;
    }
    if y <= 0.0 || y >= 1.0 {
        return f64::NEG_INFINITY;
    }
    beta_ln_kernel(y, a, b) - (y * (1.0 - y)).ln()
}

/// Whether both numbers are positive, with a finite sum.
pub(super) fn are_shapes(a: f64, b: f64) -> bool {
    a > 0.0 && b > 0.0 && a + b < f64::INFINITY
}

/// ln(yᵃ (1 − y)ᵇ / B(a, b)).
pub(super) fn beta_ln_kernel(y: f64, a: f64, b: f64) -> f64 {
    let total = a + b;
    if total < MODERATE_TOTAL {
        return a * y.ln() + b * (1.0 - y).ln() + ln_gamma(total) - ln_gamma(a) - ln_gamma(b);
    }
    let remainders = stirling_error(total) - stirling_error(a) - stirling_error(b);
    0.5 * (a.min(b) * (a.max(b) / total)).ln() - HALF_LN_TAU + remainders - beta_deviance(y, a, b)
}

/// ln Γ(x) less Stirling's formula.
pub(super) fn stirling_error(x: f64) -> f64 {
    if x >= SHIFT {
        series::ln_gamma_remainder(1.0 / x)
    } else {
        ln_gamma(x) - (x - 0.5) * x.ln() + x - HALF_LN_TAU
    }
}

/// (a + b) y − a, without the rounding of a + b.
pub(super) fn beta_excess(y: f64, a: f64, b: f64) -> f64 {
    y * b - (1.0 - y) * a
}

/// How far a ln y + b ln(1 − y) lies below its maximum.
pub(super) fn beta_deviance(y: f64, a: f64, b: f64) -> f64 {
    let excess = beta_excess(y, a, b);
    deviance(a, excess, y, a + b) + deviance(b, -excess, 1.0 - y, a + b)
}

/// excess − shape ln(1 + excess / shape), where shape + excess = x × scale.
///
/// The excess keeps its digits near the mode, and the product keeps them far from it.
pub(super) fn deviance(shape: f64, excess: f64, x: f64, scale: f64) -> f64 {
    let relative = excess / shape;
    if relative.abs() < 1.0 / 3.0 {
        let z = relative / (2.0 + relative);
        return z * (excess - shape * series::atanh_excess(z, 0.0));
    }
    let ratio = x * (scale / shape);
    let ln_ratio = if ratio.is_normal() {
        ratio.ln()
    } else {
        x.ln() + scale.ln() - shape.ln()
    };
    excess - shape * ln_ratio
}

#[cfg(test)]
mod tests;
