//! Priors of scalar parameters, and the free coordinates in which samplers move them.

use crate::Result;
use crate::error::ensure;
use crate::math::random::{self, Rng};
use crate::math::special::{logistic, logit, softplus};

/// The prior of a scalar. The fields are those of the Python classes of the same names.
#[derive(Debug, Clone, Copy, PartialEq)]
#[allow(missing_docs)]
pub enum Prior {
    Fixed(f64),
    Uniform { low: f64, high: f64 },
    Gamma { shape: f64, rate: f64 },
    InverseGamma { shape: f64, scale: f64 },
    Normal { mean: f64, sd: f64 },
    HalfNormal { sd: f64 },
    LogNormal { mu: f64, sigma: f64 },
    Beta { a: f64, b: f64 },
}

impl Prior {
    /// The log density inside the support, up to a constant, and its derivative.
    pub fn ln_kernel(&self, x: f64) -> (f64, f64) {
        match *self {
            Self::Fixed(_) | Self::Uniform { .. } => (0.0, 0.0),
            Self::Gamma { shape, rate } => {
                ((shape - 1.0) * x.ln() - rate * x, (shape - 1.0) / x - rate)
            }
            Self::InverseGamma { shape, scale } => (
                -(shape + 1.0) * x.ln() - scale / x,
                (scale / x - shape - 1.0) / x,
            ),
            Self::Normal { mean, sd } => {
                let z = (x - mean) / sd;
                (-0.5 * z * z, -z / sd)
            }
            Self::HalfNormal { sd } => Self::Normal { mean: 0.0, sd }.ln_kernel(x),
            Self::LogNormal { mu, sigma } => {
                let ln_x = x.ln();
                let z = (ln_x - mu) / sigma;
                (-0.5 * z * z - ln_x, -(z / sigma + 1.0) / x)
            }
            Self::Beta { a, b } => (
                (a - 1.0) * x.ln() + (b - 1.0) * (-x).ln_1p(),
                (a - 1.0) / x - (b - 1.0) / (1.0 - x),
            ),
        }
    }

    /// A random value.
    pub fn sample(&self, rng: &mut Rng) -> f64 {
        match *self {
            Self::Fixed(value) => value,
            Self::Uniform { low, high } => low + (high - low) * random::uniform(rng),
            Self::Gamma { shape, rate } => random::gamma(rng, shape) / rate,
            Self::InverseGamma { shape, scale } => scale / random::gamma(rng, shape),
            Self::Normal { mean, sd } => mean + sd * random::normal(rng),
            Self::HalfNormal { sd } => sd * random::normal(rng).abs(),
            Self::LogNormal { mu, sigma } => (mu + sigma * random::normal(rng)).exp(),
            Self::Beta { a, b } => random::beta(rng, a, b),
        }
    }

    fn support(&self) -> (f64, f64) {
        match *self {
            Self::Fixed(value) => (value, value),
            Self::Uniform { low, high } => (low, high),
            Self::Normal { .. } => (f64::NEG_INFINITY, f64::INFINITY),
            Self::Beta { .. } => (0.0, 1.0),
            _ => (0.0, f64::INFINITY),
        }
    }

    /// A central value and a spread, for choosing where a chain starts.
    pub fn bulk(&self) -> (f64, f64) {
        match *self {
            Self::Fixed(value) => (value, 0.0),
            Self::Uniform { low, high } => (0.5 * (low + high), 0.5 * (high - low)),
            Self::Gamma { shape, rate } => (shape / rate, shape.sqrt() / rate),
            Self::InverseGamma { shape, scale } => (scale / shape, scale / shape.powf(1.5)),
            Self::Normal { mean, sd } => (mean, sd),
            Self::HalfNormal { sd } => (0.7 * sd, sd),
            Self::LogNormal { mu, sigma } => (mu.exp(), sigma * mu.exp()),
            Self::Beta { a, b } => (a / (a + b), (a + b + 1.0).sqrt().recip()),
        }
    }
}

/// A scalar parameter: a prior, truncated to the values that the model allows.
///
/// Its *free coordinate* ranges over the whole line. It is the value itself, the log of its
/// distance from a lower bound, or a logit between two bounds.
#[derive(Debug, Clone, Copy)]
pub struct Parameter {
    prior: Prior,
    low: f64,
    high: f64,
    knee: Option<(f64, i32)>,
}

/// A parameter at one value of its free coordinate.
#[derive(Debug, Clone, Copy, Default)]
pub struct Point {
    /// The parameter's value.
    pub value: f64,
    /// The derivative of the value in the free coordinate.
    pub slope: f64,
    /// The log prior density of the free coordinate, up to a constant.
    pub ln_prior: f64,
    /// The derivative of `ln_prior` in the free coordinate.
    pub ln_prior_slope: f64,
}

impl Point {
    /// The derivative of the log posterior in the free coordinate, given that of the log likelihood
    /// in the value.
    pub fn gradient(&self, likelihood_slope: f64) -> f64 {
        likelihood_slope * self.slope + self.ln_prior_slope
    }
}

impl Parameter {
    /// A parameter that may take any value.
    pub fn real(name: &str, prior: Prior) -> Result<Self> {
        Self::between(name, prior, f64::NEG_INFINITY, f64::INFINITY)
    }

    /// A parameter above zero.
    pub fn positive(name: &str, prior: Prior) -> Result<Self> {
        Self::between(name, prior, 0.0, f64::INFINITY)
    }

    /// A parameter between two bounds, of which the upper is finite only if the lower is.
    pub fn between(name: &str, prior: Prior, low: f64, high: f64) -> Result<Self> {
        let support = prior.support();
        let parameter = Self {
            prior,
            low: low.max(support.0),
            high: high.min(support.1),
            knee: None,
        };
        ensure(
            parameter.low < parameter.high
                || (parameter.is_fixed() && parameter.low == parameter.high),
            || format!("{name} must lie between {low} and {high}, which {prior:?} rules out"),
        )?;
        Ok(parameter)
    }

    /// Makes the coordinate of a parameter on the positive half line linear in `value^(1 / power)`
    /// above `knee`, and logarithmic only below it.
    ///
    /// The posterior of a standard deviation (`power` 1) or a precision (`power` -2) that the data
    /// bound on one side only is a plateau ending in a cliff on the log scale. This eases the cliff.
    pub fn with_knee(self, knee: f64, power: i32) -> Self {
        let applies = self.low == 0.0 && self.high == f64::INFINITY;
        Self {
            knee: applies.then_some((knee, power)),
            ..self
        }
    }

    /// The prior before truncation.
    pub fn prior(&self) -> Prior {
        self.prior
    }

    /// Whether the parameter is held at one value.
    pub fn is_fixed(&self) -> bool {
        matches!(self.prior, Prior::Fixed(_))
    }

    /// The ends of the range that the prior and the model allow.
    pub fn bounds(&self) -> (f64, f64) {
        (self.low, self.high)
    }

    /// The log prior density of a value, up to a constant.
    pub fn ln_density(&self, value: f64) -> f64 {
        if self.is_fixed() || (self.low < value && value < self.high) {
            self.prior.ln_kernel(value).0
        } else {
            f64::NEG_INFINITY
        }
    }

    /// The parameter at a free coordinate.
    ///
    /// A fixed parameter's coordinate is an idle standard normal, so samplers need no special case.
    pub fn at(&self, free: f64) -> Point {
        let (value, slope, ln_jacobian, ln_jacobian_slope) = if let Prior::Fixed(value) = self.prior
        {
            return Point {
                value,
                slope: 0.0,
                ln_prior: -0.5 * free * free,
                ln_prior_slope: -free,
            };
        } else if let Some((knee, power)) = self.knee {
            let (root, p) = (softplus(free), logistic(free));
            let value = (knee * root).powi(power);
            let slope = f64::from(power) * value * p / root;
            (
                value,
                slope,
                slope.abs().ln(),
                f64::from(power - 1) * p / root + 1.0 - p,
            )
        } else if self.high.is_finite() {
            let (p, width) = (logistic(free), self.high - self.low);
            let slope = p * (1.0 - p);
            (
                self.low + width * p,
                width * slope,
                slope.ln(),
                1.0 - 2.0 * p,
            )
        } else if self.low.is_finite() {
            let excess = free.exp();
            (self.low + excess, excess, free, 1.0)
        } else {
            (free, 1.0, 0.0, 0.0)
        };
        let (ln_kernel, kernel_slope) = self.prior.ln_kernel(value);
        let inside = self.low < value && value < self.high;
        Point {
            value,
            slope,
            ln_prior: if inside {
                ln_kernel + ln_jacobian
            } else {
                f64::NEG_INFINITY
            },
            ln_prior_slope: kernel_slope * slope + ln_jacobian_slope,
        }
    }

    /// The free coordinate of a value.
    pub fn free(&self, value: f64) -> f64 {
        if self.is_fixed() {
            0.0
        } else if let Some((knee, power)) = self.knee {
            let root = value.powf(f64::from(power).recip()) / knee;
            root + (-(-root).exp_m1()).ln()
        } else if self.high.is_finite() {
            logit((value - self.low) / (self.high - self.low))
        } else if self.low.is_finite() {
            (value - self.low).ln()
        } else {
            value
        }
    }

    /// A value near `guess` that the prior does not make absurd.
    pub fn plausible(&self, guess: f64) -> f64 {
        const LARGEST_DROP: f64 = 20.0;
        let (centre, spread) = self.prior.bulk();
        if self.is_fixed() {
            return centre;
        }
        let inset = 0.1 * spread.min(self.high - self.low);
        let centre = if self.low < centre && centre < self.high {
            centre
        } else if centre <= self.low {
            self.low + inset
        } else {
            self.high - inset
        };
        let anchor = self.free(centre);
        let mut free = match self.free(guess) {
            free if free.is_finite() => free,
            _ if guess >= self.high => anchor + 3.0,
            _ => anchor,
        };
        let floor = self.at(anchor).ln_prior - LARGEST_DROP;
        for _ in 0..200 {
            // A wide flat prior has little mass near a small guess, but nothing against it.
            let point = self.at(free);
            if point.ln_prior >= floor || self.ln_density(point.value) >= self.ln_density(centre) {
                break;
            }
            free += 0.1 * (anchor - free);
        }
        self.at(free).value
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PRIORS: [Prior; 7] = [
        Prior::Uniform {
            low: 0.2,
            high: 3.0,
        },
        Prior::Gamma {
            shape: 2.5,
            rate: 3.0,
        },
        Prior::InverseGamma {
            shape: 3.0,
            scale: 2.0,
        },
        Prior::Normal { mean: 1.0, sd: 0.5 },
        Prior::HalfNormal { sd: 2.0 },
        Prior::LogNormal {
            mu: 0.3,
            sigma: 0.6,
        },
        Prior::Beta { a: 2.0, b: 5.0 },
    ];

    fn parameters(prior: Prior) -> [Parameter; 3] {
        let plain = Parameter::real("x", prior).unwrap();
        [plain, plain.with_knee(2.0, 1), plain.with_knee(1.0, -2)]
    }

    #[test]
    fn slopes_match_finite_differences() {
        for parameter in PRIORS.into_iter().flat_map(parameters) {
            let (before, at, after) = (
                parameter.at(0.3 - 1e-6),
                parameter.at(0.3),
                parameter.at(0.3 + 1e-6),
            );
            assert!(((after.value - before.value) / 2e-6 - at.slope).abs() < 1e-7);
            assert!(((after.ln_prior - before.ln_prior) / 2e-6 - at.ln_prior_slope).abs() < 1e-7);
            assert!((parameter.free(at.value) - 0.3).abs() < 1e-12);
        }
    }

    #[test]
    fn density_of_the_free_coordinate_has_the_mean_of_the_variates() {
        let rng = &mut random::stream(1, 0);
        for parameter in PRIORS.into_iter().flat_map(parameters) {
            let prior = parameter.prior();
            let grid = (-6000..6000).map(|i| parameter.at(f64::from(i) / 200.0));
            let moments = grid.fold([0.0; 3], |sum, point| {
                [0, 1, 2].map(|k| sum[k] + point.ln_prior.exp() * point.value.powi(k as i32))
            });
            let mean = moments[1] / moments[0];
            let error = ((moments[2] / moments[0] - mean * mean) / 1e5).sqrt();
            let sampled = (0..100_000).map(|_| prior.sample(rng)).sum::<f64>() / 1e5;
            assert!((sampled - mean).abs() < 4.0 * error, "{prior:?}");
        }
    }

    #[test]
    fn plausible_values_lie_inside_the_support() {
        for prior in PRIORS {
            let parameter = Parameter::positive("x", prior).unwrap();
            for guess in [-1.0, 0.0, 1e-200, 0.5, 1e200, f64::NAN] {
                assert!(parameter.ln_density(parameter.plausible(guess)).is_finite());
            }
        }
    }
}
