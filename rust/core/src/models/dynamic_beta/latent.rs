//! The beta variables behind the observations, which differ from them only under censoring.

use crate::law::Margin;
use crate::math::special::logistic;

/// The observations that lie on a bound. Each has a coordinate: the logit of how far its latent
/// value lies from the bound, as a share of the censoring threshold.
#[derive(Debug, Clone)]
pub(super) struct Censored {
    indices: Vec<usize>,
    interior: f64,
}

impl Censored {
    pub(super) fn new(y: &[f64]) -> Self {
        Self {
            indices: (0..y.len())
                .filter(|&index| y[index] <= 0.0 || y[index] >= 1.0)
                .collect(),
            interior: y.iter().filter(|&&y| 0.0 < y && y < 1.0).count() as f64,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.indices.len()
    }

    /// Writes the latent values, and returns the log Jacobian of the map to them.
    pub(super) fn evaluate(
        &self,
        y: &[f64],
        margin: Margin,
        coordinates: &[f64],
        latent: &mut [f64],
    ) -> f64 {
        latent
            .iter_mut()
            .zip(y)
            .for_each(|(latent, &y)| *latent = margin.latent(y));
        let mut ln_jacobian = -self.interior * margin.stretch().ln();
        for (&index, &coordinate) in self.indices.iter().zip(coordinates) {
            let distance = margin.threshold() * logistic(coordinate);
            latent[index] = if y[index] <= 0.0 {
                distance
            } else {
                1.0 - distance
            };
            ln_jacobian += (distance * logistic(-coordinate)).ln();
        }
        ln_jacobian
    }

    /// Writes the gradient in the coordinates, and returns the derivative in the margin.
    pub(super) fn pull_back(
        &self,
        y: &[f64],
        margin: Margin,
        coordinates: &[f64],
        by_latent: &[f64],
        by_coordinate: &mut [f64],
    ) -> f64 {
        // Also the derivative of the threshold in the margin.
        let flattening = margin.stretch().powi(-2);
        let interior = y
            .iter()
            .zip(by_latent)
            .filter(|&(&y, _)| 0.0 < y && y < 1.0);
        let mut by_margin = flattening * interior.map(|(y, by)| by * (1.0 - 2.0 * y)).sum::<f64>()
            - 2.0 * self.interior / margin.stretch();
        for ((&index, &coordinate), out) in self.indices.iter().zip(coordinates).zip(by_coordinate)
        {
            let share = logistic(coordinate);
            let by_distance = if y[index] <= 0.0 {
                by_latent[index]
            } else {
                -by_latent[index]
            };
            *out = by_distance * margin.threshold() * share * (1.0 - share) + 1.0 - 2.0 * share;
            by_margin += flattening * (by_distance * share + margin.threshold().recip());
        }
        by_margin
    }
}
