//! A Markov-switching beta autoregression (after Hamilton 1989).
//!
//! With `z = logit(y)` and a hidden Markov chain of regimes `s`, each value is beta with precision
//! `precision[s[t]]` and
//!
//! ```text
//! logit(mean[t]) = centre + shift[s[t]] + sum ar[i] (z[t - i] - centre).
//! ```
//!
//! The first regime is uniform, and the likelihood conditions on the first `order` values. The
//! prior treats all regimes alike, so a chain may label them as it likes. Each draw is recorded
//! with its regimes in order of their shifts, and so of their intercepts. If those are all the
//! same, the order is that of falling precision.

mod density;
mod hidden_chain;
mod partials;
mod sampler;
#[cfg(test)]
mod tests;

use std::ops::Range;

use crate::error::ensure;
use crate::math::linalg::short_dot;
use crate::math::random::{self, Rng};
use crate::math::special::{ln_sum_exp, logistic, logit};
use crate::mcmc::Sampler;
use crate::mcmc::draws::{Draw, Variable};
use crate::model::{ARRAYS_OVER_THE_DATA, Gaps, Prediction, Simulation, shift_in};
use crate::observation::gaps::observed_span;
use crate::observation::{Beta, Law};
use crate::prior::{Parameter, Prior};
use crate::{Model, Result};

/// The model before it meets data.
#[derive(Debug, Clone, Copy)]
pub struct Specification {
    /// The number of regimes.
    pub regimes: usize,
    /// The number of lags.
    pub order: usize,
    /// The logit about which the autoregression is written.
    pub centre: f64,
    /// The standard deviation about it of any gaps among the first values.
    pub spread: f64,
    /// The prior of each regime's shift.
    pub shift: Prior,
    /// The prior of each regime's precision.
    pub precision: Prior,
    /// Where that prior is cut off.
    pub largest_precision: f64,
    /// The prior of each partial autocorrelation.
    pub partial: Prior,
    /// The shapes of the beta prior of staying in a regime. Each row of the transition matrix is
    /// Dirichlet, with the second shape divided evenly among the other regimes.
    pub stay: [f64; 2],
}

/// The model, bound to a series.
#[derive(Debug, Clone)]
pub struct SwitchingBeta {
    y: Vec<f64>,
    spec: Specification,
    /// The times that have a law and lie before the end of the observations.
    scored: Range<usize>,
    gaps: Gaps,
    /// The gaps that are lags of an observation, and so are coordinates of the chain.
    sampled: Vec<usize>,
    /// The lowest and the highest of the observed logits.
    range: (f64, f64),
    shift: Parameter,
    precision: Parameter,
    partial: Parameter,
}

impl SwitchingBeta {
    /// Binds the model to `y`, which lies in (0, 1) or is NaN.
    pub fn new(y: Vec<f64>, spec: Specification) -> Result<Self> {
        ensure(
            (1..=hidden_chain::MOST_REGIMES).contains(&spec.regimes),
            || format!("regimes must be from 1 to {}", hidden_chain::MOST_REGIMES),
        )?;
        let span = observed_span(&y);
        ensure(spec.order < span.len(), || {
            "the series is too short for the autoregression's lags".into()
        })?;
        ensure(
            y.iter().all(|&y| y.is_nan() || (0.0 < y && y < 1.0)),
            || "the series must lie strictly between 0 and 1".into(),
        )?;
        let sizes = [spec.spread, spec.stay[0], spec.stay[1]];
        ensure(
            spec.centre.is_finite() && sizes.iter().all(|&x| x > 0.0 && x.is_finite()),
            || "the centre must be finite, and the spread and the shapes of stay positive".into(),
        )?;
        let is_sampled = |&time: &usize| spec.order > 0 && y[time].is_nan();
        let widen = |(low, high): (f64, f64), &y: &f64| (low.min(logit(y)), high.max(logit(y)));
        Ok(Self {
            scored: span.start + spec.order..span.end,
            gaps: Gaps::new("_gaps", &y),
            sampled: span.filter(is_sampled).collect(),
            range: y.iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen),
            shift: Parameter::real("shift", spec.shift)?,
            precision: Parameter::between(
                "precision",
                spec.precision,
                0.0,
                spec.largest_precision,
            )?,
            partial: Parameter::between("ar_prior", spec.partial, -1.0, 1.0)?,
            y,
            spec,
        })
    }

    /// The logits of the `order` times before `end`, with a draw's imputations.
    fn lags(&self, draw: Draw<'_>, end: usize) -> Vec<f64> {
        let at = |time| {
            self.gaps
                .value(draw, time)
                .unwrap_or_else(|| logit(self.y[time]))
        };
        (end - self.spec.order..end).map(at).collect()
    }

    /// Simulates the times from `start` on, after a draw's lags there and this `regime`.
    fn simulate(
        &self,
        draw: Draw<'_>,
        [start, end]: [usize; 2],
        mut regime: usize,
        simulation: &mut Simulation<'_>,
    ) {
        let (values, mut past) = (Values::of(draw), self.lags(draw, start));
        for _ in start..end {
            regime = pick(values.row(regime), &mut simulation.rng);
            let value = simulation.observe(&values.law(regime, &past));
            shift_in(&mut past, self.as_lag(value, values.precisions[regime]));
        }
    }

    /// The logit of a simulated value, kept from where a beta with a tiny shape would never return.
    ///
    /// The limits leave alone whatever was seen, and every value whose shapes would exceed a half.
    fn as_lag(&self, value: f64, precision: f64) -> f64 {
        let edge = logit((0.5 / precision).min(0.5));
        logit(value).clamp(self.range.0.min(edge), self.range.1.max(-edge))
    }
}

/// The static parameters of one draw.
#[derive(Clone, Copy)]
struct Values<'a> {
    intercepts: &'a [f64],
    precisions: &'a [f64],
    ar: &'a [f64],
    transition: &'a [f64],
}

impl<'a> Values<'a> {
    fn of(draw: Draw<'a>) -> Self {
        Self {
            intercepts: draw.array("intercept"),
            precisions: draw.array("precision"),
            ar: draw.array("ar"),
            transition: draw.array("transition"),
        }
    }

    /// The chance of each regime after this one.
    fn row(&self, regime: usize) -> &'a [f64] {
        &self.transition[regime * self.intercepts.len()..][..self.intercepts.len()]
    }

    /// The law of the value that follows the logits `past`, which are in order of time.
    fn law(&self, regime: usize, past: &[f64]) -> Beta {
        let lags = past.iter().rev().zip(self.ar);
        let predictor = lags.fold(self.intercepts[regime], |sum, (z, ar)| sum + z * ar);
        Beta::from_mean(
            logistic(predictor),
            logistic(-predictor),
            self.precisions[regime],
        )
    }
}

/// An index, with chances in proportion to `weights`.
fn pick(weights: &[f64], rng: &mut Rng) -> usize {
    let mut left = random::uniform(rng) * weights.iter().sum::<f64>();
    let passes = |weight: &f64| {
        left -= weight;
        left < 0.0
    };
    weights.iter().position(passes).unwrap_or(weights.len() - 1)
}

/// A draw's regime at a time. A damaged one cannot lead outside the parameters.
fn regime_at(draw: Draw<'_>, time: usize) -> usize {
    (draw.array("regime")[time] as usize).min(draw.array("intercept").len() - 1)
}

impl Model for SwitchingBeta {
    type Law = Beta;

    fn variables(&self) -> Vec<Variable> {
        let regimes = self.spec.regimes;
        vec![
            Variable::parameter("intercept", &[regimes]),
            Variable::parameter("ar", &[self.spec.order]),
            Variable::parameter("precision", &[regimes]),
            Variable::parameter("transition", &[regimes, regimes]),
            Variable::state("regime", &[self.y.len()]).integer(),
            self.gaps.variable(),
        ]
    }

    fn observations(&self) -> &[f64] {
        &self.y
    }

    fn workspace(&self) -> usize {
        (ARRAYS_OVER_THE_DATA + 8 * self.spec.regimes) * self.y.len()
    }

    fn sampler(&self, warmup: usize, rng: &mut Rng) -> Result<Box<dyn Sampler + '_>> {
        Ok(Box::new(sampler::Chain::new(self, None, warmup, rng)?))
    }

    fn resumed_sampler(
        &self,
        last: Draw<'_>,
        warmup: usize,
        rng: &mut Rng,
    ) -> Result<Box<dyn Sampler + '_>> {
        Ok(Box::new(sampler::Chain::new(
            self,
            Some(last),
            warmup,
            rng,
        )?))
    }

    fn laws(&self, draw: Draw<'_>, laws: &mut [Option<Beta>]) {
        let (values, mut logits) = (Values::of(draw), self.y.clone());
        logits.iter_mut().for_each(|y| *y = logit(*y));
        for (time, value) in self.gaps.imputations(draw) {
            logits[time] = value;
        }
        let regimes = draw.array("regime").iter().zip(laws).enumerate();
        for (time, (&regime, law)) in regimes.skip(self.scored.start) {
            let regime = (regime as usize).min(self.spec.regimes - 1);
            *law = Some(values.law(regime, &logits[..time]));
        }
    }

    /// Hamilton's filter, which is exact but for gaps.
    fn predict(&self, draw: Draw<'_>, prediction: &mut Prediction<'_>) {
        let (values, first) = (Values::of(draw), prediction.first);
        let ahead = values.row(regime_at(draw, first - 1)).to_vec();
        let count = prediction.count_near(f64::is_nan, self.spec.order + 2);
        let (mut joint, mut column) = (ahead.clone(), ahead.clone());
        prediction.filter(
            (ahead, self.lags(draw, first)),
            count,
            |(ahead, past), time, rng| {
                let y = self.y[time];
                if y.is_nan() {
                    let regime = pick(ahead, rng);
                    let value = values.law(regime, past).sample(rng);
                    shift_in(past, self.as_lag(value, values.precisions[regime]));
                    ahead.copy_from_slice(values.row(regime));
                    return 0.0;
                }
                for (regime, joint) in joint.iter_mut().enumerate() {
                    *joint = ahead[regime].ln() + values.law(regime, past).ln_density(y);
                }
                let term = ln_sum_exp(&joint);
                joint
                    .iter_mut()
                    .for_each(|each| *each = (*each - term).exp());
                for (to, ahead) in ahead.iter_mut().enumerate() {
                    for (from, chance) in column.iter_mut().enumerate() {
                        *chance = values.row(from)[to];
                    }
                    *ahead = short_dot(&joint, &column);
                }
                shift_in(past, logit(y));
                term
            },
        );
    }

    fn replicate(&self, draw: Draw<'_>, simulation: &mut Simulation<'_>) {
        let start = self.scored.start;
        for time in 0..start {
            simulation.keep(&[self.conditioned_value(draw, time)]);
        }
        let regime = regime_at(draw, start.saturating_sub(1));
        self.simulate(draw, [start, self.y.len()], regime, simulation);
    }

    fn forecast(&self, draw: Draw<'_>, simulation: &mut Simulation<'_>) {
        let (start, horizon) = (self.y.len(), simulation.horizon());
        self.simulate(
            draw,
            [start, start + horizon],
            regime_at(draw, start - 1),
            simulation,
        );
    }

    fn conditioned_value(&self, draw: Draw<'_>, index: usize) -> f64 {
        let inside = |z| logistic(z).clamp(f64::MIN_POSITIVE, 1.0_f64.next_down());
        self.gaps.value(draw, index).map_or(self.y[index], inside)
    }
}
