//! A log density to second order, built up a term at a time.

use crate::math::linalg::Cholesky;

/// The gradient of a log density and minus its Hessian, in the weights and then the precision.
#[derive(Debug, Clone)]
pub(super) struct Expansion {
    pub gradient: Vec<f64>,
    curvature: Vec<f64>,
}

/// A linear combination of coordinates.
pub(super) type Form = Vec<(usize, f64)>;

impl Expansion {
    pub fn new(size: usize) -> Self {
        Self {
            gradient: vec![0.0; size],
            curvature: vec![0.0; size * size],
        }
    }

    pub fn curvature_mut(&mut self, i: usize, j: usize) -> &mut f64 {
        &mut self.curvature[i * self.gradient.len() + j]
    }

    pub fn set_curvature(&mut self, i: usize, j: usize, value: f64) {
        *self.curvature_mut(i, j) = value;
        *self.curvature_mut(j, i) = value;
    }

    /// Adds a term that has this slope and curvature in a linear `form` of the coordinates.
    pub fn add(&mut self, form: &[(usize, f64)], slope: f64, curvature: f64) {
        for &(i, x) in form {
            self.gradient[i] += slope * x;
            for &(j, y) in form {
                *self.curvature_mut(i, j) += curvature * x * y;
            }
        }
    }

    /// The expansion in new coordinates, each of which moves the old ones along one direction.
    pub fn along(&self, directions: &[Form]) -> Self {
        let apply = |form: &Form, row: &[f64]| form.iter().map(|&(i, x)| x * row[i]).sum::<f64>();
        let mut result = Self::new(directions.len());
        for (i, direction) in directions.iter().enumerate() {
            result.gradient[i] = apply(direction, &self.gradient);
            let rows = self.curvature.chunks(self.gradient.len());
            let image: Vec<f64> = rows.map(|row| apply(direction, row)).collect();
            for (j, other) in directions[..=i].iter().enumerate() {
                result.set_curvature(i, j, apply(other, &image));
            }
        }
        result
    }

    /// Factors the curvature, with its diagonal raised if that is what makes it definite.
    pub fn factor(mut self) -> Cholesky {
        let size = self.gradient.len();
        let mut factor = Cholesky::new(size);
        for power in -8..8 {
            if factor.factor(&self.curvature) {
                break;
            }
            for diagonal in self.curvature.iter_mut().step_by(size + 1) {
                *diagonal = diagonal.abs() * (1.0 + 10_f64.powi(power));
            }
        }
        factor
    }
}
