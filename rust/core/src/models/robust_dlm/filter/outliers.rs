//! The sizes of a series' clear outliers, so that those which keep coming are forecast as they came.

use pulp::Simd;

use crate::math::lanes::Lanes;
use crate::models::robust_dlm::bank::Recurring;

/// The discount factor of the sums.
const DISCOUNT: f64 = 0.997;
/// This many outliers are put down to chance, and say nothing of later ones.
const BY_CHANCE: f64 = 3.0;

/// Discounted sums over the observations so far.
#[derive(Clone, Copy)]
pub struct Outliers<S: Simd> {
    observations: f64,
    /// The number of clear outliers, the sum of their sizes and the sum of their squares.
    sums: [Lanes<S>; 3],
}

impl<S: Simd> Outliers<S> {
    pub fn new(zero: Lanes<S>) -> Self {
        Self {
            observations: 0.0,
            sums: [zero; 3],
        }
    }

    /// Adds an observation that is an outlier of this `size` with this `probability`.
    #[inline(always)]
    pub fn observe(&mut self, probability: Lanes<S>, size: Lanes<S>) {
        // The fourth power leaves out a value that might as well be ordinary, or another jump.
        let clear = (probability * probability) * (probability * probability);
        let [count, total, squares] = self.sums;
        self.observations = self.observations * DISCOUNT + 1.0;
        self.sums = [
            count * DISCOUNT + clear,
            total * DISCOUNT + clear * size,
            squares * DISCOUNT + clear * size * size,
        ];
    }

    pub fn recurring(&self, lane: usize) -> Recurring {
        let [count, total, squares] = self.sums.map(|sum| sum.lane(lane));
        let mean = total / count.max(1.0);
        Recurring {
            probability: (count - BY_CHANCE).max(0.0) / self.observations.max(1.0),
            mean,
            sd: (squares / count.max(1.0) - mean * mean).max(0.0).sqrt(),
        }
    }
}
