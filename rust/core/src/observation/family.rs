//! What a sampler needs of the observations' distribution.

use std::fmt::Debug;

use super::{Beta, Law, Margin};
use crate::Result;
use crate::error::ensure;
use crate::math::special::logit;

/// The logit of a beta observation, and its variance by the delta method.
pub(crate) fn rough_logit(y: f64, precision: f64) -> (f64, f64) {
    (logit(y), (precision * y * (1.0 - y)).recip())
}

/// Observations, each of which depends on a mean `mu` and a precision `phi` through the shapes
/// `a = mu phi` and `b = (1 - mu) phi` of a beta distribution.
///
/// The methods work on whole arrays, with an entry per observation, so that they can use SIMD.
/// Each chain has its own clone, which may keep work for a later call.
///
/// The methods that concern a [`Margin`] have defaults for a family without censoring.
pub trait Family: Clone + Debug + Send + Sync {
    /// The distribution of one observation.
    type Law: Law;

    /// How many numbers must be given with each future observation, such as its trials.
    const FUTURE_INPUTS: usize = 0;

    /// Whether the approximation gains from being told the means, by [`centre`](Self::centre).
    const NEEDS_CENTRES: bool = false;

    /// The data as proportions, with NaN wherever nothing was observed.
    fn observations(&self) -> &[f64];

    /// The law of the observation at `index`.
    fn law(&self, index: usize, shapes: Beta, margin: Margin) -> Self::Law;

    /// The law of a future observation with these [inputs](Self::FUTURE_INPUTS).
    fn future_law(&self, inputs: &[f64], shapes: Beta, margin: Margin) -> Self::Law;

    /// The log likelihood, up to a constant. Gaps add nothing.
    ///
    /// Its derivatives in the two shapes, which are zero at gaps, go to `score` if that is given.
    fn ln_likelihood(&mut self, shapes: [&[f64]; 2], score: Option<[&mut [f64]; 2]>) -> f64;

    /// Writes normal observations of each `logit(mu)` whose likelihood is close to the true one.
    ///
    /// They may depend on the data and, smoothly, on `precisions`. A gap gets the value NaN. Every
    /// variance must be positive and finite. A poor approximation costs speed, never accuracy.
    fn approximate(&mut self, precisions: &[f64], values: &mut [f64], variances: &mut [f64]);

    /// The adjoint of the last [`approximate`](Self::approximate): from derivatives in its values
    /// and variances, writes those in the log precisions. Entries at gaps are ignored.
    fn pull_back(
        &mut self,
        precisions: &[f64],
        by_value: &[f64],
        by_variance: &[f64],
        by_ln_precision: &mut [f64],
    );

    /// Takes an estimate of each mean, NaN at gaps, near which to approximate from now on.
    fn centre(&mut self, _means: &[f64]) {}

    /// A normal observation of one `logit(mu)`, as a value and a variance, that is roughly like it.
    fn rough_logit(&self, index: usize, precision: f64, margin: Margin) -> (f64, f64) {
        rough_logit(margin.latent(self.observations()[index]), precision)
    }

    /// The typical error in an observed logit that remains at an infinite precision.
    fn logit_noise(&self) -> f64 {
        0.0
    }

    /// Fails unless the data suit a model with, or without, a margin.
    fn check_margin(&self, has_margin: bool) -> Result<()> {
        ensure(!has_margin, || {
            "these observations cannot have a margin".into()
        })
    }

    /// The number of censored values, for each of which the sampler moves a coordinate.
    fn censored(&self) -> usize {
        0
    }

    /// Sets the margin and those coordinates, and returns the log Jacobian of the margin's stretch.
    fn censor(&mut self, _margin: Margin, _coordinates: &[f64]) -> f64 {
        0.0
    }

    /// The adjoint of [`censor`](Self::censor), to follow the score at `shapes` and
    /// [`pull_back`](Self::pull_back). Writes the derivatives in the coordinates, and returns that
    /// in the margin.
    fn pull_back_censoring(&mut self, _shapes: [&[f64]; 2], _by_coordinate: &mut [f64]) -> f64 {
        0.0
    }
}
