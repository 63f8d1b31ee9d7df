//! Series that have NaN at their gaps.

use std::ops::Range;

/// The times from the first observation to the last, or `0..0` if there is none.
pub fn observed_span(y: &[f64]) -> Range<usize> {
    let first = y.iter().position(|y| !y.is_nan()).unwrap_or(0);
    first..y.iter().rposition(|y| !y.is_nan()).map_or(0, |t| t + 1)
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
