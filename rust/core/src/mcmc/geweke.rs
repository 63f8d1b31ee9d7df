//! Geweke's (2004) joint-distribution test.
//!
//! Alternating a sampler's step with a fresh draw of the data leaves the joint distribution of
//! parameters and data unchanged only if the step is right.

use super::diagnostics::summarise;

/// A right sampler passes this limit, on a hundred statistics, in all but 1 run in 1,500.
pub(crate) const LIMIT: f64 = 4.5;

/// The largest z-score between the means of statistics from two simulators.
///
/// `independent` draws parameters and data from the prior; `successive` takes one step of the
/// alternating chain. Both return the same statistics, which must have finite variance.
pub(crate) fn largest_z_score(
    rounds: usize,
    mut independent: impl FnMut() -> Vec<f64>,
    mut successive: impl FnMut() -> Vec<f64>,
) -> f64 {
    let direct: Vec<_> = (0..rounds).map(|_| independent()).collect();
    let chained: Vec<_> = (0..rounds).map(|_| successive()).collect();
    let summary = |rows: &[Vec<f64>], k: usize| {
        summarise(&rows.iter().map(|row| row[k]).collect::<Vec<_>>(), 1)
    };
    let z_score = |k| {
        let (first, second) = (summary(&direct, k), summary(&chained, k));
        assert!(
            second.ess_bulk > 100.0,
            "statistic {k} mixes too slowly to be tested: {second:?}"
        );
        (first.mean - second.mean).abs() / first.mcse.hypot(second.mcse).max(1e-12)
    };
    (0..direct[0].len()).map(z_score).fold(0.0, f64::max)
}
