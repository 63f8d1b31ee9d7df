//! The beta ARMA model of Rocha and Cribari-Neto (2009), with seasonal factors and censoring.
//!
//! With `z = g(y)`, deviations `w = z - x'coef` and errors `r = z - g(mean)`,
//!
//! ```text
//! g(mean[t]) = intercept + x[t]'coef + sum ar[i] w[t - i] + sum ma[j] r[t - j].
//! ```
//!
//! The likelihood runs from the first observation to the last. It conditions on as many values as
//! the autoregression reaches back, whose errors are zero.

mod density;
mod history;
mod laplace;
mod likelihood;
mod non_centring;
mod orders;
mod polynomial;
mod resumption;
mod sampler;
mod series;
mod start;
#[cfg(test)]
mod tests;

use std::f64::consts::TAU;
use std::sync::OnceLock;

pub use crate::observation::Link;
pub use orders::UnknownOrders;
pub use polynomial::{Factor, Polynomial};

use crate::error::{ensure, within_budget};
use crate::math::random::Rng;
use crate::mcmc::Sampler;
use crate::mcmc::draws::{Draw, Variable};
use crate::model::{Prediction, Simulation};
use crate::observation::{CensoredBeta, Margin};
use crate::prior::{Parameter, Prior};
use crate::{Model, Result};
use history::{History, Values};
use series::Series;

/// The model before it meets data. A prior left as `None` is scaled to the data.
#[derive(Debug, Clone)]
pub struct Specification {
    /// The link function.
    pub link: Link,
    /// The autoregression.
    pub ar: Polynomial,
    /// The moving average.
    pub ma: Polynomial,
    /// The length of the seasonal cycle.
    pub period: usize,
    /// How many of the cycle's frequencies get a cosine and a sine.
    pub harmonics: usize,
    /// By default, the prior is on the level to which the series reverts.
    pub intercept: Option<Prior>,
    /// One per covariate, then one per cosine and sine.
    pub coef: Vec<Option<Prior>>,
    /// The prior of the precision.
    pub precision: Prior,
    /// `None` means no censoring.
    pub margin: Option<Prior>,
    /// How many leading times the default priors are scaled to, so that more data can be added
    /// without changing the model.
    pub scaled_on: usize,
}

/// The model, bound to a series.
#[derive(Debug)]
pub struct BetaArma {
    series: Series,
    link: Link,
    ar: Polynomial,
    ma: Polynomial,
    /// The covariates and then the harmonics, each over all times.
    columns: Vec<Vec<f64>>,
    /// Each harmonic over one cycle.
    waves: Vec<Vec<f64>>,
    intercept: Option<Parameter>,
    /// In the order of [`Layout`].
    parameters: Vec<Parameter>,
    layout: Layout,
    start: OnceLock<Result<start::Start>>,
}

/// Where each parameter sits in a position. The intercept and then the latent values follow them.
#[derive(Debug, Clone)]
struct Layout {
    ar: std::ops::Range<usize>,
    ma: std::ops::Range<usize>,
    coef: std::ops::Range<usize>,
    precision: usize,
    margin: Option<usize>,
    intercept: usize,
}

/// The names of the coefficients of the four factors, in the order of [`Layout`].
const FACTORS: [&str; 4] = ["ar", "seasonal_ar", "ma", "seasonal_ma"];

impl BetaArma {
    /// Binds the model to `y`, which lies in [0, 1] or is NaN. `exog` is `(time, covariate)`.
    pub fn new(y: Vec<f64>, exog: &[f64], model: Specification) -> Result<Self> {
        let Specification { link, ar, ma, .. } = model;
        let length = y.len();
        let remedy = "use fewer covariates or harmonics";
        within_budget(&[length, model.coef.len()], "the regressors", remedy)?;
        let margin = model.margin.map(|p| Parameter::positive("margin", p));
        let margin = margin.transpose()?;
        let series = Series::new(y, ar.reach(), link, margin, model.scaled_on)?;

        let waves = waves(model.period, model.harmonics);
        let covariates = exog.len() / length;
        ensure(covariates + waves.len() == model.coef.len(), || {
            "coef needs one prior per covariate, cosine and sine".into()
        })?;
        let covariate = |k| (0..length).map(|t| exog[t * covariates + k]).collect();
        let repeated = |wave: &Vec<f64>| wave.iter().copied().cycle().take(length).collect();
        let columns: Vec<Vec<f64>> = (0..covariates)
            .map(covariate)
            .chain(waves.iter().map(repeated))
            .collect();

        let factors = ar.factors.iter().chain(&ma.factors);
        let mut parameters: Vec<_> = factors.flat_map(|f| f.parameters.clone()).collect();
        let lags = parameters.len();
        for (k, prior) in model.coef.iter().enumerate() {
            let sd = if k < covariates {
                2.5 * series.spread / series::moments(&columns[k][series.scaling.clone()]).1
            } else {
                series.spread
            };
            ensure(prior.is_some() || sd.is_normal(), || {
                format!("covariate {k} has no usable spread: rescale it, or give coef a prior")
            })?;
            let prior = prior.unwrap_or(Prior::Normal { mean: 0.0, sd });
            parameters.push(Parameter::real("coef", prior)?);
        }
        let precision = parameters.len();
        parameters.push(Parameter::positive("precision", model.precision)?);
        parameters.extend(margin);
        let intercept = model.intercept.map(|p| Parameter::real("intercept", p));
        Ok(Self {
            layout: Layout {
                ar: 0..ar.len(),
                ma: ar.len()..lags,
                coef: lags..precision,
                precision,
                margin: margin.map(|_| precision + 1),
                intercept: parameters.len(),
            },
            intercept: intercept.transpose()?,
            start: OnceLock::new(),
            series,
            link,
            ar,
            ma,
            columns,
            waves,
            parameters,
        })
    }

    /// The name and length of each array of coefficients, in the order of [`Layout`].
    fn arrays(&self) -> impl Iterator<Item = (&'static str, usize)> {
        let lengths = self.ar.factors.iter().chain(&self.ma.factors);
        FACTORS
            .into_iter()
            .zip(lengths.map(Factor::len))
            .chain([("coef", self.columns.len())])
            .filter(|&(name, length)| length > 0 || !name.starts_with("seasonal"))
    }

    fn start(&self) -> Result<&start::Start> {
        let start = self.start.get_or_init(|| start::Start::find(self));
        start.as_ref().map_err(Clone::clone)
    }

    fn margin(&self, draw: Draw<'_>) -> Margin {
        Margin(self.layout.margin.map_or(0.0, |_| draw.scalar("margin")))
    }

    /// Runs a draw's recursion through the times before `end`, passing on each that has a law.
    fn replay(
        &self,
        draw: Draw<'_>,
        end: usize,
        visit: impl FnMut(usize, &History<'_>, f64),
    ) -> History<'_> {
        let coefficients = self.arrays().flat_map(|(name, _)| draw.array(name));
        let values = Values {
            coefficients: coefficients.copied().collect(),
            intercept: draw.scalar("intercept"),
            precision: draw.scalar("precision"),
            margin: self.margin(draw),
        };
        let mut history = History::new(self, values);
        history.replay(draw.array("_latent"), end, visit);
        history
    }
}

/// The cosine and sine of each frequency over one cycle. At half the period the sine is zero.
fn waves(period: usize, harmonics: usize) -> Vec<Vec<f64>> {
    let wave = |k: usize| {
        let angle = |t: usize| TAU * ((k / 2 + 1) * t % period) as f64 / period as f64;
        let function = [f64::cos, f64::sin][k % 2];
        (0..period).map(angle).map(function).collect()
    };
    let count = (2 * harmonics).min(period.saturating_sub(1));
    (0..count).map(wave).collect()
}

impl Model for BetaArma {
    type Law = CensoredBeta;

    fn variables(&self) -> Vec<Variable> {
        let scalar = |name| Variable::parameter(name, &[]);
        let array = |(name, length)| Variable::parameter(name, &[length]);
        let mut variables = vec![scalar("intercept")];
        variables.extend(self.arrays().map(array));
        variables.push(scalar("precision"));
        variables.extend(self.layout.margin.map(|_| scalar("margin")));
        variables.push(Variable::state("_latent", &[self.series.hidden.len()]));
        variables
    }

    fn observations(&self) -> &[f64] {
        &self.series.y
    }

    fn covariates(&self) -> usize {
        self.columns.len() - self.waves.len()
    }

    fn sampler(&self, warmup: usize, rng: &mut Rng) -> Result<Box<dyn Sampler + '_>> {
        let start = self.start()?;
        Ok(Box::new(sampler::Chain::new(
            self, start, None, warmup, rng,
        )))
    }

    fn resumed_sampler(
        &self,
        last: Draw<'_>,
        warmup: usize,
        rng: &mut Rng,
    ) -> Result<Box<dyn Sampler + '_>> {
        let start = self.start()?;
        let from = resumption::standardise(self, start, last);
        Ok(Box::new(sampler::Chain::new(
            self, start, from, warmup, rng,
        )))
    }

    fn laws(&self, draw: Draw<'_>, laws: &mut [Option<CensoredBeta>]) {
        self.replay(draw, self.series.y.len(), |time, history, predictor| {
            laws[time] = Some(history.law(predictor));
        });
    }

    fn predict(&self, draw: Draw<'_>, prediction: &mut Prediction<'_>) {
        let history = self.replay(draw, prediction.first, |_, _, _| {});
        // A moving average never quite forgets a hidden value, but one particle stays unbiased.
        let reach = self.ar.reach() + 3 * self.ma.reach();
        let count = prediction.count_near(|y| !(0.0 < y && y < 1.0), reach);
        prediction.filter(history, count, History::observe);
    }

    fn replicate(&self, draw: Draw<'_>, simulation: &mut Simulation<'_>) {
        let first = self.series.span.start + self.ar.reach();
        let mut history = self.replay(draw, first, |_, _, _| {});
        history.widen_limits(&self.series.linked);
        for time in 0..first {
            simulation.keep(&[self.conditioned_value(draw, time)]);
        }
        for time in first..self.series.y.len() {
            let (law, latent) = history.simulate(history.regression(time), &mut simulation.rng);
            simulation.record(&law, law.margin.observed(latent));
        }
    }

    fn forecast(&self, draw: Draw<'_>, simulation: &mut Simulation<'_>) {
        let mut history = self.replay(draw, self.series.y.len(), |_, _, _| {});
        for step in 0..simulation.horizon() {
            let regression = history.future_regression(simulation.exog(step));
            let (law, latent) = history.simulate(regression, &mut simulation.rng);
            simulation.record(&law, law.margin.observed(latent));
        }
    }

    fn conditioned_value(&self, draw: Draw<'_>, index: usize) -> f64 {
        match self.series.hidden.binary_search(&index) {
            Ok(k) if self.series.y[index].is_nan() => {
                let latent = self.link.invert(draw.array("_latent")[k]).value;
                self.margin(draw).observed(latent)
            }
            _ => self.series.y[index],
        }
    }
}
