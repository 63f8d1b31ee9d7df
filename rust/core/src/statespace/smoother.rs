//! The Kalman filter, one observation at a time, and the simulation smoother built on it.
//!
//! Nothing is inverted but scalars, so singular and nearly singular covariances are harmless.

use std::f64::consts::TAU;

use super::padded::{
    self, Aligned, add_outer, add_scaled, add_sparse, combine_rows, dot, row, row_mut, set_scaled,
    sparse_dot,
};
use super::system::{Dynamics, System};
use crate::math::simd::dispatch;
use crate::math::vector;

/// Noisy observations of a system's signals, time-major.
#[derive(Debug, Clone, Copy)]
pub struct Observed<'a> {
    /// NaN marks a gap.
    pub values: &'a [f64],
    /// The variance of each one's noise, which must be positive.
    pub variances: &'a [f64],
    /// A draw of that noise from its prior.
    pub perturbations: &'a [f64],
}

/// One run of the filter's mean through some data.
#[derive(Debug)]
pub(super) struct Track {
    /// The predicted state going forwards, and the smoother's `r` going backwards.
    pub state: Aligned,
    /// Each innovation over its variance.
    pub innovations: Vec<f64>,
    /// At each time, the filtered means of the decaying states before they decay.
    pub decaying: Vec<f64>,
}

impl Track {
    pub(super) fn new(system: &System) -> Self {
        Self {
            state: Aligned::new(padded::width(system.dimension())),
            innovations: vec![0.0; system.times * system.series],
            decaying: vec![0.0; system.times * system.decaying.len()],
        }
    }

    #[inline(always)]
    pub(super) fn transit(&mut self, system: &System, time: usize, decays: &[f64]) {
        for k in 0..decays.len() {
            self.decaying[time * decays.len() + k] = self.state[system.decaying[k]];
        }
        system.transit(decays, &mut self.state);
    }

    /// Takes in one observation, and returns its innovation.
    #[inline(always)]
    pub(super) fn observe(
        &mut self,
        index: usize,
        design: &[(usize, f64)],
        value: f64,
        gain: &[f64],
        precision: f64,
    ) -> f64 {
        let state = &mut self.state[..gain.len()];
        let innovation = value - sparse_dot(design, state);
        add_scaled(state, innovation, gain);
        self.innovations[index] = innovation * precision;
        innovation
    }

    /// Steps back over one observation, and returns its entry of `covariance^-1 data`.
    #[inline(always)]
    pub(super) fn smooth(&mut self, index: usize, design: &[(usize, f64)], gain: &[f64]) -> f64 {
        let state = &mut self.state[..gain.len()];
        let weight = self.innovations[index] - dot(gain, state);
        add_sparse(state, weight, design);
        weight
    }
}

/// Turns a draw of shocks and noise from the prior into one from the posterior, by adding the
/// smoothed mean of the data less their simulated counterpart (Durbin and Koopman, 2002).
///
/// Zero shocks and perturbations give the smoothed means.
#[derive(Debug)]
pub struct Smoother {
    covariance: Aligned,
    scratch: Aligned,
    variances: Vec<f64>,
    logs: Vec<f64>,
    pub(super) gains: Aligned,
    /// One over each innovation's variance, and zero at gaps.
    pub(super) precisions: Vec<f64>,
    /// At each time, the covariances of the decaying states with all states, before they decay.
    pub(super) decaying_rows: Aligned,
    pub(super) data: Track,
    pub(super) perturbed: Track,
    /// The perturbed track's `r` just after each time's transition.
    pub(super) adjoints: Aligned,
    /// The perturbed track's smoothed decaying states, laid out as [`Track::decaying`].
    pub(super) decaying: Vec<f64>,
    pub(super) weights: Vec<f64>,
    pub(super) shocks: Vec<f64>,
}

impl Smoother {
    /// Space for one system.
    pub fn new(system: &System) -> Self {
        let (width, count) = (
            padded::width(system.dimension()),
            system.times * system.series,
        );
        Self {
            covariance: Aligned::new(system.dimension() * width),
            scratch: Aligned::new(width),
            variances: vec![1.0; count],
            logs: vec![0.0; count],
            gains: Aligned::new(count * width),
            precisions: vec![0.0; count],
            decaying_rows: Aligned::new(system.times * system.decaying.len() * width),
            data: Track::new(system),
            perturbed: Track::new(system),
            adjoints: Aligned::new(system.times * width),
            decaying: vec![0.0; system.times * system.decaying.len()],
            weights: vec![0.0; count],
            shocks: vec![0.0; system.shock_count()],
        }
    }

    /// Filters and smooths, and returns the log likelihood with the states integrated out.
    pub fn run(&mut self, system: &System, dynamics: Dynamics<'_>, observed: Observed<'_>) -> f64 {
        let width = padded::width(system.dimension());
        let squares = dispatch(
            #[inline(always)]
            || {
                let squares = self.filter(system, dynamics, observed, width);
                self.smooth(system, dynamics, width);
                squares
            },
        );
        vector::ln(&self.variances, &mut self.logs);
        -0.5 * (squares + vector::sum(&self.logs))
    }

    /// The posterior draw of the shocks, from which [`System::simulate`] gives that of the states.
    pub fn shocks(&self) -> &[f64] {
        &self.shocks
    }

    /// Any independent part of an observation's noise, of variance `v` and prior draw `e`, has the
    /// posterior draw `e + v * weight`. Gaps have weight zero.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// Returns the sum of the squared standardised innovations, each plus `ln 2 pi`.
    #[inline(always)]
    fn filter(
        &mut self,
        system: &System,
        dynamics: Dynamics<'_>,
        observed: Observed<'_>,
        width: usize,
    ) -> f64 {
        let dimension = system.dimension();
        self.covariance.fill(0.0);
        for direction in &system.initial_shocks {
            for &(index, weight) in direction {
                add_sparse(
                    row_mut(&mut self.covariance, index, width),
                    weight,
                    direction,
                );
            }
        }
        system.start(&[], &mut self.data.state);
        system.start(dynamics.shocks, &mut self.perturbed.state);
        let mut squares = 0.0;
        for time in 0..system.times {
            let phase = system.phase(time);
            self.predict_covariance(system, dynamics, time, phase, width);
            self.data.transit(system, time, dynamics.decays);
            self.perturbed.transit(system, time, dynamics.decays);
            let shocks = &dynamics.shocks[system.shock_range(time)];
            system.disturb(
                phase,
                dynamics.factors,
                dynamics.volatility[time],
                shocks,
                &mut self.perturbed.state,
            );

            let (covariance, cross) = (
                &mut self.covariance[..dimension * width],
                &mut self.scratch[..width],
            );
            for index in time * system.series..(time + 1) * system.series {
                let (value, design) = (observed.values[index], system.design(index));
                if value.is_nan() {
                    (self.variances[index], self.precisions[index]) = (1.0, 0.0);
                    continue;
                }
                combine_rows(cross, covariance, design);
                // Rounding can take a variance that should be zero just below it.
                let variance = sparse_dot(design, cross).max(0.0) + observed.variances[index];
                let precision = variance.recip();
                (self.variances[index], self.precisions[index]) = (variance, precision);
                let gain = row_mut(&mut self.gains, index, width);
                set_scaled(gain, precision, cross);
                add_outer(covariance, -1.0, cross, gain);
                let innovation = self.data.observe(index, design, value, gain, precision);
                self.perturbed.observe(
                    index,
                    design,
                    value - observed.perturbations[index],
                    gain,
                    precision,
                );
                squares += innovation * innovation * precision + TAU.ln();
            }
        }
        squares
    }

    #[inline(always)]
    fn predict_covariance(
        &mut self,
        system: &System,
        dynamics: Dynamics<'_>,
        time: usize,
        phase: usize,
        width: usize,
    ) {
        let dimension = system.dimension();
        let (covariance, fresh) = (
            &mut self.covariance[..dimension * width],
            &mut self.scratch[..width],
        );
        let count = dynamics.decays.len();
        for (k, &state) in system.decaying.iter().enumerate() {
            row_mut(&mut self.decaying_rows, time * count + k, width)
                .copy_from_slice(row(covariance, state, width));
        }
        for (&state, &decay) in system.decaying.iter().zip(dynamics.decays) {
            set_scaled(fresh, decay, row(covariance, state, width));
            fresh[state] *= decay;
            replace_row_and_column(covariance, dimension, state, fresh);
        }
        for update in &system.updates {
            let target = update.target;
            combine_rows(fresh, covariance, &update.terms);
            fresh[target] = sparse_dot(&update.terms, fresh);
            replace_row_and_column(covariance, dimension, target, fresh);
        }
        for shock in &system.shocks {
            let variance = shock.scale(dynamics.volatility[time]).powi(2);
            for first in &shock.loadings {
                let values = row_mut(covariance, system.index(first.slot, phase), width);
                let scaled = variance * first.size(dynamics.factors);
                for second in &shock.loadings {
                    values[system.index(second.slot, phase)] +=
                        scaled * second.size(dynamics.factors);
                }
            }
        }
    }

    #[inline(always)]
    fn smooth(&mut self, system: &System, dynamics: Dynamics<'_>, width: usize) {
        let track = &mut self.perturbed;
        let count = dynamics.decays.len();
        track.state.fill(0.0);
        for time in (0..system.times).rev() {
            for index in (time * system.series..(time + 1) * system.series).rev() {
                self.weights[index] = match self.precisions[index] {
                    0.0 => 0.0,
                    _ => track.smooth(index, system.design(index), row(&self.gains, index, width)),
                };
            }
            let (phase, adjoint) = (system.phase(time), &mut track.state[..width]);
            row_mut(&mut self.adjoints, time, width).copy_from_slice(adjoint);
            for (shock, k) in system.shocks.iter().zip(system.shock_range(time)) {
                let pull = system.project(shock, phase, dynamics.factors, adjoint);
                self.shocks[k] = dynamics.shocks[k] + shock.scale(dynamics.volatility[time]) * pull;
            }
            system.undo_updates(adjoint);
            for k in 0..count {
                adjoint[system.decaying[k]] *= dynamics.decays[k];
            }
            for at in time * count..(time + 1) * count {
                self.decaying[at] =
                    track.decaying[at] + dot(row(&self.decaying_rows, at, width), adjoint);
            }
        }
        for (k, direction) in system.initial_shocks.iter().enumerate() {
            self.shocks[k] = dynamics.shocks[k] + sparse_dot(direction, &track.state);
        }
    }
}

#[inline(always)]
pub(super) fn replace_row_and_column(
    matrix: &mut [f64],
    rows: usize,
    index: usize,
    values: &[f64],
) {
    let width = values.len();
    for other in 0..rows {
        matrix[other * width + index] = values[other];
    }
    row_mut(matrix, index, width).copy_from_slice(values);
}
