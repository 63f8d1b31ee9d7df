//! Derivatives of everything that the smoother computes, for gradient-based samplers.
//!
//! With `C` the covariance of the observations, the log likelihood has the differential
//! `(u' dC u - tr(C^-1 dC)) / 2 - u' d(data)` for `u = C^-1 data`. The smoother's weights are
//! `w = C^-1 (data - simulated data)`, so a function with gradient `g` in them has the differential
//! `q' (d(data - simulated data) - dC w)` for `q = C^-1 g`. One more run of the filter's mean gives
//! `q`, and the disturbance smoother's recursions for `r` and `N` give every product with `dC`.

use super::padded::{
    self, Aligned, add_sparse, add_symmetric, dot, negated_product, row, set_scaled, sparse_dot,
};
use super::smoother::{Smoother, Track, replace_row_and_column};
use super::system::{Dynamics, DynamicsGradient, System};
use crate::math::simd::dispatch;

/// The gradient of `log likelihood + f(weights)`, for any `f`.
#[derive(Debug)]
pub struct Score {
    /// By each observed value.
    pub values: Vec<f64>,
    /// By each observation's variance.
    pub variances: Vec<f64>,
    /// By each perturbation.
    pub perturbations: Vec<f64>,
    dual: Track,
    /// The smoother's `N`.
    information: Aligned,
    scratch: [Aligned; 2],
    terms: Vec<(usize, f64)>,
}

impl Score {
    /// Space for one system.
    pub fn new(system: &System) -> Self {
        let width = padded::width(system.dimension());
        let zeros = vec![0.0; system.times * system.series];
        Self {
            values: zeros.clone(),
            variances: zeros.clone(),
            perturbations: zeros,
            dual: Track::new(system),
            information: Aligned::new(system.dimension() * width),
            scratch: [Aligned::new(width), Aligned::new(width)],
            terms: Vec::new(),
        }
    }

    /// Differentiates the last run of `smoother`, given the gradient of `f` in `by_weight`.
    pub fn run(
        &mut self,
        system: &System,
        dynamics: Dynamics<'_>,
        smoother: &mut Smoother,
        by_weight: &[f64],
        mut out: DynamicsGradient<'_>,
    ) {
        let width = padded::width(system.dimension());
        out.decays.fill(0.0);
        dispatch(
            #[inline(always)]
            || {
                self.filter(system, dynamics, smoother, by_weight, width);
                self.information.fill(0.0);
                self.dual.state.fill(0.0);
                smoother.data.state.fill(0.0);
                for time in (0..system.times).rev() {
                    self.undo_observations(system, smoother, time, width);
                    self.differentiate_shocks(system, dynamics, smoother, time, width, &mut out);
                    self.undo_transition(system, dynamics, smoother, time, width, out.decays);
                }
            },
        );
        for (by_shock, direction) in out.shocks.iter_mut().zip(&system.initial_shocks) {
            *by_shock = -sparse_dot(direction, &self.dual.state);
        }
    }

    #[inline(always)]
    fn filter(
        &mut self,
        system: &System,
        dynamics: Dynamics<'_>,
        smoother: &Smoother,
        by_weight: &[f64],
        width: usize,
    ) {
        self.dual.state.fill(0.0);
        for time in 0..system.times {
            self.dual.transit(system, time, dynamics.decays);
            for series in 0..system.series {
                let index = time * system.series + series;
                let precision = smoother.precisions[index];
                if precision != 0.0 {
                    let gain = row(&smoother.gains, index, width);
                    self.dual.observe(
                        index,
                        system.design(index),
                        by_weight[index],
                        gain,
                        precision,
                    );
                }
            }
        }
    }

    #[inline(always)]
    fn undo_observations(
        &mut self,
        system: &System,
        smoother: &mut Smoother,
        time: usize,
        width: usize,
    ) {
        let dimension = system.dimension();
        let information = &mut self.information[..dimension * width];
        let [change, dense] = &mut self.scratch;
        let (change, dense) = (&mut change[..width], &mut dense[..width]);
        for index in (time * system.series..(time + 1) * system.series).rev() {
            let precision = smoother.precisions[index];
            if precision == 0.0 {
                (
                    self.values[index],
                    self.variances[index],
                    self.perturbations[index],
                ) = (0.0, 0.0, 0.0);
                continue;
            }
            let (design, gain) = (system.design(index), row(&smoother.gains, index, width));
            let data = smoother.data.smooth(index, design, gain);
            let dual = self.dual.smooth(index, design, gain);
            negated_product(change, information, gain);
            let diagonal = precision - dot(gain, change);
            add_sparse(change, 0.5 * diagonal, design);
            add_symmetric(information, dimension, design, change, dense);
            self.values[index] = dual - data;
            self.variances[index] = 0.5 * (data * data - diagonal) - dual * smoother.weights[index];
            self.perturbations[index] = -dual;
        }
    }

    #[inline(always)]
    fn differentiate_shocks(
        &self,
        system: &System,
        dynamics: Dynamics<'_>,
        smoother: &Smoother,
        time: usize,
        width: usize,
        out: &mut DynamicsGradient<'_>,
    ) {
        let (phase, factors) = (system.phase(time), dynamics.factors);
        let (data, dual) = (&smoother.data.state[..width], &self.dual.state[..width]);
        let (perturbed, information) = (row(&smoother.adjoints, time, width), &*self.information);
        let mut by_volatility = 0.0;
        for (shock, k) in system.shocks.iter().zip(system.shock_range(time)) {
            let scale = shock.scale(dynamics.volatility[time]);
            let data_pull = scale * system.project(shock, phase, factors, data);
            let dual_pull = scale * system.project(shock, phase, factors, dual);
            out.shocks[k] = -dual_pull;
            for loading in &shock.loadings {
                let state = system.index(loading.slot, phase);
                let trace =
                    scale * system.project(shock, phase, factors, row(information, state, width));
                let by_entry = data[state] * data_pull
                    - trace
                    - dual[state] * smoother.shocks[k]
                    - perturbed[state] * dual_pull;
                out.factors[loading.factor] += by_entry * scale * loading.weight;
                if shock.volatile {
                    by_volatility += by_entry * loading.size(factors);
                }
            }
        }
        out.volatility[time] = by_volatility;
    }

    #[inline(always)]
    fn undo_transition(
        &mut self,
        system: &System,
        dynamics: Dynamics<'_>,
        smoother: &mut Smoother,
        time: usize,
        width: usize,
        by_decay: &mut [f64],
    ) {
        let dimension = system.dimension();
        let information = &mut self.information[..dimension * width];
        let [change, dense] = &mut self.scratch;
        let (change, dense) = (&mut change[..width], &mut dense[..width]);
        for update in system.updates.iter().rev() {
            // The update's matrix is the identity plus one row, whose entries these are.
            let target = update.target;
            self.terms.clone_from(&update.terms);
            match self.terms.iter().position(|&term| term == (target, 1.0)) {
                Some(same) => drop(self.terms.swap_remove(same)),
                None => self.terms.push((target, -1.0)),
            }
            change.copy_from_slice(row(information, target, width));
            add_sparse(
                change,
                0.5 * information[target * width + target],
                &self.terms,
            );
            add_symmetric(information, dimension, &self.terms, change, dense);
        }
        let (data, dual) = (
            &mut smoother.data.state[..width],
            &mut self.dual.state[..width],
        );
        system.undo_updates(data);
        system.undo_updates(dual);
        let count = dynamics.decays.len();
        if count == 0 {
            return;
        }

        let perturbed = dense;
        perturbed.copy_from_slice(row(&smoother.adjoints, time, width));
        system.undo_updates(perturbed);
        for (k, &state) in system.decaying.iter().enumerate() {
            let at = time * count + k;
            // The covariances of the state before it decays with all states after they do.
            change.copy_from_slice(row(&smoother.decaying_rows, at, width));
            for other in 0..count {
                change[system.decaying[other]] *= dynamics.decays[other];
            }
            by_decay[k] += data[state] * (smoother.data.decaying[at] + dot(change, data))
                - dot(change, row(information, state, width))
                - dual[state] * smoother.decaying[at]
                - perturbed[state] * (self.dual.decaying[at] + dot(change, dual));
        }
        for (&state, &decay) in system.decaying.iter().zip(dynamics.decays) {
            data[state] *= decay;
            dual[state] *= decay;
            set_scaled(change, decay, row(information, state, width));
            change[state] *= decay;
            replace_row_and_column(information, dimension, state, change);
        }
    }
}
