//! The beta autoregression of Casarin, Dalla Valle and Leisen, with its order fixed or sampled.
//!
//! An observation is beta with mean `alpha[0] + alpha[1] y[t-1] + ... + alpha[k] y[t-k]`
//! (equation 4). With the *slack* that brings their sum to one, the coefficients are `k + 2`
//! positive numbers, and one minus the mean is `slack + alpha[1] (1 - y[t-1]) + ...`. Slices of
//! coefficients here always end with the slack.

mod births;
mod correlated;
mod expansion;
mod gaps;
mod half_line;
mod heavy_tails;
mod laplace;
mod normaliser;
mod posterior;
mod proposal;
mod sampler;
mod simplex;
mod slices;
#[cfg(test)]
mod tests;
mod trend;

use std::ops::RangeInclusive;
use std::sync::OnceLock;

pub use simplex::{PerCoefficient, Regressions, SimplexPrior};
pub use trend::Trend;

use crate::error::ensure;
use crate::math::random::Rng;
use crate::mcmc::Sampler;
use crate::mcmc::draws::{Draw, Variable};
use crate::model::Gaps;
use crate::model::{Prediction, Simulation, seen_or_drawn, shift_in};
use crate::observation::gaps::{observed_moments, observed_span};
use crate::observation::{Beta, Law};
use crate::prior::{Parameter, Prior};
use crate::{Model, Result};
use trend::ShiftedBeta;

/// On a series without noise the precision would rise until rounding errors swamp the likelihood.
const MOST_PRECISION: f64 = 1e20;

/// The model, bound to a series.
#[derive(Debug, Clone)]
pub struct BetaAr {
    y: Vec<f64>,
    trend: Trend,
    /// The time of the first observation.
    first: usize,
    /// The series from `first` on, less its trend.
    series: Vec<f64>,
    /// Those of `series`.
    gaps: Gaps,
    /// The law of a gap that comes too early to have a full set of lags.
    marginal: Beta,
    orders: RangeInclusive<usize>,
    prior: SimplexPrior,
    precision: Parameter,
    ln_normalisers: OnceLock<Result<Vec<f64>>>,
}

impl BetaAr {
    /// Binds the model to `y`, which lies in (0, 1) or is NaN. The `orders` are equally likely.
    pub fn new(
        y: Vec<f64>,
        orders: RangeInclusive<usize>,
        alpha: SimplexPrior,
        precision: Prior,
        trend: Trend,
    ) -> Result<Self> {
        ensure(*orders.start() > 0 && !orders.is_empty(), || {
            "the order must be at least 1".into()
        })?;
        alpha.check(&orders)?;
        let first = observed_span(&y).start;
        let series: Vec<f64> = (first..y.len()).map(|t| y[t] - trend.at(t)).collect();
        let observed: Vec<f64> = series.iter().copied().filter(|x| !x.is_nan()).collect();
        ensure(observed.len() >= *orders.end(), || {
            format!("order {0} needs at least {0} values", orders.end())
        })?;
        ensure(observed.iter().all(|&x| 0.0 < x && x < 1.0), || {
            "the series, less any trend, must lie strictly between 0 and 1".into()
        })?;
        Ok(Self {
            gaps: Gaps::new("_imputed", &series),
            marginal: matching_moments(&observed),
            precision: Parameter::between("precision", precision, 0.0, MOST_PRECISION)?,
            prior: alpha,
            ln_normalisers: OnceLock::new(),
            y,
            trend,
            first,
            series,
            orders,
        })
    }

    /// Takes the law of early gaps from the first `times` alone, so that more data can be added
    /// without changing the model.
    pub fn scaled_on(mut self, times: usize) -> Self {
        let leading = self
            .series
            .iter()
            .take(times.saturating_sub(self.first).max(1));
        let observed: Vec<f64> = leading.copied().filter(|x| !x.is_nan()).collect();
        self.marginal = matching_moments(&observed);
        self
    }

    /// The number of values on which the likelihood of every order conditions.
    fn lags(&self) -> usize {
        *self.orders.end()
    }

    fn order_varies(&self) -> bool {
        self.orders.start() < self.orders.end()
    }

    /// For each order, the log of the integral of its prior's kernel, up to a common constant.
    fn ln_normalisers(&self) -> Result<&[f64]> {
        let compute = || normaliser::ln_normalisers(&self.prior, &self.precision, &self.orders);
        let found = self.ln_normalisers.get_or_init(compute);
        found.as_deref().map_err(Clone::clone)
    }

    /// The series from position `from` on, with a draw's values in its gaps.
    fn completed(&self, draw: Draw<'_>, from: usize) -> Vec<f64> {
        self.gaps.filled(&self.series, draw, from)
    }

    fn shifted(&self, law: Beta, time: usize) -> ShiftedBeta {
        ShiftedBeta {
            law,
            shift: self.trend.at(time),
        }
    }
}

/// The beta distribution with the mean and variance of `values`, and a precision of at least one.
fn matching_moments(values: &[f64]) -> Beta {
    let (mean, variance) = observed_moments(values);
    let complement = values.iter().map(|x| 1.0 - x).sum::<f64>() / values.len() as f64;
    let spread = variance.max(f64::MIN_POSITIVE);
    let precision = (mean * complement / spread - 1.0).clamp(1.0, 1e15);
    Beta::from_mean(mean, complement, precision)
}

/// The step from the latest values to the next.
#[derive(Debug, Clone, Copy)]
struct Transition<'a> {
    intercept: f64,
    slopes: &'a [f64],
    slack: f64,
    precision: f64,
}

impl<'a> Transition<'a> {
    fn new(coefficients: &'a [f64], precision: f64) -> Self {
        let last = coefficients.len() - 1;
        Self {
            intercept: coefficients[0],
            slopes: &coefficients[1..last],
            slack: coefficients[last],
            precision,
        }
    }

    fn of(draw: Draw<'a>) -> Self {
        let alpha = draw.array("alpha");
        Self {
            intercept: alpha[0],
            slopes: &alpha[1..],
            slack: draw.scalar("_slack"),
            precision: draw.scalar("precision"),
        }
    }

    /// The mean of the value that follows `past`, and one minus that mean.
    fn mean(&self, past: &[f64]) -> (f64, f64) {
        let (mut mean, mut complement) = (self.intercept, self.slack);
        for (slope, value) in self.slopes.iter().zip(past.iter().rev()) {
            mean += slope * value;
            complement += slope * (1.0 - value);
        }
        (mean, complement)
    }

    fn law(&self, past: &[f64]) -> Beta {
        let (mean, complement) = self.mean(past);
        Beta::from_mean(mean, complement, self.precision)
    }
}

impl Model for BetaAr {
    type Law = ShiftedBeta;

    fn variables(&self) -> Vec<Variable> {
        let order = Variable {
            is_static: self.order_varies(),
            ..Variable::parameter("order", &[]).integer()
        };
        vec![
            Variable::parameter("alpha", &[self.lags() + 1]),
            Variable::parameter("precision", &[]),
            order,
            Variable::state("_slack", &[]),
            self.gaps.variable(),
        ]
    }

    fn observations(&self) -> &[f64] {
        &self.y
    }

    fn sampler(&self, warmup: usize, rng: &mut Rng) -> Result<Box<dyn Sampler + '_>> {
        Ok(Box::new(sampler::Chain::new(self, warmup, rng)?))
    }

    fn resumed_sampler(
        &self,
        last: Draw<'_>,
        warmup: usize,
        rng: &mut Rng,
    ) -> Result<Box<dyn Sampler + '_>> {
        let mut chain = sampler::Chain::new(self, warmup, rng)?;
        chain.resume(last);
        Ok(Box::new(chain))
    }

    fn laws(&self, draw: Draw<'_>, laws: &mut [Option<ShiftedBeta>]) {
        let (transition, values) = (Transition::of(draw), self.completed(draw, 0));
        for (time, law) in laws.iter_mut().enumerate() {
            *law = match time.checked_sub(self.first) {
                None => Some(self.shifted(self.marginal, time)),
                Some(at) if at < self.lags() => None,
                Some(at) => Some(self.shifted(transition.law(&values[..at]), time)),
            };
        }
    }

    fn predict(&self, draw: Draw<'_>, prediction: &mut Prediction<'_>) {
        let (transition, seen) = (Transition::of(draw), prediction.first - self.first);
        let past = self
            .gaps
            .filled(&self.series[..seen], draw, seen - self.lags());
        let count = prediction.count_near(f64::is_nan, self.lags());
        prediction.filter(past, count, |past, time, rng| {
            let (value, term) =
                seen_or_drawn(&transition.law(past), self.series[time - self.first], rng);
            shift_in(past, value);
            term
        });
    }

    fn replicate(&self, draw: Draw<'_>, simulation: &mut Simulation<'_>) {
        let (transition, mut values) = (Transition::of(draw), self.completed(draw, 0));
        values.truncate(self.lags());
        for time in 0..self.y.len() {
            match time.checked_sub(self.first) {
                None => _ = simulation.observe(&self.shifted(self.marginal, time)),
                Some(at) if at < self.lags() => {
                    simulation.keep(&[self.conditioned_value(draw, time)])
                }
                Some(_) => {
                    let next = self.shifted(transition.law(&values), time);
                    let value = next.law.sample(&mut simulation.rng);
                    values.push(value);
                    simulation.record(&next, next.observed(value));
                }
            }
        }
    }

    fn forecast(&self, draw: Draw<'_>, simulation: &mut Simulation<'_>) {
        let transition = Transition::of(draw);
        let mut values = self.completed(draw, self.series.len() - self.lags());
        for time in self.y.len()..self.y.len() + simulation.horizon() {
            let next = self.shifted(transition.law(&values), time);
            let value = next.law.sample(&mut simulation.rng);
            values.push(value);
            simulation.record(&next, next.observed(value));
        }
    }

    fn conditioned_value(&self, draw: Draw<'_>, index: usize) -> f64 {
        let law = self.shifted(self.marginal, index);
        let imputed = self.gaps.value(draw, index - self.first);
        imputed.map_or(self.y[index], |value| law.observed(value))
    }
}
