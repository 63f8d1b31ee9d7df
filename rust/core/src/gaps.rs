//! Series that have NaN at their gaps.

use std::ops::Range;

use crate::draws::{Draw, Recorder, Variable};

/// The times from the first observation to the last, or `0..0` if there is none.
pub fn observed_span(y: &[f64]) -> Range<usize> {
    let first = y.iter().position(|y| !y.is_nan()).unwrap_or(0);
    first..y.iter().rposition(|y| !y.is_nan()).map_or(0, |t| t + 1)
}

/// The series up to its last observed value.
///
/// Later gaps tell nothing about the parameters, so samplers simulate them afterwards.
pub fn without_trailing_gaps(y: &[f64]) -> &[f64] {
    &y[..observed_span(y).end]
}

/// The mean of the observed values, or NaN if there is none.
pub fn observed_mean(y: &[f64]) -> f64 {
    let observed = || y.iter().filter(|y| !y.is_nan());
    observed().sum::<f64>() / observed().count() as f64
}

/// The mean and variance of the observed values, or NaN if there is none.
pub fn observed_moments(y: &[f64]) -> (f64, f64) {
    let (mean, observed) = (observed_mean(y), || y.iter().filter(|y| !y.is_nan()));
    let squares: f64 = observed().map(|y| (y - mean).powi(2)).sum();
    (mean, squares / observed().count() as f64)
}

/// The series with each gap filled by the last value before it, or else the first after it.
pub fn carried_forward(y: &[f64]) -> Vec<f64> {
    let mut last = y.iter().copied().find(|y| !y.is_nan()).unwrap_or(0.0);
    let fill = |&y: &f64| {
        last = if y.is_nan() { last } else { y };
        last
    };
    y.iter().map(fill).collect()
}

/// The series with a straight line across each gap that lies between two observations.
pub fn interpolated(y: &[f64]) -> Vec<f64> {
    let mut values = y.to_vec();
    let span = observed_span(y);
    let mut last = span.start;
    for time in span.skip(1).filter(|&time| !y[time].is_nan()) {
        let step = (y[time] - y[last]) / (time - last) as f64;
        for (steps, value) in values[last..time].iter_mut().enumerate().skip(1) {
            *value = y[last] + step * steps as f64;
        }
        last = time;
    }
    values
}

/// The gaps that a sampler imputes, and the hidden variable that keeps their values.
#[derive(Debug, Clone)]
pub struct Gaps {
    name: &'static str,
    times: Vec<usize>,
}

impl Gaps {
    /// Every NaN of `y`.
    pub fn new(name: &'static str, y: &[f64]) -> Self {
        Self::within(name, y, 0..y.len())
    }

    /// The NaNs of `y` at these times.
    pub fn within(name: &'static str, y: &[f64], times: Range<usize>) -> Self {
        let times = times.filter(|&time| y[time].is_nan()).collect();
        Self { name, times }
    }

    /// Their times, in rising order.
    pub fn times(&self) -> &[usize] {
        &self.times
    }

    /// The variable for the model to declare.
    pub fn variable(&self) -> Variable {
        Variable::state(self.name, &[self.times.len()])
    }

    /// Records the value imputed at each gap's time.
    pub fn record(&self, out: &mut Recorder<'_, '_>, imputed: impl Fn(usize) -> f64) {
        for (slot, &time) in out.slot(self.name).iter_mut().zip(&self.times) {
            *slot = imputed(time);
        }
    }

    /// A draw's imputations, in order of time.
    pub fn values<'a>(&self, draw: Draw<'a>) -> &'a [f64] {
        draw.array(self.name)
    }

    /// A draw's imputation at `time`, if that is a gap.
    pub fn value(&self, draw: Draw<'_>, time: usize) -> Option<f64> {
        let gap = self.times.binary_search(&time).ok()?;
        Some(self.values(draw)[gap])
    }

    /// `y` from time `first` on, with a draw's imputations.
    pub fn filled(&self, y: &[f64], draw: Draw<'_>, first: usize) -> Vec<f64> {
        let mut values = y[first..].to_vec();
        let skipped = self.times.partition_point(|&time| time < first);
        for (time, &value) in self.times.iter().zip(self.values(draw)).skip(skipped) {
            values[time - first] = value;
        }
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const GAP: f64 = f64::NAN;

    #[test]
    fn only_gaps_within_the_span_are_filled() {
        let y = [GAP, 1.0, GAP, GAP, 4.0, 2.0, GAP];
        assert_eq!(observed_span(&y), 1..6);
        let filled = interpolated(&y);
        assert_eq!(filled[1..6], [1.0, 2.0, 3.0, 4.0, 2.0]);
        assert!(filled[0].is_nan() && filled[6].is_nan());
        assert_eq!(observed_span(&interpolated(&[GAP; 2])), 0..0);
    }
}
