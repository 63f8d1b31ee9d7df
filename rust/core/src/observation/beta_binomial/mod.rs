//! The beta-binomial family: successes out of trials, whose chance of success is beta.

mod law;
#[cfg(test)]
mod tests;

pub use law::BetaBinomial;

use super::{Beta, Family, Margin};
use crate::Result;
use crate::error::ensure;
use crate::math::beta::BetaData;
use crate::math::simd::dispatch;
use crate::math::vector;
use law::inner_mean;

/// The weight of a series' pooled rate in the point of expansion, as a precision of the logit.
const POOLED_WEIGHT: f64 = 1.0;
/// The same for a sampler's estimate of each mean. Both are empirical.
const ESTIMATE_WEIGHT: f64 = 30.0;
/// Centres stay this far from the bounds, so that the approximation's variances stay moderate.
const NEAREST: f64 = 1e-12;

/// Proportions of whole numbers of trials, with NaN at gaps.
///
/// An observation is worth `m = n (phi + 1) / (phi + n)` independent trials (Williams 1982). The
/// Gaussian approximation is the working response of iteratively reweighted least squares for that
/// many, expanded between the observed proportion and a centre: a few trials say too little about
/// their own mean to be expanded there.
#[derive(Debug, Clone)]
pub struct BetaBinomialFamily {
    y: Vec<f64>,
    /// Zero at gaps.
    successes: Vec<f64>,
    failures: Vec<f64>,
    /// The successes and failures that pull each point of expansion towards its centre.
    pull: [Vec<f64>; 2],
    /// The rates at which the likelihood is taken apart, as in [`BetaBinomial`].
    rates: BetaData,
    work: [Vec<f64>; 4],
}

/// One observation's approximation. `rate` and `rest` are the point of expansion and one minus it.
struct Expansion {
    y: f64,
    effective_trials: f64,
    /// The derivative of the log of those in the log precision.
    elasticity: f64,
    /// The observation's own share in the point of expansion.
    share: f64,
    rate: f64,
    rest: f64,
}

impl Expansion {
    /// A gap is expanded as one trial, to keep its numbers finite.
    #[inline(always)]
    fn new([successes, failures]: [f64; 2], pull: [f64; 2], precision: f64) -> Self {
        let trials = (successes + failures).max(1.0);
        let y = successes / trials;
        let effective_trials = trials * (precision + 1.0) / (precision + trials);
        let inverse = 1.0 / (effective_trials + pull[0] + pull[1]);
        Self {
            y,
            effective_trials,
            elasticity: precision * (trials - 1.0) / ((precision + 1.0) * (precision + trials)),
            share: effective_trials * inverse,
            rate: (effective_trials * y + pull[0]) * inverse,
            rest: (effective_trials * (1.0 - y) + pull[1]) * inverse,
        }
    }
}

impl BetaBinomialFamily {
    /// Prepares proportions `y` of `trials`, both as `(time, series)`.
    pub fn new(y: Vec<f64>, trials: &[f64], series: usize) -> Result<Self> {
        let is_valid = |(y, n): (&f64, &f64)| {
            y.is_nan() || ((0.0..=1.0).contains(y) && *n >= 1.0 && n.fract() == 0.0)
        };
        ensure(
            series > 0 && y.len() == trials.len() && y.iter().zip(trials).all(is_valid),
            || "each proportion needs a whole, positive number of trials".into(),
        )?;
        let split = |(y, n): (&f64, &f64)| {
            let successes = (y * n).round();
            if y.is_nan() {
                (0.0, 0.0)
            } else {
                (successes, n - successes)
            }
        };
        let (successes, failures) = y.iter().zip(trials).map(split).unzip();
        let zeros = || vec![0.0; y.len()];
        let mut family = Self {
            successes,
            failures,
            pull: [zeros(), zeros()],
            rates: BetaData::default(),
            work: [zeros(), zeros(), zeros(), zeros()],
            y,
        };
        let pooled: Vec<f64> = (0..series)
            .map(|own| {
                let total = |x: &[f64]| 0.5 + x.iter().skip(own).step_by(series).sum::<f64>();
                inner_mean(total(&family.successes), total(&family.failures))
            })
            .collect();
        family.pull_towards(pooled.iter().cycle(), POOLED_WEIGHT);
        Ok(family)
    }

    fn pull_towards<'a>(&mut self, centres: impl Iterator<Item = &'a f64>, weight: f64) {
        let [successes, failures] = &mut self.pull;
        for ((successes, failures), centre) in successes.iter_mut().zip(failures).zip(centres) {
            if !centre.is_nan() {
                let centre = centre.clamp(NEAREST, 1.0 - NEAREST);
                (*successes, *failures) = (weight / (1.0 - centre), weight / centre);
            }
        }
    }
}

impl Family for BetaBinomialFamily {
    type Law = BetaBinomial;
    const FUTURE_INPUTS: usize = 1;
    const NEEDS_CENTRES: bool = true;

    fn observations(&self) -> &[f64] {
        &self.y
    }

    fn law(&self, index: usize, rate: Beta, _: Margin) -> BetaBinomial {
        let trials = self.successes[index] + self.failures[index];
        BetaBinomial { rate, trials }
    }

    fn future_law(&self, inputs: &[f64], rate: Beta, _: Margin) -> BetaBinomial {
        let trials = inputs[0];
        BetaBinomial { rate, trials }
    }

    fn ln_likelihood(&mut self, [a, b]: [&[f64]; 2], score: Option<[&mut [f64]; 2]>) -> f64 {
        let n = self.y.len();
        let (y, a, b) = (&self.y[..n], &a[..n], &b[..n]);
        let (successes, failures) = (&self.successes[..n], &self.failures[..n]);
        let [later_a, later_b, first, second] = self.work.each_mut().map(|x| &mut x[..n]);
        // `later_a` and `later_b` hold ratios until the binomial part is done. Dividing by the
        // observed proportions only changes the constant, and keeps the sum small.
        dispatch(
            #[inline(always)]
            || {
                for i in 0..n {
                    let rate = inner_mean(a[i] + successes[i], b[i] + failures[i]);
                    let (total, is_gap) = (successes[i] + failures[i] + 1.0, y[i].is_nan());
                    first[i] = if is_gap { f64::NAN } else { rate };
                    let rate = if is_gap { 0.5 } else { rate };
                    later_a[i] = rate * total / (successes[i] + 0.5);
                    later_b[i] = (1.0 - rate) * total / (failures[i] + 0.5);
                }
            },
        );
        self.rates.assign(first);
        vector::ln(later_a, first);
        vector::ln(later_b, second);
        let binomial = vector::dot(successes, first) + vector::dot(failures, second);

        for i in 0..n {
            (later_a[i], later_b[i]) = (a[i] + successes[i], b[i] + failures[i]);
        }
        let rates = &self.rates;
        let Some([by_a, by_b]) = score else {
            return binomial + rates.ln_likelihood(a, b) - rates.ln_likelihood(later_a, later_b);
        };
        let prior = rates.ln_likelihood_and_score(a, b, by_a, by_b);
        let posterior = rates.ln_likelihood_and_score(later_a, later_b, first, second);
        for (by_shape, later) in [(by_a, first), (by_b, second)] {
            by_shape.iter_mut().zip(later).for_each(|(x, y)| *x -= *y);
        }
        binomial + prior - posterior
    }

    fn approximate(&mut self, precisions: &[f64], values: &mut [f64], variances: &mut [f64]) {
        let n = self.y.len();
        let (y, precisions, variances) = (&self.y[..n], &precisions[..n], &mut variances[..n]);
        let (successes, failures) = (&self.successes[..n], &self.failures[..n]);
        let [up, down] = self.pull.each_ref().map(|x| &x[..n]);
        let [odds, steps, ..] = self.work.each_mut().map(|x| &mut x[..n]);
        dispatch(
            #[inline(always)]
            || {
                for i in 0..n {
                    let counts = [successes[i], failures[i]];
                    let at = Expansion::new(counts, [up[i], down[i]], precisions[i]);
                    let slope = 1.0 / (at.rate * at.rest);
                    odds[i] = at.rate * at.rate * slope;
                    steps[i] = (y[i] - at.rate) * slope;
                    variances[i] = slope / at.effective_trials;
                }
            },
        );
        vector::ln(odds, values);
        values.iter_mut().zip(steps).for_each(|(x, y)| *x += *y);
    }

    fn pull_back(
        &mut self,
        precisions: &[f64],
        by_value: &[f64],
        by_variance: &[f64],
        by_ln_precision: &mut [f64],
    ) {
        let n = self.y.len();
        let (successes, failures) = (&self.successes[..n], &self.failures[..n]);
        let [up, down] = self.pull.each_ref().map(|x| &x[..n]);
        let (by_value, by_variance) = (&by_value[..n], &by_variance[..n]);
        let (precisions, by_ln_precision) = (&precisions[..n], &mut by_ln_precision[..n]);
        dispatch(
            #[inline(always)]
            || {
                for i in 0..n {
                    let counts = [successes[i], failures[i]];
                    let at = Expansion::new(counts, [up[i], down[i]], precisions[i]);
                    let slope = 1.0 / (at.rate * at.rest);
                    let step = (at.y - at.rate) * slope;
                    // The derivative of ln(rate * rest) in the log of the effective trials.
                    let widening = (at.rest - at.rate) * at.share * step;
                    let variance = slope / at.effective_trials;
                    by_ln_precision[i] = -at.elasticity
                        * (by_value[i] * step * widening
                            + by_variance[i] * variance * (1.0 + widening));
                }
            },
        );
    }

    fn centre(&mut self, means: &[f64]) {
        self.pull_towards(means.iter(), ESTIMATE_WEIGHT);
    }

    fn rough_logit(&self, index: usize, precision: f64, _: Margin) -> (f64, f64) {
        let trials = self.successes[index] + self.failures[index] + 1.0;
        let effective = trials * (precision + 1.0) / (precision + trials);
        super::rough_logit((self.successes[index] + 0.5) / trials, effective)
    }

    fn logit_noise(&self) -> f64 {
        let variances = self.successes.iter().zip(&self.failures);
        let (count, information) = variances
            .filter(|(successes, failures)| *successes + *failures > 0.0)
            .map(|(successes, failures)| 1.0 / (successes + 0.5) + 1.0 / (failures + 0.5))
            .fold((0.0, 0.0), |(count, total), variance| {
                (count + 1.0, total + variance.recip())
            });
        f64::sqrt(count / information)
    }
}
