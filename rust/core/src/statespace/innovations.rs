//! The covariance that one time's shocks add to the state's, as a list of its non-zero entries.

use std::collections::BTreeMap;

use super::loadings::{DisturbanceLoadings, Entry};
use super::padded;
use super::system::{System, Timing};

/// The part that comes from the shocks of one timing.
#[derive(Debug)]
pub(super) struct Innovations {
    timing: Timing,
    rows: usize,
    /// For each pair of rows that share a shock, its place in the list.
    places: Vec<u32>,
    /// Where the list's entries lie in a padded matrix, for each turn of the ring.
    offsets: Vec<u32>,
    /// Where each time's offsets start.
    starts: Vec<usize>,
    values: Vec<f64>,
}

impl Innovations {
    pub(super) fn new(system: &System, loadings: &DisturbanceLoadings, timing: Timing) -> Self {
        let count = loadings.slots.len();
        let mut pairs = BTreeMap::new();
        for_pairs(loadings, timing, |first, second| {
            pairs.insert(
                first.row * count + second.row,
                [first.loading.slot, second.loading.slot],
            );
        });
        let mut places = vec![0; count * count];
        for (place, &pair) in (0..).zip(pairs.keys()) {
            places[pair] = place;
        }
        let (width, turns) = (padded::width(system.dimension()), system.ring.len().max(1));
        let offsets = |time| {
            pairs.values().map(move |&[row, column]| {
                (system.index(row, time) * width + system.index(column, time)) as u32
            })
        };
        Self {
            timing,
            rows: count,
            places,
            offsets: (0..turns.min(system.times)).flat_map(offsets).collect(),
            starts: (0..system.times)
                .map(|time| time % turns * pairs.len())
                .collect(),
            values: vec![0.0; pairs.len()],
        }
    }

    /// The number of entries.
    pub(super) fn len(&self) -> usize {
        self.values.len()
    }

    fn place(&self, first: &Entry, second: &Entry) -> usize {
        self.places[first.row * self.rows + second.row] as usize
    }

    /// Computes the entries, for a volatility of one.
    pub(super) fn refresh(&mut self, loadings: &DisturbanceLoadings, factors: &[f64]) {
        self.values.fill(0.0);
        for_pairs(loadings, self.timing, |first, second| {
            let place = self.place(first, second);
            self.values[place] += first.loading.size(factors) * second.loading.size(factors);
        });
    }

    #[inline(always)]
    fn offsets(&self, time: usize) -> &[u32] {
        &self.offsets[self.starts[time]..][..self.values.len()]
    }

    /// `matrix += scale * self`.
    #[inline(always)]
    pub(super) fn add_to(&self, time: usize, scale: f64, matrix: &mut [f64]) {
        for (&offset, value) in self.offsets(time).iter().zip(&self.values) {
            matrix[offset as usize] += scale * value;
        }
    }

    /// Adds `scale` times the matching entries of `matrix` to `totals`, and returns the trace of the
    /// product of the two matrices.
    #[inline(always)]
    pub(super) fn collect(
        &self,
        time: usize,
        scale: f64,
        matrix: &[f64],
        totals: &mut [f64],
    ) -> f64 {
        let mut trace = 0.0;
        for ((&offset, value), total) in self.offsets(time).iter().zip(&self.values).zip(totals) {
            let entry = matrix[offset as usize];
            *total += scale * entry;
            trace += value * entry;
        }
        trace
    }

    /// Subtracts half the derivatives in the factors of the sum of `totals` times the entries.
    pub(super) fn pull_back(
        &self,
        loadings: &DisturbanceLoadings,
        factors: &[f64],
        totals: &[f64],
        by_factor: &mut [f64],
    ) {
        for_pairs(loadings, self.timing, |first, second| {
            by_factor[first.loading.factor] -= first.loading.weight
                * second.loading.size(factors)
                * totals[self.place(first, second)];
        });
    }
}

/// Visits every ordered pair of loadings of the same shock, among those of one timing.
fn for_pairs(
    loadings: &DisturbanceLoadings,
    timing: Timing,
    mut visit: impl FnMut(&Entry, &Entry),
) {
    let shocks = loadings.entries.chunk_by(|a, b| a.shock == b.shock);
    for entries in shocks.filter(|entries| entries[0].timing == timing) {
        for first in entries {
            entries.iter().for_each(|second| visit(first, second));
        }
    }
}
