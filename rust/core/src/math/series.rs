//! Series shared by the scalar and the SIMD functions.
//!
//! Each table holds the polynomial that interpolates its function at the Chebyshev nodes of
//! the stated range (`mpmath.chebyfit`), which needs fewer terms than the series itself.

use std::ops::{Add, Mul, Sub};

/// ln(2π) / 2.
pub const HALF_LN_TAU: f64 = 0.918_938_533_204_672_8;

/// From here up Stirling's series is good to about 1e-15. Smaller arguments are
/// moved up by this much with the recurrence of the gamma function.
pub const SHIFT: f64 = 8.0;

/// A number, or a register of numbers.
pub trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Add<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    /// `value`, in the same form as `self`.
    fn constant(self, value: f64) -> Self;

    /// `self * factor + term`, fused only where the hardware does it.
    fn times_plus(self, factor: Self, term: Self) -> Self;
}

impl Real for f64 {
    #[inline(always)]
    fn constant(self, value: f64) -> f64 {
        value
    }

    #[inline(always)]
    fn times_plus(self, factor: f64, term: f64) -> f64 {
        self * factor + term
    }
}

/// The polynomial with `terms` from the constant up.
#[inline(always)]
pub fn polynomial<T: Real, const N: usize>(x: T, terms: [f64; N]) -> T {
    let mut total = x.constant(terms[N - 1]);
    for k in 2..N + 1 {
        total = total.times_plus(x, x.constant(terms[N - k]));
    }
    total
}

/// [`polynomial`] with the terms taken in pairs, which halves the chain of dependent steps.
#[inline(always)]
pub fn long_polynomial<T: Real, const N: usize>(x: T, terms: [f64; N]) -> T {
    let square = x * x;
    let mut next = (N - 1) / 2 * 2;
    let mut total = x.constant(terms[N - 1]);
    if next + 1 < N {
        total = total.times_plus(x, x.constant(terms[next]));
    }
    while next > 0 {
        next -= 2;
        let pair = x.times_plus(x.constant(terms[next + 1]), x.constant(terms[next]));
        total = total.times_plus(square, pair);
    }
    total
}

/// 2 (atanh z − z) / z for |z| ≤ 0.2, plus `offset`.
#[inline(always)]
pub fn atanh_excess<T: Real>(z: T, offset: f64) -> T {
    const TERMS: [f64; 7] = [
        0.6666666666666693,
        0.3999999999934565,
        0.2857142883267973,
        0.22222183180681257,
        0.18184588603804744,
        0.15284232657094501,
        0.15113680893578382,
    ];
    let square = z * z;
    square.times_plus(polynomial(square, TERMS), z.constant(offset))
}

/// ln Γ(x) − (x − ½) ln x + x − ln(2π) / 2, from `inverse` = 1 / x, for x ≥ [`SHIFT`].
#[inline(always)]
pub fn ln_gamma_remainder<T: Real>(inverse: T) -> T {
    const TERMS: [f64; 5] = [
        0.08333333333333025,
        -0.002777777767912452,
        0.0007936457161115373,
        -0.0005943175908562156,
        0.000772651446716982,
    ];
    inverse * polynomial(inverse * inverse, TERMS)
}

/// ln x − ψ(x), from `inverse` = 1 / x, for x ≥ [`SHIFT`].
#[inline(always)]
pub fn digamma_remainder<T: Real>(inverse: T) -> T {
    const TERMS: [f64; 5] = [
        0.08333333333330019,
        -0.00833333322714055,
        0.003968199261569368,
        -0.004156728463752484,
        0.006826275239820171,
    ];
    inverse * inverse.times_plus(polynomial(inverse * inverse, TERMS), inverse.constant(0.5))
}

/// ψ′(x), from `inverse` = 1 / x, for x ≥ [`SHIFT`].
#[inline(always)]
pub fn trigamma_series<T: Real>(inverse: T) -> T {
    const TERMS: [f64; 6] = [
        0.1666666666666603,
        -0.03333333330396469,
        0.023809501741136625,
        -0.03332722719800376,
        0.0749845418675311,
        -0.20667659543506534,
    ];
    let square = inverse * inverse;
    square.times_plus(inverse * polynomial(square, TERMS) + 0.5, inverse)
}

/// exp(t² / 2) Φ(−t), from `inverse` = 1 / (t + 4), for 0 ≤ t ≤ 40.
#[inline(always)]
pub fn scaled_normal_tail<T: Real>(t: T, inverse: T) -> T {
    const TERMS: [f64; 22] = [
        0.7552851304157515,
        -0.6078966419718909,
        0.3871374007422045,
        -0.1865218579597869,
        0.0603965748913666,
        -0.007540188962745412,
        -0.003479692374093425,
        0.0016308184012054894,
        0.00013334435888957092,
        -0.00023109449502025509,
        -1.908383391891129e-06,
        3.514262282776373e-05,
        7.164693602343691e-07,
        -5.914153207769086e-06,
        -6.273715787514704e-07,
        1.0106593524647588e-06,
        2.648837433367094e-07,
        -1.4340795532318193e-07,
        -7.503821538179396e-08,
        7.351899004014276e-09,
        1.1627945885955583e-08,
        2.137304001281681e-09,
    ];
    long_polynomial((t + -4.0) * inverse, TERMS) * inverse
}

/// The rising factorial x (x + 1) … (x + 7) and its derivative.
#[inline(always)]
pub fn rising<T: Real>(x: T) -> (T, T) {
    // Factors paired from the two ends inwards differ from `outer` by constants.
    let outer = x * (x + 7.0);
    let (first, second) = (outer * (outer + 6.0), (outer + 10.0) * (outer + 12.0));
    let slope = first.times_plus(outer + 11.0, second * (outer + 3.0));
    (first * second, slope * (x * 4.0 + 14.0))
}

/// 1 / x² + 1 / (x + 1)² + … + 1 / (x + 7)², as a numerator and a denominator.
#[inline(always)]
pub fn inverse_squares<T: Real>(x: T) -> (T, T) {
    let (mut numerator, mut denominator) = (x.constant(1.0), x * x);
    for step in 1..SHIFT as u8 {
        let moved = x + f64::from(step);
        let square = moved * moved;
        numerator = numerator.times_plus(square, denominator);
        denominator = denominator * square;
    }
    (numerator, denominator)
}
