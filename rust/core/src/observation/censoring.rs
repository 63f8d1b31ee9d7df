//! Exact zeros and ones, as a censored beta variable.

use super::law::{Beta, Law, blend};
use crate::math::incomplete::beta_cdf;
use crate::math::random::Rng;

/// How far a latent beta variable is stretched past each bound before it is censored there.
///
/// The observation is `clamp((1 + 2 margin) latent - margin, 0, 1)`: the extended-support beta
/// distribution of Kosmidis and Zeileis. A margin of zero leaves the latent value as it is.
#[derive(Debug, Clone, Copy)]
pub struct Margin(pub f64);

impl Margin {
    /// The slope of an interior observation in its latent value.
    pub(crate) fn stretch(self) -> f64 {
        1.0 + 2.0 * self.0
    }

    /// Latent values below this are seen as zero, and those above one minus this as one.
    pub(crate) fn threshold(self) -> f64 {
        self.latent(0.0)
    }

    /// The latent value behind an interior observation.
    pub(crate) fn latent(self, y: f64) -> f64 {
        (y + self.0) / self.stretch()
    }

    /// What is seen of a latent value.
    pub(crate) fn observed(self, latent: f64) -> f64 {
        (latent * self.stretch() - self.0).clamp(0.0, 1.0)
    }
}

/// A beta distribution with atoms at zero and one.
#[derive(Debug, Clone, Copy)]
pub struct CensoredBeta {
    /// The law of the latent value.
    pub latent: Beta,
    /// The censoring.
    pub margin: Margin,
}

impl CensoredBeta {
    fn mass_at_zero(&self) -> f64 {
        beta_cdf(self.margin.threshold(), self.latent.a, self.latent.b)
    }

    fn mass_at_one(&self) -> f64 {
        beta_cdf(self.margin.threshold(), self.latent.b, self.latent.a)
    }
}

impl Law for CensoredBeta {
    fn as_beta(&self, y: f64) -> Option<(Beta, f64)> {
        (self.margin.0 == 0.0).then_some((self.latent, y))
    }

    fn ln_density(&self, y: f64) -> f64 {
        if y <= 0.0 {
            self.mass_at_zero().max(f64::MIN_POSITIVE).ln()
        } else if y >= 1.0 {
            self.mass_at_one().max(f64::MIN_POSITIVE).ln()
        } else {
            self.latent.ln_density(self.margin.latent(y)) - self.margin.stretch().ln()
        }
    }

    fn cdf(&self, y: f64) -> (f64, f64) {
        if y <= 0.0 {
            (0.0, self.mass_at_zero())
        } else if y >= 1.0 {
            (1.0 - self.mass_at_one(), 1.0)
        } else {
            self.latent.cdf(self.margin.latent(y))
        }
    }

    fn sample(&self, rng: &mut Rng) -> f64 {
        self.margin.observed(self.latent.sample(rng))
    }

    fn blend(&mut self, other: &Self, weight: f64) {
        self.latent.blend(&other.latent, weight);
        blend(&mut self.margin.0, other.margin.0, weight);
    }
}
