//! The Kalman filter, one observation at a time, and the simulation smoother built on it.
//!
//! Nothing is inverted but scalars, so singular covariances are harmless. But rounding errors scale
//! with the initial variances, so those must stay well below 1e16 times the observations'.

use std::f64::consts::TAU;

use pulp::Simd;

use super::blocks::{self, BLOCK};
use super::innovations::Innovations;
use super::loadings::DisturbanceLoadings;
use super::padded::{self, Aligned, Pass, Rows, add_sparse, sparse_dot};
use super::system::{Inputs, System, Timing};
use super::track::Track;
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

/// Derivatives with respect to the fields of [`Observed`], which are zero at gaps.
#[derive(Debug)]
#[allow(missing_docs)]
pub struct ObservedGradient<'a> {
    pub values: &'a mut [f64],
    pub variances: &'a mut [f64],
    pub perturbations: &'a mut [f64],
}

/// Turns a draw of shocks and noise from the prior into one from the posterior, by adding the
/// smoothed mean of the data less their simulated counterpart (Durbin and Koopman, 2002).
///
/// Zero shocks and perturbations give the smoothed means.
#[derive(Debug)]
pub struct Smoother<'a> {
    pub(super) system: &'a System,
    pub(super) loadings: DisturbanceLoadings,
    /// The steady part, the volatile one, and that of the first time.
    pub(super) innovations: [Innovations; 3],
    /// Each observation's design as a padded row. Empty with blocks, as so many wide rows would
    /// not stay in the cache.
    pub(super) designs: Aligned,
    inflow: Vec<f64>,
    covariance: Aligned,
    scratch: Aligned,
    /// One row of zeros.
    pub(super) zeros: Aligned,
    variances: Vec<f64>,
    logs: Vec<f64>,
    pub(super) gains: Aligned,
    /// One over each innovation's variance, and zero at gaps.
    pub(super) precisions: Vec<f64>,
    /// At each time, the covariances of the decaying states with all states, before they decay.
    pub(super) decaying_rows: Aligned,
    pub(super) data: Track,
    pub(super) perturbed: Track,
    /// The perturbed track's smoothed decaying states, laid out as [`Track::decaying`].
    pub(super) decaying: Vec<f64>,
    /// Its `r` at those states just after they decay, likewise.
    pub(super) decayed_adjoints: Vec<f64>,
    pub(super) weights: Vec<f64>,
    pub(super) shocks: Vec<f64>,
}

impl<'a> Smoother<'a> {
    /// Space for one system.
    pub fn new(system: &'a System) -> Self {
        let (width, loadings) = (
            padded::width(system.dimension()),
            DisturbanceLoadings::new(system),
        );
        let (count, decays) = (
            system.times * system.series,
            system.times * system.decaying.len(),
        );
        let mut designs = Aligned::new(if blocks::suit(system) {
            0
        } else {
            count * width
        });
        for (index, row) in designs.chunks_mut(width).enumerate() {
            add_sparse(row, 1.0, system.design(index));
        }
        Self {
            system,
            innovations: [Timing::Steady, Timing::Volatile, Timing::First]
                .map(|timing| Innovations::new(system, &loadings, timing)),
            designs,
            inflow: loadings.zeros(),
            covariance: Aligned::new(system.dimension() * width),
            scratch: Aligned::new(BLOCK * width),
            zeros: Aligned::new(width),
            variances: vec![1.0; count],
            logs: vec![0.0; count],
            gains: Aligned::new(count * width),
            precisions: vec![0.0; count],
            decaying_rows: Aligned::new(decays * width),
            data: Track::new(system, &loadings),
            perturbed: Track::new(system, &loadings),
            decaying: vec![0.0; decays],
            decayed_adjoints: vec![0.0; decays],
            weights: vec![0.0; count],
            shocks: vec![0.0; system.shock_count()],
            loadings,
        }
    }

    /// Filters and smooths, and returns the log likelihood with the states integrated out.
    pub fn run(&mut self, inputs: Inputs<'_>, observed: Observed<'_>) -> f64 {
        let system = self.system;
        let first = system.initial_shocks.len();
        self.loadings
            .inflow(inputs, &inputs.shocks[first..], &mut self.inflow);
        for part in &mut self.innovations {
            part.refresh(&self.loadings, inputs.factors);
        }
        self.covariance.fill(0.0);
        let width = padded::width(system.dimension());
        for direction in &system.initial_shocks {
            for &(index, weight) in direction {
                add_sparse(&mut self.covariance[index * width..], weight, direction);
            }
        }
        let squares = if blocks::suit(system) {
            padded::dispatch(system.dimension(), Run::<true>(self, inputs, observed))
        } else {
            padded::dispatch(system.dimension(), Run::<false>(self, inputs, observed))
        };

        self.shocks.copy_from_slice(inputs.shocks);
        let (initial, later) = self.shocks.split_at_mut(first);
        for (shock, direction) in initial.iter_mut().zip(&system.initial_shocks) {
            *shock += sparse_dot(direction, self.perturbed.state());
        }
        self.loadings
            .add_pulls(inputs, &self.perturbed.adjoints, later);
        vector::ln(&self.variances, &mut self.logs);
        -0.5 * (squares + vector::sum(&self.logs))
    }

    /// The posterior draw of the shocks, from which a [`Simulator`](super::Simulator) makes states.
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
    fn filter<S: Simd, const IN_BLOCKS: bool>(
        &mut self,
        rows: Rows<S>,
        inputs: Inputs<'_>,
        observed: Observed<'_>,
    ) -> f64 {
        let (system, count) = (self.system, self.variances.len());
        let (mut data, mut perturbed) = (self.data.begin(rows), self.perturbed.begin(rows));
        system.start(&[], data.state);
        system.start(inputs.shocks, perturbed.state);
        let (covariance, crosses) = (&mut *self.covariance, &mut *self.scratch);
        let (gains, decaying_rows) = (&mut *self.gains, &mut *self.decaying_rows);
        let (variances, precisions) = (&mut self.variances[..], &mut self.precisions[..count]);
        let (values, noise, perturbations) = (
            &observed.values[..count],
            &observed.variances[..count],
            &observed.perturbations[..count],
        );
        let mut squares = 0.0;
        for time in 0..system.times {
            for (k, &state) in system.decaying.iter().enumerate() {
                rows.get_mut(decaying_rows, time * system.decaying.len() + k)
                    .copy_from_slice(rows.get(covariance, state));
            }
            transit_covariance(
                rows,
                system,
                time,
                inputs.decays,
                covariance,
                rows.get_mut(crosses, 0),
            );
            let [steady, volatile, first] = &self.innovations;
            if time == 0 {
                first.add_to(time, 1.0, covariance);
            }
            steady.add_to(time, 1.0, covariance);
            volatile.add_to(time, inputs.volatility[time].powi(2), covariance);
            data.transit(system, time, inputs.decays);
            perturbed.transit(system, time, inputs.decays);
            self.loadings.add(&self.inflow, time, perturbed.state);

            // The observations whose change to the covariance is held back.
            let (mut held, mut waiting) = ([0; BLOCK], 0);
            let last = system
                .observations(time)
                .rfind(|&index| !IN_BLOCKS || !values[index].is_nan());
            for index in system.observations(time) {
                let (value, design) = (values[index], system.design(index));
                if value.is_nan() {
                    (variances[index], precisions[index]) = (1.0, 0.0);
                    continue;
                }
                let (earlier, cross) = crosses.split_at_mut(waiting * rows.width);
                rows.combine(cross, covariance, design);
                for (k, &other) in held[..waiting].iter().enumerate() {
                    let shared = sparse_dot(design, rows.get(earlier, k));
                    rows.add_scaled(cross, -shared, rows.get(gains, other));
                }
                let (mut variance, mut error) = (0.0, value);
                let mut perturbed_error = value - perturbations[index];
                for &(state, weight) in design {
                    variance += weight * cross[state];
                    error -= weight * data.state[state];
                    perturbed_error -= weight * perturbed.state[state];
                }
                // Rounding can take a variance that should be zero just below it.
                let variance = if variance < 0.0 { 0.0 } else { variance } + noise[index];
                let precision = variance.recip();
                (variances[index], precisions[index]) = (variance, precision);
                let gain = rows.get_mut(gains, index);
                rows.set_scaled(gain, precision, cross);
                data.observe(index, error, gain, precision);
                perturbed.observe(index, perturbed_error, gain, precision);
                squares += error * error * precision + TAU.ln();
                if !IN_BLOCKS {
                    rows.add_outer(covariance, -1.0, cross, gain);
                    continue;
                }
                held[waiting] = index;
                waiting += 1;
                if waiting == BLOCK || Some(index) == last {
                    let [crosses, gains] = [
                        rows.leading(crosses, waiting, &self.zeros),
                        rows.pick(gains, &held[..waiting], &self.zeros),
                    ];
                    rows.subtract_outers(covariance, crosses, gains);
                    waiting = 0;
                }
            }
        }
        squares
    }

    #[inline(always)]
    fn smooth<S: Simd, const IN_BLOCKS: bool>(&mut self, rows: Rows<S>, decays: &[f64]) {
        let (system, mut track) = (self.system, self.perturbed.begin(rows));
        let (designs, gains) = (&*self.designs, &*self.gains);
        let (weights, precisions) = (&mut self.weights[..], &self.precisions[..]);
        for time in (0..system.times).rev() {
            for index in system.observations(time).rev() {
                weights[index] = match precisions[index] {
                    0.0 => 0.0,
                    _ if IN_BLOCKS => {
                        track.smooth_sparse(index, system.design(index), rows.get(gains, index))
                    }
                    _ => track.smooth(index, rows.get(designs, index), rows.get(gains, index)),
                };
            }
            self.loadings.read(track.state, time, track.adjoints);
            system.undo_updates(time, track.state);
            let first = time * decays.len();
            for (k, decay) in decays.iter().enumerate() {
                let adjoint = &mut track.state[system.decaying[k]];
                self.decayed_adjoints[first + k] = *adjoint;
                *adjoint *= decay;
            }
            for at in first..first + decays.len() {
                self.decaying[at] =
                    track.decaying[at] + rows.dot(rows.get(&self.decaying_rows, at), track.state);
            }
        }
    }
}

struct Run<'a, 'b, const IN_BLOCKS: bool>(&'a mut Smoother<'b>, Inputs<'a>, Observed<'a>);

impl<const IN_BLOCKS: bool> Pass for Run<'_, '_, IN_BLOCKS> {
    type Output = f64;

    const UNROLLED: [usize; 2] = blocks::unrolled(IN_BLOCKS);

    #[inline(always)]
    fn run<S: Simd>(self, rows: Rows<S>) -> f64 {
        let Self(smoother, inputs, observed) = self;
        let squares = smoother.filter::<S, IN_BLOCKS>(rows, inputs, observed);
        smoother.smooth::<S, IN_BLOCKS>(rows, inputs.decays);
        squares
    }
}

/// Applies the transition to both sides of `covariance`.
#[inline(always)]
fn transit_covariance<S: Simd>(
    rows: Rows<S>,
    system: &System,
    time: usize,
    decays: &[f64],
    covariance: &mut [f64],
    fresh: &mut [f64],
) {
    decay_both_sides(rows, system, decays, covariance, fresh);
    for update in &system.updates[system.updates_at(time)] {
        rows.combine(fresh, covariance, &update.terms);
        fresh[update.target] = sparse_dot(&update.terms, fresh);
        rows.replace_row_and_column(covariance, update.target, fresh);
    }
}

/// Multiplies the decaying states' rows and columns of a symmetric matrix by their decays.
#[inline(always)]
pub(super) fn decay_both_sides<S: Simd>(
    rows: Rows<S>,
    system: &System,
    decays: &[f64],
    matrix: &mut [f64],
    fresh: &mut [f64],
) {
    for (&state, &decay) in system.decaying.iter().zip(decays) {
        rows.set_scaled(fresh, decay, rows.get(matrix, state));
        fresh[state] *= decay;
        rows.replace_row_and_column(matrix, state, fresh);
    }
}
