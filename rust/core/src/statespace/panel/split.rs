//! A panel's system as a common part and a random walk for each series.

use std::ops::Range;

use crate::statespace::{Loading, Shock, Slot, System, Timing};

/// Where a system keeps its offsets: a random walk for each series, less the mean of them all.
///
/// All walks have the same spread, and each series sees its own and the same other states. The first
/// loading of each shock is on its own walk.
#[derive(Debug, Clone)]
pub struct Offsets {
    /// The index of the first series' initial shock. Those of the others follow it.
    pub initial_shock: usize,
    /// Likewise for the shocks of each time.
    pub shock: usize,
}

/// The walks' mean moves into the common part, where it is one walk with the variance of theirs.
///
/// It is subtracted from the very walks that it averages, so it *lowers* the covariance of the
/// observations by its own.
#[derive(Debug)]
pub(super) struct Split {
    /// For one series. Its last initial shock is the initial mean, and always has the value one.
    pub common: System,
    /// The standard deviation of a walk's start.
    pub initial_sd: f64,
    /// The index of the factor that is the standard deviation of its steps.
    pub factor: usize,
    series: usize,
    /// The walks' shocks among all of the panel's: the initial ones, then `(series, time)`.
    pub own: [Range<usize>; 2],
    /// Likewise, those of their mean among the common part's.
    averaged: [Range<usize>; 2],
    /// The other shocks, as runs that start at these indices in the panel and in the common part.
    shared: [(usize, Range<usize>); 4],
}

impl Split {
    pub(super) fn new(system: &System, offsets: &Offsets) -> Self {
        let (series, times) = (system.series, system.times);
        let (first, second) = (offsets.initial_shock, offsets.shock);
        let (state, initial_sd) = system.initial_shocks[first][0];
        let (factor, weight) = (system.shocks[second].loadings[0].factor, share(series));

        let mut common = System::new(times, 1);
        common.initial_mean = vec![0.0; system.dimension()];
        common.decaying.clone_from(&system.decaying);
        common.updates.clone_from(&system.updates);
        common.ring = system.ring.clone();
        common.initial_shocks.clone_from(&system.initial_shocks);
        let start = vec![(state, weight * initial_sd)];
        common.initial_shocks.splice(first..first + series, [start]);
        let means = system.initial_mean.iter().copied().enumerate();
        let means = means.filter(|&(_, mean)| mean != 0.0);
        common.initial_shocks.push(means.collect());
        common.shocks.clone_from(&system.shocks);
        let step = Shock {
            loadings: vec![Loading {
                slot: Slot::At(state),
                weight,
                factor,
            }],
            timing: Timing::Steady,
        };
        common.shocks.splice(second..second + series, [step]);
        (0..times).for_each(|time| common.add_observation(system.design(time * series)));

        let (own, averaged) = (system.shock_index(second, 0), common.shock_index(second, 0));
        let later = common.initial_shocks.len();
        Self {
            initial_sd,
            factor,
            series,
            own: [first..first + series, own..own + series * times],
            averaged: [first..first + 1, averaged..averaged + times],
            shared: [
                (0, 0..first),
                (first + series, first + 1..later - 1),
                (system.initial_shocks.len(), later..averaged),
                (own + series * times, averaged + times..common.shock_count()),
            ],
            common,
        }
    }

    /// The common shock that stands for the initial mean.
    pub(super) fn mean_shock(&self) -> usize {
        self.common.initial_shocks.len() - 1
    }

    /// Multiplies each common shock's row by the sign of its part in the covariance: -1, 0 or 1.
    pub(super) fn sign(&self, matrix: &mut [f64], width: usize) {
        for range in &self.averaged {
            let entries = &mut matrix[range.start * width..range.end * width];
            entries.iter_mut().for_each(|entry| *entry = -*entry);
        }
        matrix[self.mean_shock() * width..][..width].fill(0.0);
    }

    /// Writes the common part's shocks, given the panel's.
    pub(super) fn gather(&self, shocks: &[f64], common: &mut [f64]) {
        for (from, range) in &self.shared {
            common[range.clone()].copy_from_slice(&shocks[*from..][..range.len()]);
        }
        for (own, range) in self.own.iter().zip(&self.averaged) {
            let out = &mut common[range.clone()];
            out.fill(0.0);
            for path in shocks[own.clone()].chunks_exact(range.len()) {
                crate::math::linalg::add_scaled(out, -share(self.series), path);
            }
        }
        common[self.mean_shock()] = 1.0;
    }

    /// The transpose of [`gather`](Self::gather).
    pub(super) fn scatter(&self, common: &[f64], shocks: &mut [f64]) {
        for (to, range) in &self.shared {
            shocks[*to..][..range.len()].copy_from_slice(&common[range.clone()]);
        }
        let weight = -share(self.series);
        for (own, range) in self.own.iter().zip(&self.averaged) {
            for path in shocks[own.clone()].chunks_exact_mut(range.len()) {
                let pairs = path.iter_mut().zip(&common[range.clone()]);
                pairs.for_each(|(shock, mean)| *shock = weight * mean);
            }
        }
    }
}

/// What makes a sum of this many standard normals standard.
fn share(count: usize) -> f64 {
    (count as f64).sqrt().recip()
}
