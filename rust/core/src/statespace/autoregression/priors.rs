//! The priors of an autoregression, and the updates of its parameters given the path.

use super::{Parameters, Regression, check_order};
use crate::gaps::{observed_mean, observed_moments};
use crate::math::random::{self, Rng};
use crate::mcmc::slice_step;
use crate::prior::{Parameter, Prior};
use crate::{Error, Result};

/// The normal law of each of the first `order` values.
#[derive(Debug, Clone, Copy)]
pub struct Initial {
    /// Its mean.
    pub mean: f64,
    /// Its variance, which may be zero.
    pub variance: f64,
    /// Whether an innovation is added to it.
    pub with_innovation: bool,
}

impl Initial {
    /// From a normal prior or a fixed value.
    pub fn new(prior: Prior) -> Result<Self> {
        let (mean, sd) = match prior {
            Prior::Fixed(value) => (value, 0.0),
            Prior::Normal { mean, sd } => (mean, sd),
            _ => return Err(Error::Invalid("initial must be Normal or a number".into())),
        };
        Ok(Self {
            mean,
            variance: sd * sd,
            with_innovation: false,
        })
    }

    /// With the mean and variance of the observed values of `y`.
    pub fn like(y: &[f64]) -> Self {
        let (mean, variance) = observed_moments(y);
        Self {
            mean,
            variance,
            with_innovation: false,
        }
    }

    #[inline(always)]
    pub(super) fn total_variance(&self, innovations: f64) -> f64 {
        self.variance
            + if self.with_innovation {
                innovations
            } else {
                0.0
            }
    }
}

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

/// The priors of all the static parameters.
#[derive(Debug, Clone, Copy)]
pub struct Priors {
    /// The number of lags.
    pub order: usize,
    /// What is subtracted from the path while sampling, so that the intercept is nearly independent
    /// of the other coefficients. The priors are for the path itself.
    pub centre: f64,
    /// Of the intercept, which is fixed only if the lags' coefficients are. With `None` the path
    /// less its centre has no intercept.
    pub intercept: Option<Parameter>,
    /// Of each lag's coefficient.
    pub lag: Parameter,
    /// Of the innovations' variance.
    pub innovations: Spread,
    /// Of [`Parameters::noise`].
    pub noise: Spread,
    /// Of the first values.
    pub initial: Initial,
}

impl Priors {
    /// For a path near `y` that is seen exactly. `beta` holds the priors of the intercept and of
    /// each lag's coefficient, and `noise_precision` is that of the innovations.
    pub fn with_intercept(
        y: &[f64],
        order: usize,
        beta: [Prior; 2],
        noise_precision: Prior,
        initial: Prior,
    ) -> Result<Self> {
        check_order(order, y)?;
        Ok(Self {
            order,
            centre: observed_mean(y),
            intercept: Some(Parameter::real("beta", beta[0])?),
            lag: Parameter::real("beta", beta[1])?,
            innovations: Spread::Precision(Parameter::positive(
                "noise_precision",
                noise_precision,
            )?),
            noise: Spread::Zero,
            initial: Initial::new(initial)?,
        })
    }

    /// The statistics of a centred path.
    pub fn regression(&self, path: &[f64]) -> Regression {
        Regression::new(self.order, self.intercept.is_some(), path)
    }

    /// The parameters with this intercept, of the uncentred path, and these other values.
    pub fn parameters(
        &self,
        intercept: f64,
        lags: &[f64],
        variance: f64,
        noise: f64,
    ) -> Parameters {
        let centred = self.intercept.map_or(0.0, |_| intercept - self.shift(lags));
        Parameters {
            coefficients: [&[centred], lags].concat(),
            variance,
            noise,
            initial: Initial {
                mean: self.initial.mean - self.centre,
                ..self.initial
            },
        }
    }

    /// The intercept of the uncentred path.
    pub fn uncentred_intercept(&self, coefficients: &[f64]) -> f64 {
        match self.intercept {
            Some(intercept) if intercept.is_fixed() => intercept.plausible(0.0),
            _ => coefficients[0] + self.shift(&coefficients[1..]),
        }
    }

    /// Writes the intercept of the uncentred path, then the lags' coefficients.
    pub fn write_coefficients(&self, parameters: &Parameters, out: &mut [f64]) {
        out.copy_from_slice(&parameters.coefficients);
        out[0] = self.uncentred_intercept(&parameters.coefficients);
    }

    fn shift(&self, lags: &[f64]) -> f64 {
        self.centre * (1.0 - lags.iter().sum::<f64>())
    }

    /// A random point near the posterior given a rough path. The noise is left for the model to set.
    pub fn start(&self, regression: &mut Regression, rng: &mut Rng) -> Parameters {
        let lags = vec![self.lag.plausible(0.0); self.order];
        let intercept = self
            .intercept
            .map_or(0.0, |p| p.plausible(self.shift(&lags)));
        let mut parameters = self.parameters(intercept, &lags, 1.0, self.noise.plausible(1.0));
        let spread = regression.residual_squares(&parameters.coefficients) / regression.rows;
        parameters.variance = self.innovations.plausible(spread);
        for _ in 0..5 {
            self.update(regression, &mut parameters, rng);
        }
        parameters
    }

    pub(super) fn ln_density_of_coefficients(&self, coefficients: &[f64]) -> f64 {
        let intercept = self.uncentred_intercept(coefficients);
        let first = self.intercept.map_or(0.0, |p| p.ln_density(intercept));
        let add = |sum, &lag| sum + self.lag.ln_density(lag);
        coefficients[1..].iter().fold(first, add)
    }

    /// Updates the coefficients and then the innovations' variance, given the path.
    pub fn update(&self, regression: &mut Regression, parameters: &mut Parameters, rng: &mut Rng) {
        if !self.lag.is_fixed() {
            self.update_coefficients(regression, parameters, rng);
        }
        let squares = regression.residual_squares(&parameters.coefficients);
        let (rows, initial) = (regression.rows, parameters.initial);
        let head: f64 = regression
            .head
            .iter()
            .map(|x| (x - initial.mean).powi(2))
            .sum();
        let ln_likelihood = |variance: f64, ln_variance: f64| {
            let mut deviance = rows * ln_variance + squares / variance;
            if initial.with_innovation {
                let total = initial.total_variance(variance);
                deviance += self.order as f64 * total.ln() + head / total;
            }
            -0.5 * deviance
        };
        self.innovations
            .update(&mut parameters.variance, rows, rng, ln_likelihood);
    }

    /// An exact draw under normal priors. Under others, slice steps along directions that would
    /// be independent under standard normal ones.
    fn update_coefficients(
        &self,
        regression: &mut Regression,
        parameters: &mut Parameters,
        rng: &mut Rng,
    ) {
        let normal = |parameter: Parameter| match parameter.prior() {
            Prior::Normal { mean, sd } => Some((mean, sd.powi(-2))),
            _ => None,
        };
        let is_conjugate = self
            .intercept
            .into_iter()
            .chain([self.lag])
            .all(|p| normal(p).is_some());
        let Regression {
            matrix,
            vector,
            gram,
            moments,
            ..
        } = regression;
        let (size, precision) = (vector.len(), parameters.variance.recip());
        matrix
            .iter_mut()
            .zip(&*gram)
            .for_each(|(m, g)| *m = g * precision);
        vector
            .iter_mut()
            .zip(&*moments)
            .for_each(|(v, m)| *v = m * precision);
        let (mean, weight) = normal(self.lag).unwrap_or((0.0, 1.0));
        for i in size - self.order..size {
            matrix[i * size + i] += weight;
            vector[i] += weight * mean;
        }
        if let Some(intercept) = self.intercept {
            let (mean, weight) = normal(intercept).unwrap_or((0.0, 1.0));
            let slope = |i: usize| if i == 0 { 1.0 } else { -self.centre };
            for i in 0..size {
                vector[i] += weight * slope(i) * (mean - self.centre);
                for j in 0..=i {
                    matrix[i * size + j] += weight * slope(i) * slope(j);
                }
            }
        }
        if !regression.cholesky.factor(&regression.matrix) {
            return;
        }
        if !is_conjugate {
            return self.slice_coefficients(regression, parameters, rng);
        }
        let draw = &mut regression.vector;
        regression.cholesky.solve_lower(draw);
        draw.iter_mut()
            .for_each(|value| *value += random::normal(rng));
        regression.cholesky.solve_upper(draw);
        if draw.iter().all(|value| value.is_finite()) {
            parameters.coefficients[self.order + 1 - size..].copy_from_slice(draw);
        }
    }

    fn slice_coefficients(
        &self,
        regression: &Regression,
        parameters: &mut Parameters,
        rng: &mut Rng,
    ) {
        let first = usize::from(self.intercept.is_none());
        let mut moved = parameters.coefficients.clone();
        let mut direction = moved.clone();
        for axis in first..=self.order {
            direction.fill(0.0);
            direction[axis] = 1.0;
            regression.cholesky.solve_upper(&mut direction[first..]);
            let place = |step: f64, moved: &mut [f64]| {
                for (i, value) in moved.iter_mut().enumerate() {
                    *value = parameters.coefficients[i] + step * direction[i];
                }
            };
            let step = slice_step(rng, 0.0, 3.0, |step| {
                place(step, &mut moved);
                self.ln_density_of_coefficients(&moved)
                    - 0.5 * regression.residual_squares(&moved) / parameters.variance
            });
            place(step, &mut moved);
            parameters.coefficients.copy_from_slice(&moved);
        }
    }
}
