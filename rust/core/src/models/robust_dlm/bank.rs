//! Filters side by side, behind an interface that hides the instruction set.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::RobustDlm;
use crate::math::lanes::Lanes;

/// What may happen at one time. The jumps are those of Chen and Liu (1993).
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Regime {
    /// The usual noise and shocks.
    Ordinary,
    /// A jump in the observation alone.
    Outlier,
    /// A jump in the level, which lasts.
    Shift,
    /// A jump in the transient, which fades.
    TemporaryChange,
}

impl Regime {
    /// In the order in which probabilities are listed.
    pub const ALL: [Self; 4] = [
        Self::Ordinary,
        Self::Outlier,
        Self::Shift,
        Self::TemporaryChange,
    ];

    /// The probabilities that make this regime certain.
    pub fn certain(self) -> [f64; 4] {
        Self::ALL.map(|regime| f64::from(regime == self))
    }
}

/// What one filter did at one time.
#[derive(Debug, Clone, Copy)]
pub struct Step {
    /// The prediction of the latent value at an ordinary time.
    pub mean: f64,
    pub variance: f64,
    /// The running scale, by which the gain and the states' covariance are divided.
    pub scale: f64,
    /// What that covariance was first multiplied by, if the scale broke at this time; else one.
    pub conversion: f64,
    /// The predictive density of the observation.
    pub density: f64,
    /// The probability of each regime, given the observations so far.
    pub weights: [f64; 4],
    pub jump_variance: f64,
    /// The gain times this was added to the states' mean.
    pub score: f64,
    /// The gain's outer product times this was taken off their covariance.
    pub information: f64,
}

/// Outliers that keep coming, as one filter has seen them.
#[derive(Debug, Clone, Copy)]
pub struct Recurring {
    /// The probability that one comes at any time.
    pub probability: f64,
    /// The mean of their sizes, on the link's scale.
    pub mean: f64,
    /// The standard deviation of their sizes.
    pub sd: f64,
}

/// As many filters as fit the machine's registers. Results hold an entry for each lane.
pub trait Bank: Send + Sync {
    /// Filters `times`, and adds to the score the log densities of the forecasts made at them.
    fn run(&mut self, model: &RobustDlm, times: Range<usize>);

    /// Filters one time. The regimes' probabilities are weighed, unless they are `given` for each
    /// lane; the last entry stands for any further lanes.
    fn step(&mut self, model: &RobustDlm, time: usize, given: Option<&[[f64; 4]]>) -> Vec<Step>;

    /// Filters a future time whose value is taken to be just as predicted.
    fn anticipate(&mut self, regressors: &[f64]) -> Vec<Step>;

    /// The mean of `loading · states`, and its variance over the running scale. Its covariance with
    /// them becomes the gain.
    fn covary(&mut self, loading: &[f64]) -> Vec<(f64, f64)>;

    /// The covariance of the states with the value last predicted.
    fn gain(&self, lane: usize) -> Vec<f64>;

    /// What the outliers so far say of later ones.
    fn recurring(&self, lane: usize) -> Recurring;

    /// The weighted sum of the log densities so far.
    fn score(&self, lane: usize) -> f64;

    /// A copy that runs on by itself.
    fn fork(&self) -> Box<dyn Bank>;
}

/// The number of filters in a bank.
pub fn width() -> usize {
    struct Width;
    impl WithSimd for Width {
        type Output = usize;
        fn with_simd<S: Simd>(self, _: S) -> usize {
            Lanes::<S>::WIDTH
        }
    }
    Arch::new().dispatch(Width)
}
