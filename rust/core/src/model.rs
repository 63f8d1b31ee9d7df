//! What a model provides so that everything else can be shared.

use crate::Result;
use crate::draws::{Draw, Variable};
use crate::law::Law;
use crate::math::random::Rng;
use crate::mcmc::Sampler;
use crate::posterior::Future;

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

    /// Starts a chain, at a random point, that tunes itself during its first `warmup` steps.
    fn sampler(&self, warmup: usize, rng: &mut Rng) -> Result<Box<dyn Sampler + '_>>;

    /// Writes the law of each observation, gaps included, given a draw.
    ///
    /// `laws` arrives as `None`. That must stay, for every draw, exactly at the values on which the
    /// likelihood conditions.
    fn laws(&self, draw: Draw<'_>, laws: &mut [Option<Self::Law>]);

    /// Simulates one future path given a draw, time-major.
    fn forecast(&self, draw: Draw<'_>, future: &mut Future<'_>);

    /// What stands for a value that has no law: the value itself, or a model's imputation of it.
    fn conditioned_value(&self, _draw: Draw<'_>, index: usize) -> f64 {
        self.observations()[index]
    }
}
