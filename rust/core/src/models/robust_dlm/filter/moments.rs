//! The Kalman filter's arithmetic on the states' mean and covariance.

use pulp::Simd;

use super::Filter;
use crate::math::lanes::Lanes;
use crate::math::series::Real;
use crate::models::robust_dlm::likelihood::{Prediction, Responses};
use crate::models::robust_dlm::trend::{self, CYCLE, LEVEL, MOMENTUM, SLOPE, TRANSIENT, TREND};

/// Where row `row` of a symmetric matrix starts, when its lower triangle is stored by rows.
#[inline(always)]
pub fn start_of(row: usize) -> usize {
    row * (row + 1) / 2
}

impl<S: Simd> Filter<S> {
    /// Moves the states on by one time.
    #[inline(always)]
    fn evolve(&mut self) {
        let transition = self.transition;
        let moved = transition.apply(trend::head(&self.mean));
        self.mean[..TREND].copy_from_slice(&moved);

        // Loops of constant length over a slice of constant length unroll without checks.
        let corner = &mut self.covariance[..start_of(TREND)];
        let mut block = [moved; TREND];
        for (i, row) in block.iter_mut().enumerate() {
            for (j, entry) in row.iter_mut().enumerate() {
                *entry = corner[start_of(i.max(j)) + i.min(j)];
            }
            *row = transition.apply(*row);
        }
        let [level, slope, cycle, momentum, transient] = &block;
        for j in 0..TREND {
            let column =
                transition.apply([level[j], slope[j], cycle[j], momentum[j], transient[j]]);
            for i in 0..TREND {
                if i >= j {
                    corner[start_of(i) + j] = column[i];
                }
            }
        }
        for state in 0..TREND {
            self.add(state, state, self.shocks[state]);
        }
        for (state, moved) in [(SLOPE, LEVEL), (MOMENTUM, CYCLE)] {
            self.add(state, moved, self.shocks[state]);
            self.add(moved, moved, self.shocks[state]);
        }
        let per_scale = self.drift_share / self.scale.long_run;
        for (i, &drift) in (TREND..).zip(&self.drift) {
            let row = &mut self.covariance[start_of(i)..][..=i];
            let moved = transition.apply(trend::head(row));
            row[..TREND].copy_from_slice(&moved);
            row[i] = drift.times_plus(per_scale, row[i]);
        }
    }

    #[inline(always)]
    pub(super) fn add(&mut self, i: usize, j: usize, amount: Lanes<S>) {
        let entry = &mut self.covariance[start_of(i.max(j)) + i.min(j)];
        *entry = *entry + amount;
    }

    /// The mean of a combination of the states, and its variance over the running scale. Its
    /// covariance with them is left in `gain`.
    #[inline(always)]
    pub(super) fn project(
        &mut self,
        trend: [Lanes<S>; TREND],
        regressors: &[f64],
    ) -> Prediction<S> {
        let zero = self.noise.constant(0.0);
        let mut head = [zero; TREND];
        for (i, total) in head.iter_mut().enumerate() {
            for (j, &loading) in trend.iter().enumerate() {
                *total = loading.times_plus(self.covariance[start_of(i.max(j)) + i.min(j)], *total);
            }
        }
        let (first, gains) = self.gain.split_at_mut(TREND);
        // A weekend's regressors come last, and are zero on five days in seven.
        let live = regressors
            .iter()
            .rposition(|&x| x != 0.0)
            .map_or(0, |i| i + 1);
        for (i, gain) in (live..).zip(&mut gains[live..]) {
            let row = &self.covariance[start_of(TREND + i)..][..=TREND + i];
            *gain = combine(row, trend, &regressors[..live]);
        }
        for (i, &regressor) in regressors[..live].iter().enumerate() {
            let row = &self.covariance[start_of(TREND + i)..][..=TREND + i];
            let own = zero.constant(regressor);
            let mut total = row[TREND + i] * own;
            for j in 0..TREND {
                total = row[j].times_plus(trend[j], total);
                head[j] = row[j].times_plus(own, head[j]);
            }
            for ((&entry, gain), &other) in row[TREND..].iter().zip(&mut gains[..i]).zip(regressors)
            {
                total = entry.times_plus(zero.constant(other), total);
                *gain = entry.times_plus(own, *gain);
            }
            gains[i] = total;
        }
        first.copy_from_slice(&head);
        Prediction {
            mean: combine(&self.mean, trend, regressors),
            variance: combine(&self.gain, trend, regressors).max(0.0),
        }
    }

    /// Evolves, and predicts the next latent value.
    #[inline(always)]
    pub(super) fn predict(&mut self, scale: Lanes<S>, regressors: &[f64]) -> Prediction<S> {
        self.evolve();
        let mut prediction = self.project(self.trend_loading(), regressors);
        prediction.variance = (prediction.variance + self.noise) * scale;
        prediction
    }

    /// Adds `gain * score` to the mean, and takes `gain * gain' * information` off the covariance.
    #[inline(always)]
    pub(super) fn condition(&mut self, score: Lanes<S>, information: Lanes<S>) {
        for (i, &gain) in self.gain.iter().enumerate() {
            self.mean[i] = gain.times_plus(score, self.mean[i]);
            let factor = gain * information * -1.0;
            let row = &mut self.covariance[start_of(i)..][..=i];
            for (entry, &other) in row.iter_mut().zip(&self.gain) {
                *entry = factor.times_plus(other, *entry);
            }
        }
    }

    /// Collapses the posteriors of the four regimes into the normal that has their mixture's
    /// moments (Harrison and Stevens 1976, section 5).
    #[inline(always)]
    pub(super) fn collapse(
        &mut self,
        responses: &Responses<S>,
        weights: [Lanes<S>; 4],
        scale: Lanes<S>,
    ) -> [Lanes<S>; 2] {
        let (ordinary, jump, size) = (responses.ordinary, responses.jump, responses.jump_variance);
        let any_jump = weights[1] + weights[2] + weights[3];
        let score = weights[0] * ordinary.score + any_jump * jump.score;
        let disagreement = ordinary.score - jump.score;
        let information = weights[0] * ordinary.information + any_jump * jump.information
            - weights[0] * any_jump * disagreement * disagreement;
        self.condition(score * scale, information * scale);

        let (excess, per_scale) = (jump.score * jump.score - jump.information, 1.0 / scale);
        let (shift, change) = (weights[2] * size, weights[3] * size);
        for (state, variance) in [(LEVEL, shift), (TRANSIENT, change)] {
            let moved = variance * jump.score;
            self.mean[state] = self.mean[state] + moved;
            let cross = variance * excess - score * moved;
            for other in 0..self.gain.len() {
                self.add(state, other, cross * self.gain[other]);
            }
            let own = variance * (size * excess + 1.0) - moved * moved;
            self.add(state, state, cross * self.gain[state] + own * per_scale);
        }
        let both = shift * change * jump.score * jump.score * per_scale;
        self.add(LEVEL, TRANSIENT, both * -1.0);
        [score * scale, information * scale]
    }
}

#[inline(always)]
fn combine<S: Simd>(states: &[Lanes<S>], trend: [Lanes<S>; TREND], regressors: &[f64]) -> Lanes<S> {
    let mut total = trend[0].constant(0.0);
    for (&state, loading) in states.iter().zip(trend) {
        total = state.times_plus(loading, total);
    }
    for (&state, &regressor) in states[TREND..].iter().zip(regressors) {
        total = state.times_plus(state.constant(regressor), total);
    }
    total
}
