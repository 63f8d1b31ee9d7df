//! A Metropolis move whose proposals leave a fitted Student's t distribution unchanged.
//!
//! With a full step they are independent draws of it, and with a short one a random walk. So the
//! move is nearly exact on a posterior that is nearly normal, and still works on one that is not.

use super::tuning::{Acceptance, AdaptiveScale};
use crate::math::linalg::{Cholesky, diagonal, short_dot};
use crate::math::random::{self, Rng};

const DEGREES_OF_FREEDOM: f64 = 6.0;

#[derive(Debug, Clone)]
pub(crate) struct CrankNicolson {
    centre: Vec<f64>,
    covariance: Vec<f64>,
    shape: Cholesky,
    step: AdaptiveScale,
    pub(crate) acceptance: Acceptance,
    /// Sums over the current window of deviations from the centre, and of their products.
    sums: Vec<f64>,
    products: Vec<f64>,
    count: f64,
    seen: usize,
    /// The observations that end a window, latest first.
    ends: Vec<usize>,
}

impl CrankNicolson {
    /// Starts from a guess at the posterior's means and standard deviations.
    pub(crate) fn new(centre: &[f64], scales: &[f64], warmup: usize) -> Self {
        let n = centre.len();
        let covariance = diagonal(scales.iter().map(|scale| scale * scale));
        let mut shape = Cholesky::new(n);
        shape.factor(&covariance);
        let ends = std::iter::successors(Some(warmup * 9 / 10), |end| Some(end * 2 / 5));
        Self {
            centre: centre.to_vec(),
            covariance,
            shape,
            step: Self::fresh_step(0.5),
            acceptance: Acceptance::default(),
            sums: vec![0.0; n],
            products: vec![0.0; n * n],
            count: 0.0,
            seen: 0,
            ends: ends.take_while(|&end| end >= 12).collect(),
        }
    }

    fn fresh_step(size: f64) -> AdaptiveScale {
        AdaptiveScale::new(size, 0.3)
    }

    /// Replaces a position by a proposal, and returns the proposal's term of the log Metropolis ratio.
    pub(crate) fn propose(&self, position: &mut [f64], rng: &mut Rng) -> f64 {
        let distance = |z: &[f64]| DEGREES_OF_FREEDOM + short_dot(z, z);
        let shape = 0.5 * (DEGREES_OF_FREEDOM + position.len() as f64);
        position
            .iter_mut()
            .zip(&self.centre)
            .for_each(|(x, centre)| *x -= centre);
        self.shape.solve_lower(position);
        let before = distance(position);
        // An occasional short step lets the chain out of corners too narrow for the usual one.
        let step = self.step.get()
            * if random::uniform(rng) < 0.1 {
                0.25
            } else {
                1.0
            };
        // The t is a scale mixture of normals; draw the scale given the position.
        let fresh = step * (0.5 * before / random::gamma(rng, shape)).sqrt();
        let kept = (1.0 - step * step).sqrt();
        for z in position.iter_mut() {
            *z = kept * *z + fresh * random::normal(rng);
        }
        let after = distance(position);
        self.shape.multiply_lower(position);
        position
            .iter_mut()
            .zip(&self.centre)
            .for_each(|(x, centre)| *x += centre);
        shape * (after / before).ln()
    }

    /// Whether the fitted distribution is too poor a match for nearly independent proposals.
    pub(crate) fn is_local(&self) -> bool {
        self.step.get() < 0.5
    }

    /// Learns from the outcome of a proposal.
    pub(crate) fn note(&mut self, ln_ratio: f64, accepted: bool, tuning: bool) {
        if tuning {
            self.step.tune(ln_ratio);
            self.step.cap(1.0);
        } else {
            self.acceptance.note(accepted);
        }
    }

    /// Learns from the position at one iteration of the warm-up.
    pub(crate) fn observe(&mut self, position: &[f64]) {
        let n = position.len();
        for i in 0..n {
            let deviation = position[i] - self.centre[i];
            self.sums[i] += deviation;
            for (j, product) in self.products[i * n..][..=i].iter_mut().enumerate() {
                *product += deviation * (position[j] - self.centre[j]);
            }
        }
        self.count += 1.0;
        self.seen += 1;
        if self.ends.pop_if(|end| *end == self.seen).is_some() {
            self.refit();
        }
    }

    fn refit(&mut self) {
        let n = self.centre.len();
        // Keeping a little of the old shape keeps the new one positive definite.
        let weight = self.count / (self.count + n as f64);
        for i in 0..n {
            self.sums[i] /= self.count;
            self.centre[i] += self.sums[i];
            for j in 0..=i {
                let found = self.products[i * n + j] / self.count - self.sums[i] * self.sums[j];
                self.covariance[i * n + j] += weight * (found - self.covariance[i * n + j]);
            }
        }
        self.shape.factor(&self.covariance);
        self.sums.fill(0.0);
        self.products.fill(0.0);
        self.count = 0.0;
        self.step = Self::fresh_step(self.step.get().max(0.1));
    }
}
