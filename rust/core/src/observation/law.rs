//! Distributions of a single observation.

use std::f64::consts::TAU;

use crate::math::incomplete::beta_cdf;
use crate::math::random::{self, Rng};
use crate::math::special::{beta_ln_density, normal_cdf};

/// The distribution of one observation given parameters and states.
pub trait Law: Clone {
    /// The log density at `y`, or the log probability where `y` is an atom.
    fn ln_density(&self, y: f64) -> f64;

    /// A beta distribution and a value at which it has that density, so that many can be computed
    /// at once.
    fn as_beta(&self, _y: f64) -> Option<(Beta, f64)> {
        None
    }

    /// `P(Y < y)` and `P(Y <= y)`, which differ only at an atom.
    fn cdf(&self, y: f64) -> (f64, f64);

    /// A random value.
    fn sample(&self, rng: &mut Rng) -> f64;

    /// A random value that shows the fit where `y`, or a gap, was seen: by default a replicate.
    fn fitted(&self, _y: f64, rng: &mut Rng) -> f64 {
        self.sample(rng)
    }

    /// Moves the parameters a fraction `weight` of the way to those of `other`.
    ///
    /// DIC plugs in the running mean that this builds, so it fixes the parameterisation.
    fn blend(&mut self, other: &Self, weight: f64);
}

/// Moves `value` a fraction `weight` of the way to `other`.
pub(crate) fn blend(value: &mut f64, other: f64, weight: f64) {
    *value += weight * (other - *value);
}

/// The beta distribution, by its two shapes.
#[derive(Debug, Clone, Copy)]
pub struct Beta {
    /// The shape that pulls towards one.
    pub a: f64,
    /// The shape that pulls towards zero.
    pub b: f64,
}

impl Beta {
    /// Smaller shapes put all their mass on a bound as far as `f64` can tell.
    const SMALLEST_SHAPE: f64 = 1e-280;

    /// From the mean, one minus the mean (passed for its accuracy near one) and the precision.
    pub(crate) fn from_mean(mean: f64, complement: f64, precision: f64) -> Self {
        Self {
            a: (mean * precision).max(Self::SMALLEST_SHAPE),
            b: (complement * precision).max(Self::SMALLEST_SHAPE),
        }
    }

    /// A random value, given that it is below `limit`, which is at most one half.
    pub(crate) fn sample_below(&self, limit: f64, rng: &mut Rng) -> f64 {
        // The log density of ln x is `a ln x + (b - 1) ln(1 - x)`. A line with this slope bounds it.
        let bend = (self.b - 1.0).max(0.0) * limit / (1.0 - limit);
        let slope = self.a - bend;
        // Where the line is nearly flat, the limit is not far below the bulk of the law.
        let is_in_tail = slope > 0.5 * self.a.sqrt().min(self.a);
        // Either way a good share is accepted, so the attempts run out only if a shape is NaN.
        for _ in 0..1000 {
            if !is_in_tail {
                match self.sample(rng) {
                    value if value < limit => return value,
                    _ => continue,
                }
            }
            let depth = random::exponential(rng) / slope;
            let value = limit * (-depth).exp();
            let rest = (self.b - 1.0) * ((-value).ln_1p() - (-limit).ln_1p());
            if random::accept(rng, rest - bend * depth) {
                return value.max(f64::MIN_POSITIVE);
            }
        }
        limit
    }
}

impl Law for Beta {
    fn as_beta(&self, y: f64) -> Option<(Beta, f64)> {
        Some((*self, y))
    }

    fn ln_density(&self, y: f64) -> f64 {
        beta_ln_density(y, self.a, self.b)
    }

    fn cdf(&self, y: f64) -> (f64, f64) {
        let p = beta_cdf(y, self.a, self.b);
        (p, p)
    }

    fn sample(&self, rng: &mut Rng) -> f64 {
        random::beta(rng, self.a, self.b)
    }

    fn blend(&mut self, other: &Self, weight: f64) {
        blend(&mut self.a, other.a, weight);
        blend(&mut self.b, other.b, weight);
    }
}

/// The normal distribution.
#[derive(Debug, Clone, Copy)]
pub struct Normal {
    /// Its mean.
    pub mean: f64,
    /// One over its variance.
    pub precision: f64,
}

impl Law for Normal {
    fn ln_density(&self, y: f64) -> f64 {
        0.5 * ((self.precision / TAU).ln() - self.precision * (y - self.mean).powi(2))
    }

    fn cdf(&self, y: f64) -> (f64, f64) {
        let p = normal_cdf((y - self.mean) * self.precision.sqrt());
        (p, p)
    }

    fn sample(&self, rng: &mut Rng) -> f64 {
        self.mean + random::normal(rng) / self.precision.sqrt()
    }

    fn blend(&mut self, other: &Self, weight: f64) {
        blend(&mut self.mean, other.mean, weight);
        blend(&mut self.precision, other.precision, weight);
    }
}
