//! The distribution of a proportion of trials whose chance of success is beta.

use crate::math::incomplete::beta_cdf;
use crate::math::random::{self, Rng};
use crate::math::special::{HERMITE, beta_ln_density, logistic};
use crate::observation::{Beta, Law};

/// Distribution functions are summed up to this many terms, and integrated beyond.
const MOST_TERMS: f64 = 200.0;

/// The beta-binomial distribution of `successes / trials`. Without trials, that of the rate.
#[derive(Debug, Clone, Copy)]
pub struct BetaBinomial {
    /// The distribution of the chance of success.
    pub rate: Beta,
    /// A whole number.
    pub trials: f64,
}

/// The mean of Be(a, b), kept where its density can be evaluated.
#[inline(always)]
pub(super) fn inner_mean(a: f64, b: f64) -> f64 {
    (a / (a + b)).clamp(1e-300, 1.0 - f64::EPSILON)
}

impl BetaBinomial {
    fn successes(&self, y: f64) -> f64 {
        (y * self.trials).round()
    }

    /// The distribution of the rate once the successes are known.
    fn rate_given(&self, successes: f64) -> Beta {
        Beta {
            a: self.rate.a + successes,
            b: self.rate.b + (self.trials - successes),
        }
    }

    /// Likelihood times prior over posterior, at any rate (Besag's 1989 candidate's formula).
    ///
    /// At the posterior mean all three are moderate, where log-gammas would cancel to no digits.
    fn ln_probability(&self, successes: f64) -> f64 {
        let posterior = self.rate_given(successes);
        let rate = inner_mean(posterior.a, posterior.b);
        let failures = self.trials - successes;
        beta_ln_density(rate, successes + 1.0, failures + 1.0) - self.trials.ln_1p()
            + (self.rate.ln_density(rate) - posterior.ln_density(rate))
    }

    /// The probability of fewer than this many successes, term by term.
    fn summed_below(&self, successes: f64) -> f64 {
        const RESCALE_AT: f64 = 1e20;
        let (Beta { a, b }, n) = (self.rate, self.trials);
        let (mut ln_scale, mut term, mut total) = (self.ln_probability(0.0), 1.0, 0.0);
        for k in (0..successes as u32).map(f64::from) {
            total += term;
            term *= (n - k) * (a + k) / ((k + 1.0) * (b + (n - k - 1.0)));
            if term > RESCALE_AT {
                (ln_scale, total, term) = (ln_scale + term.ln(), total / term, 1.0);
            }
        }
        (ln_scale + total.ln()).exp()
    }

    /// The same, as the chance that the rate is below that order statistic of the trials' uniforms.
    fn integrated_below(&self, successes: f64) -> f64 {
        let order_statistic = Beta {
            a: successes,
            b: self.trials - successes + 1.0,
        };
        if logit_variance(order_statistic) < logit_variance(self.rate) {
            chance_below(self.rate, order_statistic)
        } else {
            1.0 - chance_below(order_statistic, self.rate)
        }
    }
}

fn logit_variance(Beta { a, b }: Beta) -> f64 {
    a.recip() + b.recip()
}

/// The chance that `wide` is below `narrow`, whose shapes are large, so its logit nearly normal.
fn chance_below(wide: Beta, narrow: Beta) -> f64 {
    let (centre, sd) = ((narrow.a / narrow.b).ln(), logit_variance(narrow).sqrt());
    let (mut total, mut mass) = (0.0, 0.0);
    for (node, weight) in HERMITE {
        let x = logistic(centre + sd * node);
        let weight = weight * x * (1.0 - x) * (narrow.ln_density(x) + 0.5 * node * node).exp();
        total += weight * beta_cdf(x, wide.a, wide.b);
        mass += weight;
    }
    total / mass
}

impl Law for BetaBinomial {
    fn ln_density(&self, y: f64) -> f64 {
        if self.trials == 0.0 {
            return self.rate.ln_density(y);
        }
        self.ln_probability(self.successes(y))
    }

    fn cdf(&self, y: f64) -> (f64, f64) {
        if self.trials == 0.0 {
            return self.rate.cdf(y);
        }
        let successes = self.successes(y);
        let (failures, mass) = (
            self.trials - successes,
            self.ln_probability(successes).exp(),
        );
        let below = if successes.min(failures) > MOST_TERMS {
            self.integrated_below(successes)
        } else if successes <= failures {
            self.summed_below(successes)
        } else {
            let Beta { a, b } = self.rate;
            let rate = Beta { a: b, b: a };
            1.0 - mass - Self { rate, ..*self }.summed_below(failures)
        };
        (below.clamp(0.0, 1.0), (below + mass).clamp(0.0, 1.0))
    }

    fn sample(&self, rng: &mut Rng) -> f64 {
        let rate = self.rate.sample(rng);
        if self.trials == 0.0 {
            return rate;
        }
        random::binomial(rng, self.trials, rate) / self.trials
    }

    /// The rate that underlies the observed proportion.
    fn fitted(&self, y: f64, rng: &mut Rng) -> f64 {
        if y.is_nan() {
            return self.rate.sample(rng);
        }
        self.rate_given(self.successes(y)).sample(rng)
    }

    /// Averages the mean and the correlation between trials. An average of the shapes would be
    /// ruled by the huge precisions that counts cannot tell from infinity.
    fn blend(&mut self, other: &Self, weight: f64) {
        let parts = |Beta { a, b }: Beta| {
            let total = a + b;
            [
                a / total,
                b / total,
                total / (1.0 + total),
                1.0 / (1.0 + total),
            ]
        };
        let mut own = parts(self.rate);
        for (value, other) in own.iter_mut().zip(parts(other.rate)) {
            *value = (1.0 - weight) * *value + weight * other;
        }
        let [mean, complement, independence, correlation] = own;
        self.rate = Beta::from_mean(mean, complement, independence / correlation);
    }
}
