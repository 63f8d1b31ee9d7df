//! What a bank's filters did at one time.

use pulp::Simd;

use crate::math::lanes::Lanes;
use crate::math::series::Real;
use crate::models::robust_dlm::bank::Step;
use crate::models::robust_dlm::likelihood::Prediction;

/// A [`Step`] for every lane.
pub struct Report<S: Simd> {
    pub prediction: Prediction<S>,
    pub scale: Lanes<S>,
    pub conversion: Lanes<S>,
    pub density: Lanes<S>,
    pub weights: [Lanes<S>; 4],
    pub jump_variance: Lanes<S>,
    pub score: Lanes<S>,
    pub information: Lanes<S>,
}

impl<S: Simd> Report<S> {
    /// For a time without an observation.
    #[inline(always)]
    pub fn of(prediction: Prediction<S>, scale: Lanes<S>, conversion: Lanes<S>) -> Self {
        let (zero, one) = (prediction.mean.constant(0.0), prediction.mean.constant(1.0));
        Self {
            prediction,
            scale,
            conversion,
            density: one,
            weights: [one, zero, zero, zero],
            jump_variance: zero,
            score: zero,
            information: zero,
        }
    }

    pub fn by_lane(&self) -> Vec<Step> {
        let step = |lane| Step {
            mean: self.prediction.mean.lane(lane),
            variance: self.prediction.variance.lane(lane),
            scale: self.scale.lane(lane),
            conversion: self.conversion.lane(lane),
            density: self.density.lane(lane),
            weights: self.weights.map(|weight| weight.lane(lane)),
            jump_variance: self.jump_variance.lane(lane),
            score: self.score.lane(lane),
            information: self.information.lane(lane),
        };
        (0..Lanes::<S>::WIDTH).map(step).collect()
    }
}
