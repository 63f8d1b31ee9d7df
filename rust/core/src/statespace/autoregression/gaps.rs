//! The imputed values of a series, as they are kept among the draws.

use crate::draws::{Draw, Recorder, Variable};

const NAME: &str = "_gaps";

/// The times at which a series is missing.
#[derive(Debug, Clone)]
pub struct Gaps(Vec<usize>);

impl Gaps {
    /// Finds the NaNs of `y`.
    pub fn new(y: &[f64]) -> Self {
        Self((0..y.len()).filter(|&time| y[time].is_nan()).collect())
    }

    /// Whether the series is complete.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The hidden variable that holds the imputed values.
    pub fn variable(&self) -> Variable {
        Variable::state(NAME, &[self.0.len()])
    }

    /// Records the value imputed at each gap's time.
    pub fn record(&self, out: &mut Recorder<'_, '_>, imputed: impl Fn(usize) -> f64) {
        for (slot, &time) in out.slot(NAME).iter_mut().zip(&self.0) {
            *slot = imputed(time);
        }
    }

    /// The value of `y` at `time`, or a draw's imputation of it.
    pub fn value(&self, y: &[f64], draw: Draw<'_>, time: usize) -> f64 {
        self.0
            .binary_search(&time)
            .map_or(y[time], |gap| draw.array(NAME)[gap])
    }

    /// `y` from time `first` on, with a draw's imputations.
    pub fn filled(&self, y: &[f64], draw: Draw<'_>, first: usize) -> Vec<f64> {
        let mut values = y[first..].to_vec();
        let skipped = self.0.partition_point(|&time| time < first);
        for (time, &value) in self.0[skipped..].iter().zip(&draw.array(NAME)[skipped..]) {
            values[time - first] = value;
        }
        values
    }
}
