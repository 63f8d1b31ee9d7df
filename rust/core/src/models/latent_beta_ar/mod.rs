//! The beta dynamic model of Jara, Nieto-Barajas and Quintana (2013, equation 10).
//!
//! The logit `mu` of each observation's mean follows a normal autoregression.

mod measurement;
mod sampler;
#[cfg(test)]
mod tests;

use crate::math::random::Rng;
use crate::math::special::{logistic, logit};
use crate::mcmc::Sampler;
use crate::mcmc::draws::{Draw, Variable};
use crate::model::{Prediction, Simulation};
use crate::observation::gaps::observed_span;
use crate::observation::{Beta, Law, rough_logit};
use crate::prior::{Parameter, Prior};
use crate::statespace::autoregression::{Priors, Spread, Transition};
use crate::statespace::{Belief, tilted};
use crate::{Model, Result};

/// Beyond this precision the noise is lost in the rounding of `mu`.
const LARGEST_PRECISION: f64 = 1e15;

/// The model, bound to a series.
#[derive(Debug, Clone)]
pub struct LatentBetaAr {
    y: Vec<f64>,
    /// The noise is the reciprocal of the beta precision.
    priors: Priors,
}

impl LatentBetaAr {
    /// Binds the model to `y`, which lies in (0, 1) or is NaN. `beta` holds the priors of the
    /// intercept and of each lag's coefficient.
    pub fn new(
        y: Vec<f64>,
        order: usize,
        beta: [Prior; 2],
        noise_precision: Prior,
        precision: Prior,
        initial: Prior,
    ) -> Result<Self> {
        let logits: Vec<f64> = y.iter().map(|&y| logit(y).clamp(-20.0, 20.0)).collect();
        let mut priors = Priors::with_intercept(&logits, order, beta, noise_precision, initial)?;
        let precision = Parameter::between("precision", precision, 0.0, LARGEST_PRECISION)?;
        priors.noise = Spread::Precision(precision);
        Ok(Self { y, priors })
    }
}

fn law(mu: f64, precision: f64) -> Beta {
    Beta::from_mean(logistic(mu), logistic(-mu), precision)
}

impl Model for LatentBetaAr {
    type Law = Beta;

    fn variables(&self) -> Vec<Variable> {
        vec![
            Variable::parameter("beta", &[self.priors.order + 1]),
            Variable::parameter("noise_precision", &[]),
            Variable::parameter("precision", &[]),
            Variable::state("mu", &[self.y.len()]),
        ]
    }

    fn observations(&self) -> &[f64] {
        &self.y
    }

    fn sampler(&self, warmup: usize, rng: &mut Rng) -> Result<Box<dyn Sampler + '_>> {
        Ok(Box::new(sampler::Chain::new(self, warmup, rng)))
    }

    fn resumed_sampler(
        &self,
        last: Draw<'_>,
        warmup: usize,
        rng: &mut Rng,
    ) -> Result<Box<dyn Sampler + '_>> {
        let mut chain = sampler::Chain::new(self, warmup, rng);
        chain.resume(self, last, warmup, rng);
        Ok(Box::new(chain))
    }

    fn laws(&self, draw: Draw<'_>, laws: &mut [Option<Beta>]) {
        let precision = draw.scalar("precision");
        for (slot, &mu) in laws.iter_mut().zip(draw.array("mu")) {
            *slot = Some(law(mu, precision));
        }
    }

    fn predict(&self, draw: Draw<'_>, prediction: &mut Prediction<'_>) {
        let transition =
            Transition::from_coefficients(draw.array("beta"), draw.scalar("noise_precision"));
        let (precision, mu, order) = (
            draw.scalar("precision"),
            draw.array("mu"),
            self.priors.order,
        );
        let start = Belief::certain(mu[mu.len() - order..].to_vec());
        prediction.filter(
            start,
            |_| 1,
            |belief, time, _| {
                belief.autoregress(transition.intercept, transition.lags, transition.variance);
                let y = self.y[time];
                if y.is_nan() {
                    return 0.0;
                }
                let ln_likelihood = |mu| law(mu, precision).ln_density(y);
                belief.observe(&[(order - 1, 1.0)], (0.0, 0.0), |prior| {
                    tilted(prior, rough_logit(y, precision), ln_likelihood)
                })
            },
        );
    }

    fn replicate(&self, draw: Draw<'_>, simulation: &mut Simulation<'_>) {
        let transition =
            Transition::from_coefficients(draw.array("beta"), draw.scalar("noise_precision"));
        let (precision, start) = (
            draw.scalar("precision"),
            observed_span(&self.y).start + self.priors.order,
        );
        let mut path = draw.array("mu")[..start].to_vec();
        for time in 0..self.y.len() {
            if time >= start {
                transition.advance(&mut path, &mut simulation.rng);
            }
            simulation.observe(&law(path[time], precision));
        }
    }

    fn forecast(&self, draw: Draw<'_>, simulation: &mut Simulation<'_>) {
        let transition =
            Transition::from_coefficients(draw.array("beta"), draw.scalar("noise_precision"));
        let precision = draw.scalar("precision");
        let mut path = draw.array("mu")[self.y.len() - self.priors.order..].to_vec();
        for _ in 0..simulation.horizon() {
            let mu = transition.advance(&mut path, &mut simulation.rng);
            simulation.observe(&law(mu, precision));
        }
    }
}
