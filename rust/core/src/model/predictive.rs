//! Simulation from the posterior predictive distribution.

use super::{for_each_draw, without_nan};
use crate::control::Control;
use crate::error::{ensure, within_budget};
use crate::math::random::{self, Rng};
use crate::mcmc::draws::Draws;
use crate::observation::Law;
use crate::{Model, Result, memory};

/// One future path while a model simulates it, one observation after another.
pub struct Simulation<'a> {
    /// The stream of this path.
    pub(crate) rng: Rng,
    horizon: usize,
    covariates: usize,
    exog: &'a [f64],
    /// When present, densities of these values are written in place of the simulated ones.
    outcomes: Option<&'a [f64]>,
    path: &'a mut [f64],
    written: usize,
}

impl<'a> Simulation<'a> {
    /// The number of times to simulate.
    pub(crate) fn horizon(&self) -> usize {
        self.horizon
    }

    /// The covariates `step` times after the first future one.
    pub(crate) fn exog(&self, step: usize) -> &'a [f64] {
        &self.exog[step * self.covariates..][..self.covariates]
    }

    /// Draws the next observation from its law, and returns it.
    pub(crate) fn observe(&mut self, law: &impl Law) -> f64 {
        let value = law.sample(&mut self.rng);
        self.record(law, value);
        value
    }

    /// Takes as the next observation a value that the model drew from `law` itself.
    pub(crate) fn record(&mut self, law: &impl Law, value: f64) {
        self.path[self.written] = match self.outcomes.map(|outcomes| outcomes[self.written]) {
            None => value,
            Some(outcome) if outcome.is_nan() => 0.0,
            Some(outcome) => law.ln_density(outcome),
        };
        self.written += 1;
    }

    /// Takes as the next observations values on which the model conditions.
    pub(crate) fn keep(&mut self, values: &[f64]) {
        self.path[self.written..][..values.len()].copy_from_slice(values);
        self.written += values.len();
    }

    /// Observes the rest of the horizon of a series whose `law` depends on `past` values alone.
    pub(crate) fn observe_after<L: Law>(&mut self, mut past: Vec<f64>, law: impl Fn(&[f64]) -> L) {
        for _ in self.written..self.horizon() {
            let value = self.observe(&law(&past));
            past.push(value);
        }
    }
}

/// One future path per draw, as `(draw, time, series)`. `exog` is `(time, covariate)`.
pub fn forecast<M: Model + ?Sized>(
    model: &M,
    draws: &Draws<'_>,
    horizon: usize,
    exog: &[f64],
    seed: u64,
    control: &Control,
) -> Result<Vec<f64>> {
    simulate(model, draws, horizon, exog, None, seed, control)
}

/// The log density of each of the future `outcomes` given one simulated path up to its time.
///
/// Averaging the densities over draws gives the marginal predictive density at each horizon. A gap
/// among the outcomes gets zero.
pub fn forecast_density<M: Model + ?Sized>(
    model: &M,
    draws: &Draws<'_>,
    outcomes: &[f64],
    exog: &[f64],
    seed: u64,
    control: &Control,
) -> Result<Vec<f64>> {
    let horizon = outcomes.len() / model.series();
    simulate(model, draws, horizon, exog, Some(outcomes), seed, control)
}

fn simulate<M: Model + ?Sized>(
    model: &M,
    draws: &Draws<'_>,
    horizon: usize,
    exog: &[f64],
    outcomes: Option<&[f64]>,
    seed: u64,
    control: &Control,
) -> Result<Vec<f64>> {
    let covariates = model.covariates();
    ensure(horizon > 0, || "the horizon must be at least 1".into())?;
    let shape = [draws.iter().len(), horizon, model.series()];
    within_budget(
        &shape,
        "the forecast paths",
        "shorten the horizon or fit with fewer draws",
    )?;
    ensure(exog.len() == horizon * covariates, || {
        format!("the forecast needs {covariates} covariates at each of {horizon} times")
    })?;
    let unwritten = std::iter::repeat_n(f64::NAN, shape.iter().product());
    let mut paths = memory::collect(unwritten, "the forecast paths")?;
    // A path may be kept as it grows, on the model's own scale.
    let workspace = model.workspace() + 8 * horizon * model.series();
    memory::ensure_room(workspace, "simulating a path")?;
    let rows = paths.chunks_mut(horizon * model.series());
    for (index, (draw, path)) in draws.iter().zip(rows).enumerate() {
        control.check()?;
        let mut simulation = Simulation {
            rng: random::stream(seed, index as u64),
            horizon,
            covariates,
            exog,
            outcomes,
            path,
            written: 0,
        };
        model.forecast(draw, &mut simulation);
    }
    without_nan(paths, "the forecast")
}

/// One replicate of the data per draw, as `(draw, time, series)`.
pub fn fitted<M: Model + ?Sized>(
    model: &M,
    draws: &Draws<'_>,
    seed: u64,
    control: &Control,
) -> Result<Vec<f64>> {
    let y = model.observations();
    let shape = [draws.iter().len(), y.len()];
    within_budget(&shape, "the fitted paths", "fit with fewer draws")?;
    let mut paths = memory::with_capacity(shape.iter().product(), "the fitted paths")?;
    let rng = &mut random::stream(seed, 0);
    for_each_draw(model, draws.iter(), control, |draw, laws| {
        paths.extend(laws.iter().enumerate().map(|(index, law)| match law {
            Some(law) => law.fitted(y[index], rng),
            None => model.conditioned_value(draw, index),
        }));
    })?;
    without_nan(paths, "the fitted values")
}

/// One whole series per draw, simulated afresh, as `(draw, time, series)`.
pub fn replicate<M: Model + ?Sized>(
    model: &M,
    draws: &Draws<'_>,
    seed: u64,
    control: &Control,
) -> Result<Vec<f64>> {
    let (shape, what) = (
        [draws.iter().len(), model.observations().len()],
        "the replicates",
    );
    within_budget(&shape, what, "ask for fewer")?;
    let mut paths = memory::collect(std::iter::repeat_n(f64::NAN, shape.iter().product()), what)?;
    for (index, (draw, path)) in draws.iter().zip(paths.chunks_mut(shape[1])).enumerate() {
        control.check()?;
        let mut simulation = Simulation {
            rng: random::stream(seed, index as u64),
            horizon: shape[1] / model.series(),
            covariates: 0,
            exog: &[],
            outcomes: None,
            path,
            written: 0,
        };
        model.replicate(draw, &mut simulation);
    }
    without_nan(paths, what)
}
