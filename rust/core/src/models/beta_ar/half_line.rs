//! Proposals for one positive number.

use std::f64::consts::TAU;

use crate::math::random::{self, Rng};
use crate::math::special::{ln_gamma, normal_cdf};

/// A distribution on the positive numbers, with its normalised density.
#[derive(Debug, Clone, Copy)]
pub(super) enum HalfLine {
    /// `scale` times the excess over `bound` of a standard normal that exceeds it.
    Normal {
        bound: f64,
        scale: f64,
    },
    Gamma {
        shape: f64,
        rate: f64,
    },
}

impl HalfLine {
    /// For the density `x ^ (shape − 1) exp(slope x − curvature x² / 2)`: itself if `shape` is one,
    /// and otherwise the gamma whose log has the same peak and curvature.
    pub fn near(shape: f64, slope: f64, curvature: f64) -> Self {
        if shape == 1.0 {
            let scale = curvature.sqrt().recip();
            return Self::Normal {
                bound: -slope * scale,
                scale,
            };
        }
        let root = (slope * slope + 4.0 * shape * curvature).sqrt();
        let mean = if slope > 0.0 {
            0.5 * (slope + root) / curvature
        } else {
            2.0 * shape / (root - slope)
        };
        let shape = shape + curvature * mean * mean;
        Self::Gamma {
            shape,
            rate: shape / mean,
        }
    }

    /// A random value, or NaN if the parameters are not finite.
    pub fn sample(&self, rng: &mut Rng) -> f64 {
        match *self {
            Self::Normal { bound, scale } => scale * normal_excess(rng, bound),
            Self::Gamma { shape, rate } => random::gamma(rng, shape) / rate,
        }
    }

    pub fn ln_density(&self, x: f64) -> f64 {
        match *self {
            Self::Normal { bound, scale } if bound < 30.0 => {
                let mass = if bound < -8.5 {
                    1.0
                } else {
                    normal_cdf(-bound)
                };
                -0.5 * (x / scale + bound).powi(2) - (TAU.sqrt() * scale * mass).ln()
            }
            Self::Normal { bound, scale } => {
                // Mills' ratio by its asymptotic series, since the mass itself would underflow.
                let (excess, u) = (x / scale, bound.powi(-2));
                let mills = (1.0 - u * (1.0 - 3.0 * u * (1.0 - 5.0 * u * (1.0 - 7.0 * u)))) / bound;
                -excess * (bound + 0.5 * excess) - (scale * mills).ln()
            }
            Self::Gamma { shape, rate } => {
                shape * (rate * x).ln() - rate * x - x.ln() - ln_gamma(shape)
            }
        }
    }
}

/// By rejection: from the normal itself, or in its tail from an exponential (Robert, 1995).
fn normal_excess(rng: &mut Rng, bound: f64) -> f64 {
    // Each try succeeds at least half the time.
    const MOST_TRIES: usize = 100;
    for _ in 0..MOST_TRIES {
        if bound < 0.0 {
            let excess = random::normal(rng) - bound;
            if excess > 0.0 {
                return excess;
            }
        } else {
            let peak = 2.0 / (bound + bound.hypot(2.0));
            let excess = random::exponential(rng) * peak;
            if random::accept(rng, -0.5 * (excess - peak).powi(2)) {
                return excess;
            }
        }
    }
    f64::NAN
}
