//! The marginal distributions.

use std::f64::consts::TAU;
use std::str::FromStr;

use crate::Error;
use crate::math::incomplete::{beta_cdf, gamma_cdf};
use crate::math::random::{self, Rng};
use crate::math::special::{beta_ln_density, ln_gamma, normal_cdf};
use crate::observation::{Law, blend};

/// A family of distributions.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Family {
    Beta,
    Gamma,
    InverseGamma,
    Normal,
    Poisson,
    NegativeBinomial,
}

impl FromStr for Family {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "beta" => Ok(Self::Beta),
            "gamma" => Ok(Self::Gamma),
            "inverse_gamma" => Ok(Self::InverseGamma),
            "normal" => Ok(Self::Normal),
            "poisson" => Ok(Self::Poisson),
            "negative_binomial" => Ok(Self::NegativeBinomial),
            _ => Err(Error::Invalid(format!("unknown marginal {name}"))),
        }
    }
}

impl Family {
    /// The name of each parameter, and the bound that it lies above.
    pub(crate) fn parameters(self) -> &'static [(&'static str, f64)] {
        match self {
            Self::Beta => &[("a", 0.0), ("b", 0.0)],
            Self::Gamma => &[("shape", 0.0), ("rate", 0.0)],
            Self::InverseGamma => &[("shape", 1.0), ("scale", 0.0)],
            Self::Normal => &[("mean", f64::NEG_INFINITY), ("sd", 0.0)],
            Self::Poisson => &[("mean", 0.0)],
            Self::NegativeBinomial => &[("mean", 0.0), ("shape", 0.0)],
        }
    }

    /// Whether its values are whole numbers.
    pub(crate) fn is_discrete(self) -> bool {
        matches!(self, Self::Poisson | Self::NegativeBinomial)
    }

    /// Whether `y` lies in the support.
    pub(crate) fn contains(self, y: f64) -> bool {
        match self {
            Self::Beta => 0.0 < y && y < 1.0,
            Self::Gamma | Self::InverseGamma => 0.0 < y && y.is_finite(),
            Self::Normal => y.is_finite(),
            Self::Poisson | Self::NegativeBinomial => y >= 0.0 && y.fract() == 0.0,
        }
    }
}

/// A member of a family.
#[derive(Debug, Clone, Copy)]
pub struct Marginal {
    /// Its family.
    pub family: Family,
    /// In the order of [`Family::parameters`]. The Poisson ignores the second.
    pub parameters: [f64; 2],
}

impl Family {
    /// The member with these parameters.
    pub fn with(self, first: f64, second: f64) -> Marginal {
        Marginal {
            family: self,
            parameters: [first, second],
        }
    }
}

impl Marginal {
    /// The expected value.
    pub(crate) fn mean(&self) -> f64 {
        let [first, second] = self.parameters;
        match self.family {
            Family::Beta => first / (first + second),
            Family::Gamma => first / second,
            Family::InverseGamma => second / (first - 1.0),
            Family::Normal | Family::Poisson | Family::NegativeBinomial => first,
        }
    }
}

impl Law for Marginal {
    fn ln_density(&self, y: f64) -> f64 {
        if !self.family.contains(y) {
            return f64::NEG_INFINITY;
        }
        let [first, second] = self.parameters;
        match self.family {
            Family::Beta => beta_ln_density(y, first, second),
            Family::Gamma => ln_gamma_kernel(second.ln() + y.ln(), first) - y.ln(),
            Family::InverseGamma => ln_gamma_kernel(second.ln() - y.ln(), first) - y.ln(),
            Family::Normal => -0.5 * (((y - first) / second).powi(2) + TAU.ln()) - second.ln(),
            Family::Poisson => ln_poisson(y, first.ln()),
            Family::NegativeBinomial => NegativeBinomial::new(first, second).ln_mass(y),
        }
    }

    fn cdf(&self, y: f64) -> (f64, f64) {
        let [first, second] = self.parameters;
        let p = match self.family {
            Family::Beta => beta_cdf(y, first, second),
            Family::Gamma => gamma_cdf(second * y, first),
            Family::InverseGamma => 1.0 - gamma_cdf(second / y, first),
            Family::Normal => normal_cdf((y - first) / second),
            Family::Poisson => return (poisson_cdf(y - 1.0, first), poisson_cdf(y, first)),
            Family::NegativeBinomial => {
                let law = NegativeBinomial::new(first, second);
                return (law.cdf(y - 1.0), law.cdf(y));
            }
        };
        (p, p)
    }

    fn sample(&self, rng: &mut Rng) -> f64 {
        let [first, second] = self.parameters;
        match self.family {
            Family::Beta => random::beta(rng, first, second),
            Family::Gamma => (random::gamma(rng, first) / second).max(f64::MIN_POSITIVE),
            Family::InverseGamma => second / random::gamma(rng, first),
            Family::Normal => first + second * random::normal(rng),
            Family::Poisson => random::poisson(rng, first),
            Family::NegativeBinomial => NegativeBinomial::new(first, second).sample(rng),
        }
    }

    fn blend(&mut self, other: &Self, weight: f64) {
        for (own, other) in self.parameters.iter_mut().zip(other.parameters) {
            blend(own, other, weight);
        }
    }
}

/// A Poisson count whose mean is `scale` times a Ga(shape, 1) variable.
#[derive(Debug, Clone, Copy)]
pub(super) struct NegativeBinomial {
    pub shape: f64,
    pub scale: f64,
}

impl NegativeBinomial {
    pub fn new(mean: f64, shape: f64) -> Self {
        let scale = mean / shape;
        Self { shape, scale }
    }

    /// What the ratio of successive probabilities tends to.
    pub fn decay(self) -> f64 {
        self.scale / (1.0 + self.scale)
    }

    /// Through the beta density of the smaller probability, which keeps its digits. It is smooth
    /// between the whole numbers.
    pub fn ln_mass(self, count: f64) -> f64 {
        let ln_density = if self.scale < 1.0 {
            beta_ln_density(self.decay(), count + 1.0, self.shape)
        } else {
            beta_ln_density((1.0 + self.scale).recip(), self.shape, count + 1.0)
        };
        ln_density - self.scale.ln_1p() - (count + self.shape).ln()
    }

    pub fn cdf(self, count: f64) -> f64 {
        if count < 0.0 {
            0.0
        } else if self.scale < 1.0 {
            1.0 - beta_cdf(self.decay(), count + 1.0, self.shape)
        } else {
            beta_cdf((1.0 + self.scale).recip(), self.shape, count + 1.0)
        }
    }

    pub fn sample(self, rng: &mut Rng) -> f64 {
        let mean = self.scale * random::gamma(rng, self.shape);
        random::poisson(rng, mean)
    }
}

/// The log density of the log of a Ga(shape, 1) variable, accurate at any shape.
pub(crate) fn ln_gamma_kernel(ln_x: f64, shape: f64) -> f64 {
    if shape < 500.0 {
        return shape * ln_x - ln_x.exp() - ln_gamma(shape);
    }
    let ln_shape = shape.ln();
    let excess = ln_x - ln_shape;
    let stirling_error = (1.0 - 1.0 / (30.0 * shape * shape)) / (12.0 * shape);
    0.5 * (ln_shape - TAU.ln()) - stirling_error - shape * (excess.exp_m1() - excess)
}

/// The log probability of a Poisson count, given the log of its mean.
pub(crate) fn ln_poisson(count: f64, ln_mean: f64) -> f64 {
    ln_gamma_kernel(ln_mean, count + 1.0) - ln_mean
}

/// The probability that a Poisson count is at most the whole number `count`.
pub(crate) fn poisson_cdf(count: f64, mean: f64) -> f64 {
    if count < 0.0 {
        0.0
    } else {
        1.0 - gamma_cdf(mean, count + 1.0)
    }
}
