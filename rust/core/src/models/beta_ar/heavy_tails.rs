//! Student's t as a proposal. An independence sampler sticks wherever its tails are too thin.

use super::laplace::Laplace;
use super::posterior::State;
use crate::math::random::{self, Rng};
use crate::math::student::Student;
use crate::math::vector::dot;

/// A t in the logs of the moving weights, and the free precision.
///
/// The barrier is the Jacobian of those logs, so the [`Laplace`] approximation serves them too.
#[derive(Debug, Clone)]
pub(super) struct LogStudent {
    student: Student,
    offsets: Vec<f64>,
}

impl LogStudent {
    pub fn new(laplace: &Laplace) -> Self {
        let size = laplace.factor.dimension();
        Self {
            student: Student::new(8.0, size, -0.5 * laplace.factor.ln_determinant()),
            offsets: vec![0.0; size],
        }
    }

    pub fn draw(&mut self, laplace: &Laplace, state: &mut State, rng: &mut Rng) {
        let scale = self.student.stretch(rng);
        self.offsets.fill_with(|| scale * random::normal(rng));
        laplace.factor.solve_upper(&mut self.offsets);
        for (&index, offset) in laplace.moving.iter().zip(&self.offsets) {
            let centre = laplace.centre.weights[index];
            state.weights[index] = centre * (offset / centre).exp();
        }
        state.balance(laplace.pivot);
        state.free = laplace.centre.free + self.offsets[laplace.moving.len()];
    }

    /// The log density of the weights themselves.
    pub fn ln_density(&mut self, laplace: &Laplace, state: &State) -> f64 {
        let mut ln_jacobian = 0.0;
        for (&index, offset) in laplace.moving.iter().zip(&mut self.offsets) {
            let centre = laplace.centre.weights[index];
            let ln_ratio = (state.weights[index] / centre).ln();
            *offset = centre * ln_ratio;
            ln_jacobian -= ln_ratio;
        }
        self.offsets[laplace.moving.len()] = state.free - laplace.centre.free;
        laplace.factor.multiply_upper(&mut self.offsets);
        self.student.ln_density(dot(&self.offsets, &self.offsets)) + ln_jacobian
    }
}
