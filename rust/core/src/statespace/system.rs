//! A state-space model's structure, and one step of its evolution.

use std::ops::Range;

use super::padded::{add_sparse, sparse_dot};

/// A place in the state vector.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Slot {
    /// Always the same index.
    At(usize),
    /// The place in the system's ring that was current `lag` times ago. The ring turns by one place
    /// each time, which saves shifting lagged values.
    Ring {
        /// Zero is the current place.
        lag: usize,
    },
}

/// One step of the transition, done in place: `state[target] = sum of weight * state[index]`.
#[derive(Debug, Clone)]
pub struct Update {
    /// What is overwritten.
    pub target: usize,
    /// Pairs of an index and a weight.
    pub terms: Vec<(usize, f64)>,
}

/// A shock adds `weight * factors[factor]` times its value to the state at `slot`.
#[derive(Debug, Clone, Copy)]
#[allow(missing_docs)]
pub struct Loading {
    pub slot: Slot,
    pub weight: f64,
    pub factor: usize,
}

/// A standard normal disturbance.
#[derive(Debug, Clone)]
pub struct Shock {
    /// Where it enters.
    pub loadings: Vec<Loading>,
    /// What multiplies it at each time.
    pub timing: Timing,
}

/// How the size of a shock changes with time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Timing {
    /// It does not.
    Steady,
    /// It is multiplied by each time's [volatility](Inputs::volatility).
    Volatile,
    /// It comes at the first time only. Unlike an initial shock, its size is a factor.
    First,
}

/// The structure of a model. At each time the decaying states shrink, the updates run in order,
/// the shocks are added, and each series observes a sparse combination of the states.
#[derive(Debug, Clone, Default)]
pub struct System {
    /// The number of times.
    pub times: usize,
    /// The number of observations at each time.
    pub series: usize,
    /// The mean of the state before the first time; its length is the dimension.
    pub initial_mean: Vec<f64>,
    /// Each is a sparse direction, times a standard normal, added to the initial mean.
    pub initial_shocks: Vec<Vec<(usize, f64)>>,
    /// The states that are multiplied by [`Inputs::decays`].
    pub decaying: Vec<usize>,
    /// The rest of the transition: for all times, or as many for each time in turn.
    pub updates: Vec<Update>,
    /// The disturbances of each time.
    pub shocks: Vec<Shock>,
    /// The indices of the ring.
    pub ring: Range<usize>,
    /// How many times have updates of their own; zero if all share them.
    transitions: usize,
    /// How many updates each of those has.
    updates_per_time: usize,
    design: Vec<(usize, f64)>,
    design_ends: Vec<usize>,
}

/// The numbers that a sampler varies.
#[derive(Debug, Clone, Copy)]
pub struct Inputs<'a> {
    /// What [`Loading::factor`] indexes.
    pub factors: &'a [f64],
    /// One per decaying state.
    pub decays: &'a [f64],
    /// One per time.
    pub volatility: &'a [f64],
    /// The initial shocks, then the others as `(shock, time)`.
    pub shocks: &'a [f64],
}

/// Derivatives with respect to the fields of [`Inputs`].
#[derive(Debug)]
#[allow(missing_docs)]
pub struct InputsGradient<'a> {
    /// Added to, as systems may share factors. The others are overwritten.
    pub factors: &'a mut [f64],
    pub decays: &'a mut [f64],
    pub volatility: &'a mut [f64],
    pub shocks: &'a mut [f64],
}

impl System {
    /// A system with no states yet.
    pub fn new(times: usize, series: usize) -> Self {
        Self {
            times,
            series,
            design_ends: vec![0],
            ..Self::default()
        }
    }

    /// The length of the state vector.
    pub fn dimension(&self) -> usize {
        self.initial_mean.len()
    }

    /// The length of [`Inputs::shocks`].
    pub fn shock_count(&self) -> usize {
        self.initial_shocks.len() + self.times * self.shocks.len()
    }

    /// The place in [`Inputs::shocks`] of one of a time's shocks.
    #[inline(always)]
    pub(super) fn shock_index(&self, shock: usize, time: usize) -> usize {
        self.initial_shocks.len() + shock * self.times + time
    }

    /// The most by which one initial shock moves an observation through one state. A state that no
    /// observation sees counts as seen with weight one.
    pub fn widest_initial_effect(&self) -> f64 {
        let mut weights = vec![0.0_f64; self.dimension()];
        for &(index, weight) in &self.design {
            weights[index] = weights[index].max(weight.abs());
        }
        let effect = |&(index, size): &(usize, f64)| {
            size.abs()
                * if weights[index] > 0.0 {
                    weights[index]
                } else {
                    1.0
                }
        };
        self.initial_shocks
            .iter()
            .flatten()
            .map(effect)
            .fold(0.0, f64::max)
    }

    /// Adds a state that starts as an independent normal, and returns its index.
    pub fn add_state(&mut self, mean: f64, sd: f64) -> usize {
        let index = self.dimension();
        self.initial_mean.push(mean);
        if sd > 0.0 {
            self.initial_shocks.push(vec![(index, sd)]);
        }
        index
    }

    /// Makes the first `size` states evolve by a row-major matrix, of which only the rows that differ
    /// from the identity's, and their non-zero entries, cost anything.
    ///
    /// Of several `matrices`, each leads to its own time and the last to all later ones. They must
    /// then be the only source of updates.
    pub fn add_transition(&mut self, size: usize, matrices: &[f64]) {
        let each = || matrices.chunks((size * size).max(1));
        let ever = |row: usize, column: usize, usual: f64| {
            each().any(|matrix| matrix[row * size + column] != usual)
        };
        let (mut targets, mut copies) = (Vec::new(), Vec::new());
        for row in 0..size {
            if !(0..size).any(|column| ever(row, column, f64::from(column == row))) {
                continue;
            }
            // A value that a later row still needs waits in a spare state until all rows are done.
            let mut target = row;
            if (row + 1..size).any(|later| ever(later, row, 0.0)) {
                target = self.add_state(0.0, 0.0);
                copies.push(Update {
                    target: row,
                    terms: vec![(target, 1.0)],
                });
            }
            targets.push((row, target));
        }
        for matrix in each() {
            self.updates.extend(targets.iter().map(|&(row, target)| {
                let entries = matrix[row * size..][..size].iter().copied().enumerate();
                let terms = entries.filter(|&(_, weight)| weight != 0.0).collect();
                Update { target, terms }
            }));
            self.updates.extend_from_slice(&copies);
        }
        if each().len() > 1 {
            (self.transitions, self.updates_per_time) =
                (each().len(), targets.len() + copies.len());
        }
    }

    /// The indices of the updates that lead to a time.
    #[inline(always)]
    pub(super) fn updates_at(&self, time: usize) -> Range<usize> {
        if self.transitions == 0 {
            return 0..self.updates.len();
        }
        let first = time.min(self.transitions - 1) * self.updates_per_time;
        first..first + self.updates_per_time
    }

    /// Appends the next observation's combination of states; the order is time-major.
    pub fn add_observation(&mut self, terms: &[(usize, f64)]) {
        self.design.extend_from_slice(terms);
        self.design_ends.push(self.design.len());
    }

    /// The combination of states that an observation sees.
    #[inline(always)]
    pub fn design(&self, observation: usize) -> &[(usize, f64)] {
        &self.design[self.design_ends[observation]..self.design_ends[observation + 1]]
    }

    /// The indices of one time's observations.
    #[inline(always)]
    pub fn observations(&self, time: usize) -> Range<usize> {
        time * self.series..(time + 1) * self.series
    }

    /// The index of a slot at a time.
    pub fn index(&self, slot: Slot, time: usize) -> usize {
        match slot {
            Slot::At(index) => index,
            Slot::Ring { lag } => {
                self.ring.start + (time + self.ring.len() - lag) % self.ring.len()
            }
        }
    }

    /// Writes the initial state given its shocks.
    #[inline(always)]
    pub(super) fn start(&self, shocks: &[f64], state: &mut [f64]) {
        state.fill(0.0);
        state[..self.dimension()].copy_from_slice(&self.initial_mean);
        for (direction, &shock) in self.initial_shocks.iter().zip(shocks) {
            add_sparse(state, shock, direction);
        }
    }

    /// Applies the transition.
    #[inline(always)]
    pub fn transit(&self, time: usize, decays: &[f64], state: &mut [f64]) {
        for (k, &index) in self.decaying.iter().enumerate() {
            state[index] *= decays[k];
        }
        for update in &self.updates[self.updates_at(time)] {
            state[update.target] = sparse_dot(&update.terms, state);
        }
    }

    /// Applies the transpose of the updates.
    #[inline(always)]
    pub(super) fn undo_updates(&self, time: usize, adjoint: &mut [f64]) {
        for update in self.updates[self.updates_at(time)].iter().rev() {
            let carried = std::mem::take(&mut adjoint[update.target]);
            add_sparse(adjoint, carried, &update.terms);
        }
    }

    /// Replaces `out` by the weights on the states of one of a time's shocks.
    pub(crate) fn direction(
        &self,
        shock: &Shock,
        time: usize,
        factors: &[f64],
        volatility: f64,
        out: &mut Vec<(usize, f64)>,
    ) {
        let scale = shock.scale(time, volatility);
        let entry = |each: &Loading| (self.index(each.slot, time), scale * each.size(factors));
        out.clear();
        out.extend(shock.loadings.iter().map(entry));
    }

    /// Adds one time's shocks.
    pub fn disturb(
        &self,
        time: usize,
        factors: &[f64],
        volatility: f64,
        shocks: &[f64],
        state: &mut [f64],
    ) {
        for (shock, value) in self.shocks.iter().zip(shocks) {
            let value = value * shock.scale(time, volatility);
            for loading in &shock.loadings {
                state[self.index(loading.slot, time)] += value * loading.size(factors);
            }
        }
    }
}

impl Shock {
    #[inline(always)]
    pub(super) fn scale(&self, time: usize, volatility: f64) -> f64 {
        match self.timing {
            Timing::Steady => 1.0,
            Timing::Volatile => volatility,
            Timing::First => f64::from(time == 0),
        }
    }
}

impl Loading {
    #[inline(always)]
    pub(super) fn size(&self, factors: &[f64]) -> f64 {
        self.weight * factors[self.factor]
    }
}
