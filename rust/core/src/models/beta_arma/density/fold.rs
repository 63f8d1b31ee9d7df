//! A smooth map of the whole line onto an interval, which moves only what is near or past its ends.

use crate::math::special::{logistic, softplus};

/// Clamping between two bounds, either of which may be infinite, with corners rounded over `width`.
pub(super) struct Fold {
    pub bounds: (f64, f64),
    pub width: f64,
}

/// The image of a point under a [`Fold`].
pub(super) struct Folded {
    pub value: f64,
    pub slope: f64,
    /// The derivative of the log of the slope.
    pub bend: f64,
}

impl Fold {
    pub fn apply(&self, x: f64) -> Folded {
        let ((low, high), width) = (self.bounds, self.width);
        let (above, below) = ((x - low) / width, (high - x) / width);
        let rounding = softplus(-above.abs()) - softplus(-below.abs());
        Folded {
            value: x.max(low).min(high) + width * rounding,
            slope: logistic(above) * logistic(below) * -((low - high) / width).exp_m1(),
            bend: (logistic(-above) - logistic(-below)) / width,
        }
    }

    pub fn invert(&self, value: f64) -> f64 {
        let ((low, high), width) = (self.bounds, self.width);
        let shift = |distance: f64| width * (-(-distance / width).exp_m1()).ln();
        value + shift(value - low) - shift(high - value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folds_agree_with_their_inverses_and_slopes() {
        let far = f64::INFINITY;
        for bounds in [(-0.3, 0.1), (0.0, far), (-far, far)] {
            let fold = Fold { bounds, width: 0.2 };
            for x in [-1.5, -0.3, 0.0, 0.05, 1.0] {
                let [before, at, after] = [-1e-6, 0.0, 1e-6].map(|shift| fold.apply(x + shift));
                assert!(bounds.0 < at.value && at.value < bounds.1);
                assert!((fold.invert(at.value) - x).abs() < 1e-10);
                assert!(((after.value - before.value) / 2e-6 - at.slope).abs() < 1e-6);
                assert!(((after.slope / before.slope).ln() / 2e-6 - at.bend).abs() < 1e-6);
            }
        }
    }
}
