//! What a small binomial count says of a logit whose prediction is normal.
//!
//! The posterior is the nearest normal in the variational sense, under the tilted bound of Knowles
//! and Minka (2011). It takes the likelihood's curvature at the expected rate, where Laplace's
//! approximation takes it at the mode. After many zeros the mode has no curvature, so that
//! approximation would spread to high rates, which the zeros have ruled out.

use pulp::Simd;

use crate::math::kernels::{exp, ln, logistic};
use crate::math::lanes::Lanes;
use crate::math::simd::within;

/// The probability of a count, and the first two derivatives that move the prediction to the
/// posterior: the score, and minus the second.
pub type Update<S> = [Lanes<S>; 3];

/// A binomial count, turned so that its successes are the rarer outcome.
#[derive(Clone, Copy)]
pub struct Count {
    successes: f64,
    trials: f64,
    /// −1 where the count was turned.
    side: f64,
    /// The empirical logit.
    logit: f64,
    ln_choose: f64,
}

impl Count {
    /// They start near the root, so a few are enough.
    const NEWTON_STEPS: usize = 3;

    #[inline(always)]
    pub fn new(successes: f64, trials: f64) -> Self {
        let side = if 2.0 * successes > trials { -1.0 } else { 1.0 };
        let successes = successes.min(trials - successes);
        let ways = (0..successes as usize).map(|k| (trials - k as f64) / (k + 1) as f64);
        Self {
            successes,
            trials,
            side,
            logit: ((successes + 0.5) / (trials - successes + 0.5)).ln(),
            ln_choose: ways.product::<f64>().ln(),
        }
    }

    /// The squared distance from the predicted logit to the nearest that suits the count.
    #[inline(always)]
    pub fn squared_surprise<S: Simd>(&self, mean: Lanes<S>) -> Lanes<S> {
        let excess = mean * self.side - self.logit;
        let excess = match self.successes > 0.0 {
            true => excess,
            false => excess.max(0.0),
        };
        excess * excess
    }

    /// The update of a prediction of the logit. Its probability is the variational lower bound.
    #[inline(never)]
    pub fn update<S: Simd>(&self, mean: Lanes<S>, variance: Lanes<S>) -> Update<S> {
        within(
            mean.simd(),
            #[inline(always)]
            || self.solve(mean * self.side, variance),
        )
    }

    /// Newton's method finds `tilted`, the logit of the posterior's expected rate.
    #[inline(always)]
    fn solve<S: Simd>(&self, mean: Lanes<S>, variance: Lanes<S>) -> Update<S> {
        let mut tilted = self.start(mean, variance);
        let (mut rate, mut curvature, mut shrinkage) = (mean, mean, mean);
        for _ in 0..Self::NEWTON_STEPS {
            rate = logistic(tilted);
            let (spread, tilt) = (rate * (1.0 - rate), 0.5 - rate);
            curvature = spread * self.trials;
            shrinkage = 1.0 / (curvature * variance + 1.0);
            let left = variance * shrinkage;
            let gap =
                mean + variance * (self.successes - rate * self.trials) + tilt * left - tilted;
            let slope =
                curvature * (variance + tilt * tilt * left * left * 2.0) + spread * left + 1.0;
            tilted = tilted + (gap / slope).min(1.5);
        }
        let left = variance * shrinkage;
        let centre = tilted - (0.5 - rate) * left;
        let score = (centre - mean) / variance;
        let ln_bound = centre * self.successes + self.ln_choose
            - (softplus(tilted) + rate * rate * left * 0.5) * self.trials
            + (1.0 - shrinkage - score * (centre - mean)) * 0.5;
        [
            exp(ln_bound) * shrinkage.sqrt(),
            score * self.side,
            curvature * shrinkage,
        ]
    }

    #[inline(always)]
    fn start<S: Simd>(&self, mean: Lanes<S>, variance: Lanes<S>) -> Lanes<S> {
        if self.successes > 0.0 {
            let weight = variance * (self.successes + 0.5);
            return (mean + weight * self.logit) / (weight + 1.0);
        }
        // For a low rate the root is close to Lambert's function, and softplus is close to that.
        let (half, size) = (variance * 0.5, variance * self.trials);
        let ln_size = ln(size * (half + 1.0));
        let lambert = softplus(mean + half + ln_size).max((mean + ln_size - 2.0) * (half + 1.0));
        // The root lies between these limits whatever the rate.
        (ln(lambert.max(1e-300)) - ln_size)
            .max(mean - size - half)
            .min(mean + half)
    }
}

#[inline(always)]
fn softplus<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    // Beside one, a tiny term would be lost, and a count's trials can multiply it by a billion.
    let small = exp(0.0 - x.abs());
    x.max(0.0) + small.below(1e-8).select(small, ln(small + 1.0))
}
