//! The law of an observation given the path.

use crate::math::random::{self, Rng};
use crate::math::special::ln_sum_exp;
use crate::observation::{Law, Normal, blend};
use crate::statespace::{Moments, combined};

/// Normal noise about a mean, to which a normal outlier is sometimes added.
#[derive(Debug, Clone, Copy)]
pub struct Contaminated {
    pub(super) mean: f64,
    pub(super) noise_variance: f64,
    pub(super) outlier_variance: f64,
    pub(super) probability: f64,
}

impl Contaminated {
    /// The log density of `y` about a normal path, and the path's moments given `y` and a draw of
    /// whether it is an outlier.
    pub(super) fn update(&self, path: Moments, y: f64, rng: &mut Rng) -> (f64, Moments) {
        let law = Self {
            mean: path.0,
            noise_variance: self.noise_variance + path.1,
            ..*self
        };
        let ln_density = law.ln_density(y);
        let ln_share = self.probability.ln() + law.given(true).ln_density(y) - ln_density;
        let noise = self.given(random::accept(rng, ln_share)).precision.recip();
        (ln_density, combined(path, (y, noise)))
    }

    fn given(&self, is_outlier: bool) -> Normal {
        Normal {
            mean: self.mean,
            precision: (self.noise_variance + f64::from(is_outlier) * self.outlier_variance)
                .recip(),
        }
    }
}

impl Law for Contaminated {
    fn ln_density(&self, y: f64) -> f64 {
        ln_sum_exp(&[
            (-self.probability).ln_1p() + self.given(false).ln_density(y),
            self.probability.ln() + self.given(true).ln_density(y),
        ])
    }

    fn cdf(&self, y: f64) -> (f64, f64) {
        let mut p = self.given(false).cdf(y).0;
        blend(&mut p, self.given(true).cdf(y).0, self.probability);
        (p, p)
    }

    fn sample(&self, rng: &mut Rng) -> f64 {
        self.given(random::uniform(rng) < self.probability)
            .sample(rng)
    }

    fn blend(&mut self, other: &Self, weight: f64) {
        blend(&mut self.mean, other.mean, weight);
        blend(&mut self.noise_variance, other.noise_variance, weight);
        blend(&mut self.outlier_variance, other.outlier_variance, weight);
        blend(&mut self.probability, other.probability, weight);
    }
}
