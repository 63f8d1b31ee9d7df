//! The constructions of section 2.1: part of the earlier value survives, and a new part is added.

use super::grid::Grid;
use super::{Construction, ln_binomial};
use crate::math::incomplete::{beta_cdf, gamma_cdf};
use crate::math::random::{self, Rng};
use crate::math::special::{ln_beta, logistic, softplus};
use crate::models::first_order::{Step, ln_gamma_kernel, ln_poisson, poisson_cdf};

/// Example 2: `x` counts the survivors.
pub(super) struct Poisson {
    odds: f64,
    /// The mean number of arrivals.
    arrivals: f64,
}

impl Poisson {
    pub(super) fn new(mean: f64, odds: f64) -> Self {
        let arrivals = mean / (1.0 + odds);
        Self { odds, arrivals }
    }
}

impl Construction for Poisson {
    fn grid(&self, Step { from, to }: Step) -> Grid {
        let growth = self.odds / self.arrivals;
        let linear = growth * (from + to);
        let root = ((growth * (from - to)).powi(2) + 2.0 * linear + 4.0 * growth + 1.0).sqrt();
        let turn = 2.0 * (growth * from * to - 1.0) / (linear + 1.0 + root);
        Grid::counts(turn, from.min(to), |x| {
            1.0 / (x + 1.0) + 1.0 / (from - x + 1.0) + 1.0 / (to - x + 1.0)
        })
        .reaching(from)
    }

    fn ln_latent(&self, x: f64, step: Step) -> f64 {
        // The rarer outcome's probability is the one that keeps its digits.
        let rarer = if self.odds < 1.0 { x } else { step.from - x };
        ln_binomial(rarer, step.from, self.odds.min(1.0) / (1.0 + self.odds))
    }

    fn ln_next(&self, x: f64, step: Step) -> f64 {
        if x > step.to {
            return f64::NEG_INFINITY;
        }
        ln_poisson(step.to - x, self.arrivals.ln())
    }

    fn cdf_next(&self, x: f64, step: Step) -> f64 {
        poisson_cdf(step.to - x, self.arrivals)
    }

    fn ln_density(&self, step: Step) -> f64 {
        let growth = self.odds / self.arrivals;
        let ratio = |x: f64| (growth * (step.from - x) * (step.to - x), x + 1.0);
        self.grid(step).ln_sum(|x| self.ln_joint(x, step), ratio)
    }

    fn sample(&self, from: f64, rng: &mut Rng) -> f64 {
        from - random::binomial(rng, from, 1.0 / (1.0 + self.odds))
            + random::poisson(rng, self.arrivals)
    }
}

/// A beta share survives. `x` is the logit of the surviving amount over the smaller of the values.
pub(super) struct Gamma {
    /// The shape of the part that survives: the paper's tau 1.
    kept: f64,
    /// The shape of the part that is replaced: tau 2.
    renewed: f64,
    rate: f64,
}

/// The smaller value of a step, and by what share of it each value exceeds it.
fn excesses(Step { from, to }: Step) -> (f64, Step) {
    // The density can be infinite at a tie, so a tie counts as a rise of one float.
    let to = if to == from { to.next_up() } else { to };
    let least = from.min(to);
    let (from, to) = ((from - least) / least, (to - least) / least);
    (least, Step { from, to })
}

/// The log of what is left of a value without the surviving amount, over the smaller value.
fn ln_rest(x: f64, excess: f64) -> f64 {
    if excess == 0.0 {
        -softplus(x)
    } else {
        (logistic(-x) + excess).ln()
    }
}

impl Gamma {
    pub(super) fn new(shape: f64, rate: f64, odds: f64) -> Self {
        let renewed = shape / (1.0 + odds);
        Self {
            kept: odds * renewed,
            renewed,
            rate,
        }
    }
}

impl Construction for Gamma {
    fn grid(&self, step: Step) -> Grid {
        let (least, excess) = excesses(step);
        let (gap, decay) = (excess.from + excess.to, self.rate * least);
        let (mut low, mut high) = (-100.0, 100.0);
        let (mut centre, mut curvature) = (0.0, 0.0);
        // The slope changes sign once, so bisection finds the mode.
        for _ in 0..60 {
            centre = 0.5 * (low + high);
            let q = logistic(-centre);
            let p = q * centre.exp();
            let near = p * q / (q + gap);
            let slope =
                (self.kept + decay * p) * q - self.renewed * p - (self.renewed - 1.0) * near;
            curvature = 4.0 + self.kept * q * q + self.renewed * (p * p + near * near);
            *(if slope > 0.0 { &mut low } else { &mut high }) = centre;
            if (high - low).powi(2) * curvature < 0.25 {
                break;
            }
        }
        Grid::line(centre, curvature.sqrt().recip())
    }

    fn ln_latent(&self, x: f64, step: Step) -> f64 {
        let (_, excess) = excesses(step);
        let ln_whole = excess.from.ln_1p();
        (self.renewed - 1.0) * (ln_rest(x, excess.from) - ln_whole)
            - self.kept * (softplus(-x) + ln_whole)
            - softplus(x)
            - ln_beta(self.kept, self.renewed)
    }

    fn ln_next(&self, x: f64, step: Step) -> f64 {
        let (least, excess) = excesses(step);
        let ln_added = least.ln() + ln_rest(x, excess.to);
        ln_gamma_kernel(self.rate.ln() + ln_added, self.renewed) - ln_added
    }

    fn cdf_next(&self, x: f64, step: Step) -> f64 {
        let (least, excess) = excesses(step);
        gamma_cdf(self.rate * least * (logistic(-x) + excess.to), self.renewed)
    }

    fn overshoot(&self, step: Step) -> f64 {
        beta_cdf((step.from - step.to) / step.from, self.renewed, self.kept)
    }

    fn ln_density(&self, step: Step) -> f64 {
        let (grid, (least, excess)) = (self.grid(step), excesses(step));
        let (gap, decay) = (excess.from + excess.to, self.rate * least);
        let ln_kernel = |x: f64| {
            let odds = (-x.abs()).exp();
            let q = if x > 0.0 { odds } else { 1.0 } / (1.0 + odds);
            self.kept * x.min(0.0) - self.renewed * x.max(0.0) - decay * q
                + (self.renewed - 1.0) * (q + gap).ln()
                - (self.kept + self.renewed) * odds.ln_1p()
        };
        let centre = grid.centre();
        self.ln_joint(centre, step) + (grid.ln_total(ln_kernel) - ln_kernel(centre))
    }

    fn sample(&self, from: f64, rng: &mut Rng) -> f64 {
        let survivor = from * random::beta(rng, self.kept, self.renewed);
        (survivor + random::gamma(rng, self.renewed) / self.rate).max(f64::MIN_POSITIVE)
    }
}
