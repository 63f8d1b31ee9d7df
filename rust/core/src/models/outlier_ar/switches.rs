//! A draw of the indicators and the path together.
//!
//! Each time's indicator is drawn given the path before it, with the path from there on integrated
//! out, as in Gerlach, Carter and Kohn (2000). Given the whole path it could hardly change when the
//! noise is small.
//!
//! Let a value have standard deviation s under its present indicator, and a mean that is d from its
//! observation. Switching adds Δ to the observation's precision, so it divides d and s² by
//! D = 1 + Δs², and multiplies the likelihood by exp(−Δd² / 2D) √(old noise / new noise / D). Only d
//! depends on earlier draws, so all the rest is done in SIMD beforehand.

use super::Contaminated;
use crate::math::random::{self, Rng};
use crate::math::simd::dispatch;
use crate::math::vector;
use crate::statespace::autoregression::Path;

/// The workspace, with an entry per time.
pub(super) struct Switches([Vec<f64>; 5]);

impl Switches {
    pub(super) fn new(length: usize) -> Self {
        Self(std::array::from_fn(|_| vec![0.0; length]))
    }

    /// `factor` is that of `values` under the present `indicators`. Those of gaps stay as they are.
    pub(super) fn draw(
        &mut self,
        factor: &Path,
        values: &[f64],
        errors: Contaminated,
        indicators: &mut [f64],
        path: &mut [f64],
        rng: &mut Rng,
    ) {
        let n = values.len();
        let [odds, thresholds, slopes, roots, shocks] =
            self.0.each_mut().map(|each| &mut each[..n]);
        let (sds, indicators) = (&factor.sds()[..n], &mut indicators[..n]);
        odds.iter_mut().for_each(|u| *u = random::uniform(rng));
        random::fill_normal(rng, shocks);

        let (usual, outlying) = (
            errors.noise_variance,
            errors.noise_variance + errors.outlier_variance,
        );
        let change = outlying.recip() - usual.recip();
        let cost = outlying / usual * (errors.probability.recip() - 1.0).powi(2);
        let (least, gain) = (usual / outlying, cost.recip());
        dispatch(
            #[inline(always)]
            || {
                for t in 0..n {
                    let (change, cost) = if indicators[t] > 0.0 {
                        (-change, gain)
                    } else {
                        (change, cost)
                    };
                    let divisor = (1.0 + change * sds[t] * sds[t]).max(least);
                    roots[t] = divisor.sqrt().recip();
                    slopes[t] = -change * roots[t] * roots[t];
                    odds[t] = (odds[t] / (1.0 - odds[t])).powi(2) * cost * divisor;
                }
            },
        );
        vector::ln(odds, thresholds);
        factor.walk(
            path,
            #[inline(always)]
            |t, mean, sd| {
                let distance = mean - values[t];
                if slopes[t] * distance * distance > thresholds[t] {
                    indicators[t] = 1.0 - indicators[t];
                    values[t] + roots[t] * (roots[t] * distance + sd * shocks[t])
                } else {
                    mean + sd * shocks[t]
                }
            },
        );
    }
}
