//! The posterior of the path given normal observations of it.
//!
//! Its precision matrix is banded, and is factored from the last time to the first. In that order
//! each step is an update of the information that later observations carry about a window of
//! `order` values, and can be written without the reciprocal of either variance. So the innovations
//! or the noise may vanish, and the process may be explosive, at no loss of accuracy.

use std::f64::consts::TAU;

use super::{Dynamics, Transition};
use crate::math::random::{self, Rng};
use crate::math::simd::dispatch;

/// Calls `$work` with the order as a constant if it is small, so that loops over lags unroll.
macro_rules! with_order {
    ($order:expr, $name:ident => $work:expr) => {
        with_order!($order, $name => $work; 1 2 3 4 5 6)
    };
    ($order:expr, $name:ident => $work:expr; $($small:literal)*) => {
        match $order {
            $($small => {
                const $name: usize = $small;
                $work
            })*
            _ => {
                const $name: usize = 0;
                $work
            }
        }
    };
}

/// The factor of the posterior precision, in memory linear in the length.
#[derive(Debug, Clone)]
pub struct Path {
    order: usize,
    /// For each time, what later observations say of its value: the row of their information
    /// matrix over the window that ends there, latest first, and then their linear term.
    rows: Vec<f64>,
    scratch: Vec<f64>,
}

/// A normal's mean and variance after it is seen as `value` with `noise` variance. NaN is a gap.
#[inline(always)]
pub fn observe(mean: f64, variance: f64, value: f64, noise: f64) -> (f64, f64) {
    if value.is_nan() {
        return (mean, variance);
    }
    let inverse = (variance + noise).recip();
    let kept = noise * inverse;
    (kept * mean + variance * inverse * value, kept * variance)
}

impl Path {
    /// Room for a path of `length` values.
    pub fn new(order: usize, length: usize) -> Self {
        Self {
            order,
            rows: vec![0.0; length * (order + 1)],
            scratch: vec![0.0; Information::size(order)],
        }
    }

    /// Conditions on `values`, and returns their log density with the path integrated out.
    ///
    /// NaN is a gap. `noise` gives each time's observation variance, which may be zero. The result
    /// is −∞ if the arithmetic overflows.
    pub fn factor(
        &mut self,
        dynamics: &impl Dynamics,
        values: &[f64],
        noise: impl Fn(usize) -> f64,
    ) -> f64 {
        assert_eq!(self.rows.len(), values.len() * (self.order + 1));
        let ln_density = with_order!(self.order, P => self.sweep::<P>(dynamics, values, noise));
        if ln_density.is_finite() {
            ln_density
        } else {
            f64::NEG_INFINITY
        }
    }

    fn sweep<const P: usize>(
        &mut self,
        dynamics: &impl Dynamics,
        values: &[f64],
        noise: impl Fn(usize) -> f64,
    ) -> f64 {
        dispatch(
            #[inline(always)]
            || {
                // On the stack, a small order's information stays in registers.
                let mut small = [0.0; Information::size(6)];
                let (order, storage) = if P == 0 {
                    self.scratch.fill(0.0);
                    (self.order, &mut self.scratch[..])
                } else {
                    (P, &mut small[..Information::size(P)])
                };
                let (mut information, zeros) = Information::new(order, storage);
                let rows = &mut self.rows[..];
                let start = order.min(values.len());
                for time in (start..values.len()).rev() {
                    information.store(&mut rows[time * (order + 1)..][..=order]);
                    information.step_back(dynamics.at(time), values[time], noise(time));
                }
                let (intercept, variance) = dynamics.initial();
                let first = Transition {
                    intercept,
                    lags: zeros,
                    variance,
                };
                for time in (0..start).rev() {
                    information.store(&mut rows[time * (order + 1)..][..=order]);
                    information.step_back(first, values[time], noise(time));
                }
                0.5 * (information.twice_ln_density + information.determinant.ln())
            },
        )
    }

    /// Builds a path from its first value to its last.
    ///
    /// `choose(time, mean, variance)` picks each value. It is given that value's law conditional on
    /// the values already chosen and on the later observations, but not on its own.
    pub fn walk(
        &self,
        dynamics: &impl Dynamics,
        path: &mut [f64],
        choose: impl FnMut(usize, f64, f64) -> f64,
    ) {
        with_order!(self.order, P => self.walk_at::<P>(dynamics, path, choose));
    }

    fn walk_at<const P: usize>(
        &self,
        dynamics: &impl Dynamics,
        path: &mut [f64],
        mut choose: impl FnMut(usize, f64, f64) -> f64,
    ) {
        let order = if P == 0 { self.order } else { P };
        for (time, row) in self.rows.chunks_exact(order + 1).enumerate() {
            let mut linear = row[order];
            let (mean, variance) = if time < order {
                for lag in 1..=time {
                    linear -= row[lag] * path[time - lag];
                }
                dynamics.initial()
            } else {
                let past = &path[time - order..time];
                for lag in (1..order).rev() {
                    linear -= row[lag] * past[order - lag];
                }
                let mut transition = dynamics.at(time);
                transition.lags = &transition.lags[..order];
                (transition.mean(past), transition.variance)
            };
            let shrink = (1.0 + variance * row[0]).recip();
            let variance = variance * shrink;
            path[time] = choose(time, shrink * mean + variance * linear, variance);
        }
    }

    /// Draws the gaps of `values`, which were factored as exact observations.
    pub fn impute(
        &self,
        dynamics: &impl Dynamics,
        values: &[f64],
        path: &mut [f64],
        rng: &mut Rng,
    ) {
        self.walk(dynamics, path, |time, mean, variance| {
            if values[time].is_nan() {
                mean + variance.sqrt() * random::normal(rng)
            } else {
                values[time]
            }
        });
    }
}

/// The log density of the observations from some time on, as a quadratic in the window before it.
struct Information<'a> {
    order: usize,
    /// The upper triangle, by rows of `order + 1`, with a last row and column of zeros.
    matrix: &'a mut [f64],
    /// With a last entry of zero.
    linear: &'a mut [f64],
    work: &'a mut [f64],
    /// The constant term is half of this plus half the log of `determinant`.
    twice_ln_density: f64,
    determinant: f64,
}

impl<'a> Information<'a> {
    const fn size(order: usize) -> usize {
        (order + 1) * (order + 2) + 4 * order
    }

    /// No information, and `order` zeros, from zeroed storage.
    #[inline(always)]
    fn new(order: usize, storage: &'a mut [f64]) -> (Self, &'a [f64]) {
        let (matrix, rest) = storage.split_at_mut((order + 1) * (order + 1));
        let (linear, rest) = rest.split_at_mut(order + 1);
        let (work, zeros) = rest.split_at_mut(3 * order);
        let information = Self {
            order,
            matrix,
            linear,
            work,
            twice_ln_density: 0.0,
            determinant: 1.0,
        };
        (information, zeros)
    }

    #[inline(always)]
    fn store(&self, row: &mut [f64]) {
        row[..self.order].copy_from_slice(&self.matrix[..self.order]);
        row[self.order] = self.linear[0];
    }

    /// Takes in one observation, and integrates out the window's latest value.
    #[inline(always)]
    fn step_back(&mut self, transition: Transition<'_>, value: f64, noise: f64) {
        let order = self.order;
        let lags = &transition.lags[..order];
        // Given its observation, the value is `kept` times the lags' sum, plus `offset`, plus a
        // normal with `variance`.
        let (precision, kept, surprise, density) = if value.is_nan() {
            (0.0, 1.0, 0.0, 1.0)
        } else {
            let precision = (transition.variance + noise).recip();
            let surprise = value - transition.intercept;
            (
                precision,
                noise * precision,
                surprise,
                precision * (1.0 / TAU),
            )
        };
        let offset = transition.intercept + transition.variance * precision * surprise;
        let variance = transition.variance * kept;

        let (own, linear) = (self.matrix[0], self.linear[0]);
        let shrink = (1.0 + variance * own).recip();
        let slope = shrink * (linear - own * offset);
        let shift = shrink * (variance * linear + offset);
        self.twice_ln_density += shift * linear + offset * slope - precision * surprise * surprise;
        self.determinant *= shrink * density;
        if !(1e-50..1e50).contains(&self.determinant) {
            self.twice_ln_density += self.determinant.ln();
            self.determinant = 1.0;
        }

        let (cross, rest) = self.work.split_at_mut(order);
        let (with_lag, with_cross) = rest.split_at_mut(order);
        let (curvature, link) = (kept * kept * own * shrink + precision, kept * shrink);
        let pull = kept * slope + precision * surprise;
        for i in 0..order {
            cross[i] = self.matrix[i + 1];
            with_lag[i] = curvature * lags[i] + link * cross[i];
            with_cross[i] = link * lags[i] - variance * shrink * cross[i];
            self.linear[i] = self.linear[i + 1] + pull * lags[i] - shift * cross[i];
        }
        for i in 0..order {
            let (row, next) = self.matrix[i * (order + 1)..].split_at_mut(order + 1);
            let (row, next) = (&mut row[..order], &next[1..=order]);
            for k in i..order {
                row[k] = next[k] + lags[i] * with_lag[k] + cross[i] * with_cross[k];
            }
        }
    }
}
