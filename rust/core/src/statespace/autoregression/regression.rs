//! The regression of a path on its own lags.

use crate::math::linalg::{Cholesky, short_dot};
use crate::math::random::{self, Rng};
use crate::math::vector::{dot, sum};

/// The sufficient statistics. The regressors are a one, if there is an intercept, and the lags.
#[derive(Debug, Clone)]
pub struct Regression {
    order: usize,
    has_intercept: bool,
    pub(super) rows: f64,
    /// The regressors' cross products.
    pub(super) gram: Vec<f64>,
    /// The regressors' products with the response.
    pub(super) moments: Vec<f64>,
    squares: f64,
    /// The first `order` values, which are not responses.
    pub(super) head: Vec<f64>,
    pub(super) cholesky: Cholesky,
    pub(super) matrix: Vec<f64>,
    pub(super) vector: Vec<f64>,
}

impl Regression {
    /// The statistics of `path`, which must be at least `order` long.
    pub fn new(order: usize, has_intercept: bool, path: &[f64]) -> Self {
        let size = order + usize::from(has_intercept);
        let mut regression = Self {
            order,
            has_intercept,
            rows: 0.0,
            gram: vec![0.0; size * size],
            moments: vec![0.0; size],
            squares: 0.0,
            head: vec![0.0; order],
            cholesky: Cholesky::new(size),
            matrix: vec![0.0; size * size],
            vector: vec![0.0; size],
        };
        regression.assign(path);
        regression
    }

    /// Replaces the path. Sums at the same distance differ only at their ends, so this takes time
    /// linear in the order.
    pub fn assign(&mut self, path: &[f64]) {
        let (order, length, size) = (self.order, path.len(), self.moments.len());
        let column = |lag: usize| lag + size - order - 1;
        let response = &path[order..];
        self.rows = response.len() as f64;
        self.head.copy_from_slice(&path[..order]);
        for distance in 0..=order {
            let mut total = dot(response, &path[order - distance..length - distance]);
            match distance {
                0 => self.squares = total,
                _ => self.moments[column(distance)] = total,
            }
            for lag in 1..=order - distance {
                let product = |time: usize| path[time] * path[time - distance];
                total += product(order - lag) - product(length - lag);
                let (i, j) = (column(lag), column(lag + distance));
                (self.gram[i * size + j], self.gram[j * size + i]) = (total, total);
            }
        }
        if self.has_intercept {
            let mut total = sum(response);
            (self.gram[0], self.moments[0]) = (self.rows, total);
            for lag in 1..=order {
                total += path[order - lag] - path[length - lag];
                (self.gram[lag], self.gram[lag * size]) = (total, total);
            }
        }
    }

    /// The sum of squared innovations, which is never less than its own rounding error.
    pub(super) fn residual_squares(&self, coefficients: &[f64]) -> f64 {
        let free = &coefficients[usize::from(!self.has_intercept)..];
        let mut total = self.squares;
        for (i, row) in self.gram.chunks_exact(free.len()).enumerate() {
            total += free[i] * (short_dot(row, free) - 2.0 * self.moments[i]);
        }
        total.max(1e-14 * self.squares)
    }

    /// Draws the intercept and lags' coefficients, and returns a draw of the variance, from their
    /// posterior under the reference prior. Gives `None` if the regressors are collinear.
    pub fn draw_reference(&mut self, coefficients: &mut [f64], rng: &mut Rng) -> Option<f64> {
        if !self.cholesky.factor(&self.gram) {
            return None;
        }
        let free = &mut coefficients[usize::from(!self.has_intercept)..];
        free.copy_from_slice(&self.moments);
        self.cholesky.solve_lower(free);
        let residual = (self.squares - dot(free, free)).max(1e-14 * self.squares);
        let shape = 0.5 * (self.rows - free.len() as f64);
        let variance = 0.5 * residual / random::gamma(rng, shape);
        for value in free.iter_mut() {
            *value += variance.sqrt() * random::normal(rng);
        }
        self.cholesky.solve_upper(free);
        Some(variance)
    }
}
