//! Derivatives of everything that the smoother computes, for gradient-based samplers.
//!
//! With `C` the covariance of the observations, the log likelihood has the differential
//! `(u' dC u - tr(C^-1 dC)) / 2 - u' d(data)` for `u = C^-1 data`. The smoother's weights are
//! `w = C^-1 (data - simulated data)`, so a function with gradient `g` in them has the differential
//! `q' (d(data - simulated data) - dC w)` for `q = C^-1 g`. One more run of the filter's mean gives
//! `q`, and the disturbance smoother's recursions for `r` and `N` give every product with `dC`.

use pulp::Simd;

use super::blocks::{self, BLOCK};
use super::padded::{self, Aligned, Pass, Rows, add_sparse, sparse_dot};
use super::smoother::{ObservedGradient, Smoother, decay_both_sides};
use super::system::{Inputs, InputsGradient, Timing, Update};
use super::track::Track;
use crate::math::simd::dispatch;
use crate::math::vector::{dot, sum};

/// The gradient of `log likelihood + f(weights)`, for any `f`.
#[derive(Debug)]
pub(super) struct Score {
    dual: Track,
    /// The smoother's `N`.
    information: Aligned,
    /// For the innovations of each timing, the sum over time of `N` times their scale.
    totals: [Vec<f64>; 3],
    departures: Vec<Departure>,
    /// The data's smoothed shocks, as `(shock, time)`.
    pulls: Vec<f64>,
    by_entry: Vec<f64>,
    scratch: Aligned,
    /// A block's designs as padded rows, which are zero between blocks.
    block_designs: Aligned,
    /// The registers of a row that the designs of a block touch, and a spare.
    marked: Vec<bool>,
}

/// The one row by which an update's matrix differs from the identity.
#[derive(Debug)]
struct Departure {
    target: usize,
    terms: Vec<(usize, f64)>,
    dense: Aligned,
}

impl Departure {
    fn new(update: &Update, width: usize) -> Self {
        let mut dense = Aligned::new(width);
        add_sparse(&mut dense, 1.0, &update.terms);
        dense[update.target] -= 1.0;
        let entries = dense.iter().copied().enumerate();
        Self {
            target: update.target,
            terms: entries.filter(|&(_, weight)| weight != 0.0).collect(),
            dense,
        }
    }
}

impl Score {
    /// Space for one smoother.
    pub(super) fn new(smoother: &Smoother<'_>) -> Self {
        let system = smoother.system;
        let width = padded::width(system.dimension());
        let departure = |update| Departure::new(update, width);
        Self {
            dual: Track::new(system, &smoother.loadings),
            information: Aligned::new(system.dimension() * width),
            totals: [0, 1, 2].map(|part| vec![0.0; smoother.innovations[part].len()]),
            departures: system.updates.iter().map(departure).collect(),
            pulls: vec![0.0; system.times * system.shocks.len()],
            by_entry: vec![0.0; system.times],
            scratch: Aligned::new(BLOCK * width),
            block_designs: Aligned::new(BLOCK * width),
            marked: vec![false; width + 1],
        }
    }

    /// Differentiates the last run of `smoother`, given the gradient of `f` in `by_weight`.
    pub(super) fn run(
        &mut self,
        inputs: Inputs<'_>,
        smoother: &mut Smoother<'_>,
        by_weight: &[f64],
        mut out: InputsGradient<'_>,
        by_observed: ObservedGradient<'_>,
    ) {
        out.decays.fill(0.0);
        self.information.fill(0.0);
        self.totals.iter_mut().for_each(|totals| totals.fill(0.0));
        let dimension = smoother.system.dimension();
        if blocks::suit(smoother.system) {
            padded::dispatch(
                dimension,
                Run::<true>(self, inputs, smoother, by_weight, &mut out, by_observed),
            );
        } else {
            padded::dispatch(
                dimension,
                Run::<false>(self, inputs, smoother, by_weight, &mut out, by_observed),
            );
        }
        self.differentiate_shocks(inputs, smoother, out);
    }

    #[inline(always)]
    fn filter<S: Simd>(
        &mut self,
        rows: Rows<S>,
        decays: &[f64],
        smoother: &Smoother<'_>,
        by_weight: &[f64],
    ) {
        let (system, mut dual) = (smoother.system, self.dual.begin(rows));
        let (gains, precisions) = (&*smoother.gains, &smoother.precisions[..]);
        for time in 0..system.times {
            dual.transit(system, time, decays);
            for index in system.observations(time) {
                let precision = precisions[index];
                if precision != 0.0 {
                    let error = by_weight[index] - sparse_dot(system.design(index), dual.state);
                    dual.observe(index, error, rows.get(gains, index), precision);
                }
            }
        }
    }

    /// Runs `r` and `N` backwards. Of the volatility's derivative, it finds the part due to `N`.
    #[inline(always)]
    fn smooth<S: Simd, const IN_BLOCKS: bool>(
        &mut self,
        rows: Rows<S>,
        inputs: Inputs<'_>,
        smoother: &mut Smoother<'_>,
        out: &mut InputsGradient<'_>,
        by: ObservedGradient<'_>,
    ) {
        let (system, decays, count) = (smoother.system, inputs.decays, by.values.len());
        let (mut data, mut dual) = (smoother.data.begin(rows), self.dual.begin(rows));
        let (information, changes) = (&mut *self.information, &mut *self.scratch);
        let (designs, gains) = (&*smoother.designs, &*smoother.gains);
        let (precisions, weights) = (&smoother.precisions[..count], &smoother.weights[..count]);
        let (by_value, by_variance, by_perturbation) = (
            &mut by.values[..count],
            &mut by.variances[..count],
            &mut by.perturbations[..count],
        );
        for time in (0..system.times).rev() {
            let mut observations = system.observations(time).rev();
            loop {
                let (mut held, mut count) = ([0; BLOCK], 0);
                for index in observations.by_ref() {
                    if precisions[index] == 0.0 {
                        (by_value[index], by_variance[index], by_perturbation[index]) =
                            (0.0, 0.0, 0.0);
                        continue;
                    }
                    held[count] = index;
                    count += 1;
                    if !IN_BLOCKS || count == BLOCK {
                        break;
                    }
                }
                if count == 0 {
                    break;
                }
                let held = &held[..if IN_BLOCKS { count } else { 1 }];
                if IN_BLOCKS {
                    for (k, &index) in held.iter().enumerate() {
                        add_sparse(
                            rows.get_mut(&mut self.block_designs, k),
                            1.0,
                            system.design(index),
                        );
                    }
                    let gains = rows.pick(gains, held, &smoother.zeros);
                    rows.negated_products(changes, information, gains);
                } else {
                    rows.negated_product(changes, information, rows.get(gains, held[0]));
                }
                let designs = if IN_BLOCKS {
                    &self.block_designs
                } else {
                    &designs[held[0] * rows.width..]
                };
                // Each adds `z x' + x z'` to `N`, for its design `z` and its row `x` of `changes`.
                for (k, &index) in held.iter().enumerate() {
                    let (design, gain) = (rows.get(designs, k), rows.get(gains, index));
                    let own = data.smooth(index, design, gain);
                    let dual_weight = dual.smooth(index, design, gain);
                    let (earlier, change) = changes.split_at_mut(k * rows.width);
                    for (k, &other) in held[..k].iter().enumerate() {
                        let x = rows.get(earlier, k);
                        rows.add_scaled(change, -sparse_dot(system.design(other), gain), x);
                        rows.add_scaled(change, -rows.dot(x, gain), rows.get(designs, k));
                    }
                    let diagonal = precisions[index] - rows.dot(gain, change);
                    rows.add_scaled(change, 0.5 * diagonal, design);
                    by_value[index] = dual_weight - own;
                    by_variance[index] =
                        0.5 * (own * own - diagonal) - dual_weight * weights[index];
                    by_perturbation[index] = -dual_weight;
                }
                if !IN_BLOCKS {
                    let (terms, design) = (system.design(held[0]), rows.get(designs, 0));
                    rows.add_symmetric(information, terms, design, rows.get(changes, 0));
                    continue;
                }
                for (k, &index) in held.iter().enumerate() {
                    for &(state, weight) in system.design(index) {
                        rows.add_scaled(
                            rows.get_mut(information, state),
                            weight,
                            rows.get(changes, k),
                        );
                        self.marked[state / S::F64_LANES] = true;
                    }
                }
                let designs = rows.leading(designs, count, &smoother.zeros);
                rows.add_sparse_outers(
                    information,
                    rows.leading(changes, count, &smoother.zeros),
                    designs,
                    &mut self.marked,
                );
                self.block_designs[..BLOCK * rows.width].fill(0.0);
            }

            let change = rows.get_mut(changes, 0);
            smoother.loadings.read(data.state, time, data.adjoints);
            smoother.loadings.read(dual.state, time, dual.adjoints);
            let ([steady, volatile, first], scale) =
                (&smoother.innovations, inputs.volatility[time]);
            if time == 0 {
                first.collect(time, 1.0, information, &mut self.totals[2]);
            }
            steady.collect(time, 1.0, information, &mut self.totals[0]);
            out.volatility[time] =
                -scale * volatile.collect(time, scale * scale, information, &mut self.totals[1]);

            for step in self.departures[system.updates_at(time)].iter().rev() {
                let row = rows.get(information, step.target);
                change.copy_from_slice(row);
                rows.add_scaled(change, 0.5 * row[step.target], &step.dense);
                rows.add_symmetric(information, &step.terms, &step.dense, change);
            }
            system.undo_updates(time, data.state);
            system.undo_updates(time, dual.state);

            for (k, &state) in system.decaying.iter().enumerate() {
                let at = time * decays.len() + k;
                // The covariances of the state before it decays with all states after they do.
                change.copy_from_slice(rows.get(&smoother.decaying_rows, at));
                for (&other, decay) in system.decaying.iter().zip(decays) {
                    change[other] *= decay;
                }
                out.decays[k] += data.state[state]
                    * (data.decaying[at] + rows.dot(change, data.state))
                    - rows.dot(change, rows.get(information, state))
                    - dual.state[state] * smoother.decaying[at]
                    - smoother.decayed_adjoints[at]
                        * (dual.decaying[at] + rows.dot(change, dual.state));
            }
            for (&state, decay) in system.decaying.iter().zip(decays) {
                data.state[state] *= decay;
                dual.state[state] *= decay;
            }
            decay_both_sides(rows, system, decays, information, change);
        }
    }

    /// Completes the derivatives in the shocks, the factors and the volatility.
    fn differentiate_shocks(
        &mut self,
        inputs: Inputs<'_>,
        smoother: &Smoother<'_>,
        out: InputsGradient<'_>,
    ) {
        let (system, loadings) = (smoother.system, &smoother.loadings);
        let (by_initial, by_shock) = out.shocks.split_at_mut(system.initial_shocks.len());
        for (by_shock, direction) in by_initial.iter_mut().zip(&system.initial_shocks) {
            *by_shock = -sparse_dot(direction, self.dual.state());
        }
        by_shock.fill(0.0);
        loadings.add_pulls(inputs, &self.dual.adjoints, by_shock);
        by_shock.iter_mut().for_each(|by| *by = -*by);
        self.pulls.fill(0.0);
        loadings.add_pulls(inputs, &smoother.data.adjoints, &mut self.pulls);
        for (part, totals) in smoother.innovations.iter().zip(&self.totals) {
            part.pull_back(loadings, inputs.factors, totals, out.factors);
        }

        let (times, drawn) = (system.times, &smoother.shocks[by_initial.len()..]);
        let (by_entry, by_volatility) = (&mut self.by_entry[..times], &mut out.volatility[..times]);
        for entry in &loadings.entries {
            let [data, dual, perturbed] = [&smoother.data, &self.dual, &smoother.perturbed]
                .map(|track| loadings.path(&track.adjoints, entry.row));
            let [pull, drawn, by_shock] =
                [&self.pulls, drawn, &*by_shock].map(|all| loadings.path(all, entry.shock));
            let size = entry.loading.size(inputs.factors);
            dispatch(
                #[inline(always)]
                || {
                    let terms = data.iter().zip(pull).zip(dual.iter().zip(drawn));
                    let terms = terms.zip(perturbed.iter().zip(by_shock));
                    for (by, (((a, b), (c, d)), (e, f))) in by_entry.iter_mut().zip(terms) {
                        *by = a * b - c * d + e * f;
                    }
                    if entry.timing == Timing::Volatile {
                        for (total, by) in by_volatility.iter_mut().zip(&*by_entry) {
                            *total += size * by;
                        }
                    }
                },
            );
            out.factors[entry.loading.factor] += entry.loading.weight
                * match entry.timing {
                    Timing::Steady => sum(by_entry),
                    Timing::Volatile => dot(by_entry, inputs.volatility),
                    Timing::First => by_entry[0],
                };
        }
    }
}

struct Run<'a, 'b, 'c, const IN_BLOCKS: bool>(
    &'a mut Score,
    Inputs<'a>,
    &'a mut Smoother<'b>,
    &'a [f64],
    &'a mut InputsGradient<'c>,
    ObservedGradient<'a>,
);

impl<const IN_BLOCKS: bool> Pass for Run<'_, '_, '_, IN_BLOCKS> {
    type Output = ();

    const UNROLLED: [usize; 2] = blocks::unrolled(IN_BLOCKS);

    #[inline(always)]
    fn run<S: Simd>(self, rows: Rows<S>) {
        let Self(score, inputs, smoother, by_weight, out, by_observed) = self;
        score.filter(rows, inputs.decays, smoother, by_weight);
        score.smooth::<S, IN_BLOCKS>(rows, inputs, smoother, out, by_observed);
    }
}
