//! Series shared by the scalar and the SIMD functions.

use std::ops::{Add, Mul, Sub};

/// ln(2π) / 2.
pub const HALF_LN_TAU: f64 = 0.918_938_533_204_672_8;

/// From here up Stirling's series is good to about 1e-15. Smaller arguments are
/// moved up by this much with the recurrence of the gamma function.
pub const SHIFT: f64 = 8.0;

/// The Bernoulli numbers B₂, B₄, …, B₁₄.
const BERNOULLI: [f64; 7] = [
    1.0 / 6.0,
    -1.0 / 30.0,
    1.0 / 42.0,
    -1.0 / 30.0,
    5.0 / 66.0,
    -691.0 / 2730.0,
    7.0 / 6.0,
];

/// An array whose element `k` is `$term`, worked out at compile time.
macro_rules! coefficients {
    ($count:expr, |$k:ident| $term:expr) => {
        const {
            let mut terms = [0.0; $count];
            let mut $k = 0;
            while $k < $count {
                terms[$k] = $term;
                $k += 1;
            }
            terms
        }
    };
}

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

/// The polynomial with `terms` from the constant up. Taking them in pairs halves the
/// chain of dependent operations.
#[inline(always)]
pub fn polynomial<T: Real, const N: usize>(x: T, terms: [f64; N]) -> T {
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

/// 2 (atanh z − z) for |z| ≤ 0.2.
#[inline(always)]
pub fn atanh_excess<T: Real>(z: T) -> T {
    let square = z * z;
    z * square * polynomial(square, coefficients!(10, |k| 2.0 / (2 * k + 3) as f64))
}

/// ln Γ(x) − (x − ½) ln x + x − ln(2π) / 2, from `inverse` = 1 / x, for x ≥ [`SHIFT`].
#[inline(always)]
pub fn ln_gamma_remainder<T: Real>(inverse: T) -> T {
    let terms = coefficients!(7, |k| BERNOULLI[k] / ((2 * k + 1) * (2 * k + 2)) as f64);
    inverse * polynomial(inverse * inverse, terms)
}

/// ln x − ψ(x), from `inverse` = 1 / x, for x ≥ [`SHIFT`].
#[inline(always)]
pub fn digamma_remainder<T: Real>(inverse: T) -> T {
    let terms = coefficients!(7, |k| BERNOULLI[k] / (2 * k + 2) as f64);
    let square = inverse * inverse;
    square.times_plus(polynomial(square, terms), inverse * 0.5)
}

/// ψ′(x), from `inverse` = 1 / x, for x ≥ [`SHIFT`].
#[inline(always)]
pub fn trigamma_series<T: Real>(inverse: T) -> T {
    let square = inverse * inverse;
    square.times_plus(inverse * polynomial(square, BERNOULLI) + 0.5, inverse)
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
