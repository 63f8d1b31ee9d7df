//! The disturbance loadings, `R` in Durbin and Koopman (2012), applied to all times at once.
//!
//! A *row* is a slot of the state that some shock enters. What flows in at each row is a linear
//! function of the shocks at that time alone, so it is computed in long loops over time, and the
//! recursions only add or read one number per row. Arrays are `(row, time)` or `(shock, time)`.

use super::system::{Inputs, Loading, Slot, System, Timing};
use crate::math::simd::dispatch;
use crate::math::vector::dot;

/// A loading of one shock.
#[derive(Debug, Clone, Copy)]
pub(super) struct Entry {
    pub shock: usize,
    pub row: usize,
    pub timing: Timing,
    pub loading: Loading,
}

#[derive(Debug, Clone)]
pub(super) struct DisturbanceLoadings {
    times: usize,
    pub slots: Vec<Slot>,
    /// The index in the state of each row, as `(time, row)`.
    indices: Vec<usize>,
    /// In the order of the shocks.
    pub entries: Vec<Entry>,
}

impl DisturbanceLoadings {
    pub(super) fn new(system: &System) -> Self {
        let (mut slots, mut entries) = (Vec::new(), Vec::new());
        for (index, shock) in system.shocks.iter().enumerate() {
            for &loading in &shock.loadings {
                let known = slots.iter().position(|&slot| slot == loading.slot);
                entries.push(Entry {
                    shock: index,
                    row: known.unwrap_or(slots.len()),
                    timing: shock.timing,
                    loading,
                });
                slots.extend(known.is_none().then_some(loading.slot));
            }
        }
        let at = |time| slots.iter().map(move |&slot| system.index(slot, time));
        Self {
            times: system.times,
            indices: (0..system.times).flat_map(at).collect(),
            slots,
            entries,
        }
    }

    /// A value for each row and time.
    pub(super) fn zeros(&self) -> Vec<f64> {
        vec![0.0; self.indices.len()]
    }

    /// One row's or shock's values over time.
    #[inline(always)]
    pub(super) fn path<'a>(&self, values: &'a [f64], index: usize) -> &'a [f64] {
        &values[index * self.times..][..self.times]
    }

    #[inline(always)]
    fn indices(&self, time: usize) -> &[usize] {
        &self.indices[time * self.slots.len()..][..self.slots.len()]
    }

    /// Adds one time's `inflow` to the state.
    #[inline(always)]
    pub(super) fn add(&self, inflow: &[f64], time: usize, state: &mut [f64]) {
        let (mut at, times) = (time, self.times);
        for &index in self.indices(time) {
            state[index] += inflow[at];
            at += times;
        }
    }

    /// Copies the loaded rows' entries of `adjoint` to one time of `out`.
    #[inline(always)]
    pub(super) fn read(&self, adjoint: &[f64], time: usize, out: &mut [f64]) {
        let (mut at, times) = (time, self.times);
        for &index in self.indices(time) {
            out[at] = adjoint[index];
            at += times;
        }
    }

    /// Writes what the shocks of every time, without the initial ones, add at each row.
    pub(super) fn inflow(&self, inputs: Inputs<'_>, shocks: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        self.add_products(inputs, shocks, out, |entry| (entry.shock, entry.row));
    }

    /// Adds the transpose of [`inflow`](Self::inflow), applied to `adjoints`, to `out`.
    pub(super) fn add_pulls(&self, inputs: Inputs<'_>, adjoints: &[f64], out: &mut [f64]) {
        self.add_products(inputs, adjoints, out, |entry| (entry.row, entry.shock));
    }

    fn add_products(
        &self,
        inputs: Inputs<'_>,
        sources: &[f64],
        targets: &mut [f64],
        route: fn(&Entry) -> (usize, usize),
    ) {
        let times = self.times;
        dispatch(
            #[inline(always)]
            || {
                for entry in &self.entries {
                    let (from, to) = route(entry);
                    let size = entry.loading.size(inputs.factors);
                    let (source, target) = (
                        self.path(sources, from),
                        &mut targets[to * times..][..times],
                    );
                    if entry.timing == Timing::First {
                        target[0] += size * source[0];
                    } else if entry.timing == Timing::Volatile {
                        let volatility = &inputs.volatility[..times];
                        for time in 0..times {
                            target[time] += size * volatility[time] * source[time];
                        }
                    } else {
                        for time in 0..times {
                            target[time] += size * source[time];
                        }
                    }
                }
            },
        );
    }

    /// Adds the derivatives in the factors of the product of `adjoints` and the
    /// [`inflow`](Self::inflow) of `shocks`, for a system whose shocks are all steady.
    pub(super) fn pull_back(&self, adjoints: &[f64], shocks: &[f64], by_factor: &mut [f64]) {
        for entry in &self.entries {
            by_factor[entry.loading.factor] += entry.loading.weight
                * dot(
                    self.path(adjoints, entry.row),
                    self.path(shocks, entry.shock),
                );
        }
    }
}
