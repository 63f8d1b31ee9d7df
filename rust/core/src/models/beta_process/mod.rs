//! The dependent beta process of Jara, Nieto-Barajas and Quintana (2013).
//!
//! Each time has `c` trials, of which `u` succeed with probability `w`. An observation is beta with
//! shapes `a` plus the successes and `b` plus the failures in a window of times (equation 1). With
//! `c ~ Poisson(lambda)`, successes and failures are independent Poisson counts, and the sampler
//! works with those.

mod coordinates;
mod count_law;
mod laplace;
mod poisson_steps;
mod resumption;
mod sampler;
mod shift;
mod sites;
mod state;
mod surrogate;
#[cfg(test)]
mod tests;
mod transport;
mod windows;

pub use windows::Dependence;

use crate::error::ensure;
use crate::math::beta::BetaData;
use crate::math::random::{self, Rng};
use crate::mcmc::Sampler;
use crate::mcmc::draws::{Draw, Variable};
use crate::model::{ARRAYS_OVER_THE_DATA, PARTICLES, Prediction, Simulation, shift_in};
use crate::observation::{Beta, Law};
use crate::prior::{Parameter, Prior};
use crate::{Model, Result};
use laplace::Laplace;
use state::State;
use windows::Windows;

/// Where the numbers of trials come from.
#[derive(Debug, Clone)]
pub enum Trials {
    /// Poisson, with this prior on the mean (equation 6).
    Poisson(Prior),
    /// Given for each time; the last value holds for all later times.
    Fixed(Vec<f64>),
}

/// The model, bound to a series.
#[derive(Debug, Clone)]
pub struct BetaProcess {
    y: Vec<f64>,
    data: BetaData,
    dependence: Dependence,
    windows: Windows,
    /// `a`, `b` and `lambda`. With fixed trials `lambda` is one, which makes the Poisson terms
    /// proportional to the binomial ones.
    parameters: [Parameter; 3],
    fixed_trials: Option<Vec<f64>>,
}

impl BetaProcess {
    /// Binds the model to `y`, which lies in (0, 1) or is NaN.
    pub fn new(
        y: Vec<f64>,
        dependence: Dependence,
        a: Prior,
        b: Prior,
        trials: Trials,
    ) -> Result<Self> {
        let (rate, fixed_trials) = match trials {
            Trials::Poisson(prior) => (prior, None),
            Trials::Fixed(trials) => {
                ensure(!trials.is_empty(), || {
                    "c must hold at least one number".into()
                })?;
                (Prior::Fixed(1.0), Some(trials))
            }
        };
        Ok(Self {
            data: BetaData::new(&y),
            windows: Windows::new(&dependence, y.len()),
            parameters: [
                Parameter::positive("a", a)?,
                Parameter::positive("b", b)?,
                Parameter::positive("lam", rate)?,
            ],
            y,
            dependence,
            fixed_trials,
        })
    }

    /// Whether the chains need less warm-up and fewer sweeps. The limit is empirical.
    fn is_short(&self) -> bool {
        self.y.len() <= 100
    }

    fn fixed_trials_at(&self, time: usize) -> Option<f64> {
        let trials = self.fixed_trials.as_ref()?;
        Some(trials[time.min(trials.len() - 1)])
    }

    /// Simulates the times from `start` on, given a draw's counts before it.
    fn simulate_from(&self, start: usize, draw: Draw<'_>, simulation: &mut Simulation<'_>) {
        let shapes = [draw.scalar("a"), draw.scalar("b")];
        let level = draw.scalar("w");
        let first = start.saturating_sub(self.dependence.reach());
        let mut successes = draw.array("u")[first..start].to_vec();
        let mut trials = draw.array("c")[first..start].to_vec();
        for time in start..start + simulation.horizon() {
            let rng = &mut simulation.rng;
            let count = self
                .fixed_trials_at(time)
                .unwrap_or_else(|| random::poisson(rng, draw.scalar("lam")));
            trials.push(count);
            successes.push(random::binomial(rng, count, level));
            simulation.observe(&self.law(shapes, time, first, &successes, &trials));
        }
    }

    /// The law at `time`, given the counts from time `first` on.
    fn law(
        &self,
        [a, b]: [f64; 2],
        time: usize,
        first: usize,
        successes: &[f64],
        trials: &[f64],
    ) -> Beta {
        let add = |law: Beta, site: usize| Beta {
            a: law.a + successes[site - first],
            b: law.b + (trials[site - first] - successes[site - first]),
        };
        self.dependence.window(time).fold(Beta { a, b }, add)
    }
}

impl Model for BetaProcess {
    type Law = Beta;

    fn variables(&self) -> Vec<Variable> {
        let names: &[_] = match self.fixed_trials {
            Some(_) => &["a", "b", "w"],
            None => &["a", "b", "lam", "w"],
        };
        let counts = ["u", "c"].map(|name| Variable::state(name, &[self.y.len()]).integer());
        names
            .iter()
            .map(|name| Variable::parameter(name, &[]))
            .chain(counts)
            .collect()
    }

    fn observations(&self) -> &[f64] {
        &self.y
    }

    fn workspace(&self) -> usize {
        ARRAYS_OVER_THE_DATA * self.y.len() + 2 * Laplace::entries(self).unwrap_or(0)
    }

    fn sampler(&self, warmup: usize, rng: &mut Rng) -> Result<Box<dyn Sampler + '_>> {
        let state = State::initial(self, rng);
        Ok(Box::new(sampler::Chain::new(self, state, warmup)))
    }

    fn resumed_sampler(
        &self,
        last: Draw<'_>,
        warmup: usize,
        rng: &mut Rng,
    ) -> Result<Box<dyn Sampler + '_>> {
        let state = State::resumed(self, last, rng);
        Ok(Box::new(sampler::Chain::new(self, state, warmup)))
    }

    fn laws(&self, draw: Draw<'_>, laws: &mut [Option<Beta>]) {
        let shapes = [draw.scalar("a"), draw.scalar("b")];
        let (successes, trials) = (draw.array("u"), draw.array("c"));
        for (time, law) in laws.iter_mut().enumerate() {
            *law = Some(self.law(shapes, time, 0, successes, trials));
        }
    }

    fn predict(&self, draw: Draw<'_>, prediction: &mut Prediction<'_>) {
        let (shapes, level) = ([draw.scalar("a"), draw.scalar("b")], draw.scalar("w"));
        let rate = self.fixed_trials.is_none().then(|| draw.scalar("lam"));
        let size = self.dependence.reach() + 1;
        let recent = |name| -> Vec<f64> {
            let padded = draw
                .array(name)
                .iter()
                .copied()
                .rev()
                .chain(std::iter::repeat(0.0));
            let mut window: Vec<f64> = padded.take(size).collect();
            window.reverse();
            window
        };
        prediction.filter(
            ["u", "c"].map(recent),
            |_| PARTICLES,
            |[successes, trials], time, rng| {
                // Two Poisson draws cost less than a Poisson and a binomial one.
                let (won, count) = if let Some(rate) = rate {
                    let won = random::poisson(rng, rate * level);
                    (won, won + random::poisson(rng, rate * (1.0 - level)))
                } else {
                    let count = self.fixed_trials_at(time).unwrap_or(0.0);
                    (random::binomial(rng, count, level), count)
                };
                shift_in(successes, won);
                shift_in(trials, count);
                if self.y[time].is_nan() {
                    return 0.0;
                }
                let (first, unused) = (
                    (time + 1).saturating_sub(size),
                    size.saturating_sub(time + 1),
                );
                let law = self.law(shapes, time, first, &successes[unused..], &trials[unused..]);
                law.ln_density(self.y[time])
            },
        );
    }

    fn replicate(&self, draw: Draw<'_>, simulation: &mut Simulation<'_>) {
        self.simulate_from(0, draw, simulation);
    }

    fn forecast(&self, draw: Draw<'_>, simulation: &mut Simulation<'_>) {
        self.simulate_from(self.y.len(), draw, simulation);
    }
}
