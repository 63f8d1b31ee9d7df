//! A variance whose prior may be stated for it or for its reciprocal.

use crate::math::random::Rng;
use crate::mcmc::slice_step;
use crate::prior::Parameter;

/// The prior of a variance.
#[derive(Debug, Clone, Copy)]
pub enum Spread {
    /// Stated for the variance itself.
    Variance(Parameter),
    /// Stated for its reciprocal.
    Precision(Parameter),
    /// The variance is zero.
    Zero,
}

impl Spread {
    /// Whether the variance is held at one value.
    pub fn is_fixed(&self) -> bool {
        match self {
            Self::Variance(parameter) | Self::Precision(parameter) => parameter.is_fixed(),
            Self::Zero => true,
        }
    }

    /// The log prior density of the log of a variance, up to a constant.
    pub fn ln_density(&self, variance: f64, ln_variance: f64) -> f64 {
        match self {
            _ if self.is_fixed() => 0.0,
            Self::Precision(parameter) => parameter.ln_density(variance.recip()) - ln_variance,
            Self::Variance(parameter) => parameter.ln_density(variance) + ln_variance,
            Self::Zero => 0.0,
        }
    }

    /// A variance near `guess` that the prior does not make absurd.
    pub fn plausible(&self, guess: f64) -> f64 {
        match self {
            Self::Variance(parameter) => parameter.plausible(guess),
            Self::Precision(parameter) => parameter.plausible(guess.recip()).recip(),
            Self::Zero => 0.0,
        }
    }

    /// The value of the parameter for which the prior is stated.
    pub fn stated(&self, variance: f64) -> f64 {
        match self {
            Self::Precision(parameter) if parameter.is_fixed() => parameter.plausible(0.0),
            Self::Precision(_) => variance.recip(),
            _ => variance,
        }
    }

    /// One update of a variance, given its log likelihood in terms of itself and of its log, which
    /// is worth about `count` observations.
    pub fn update(
        &self,
        variance: &mut f64,
        count: f64,
        rng: &mut Rng,
        ln_likelihood: impl Fn(f64, f64) -> f64,
    ) {
        if !self.is_fixed() {
            let ln_density = |ln: f64| {
                let variance = ln.exp();
                self.ln_density(variance, ln) + ln_likelihood(variance, ln)
            };
            *variance =
                slice_step(rng, variance.ln(), 5.0 / (count + 1.0).sqrt(), ln_density).exp();
        }
    }
}
