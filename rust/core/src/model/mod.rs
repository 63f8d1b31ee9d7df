//! What a model provides, and what follows from the draws of any model.

mod criteria;
mod erased;
mod imputed;
mod prediction;
mod predictive;
mod resumption;

pub use criteria::{POINTWISE_COLUMNS, log_likelihood, pointwise_criteria, quantile_residuals};
pub(crate) use erased::WithLaw;
pub use erased::{AnyModel, Scored};
pub(crate) use imputed::Gaps;
pub(crate) use prediction::{PARTICLES, seen_or_drawn, shift_in};
pub use prediction::{Prediction, ln_predictive};
pub use predictive::{Simulation, fitted, forecast, forecast_density, replicate};
pub use resumption::{resume, resumed_states};

use crate::control::Control;
use crate::math::random::Rng;
use crate::mcmc::draws::{Draw, Variable};
use crate::mcmc::{self, Run, Sampler, Settings};
use crate::observation::Law;
use crate::{Error, Result, memory};

/// The most arrays as long as the data that a model's own arithmetic keeps at once.
pub const ARRAYS_OVER_THE_DATA: usize = 80;

/// A prior and a likelihood, bound to data.
pub trait Model: Send + Sync {
    /// The distribution of one observation given a draw.
    type Law: Law;

    /// What each draw holds.
    fn variables(&self) -> Vec<Variable>;

    /// The data, time-major, with NaN at gaps.
    fn observations(&self) -> &[f64];

    /// The number of series observed at each time.
    fn series(&self) -> usize {
        1
    }

    /// The number of covariates needed for each future time.
    fn covariates(&self) -> usize {
        0
    }

    /// A bound on the `f64` values that one chain, or one pass over the draws, works with.
    ///
    /// The default allows for [`ARRAYS_OVER_THE_DATA`], three more for each static parameter (a
    /// regressor, or a band of a factor), and two copies of a draw.
    fn workspace(&self) -> usize {
        let length = self.observations().len();
        let copies = |variable: &Variable| if variable.is_static { 3 * length } else { 2 };
        let variables = self.variables();
        let own = variables.iter().map(|each| copies(each) * each.size());
        ARRAYS_OVER_THE_DATA * length + own.sum::<usize>()
    }

    /// Starts a chain, at a random point, that tunes itself during its first `warmup` steps.
    fn sampler(&self, warmup: usize, rng: &mut Rng) -> Result<Box<dyn Sampler + '_>>;

    /// Starts a chain at `last`, a draw of the same model given only the first times of the data,
    /// whose states it extends over the later times.
    ///
    /// The default suits a model whose draws are independent, and so has nothing to carry over.
    fn resumed_sampler(
        &self,
        _last: Draw<'_>,
        warmup: usize,
        rng: &mut Rng,
    ) -> Result<Box<dyn Sampler + '_>> {
        self.sampler(warmup, rng)
    }

    /// Writes the law of each observation, gaps included, given a draw.
    ///
    /// `laws` arrives as `None`. That must stay, for every draw, exactly at the values on which the
    /// likelihood conditions.
    fn laws(&self, draw: Draw<'_>, laws: &mut [Option<Self::Law>]);

    /// Simulates one future path given a draw, time-major.
    fn forecast(&self, draw: Draw<'_>, simulation: &mut Simulation<'_>);

    /// Scores the later values one after another, given a draw that has seen only the earlier ones.
    fn predict(&self, draw: Draw<'_>, prediction: &mut Prediction<'_>);

    /// Simulates the times of the data afresh, from a draw's parameters and the way that it starts.
    ///
    /// The default simulates nothing, which makes [`replicate`] fail.
    fn replicate(&self, _draw: Draw<'_>, _simulation: &mut Simulation<'_>) {}

    /// What stands for a value that has no law: the value itself, or a model's imputation of it.
    fn conditioned_value(&self, _draw: Draw<'_>, index: usize) -> f64 {
        self.observations()[index]
    }
}

/// Samples the posterior of `model`.
pub fn sample<M: Model + ?Sized>(model: &M, settings: Settings, control: &Control) -> Result<Run> {
    let start = |_, rng: &mut Rng| model.sampler(settings.warmup, rng);
    mcmc::run(
        &model.variables(),
        &start,
        model.workspace(),
        settings,
        control,
    )
}

/// Calls `visit` with each draw and the laws of the observations under it.
fn for_each_draw<'a, M: Model + ?Sized>(
    model: &M,
    draws: impl Iterator<Item = Draw<'a>>,
    control: &Control,
    mut visit: impl FnMut(Draw<'a>, &[Option<M::Law>]),
) -> Result<()> {
    memory::ensure_room(model.workspace(), "a pass over the draws")?;
    let mut laws = vec![None; model.observations().len()];
    for draw in draws {
        control.check()?;
        model.laws(draw, &mut laws);
        visit(draw, &laws);
    }
    Ok(())
}

pub(crate) fn without_nan(values: Vec<f64>, what: &str) -> Result<Vec<f64>> {
    if values.iter().any(|value| value.is_nan()) {
        return Err(Error::Numerical(format!(
            "{what} could not be computed: some draws are too extreme; try firmer priors"
        )));
    }
    Ok(values)
}
