//! A point of the posterior, and where a chain starts.

use super::BetaProcess;
use super::windows::Pair;
use crate::math::random::{self, Rng};
use crate::math::special::{logit, softplus};

/// Pairs hold the successes' side first (`a`, `u`) and the failures' second (`b`, `c - u`).
#[derive(Debug, Clone)]
pub(super) struct State {
    /// The free coordinates of `a`, `b` and `lambda`.
    pub free: [f64; 3],
    /// The logit of `w`, which tiny shapes push closer to a bound than `f64` could hold `w` itself.
    pub level: f64,
    pub counts: [Vec<f64>; 2],
    /// The beta shapes of each observation, kept in step with the fields above.
    pub shapes: [Vec<f64>; 2],
    pub ln_likelihood: f64,
    pub scratch: Vec<Pair>,
}

/// `ln w` and `ln (1 - w)`.
pub(super) fn ln_shares(level: f64) -> [f64; 2] {
    let ln_smaller = -softplus(level.abs());
    let ln_larger = ln_smaller + level.abs();
    if level < 0.0 {
        [ln_smaller, ln_larger]
    } else {
        [ln_larger, ln_smaller]
    }
}

impl State {
    /// A random point near where the moments of the data put the posterior.
    pub(super) fn initial(model: &BetaProcess, rng: &mut Rng) -> Self {
        let seen = || model.y.iter().filter(|y| !y.is_nan());
        let count = seen().count().max(1) as f64;
        let mean = (seen().sum::<f64>() / count).clamp(1e-12, 1.0 - 1e-12);
        let variance = seen().map(|y| (y - mean).powi(2)).sum::<f64>() / count;
        let precision = (mean * (1.0 - mean) / variance - 1.0).clamp(0.1, 1e13);
        let window = model.windows.colours() as f64;
        let guesses = [
            mean * precision,
            (1.0 - mean) * precision,
            precision / window,
        ];
        let free = [0, 1, 2].map(|i| {
            let parameter = model.parameters[i];
            parameter.free(parameter.plausible(guesses[i] * (0.3 * random::normal(rng)).exp()))
        });
        let rate = model.parameters[2].at(free[2]).value;
        let mut counts = [Vec::new(), Vec::new()];
        for (time, &y) in model.y.iter().enumerate() {
            let trials = model
                .fixed_trials_at(time)
                .unwrap_or_else(|| random::poisson(rng, rate));
            let successes = random::binomial(rng, trials, if y.is_nan() { mean } else { y });
            counts[0].push(successes);
            counts[1].push(trials - successes);
        }
        Self::new(model, free, logit(mean), counts)
    }

    pub(super) fn new(
        model: &BetaProcess,
        free: [f64; 3],
        level: f64,
        counts: [Vec<f64>; 2],
    ) -> Self {
        let mut state = Self {
            free,
            level,
            shapes: counts.clone(),
            counts,
            ln_likelihood: 0.0,
            scratch: model.windows.scratch(),
        };
        state.refresh(model);
        state
    }

    /// The value of `a`, `b` or `lambda`.
    pub(super) fn value(&self, model: &BetaProcess, index: usize) -> f64 {
        model.parameters[index].at(self.free[index]).value
    }

    /// The logs of the Poisson means of the two counts.
    pub(super) fn ln_means(&self, model: &BetaProcess) -> [f64; 2] {
        let ln_rate = self.value(model, 2).ln();
        ln_shares(self.level).map(|ln_share| ln_rate + ln_share)
    }

    /// Recomputes the shapes and the likelihood.
    pub(super) fn refresh(&mut self, model: &BetaProcess) {
        let bases = [self.value(model, 0), self.value(model, 1)];
        model
            .windows
            .sum(bases, &self.counts, &mut self.scratch, &mut self.shapes);
        self.ln_likelihood = model.data.ln_likelihood(&self.shapes[0], &self.shapes[1]);
    }
}
