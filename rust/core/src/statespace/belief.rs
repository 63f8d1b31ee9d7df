//! A normal law of a few states, filtered one observation at a time.
//!
//! For a normal observation this is the Kalman filter. For any other it is assumed-density
//! filtering: quadrature gives the density of the observation and the first two moments of the
//! signal given it, and the states follow by linear regression on the signal (West, Harrison and
//! Migon 1985).

use std::f64::consts::TAU;

use super::padded::sparse_dot;
use crate::math::special::HERMITE;

/// A mean and a variance.
pub(crate) type Moments = (f64, f64);

/// A multivariate normal distribution.
#[derive(Debug, Clone)]
pub(crate) struct Belief {
    mean: Vec<f64>,
    covariance: Vec<f64>,
    cross: Vec<f64>,
}

impl Belief {
    /// The belief that the states are exactly `mean`.
    pub(crate) fn certain(mean: Vec<f64>) -> Self {
        Self {
            covariance: vec![0.0; mean.len().pow(2)],
            cross: vec![0.0; mean.len()],
            mean,
        }
    }

    /// Applies a linear map to the states, given as a function that works in place.
    pub(crate) fn transform(&mut self, map: impl Fn(&mut [f64])) {
        let size = self.mean.len();
        map(&mut self.mean);
        self.covariance.chunks_exact_mut(size).for_each(&map);
        for row in 0..size {
            for column in 0..row {
                self.covariance
                    .swap(row * size + column, column * size + row);
            }
        }
        self.covariance.chunks_exact_mut(size).for_each(&map);
    }

    /// Adds a standard normal shock, with these weights on the states.
    pub(crate) fn disturb(&mut self, direction: &[(usize, f64)]) {
        for &(row, first) in direction {
            for &(column, second) in direction {
                self.covariance[row * self.mean.len() + column] += first * second;
            }
        }
    }

    /// One step of an autoregression whose latest value is the last state.
    pub(crate) fn autoregress(&mut self, intercept: f64, lags: &[f64], variance: f64) {
        self.transform(|past| {
            let next = past.iter().rev().zip(lags).map(|(x, lag)| x * lag).sum();
            crate::model::shift_in(past, next);
        });
        let last = self.mean.len() - 1;
        self.mean[last] += intercept;
        self.disturb(&[(last, variance.sqrt())]);
    }

    /// Takes in an observation of a signal: a combination of the states, plus normal `noise`.
    ///
    /// `update` turns the signal's moments into those given the observation, beside a result that
    /// is passed on.
    pub(crate) fn observe(
        &mut self,
        design: &[(usize, f64)],
        noise: Moments,
        update: impl FnOnce(Moments) -> (f64, Moments),
    ) -> f64 {
        let size = self.mean.len();
        self.cross.fill(0.0);
        for &(state, weight) in design {
            let row = &self.covariance[state * size..][..size];
            for (cross, entry) in self.cross.iter_mut().zip(row) {
                *cross += weight * entry;
            }
        }
        let mean = sparse_dot(design, &self.mean) + noise.0;
        let variance = sparse_dot(design, &self.cross).max(0.0) + noise.1;
        let (result, after) = update((mean, variance));
        let (pull, shrink) = (
            (after.0 - mean) / variance,
            (1.0 - after.1 / variance) / variance,
        );
        if pull.is_finite() && shrink.is_finite() {
            let rows = self.covariance.chunks_exact_mut(size).zip(&mut self.mean);
            for ((row, mean), &own) in rows.zip(&self.cross) {
                *mean += pull * own;
                for (entry, other) in row.iter_mut().zip(&self.cross) {
                    *entry -= shrink * own * other;
                }
            }
        }
        result
    }
}

/// The moments of a signal after a normal observation with this value and variance.
pub(crate) fn combined((mean, variance): Moments, (value, noise): Moments) -> Moments {
    let share = variance / (variance + noise);
    (
        mean + share * (value - mean),
        variance / (1.0 + variance / noise),
    )
}

/// The log density of an observation of a normal signal, and the signal's moments given it.
///
/// `rough` is a normal observation that is somewhat like it, and only says where to look.
pub(crate) fn tilted(
    prior: Moments,
    rough: Moments,
    ln_likelihood: impl Fn(f64) -> f64,
) -> (f64, Moments) {
    const MOST_MOVES: usize = 30;
    const SPACING: f64 = 0.3;
    const HALF_WIDTH: usize = 20;
    // Below this the spread of the nodes would be lost in rounding.
    if prior.1 <= 1e-24 * (1.0 + prior.0 * prior.0) {
        return (ln_likelihood(prior.0), prior);
    }
    let ln_joint = |signal: f64| {
        ln_likelihood(signal).max(f64::NEG_INFINITY) - 0.5 * (signal - prior.0).powi(2) / prior.1
    };
    let finish = |(ln_total, (shift, ratio)): (f64, Moments), around: Moments| {
        let ln_density = ln_total + 0.5 * (around.1 / prior.1).ln();
        (
            ln_density,
            (around.0 + shift * around.1.sqrt(), ratio * around.1),
        )
    };
    let mut around = combined(prior, rough);
    let hermite = HERMITE.map(|(node, weight)| (node, weight, 0.5 * node * node));
    let mut found = integrate(hermite, around, ln_joint);
    let (shift, ratio) = found.1;
    if shift.abs() < 0.5 && (0.7..1.4).contains(&ratio) {
        return finish(found, around);
    }
    // The law is skewed or lies elsewhere, so a fine grid follows it until it holds all the mass.
    let node = |k: usize| SPACING * (k as f64 - HALF_WIDTH as f64);
    let grid: [_; 2 * HALF_WIDTH + 1] =
        std::array::from_fn(|k| (node(k), SPACING / TAU.sqrt(), 0.0));
    for _ in 0..MOST_MOVES {
        let (shift, ratio) = found.1;
        if !found.0.is_finite() {
            return (f64::NEG_INFINITY, prior);
        }
        let ratio = if shift.abs() > 3.0 {
            4.0
        } else {
            ratio.max(0.05)
        };
        around = (around.0 + shift * around.1.sqrt(), ratio * around.1);
        found = integrate(grid, around, ln_joint);
        if found.1.0.abs() < 1.5 && (0.1..2.0).contains(&found.1.1) {
            break;
        }
    }
    finish(found, around)
}

/// The log of an integral, and the moments of the nodes under the integrand. Each of `rule` is a
/// node, in standard deviations of `around`, its weight, and a term to add to the log integrand.
fn integrate<const N: usize>(
    rule: [(f64, f64, f64); N],
    around: Moments,
    ln_integrand: impl Fn(f64) -> f64,
) -> (f64, Moments) {
    let sd = around.1.sqrt();
    let logs = rule.map(|(node, _, extra)| ln_integrand(around.0 + sd * node) + extra);
    let peak = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let (mut total, mut first, mut second) = (0.0, 0.0, 0.0);
    for ((node, weight, _), log) in rule.into_iter().zip(logs) {
        let mass = weight * (log - peak).exp();
        total += mass;
        first += mass * node;
        second += mass * node * node;
    }
    let mean = first / total;
    (
        peak + total.ln(),
        (mean, (second / total - mean * mean).max(0.0)),
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::special::softplus;

    #[test]
    fn tilting_matches_a_fine_sum() {
        let normal = |x: f64| -0.5 * (x - 9.0).powi(2) / 0.01;
        let zero_count = |x: f64| -200.0 * softplus(x);
        let cases = [
            ((0.0, 1.0), (9.0, 0.01), &normal as &dyn Fn(f64) -> f64),
            ((0.0, 1.0), (0.0, 1e6), &normal),
            ((-3.0, 4.0), (-6.0, 2.0), &zero_count),
        ];
        for (prior, rough, ln_likelihood) in cases {
            let mut sums = [0.0; 3];
            for x in (-30_000..30_000).map(|k| f64::from(k) * 1e-3) {
                let ln_mass = ln_likelihood(x) - 0.5 * (x - prior.0).powi(2) / prior.1;
                let mass = 1e-3 * ln_mass.exp() / (TAU * prior.1).sqrt();
                sums = [sums[0] + mass, sums[1] + mass * x, sums[2] + mass * x * x];
            }
            let mean = sums[1] / sums[0];
            let variance = sums[2] / sums[0] - mean * mean;
            let (ln_density, found) = tilted(prior, rough, ln_likelihood);
            assert!((ln_density - sums[0].ln()).abs() < 0.01, "{ln_density}");
            assert!((found.0 - mean).abs() < 0.02 * variance.sqrt(), "{found:?}");
            assert!((found.1 / variance - 1.0).abs() < 0.05, "{found:?}");
        }
    }
}
