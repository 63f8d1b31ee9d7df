//! A latent autoregression seen through noise and additive outliers (Sosa, equation 6).
//!
//! The path starts `order` times before the data.

mod law;
mod sampler;
mod switches;

use crate::math::random::Rng;
use crate::mcmc::Sampler;
use crate::mcmc::draws::{Draw, Variable};
use crate::model::{PARTICLES, Prediction, Simulation};
use crate::observation::gaps::observed_span;
use crate::prior::{Parameter, Prior};
use crate::statespace::Belief;
use crate::statespace::autoregression::{Initial, Priors, Spread, Transition, check_order};
use crate::{Model, Result};
use law::Contaminated;

/// The priors, under the names of the Python keywords.
#[derive(Debug, Clone, Copy)]
#[allow(missing_docs)]
pub struct OutlierPriors {
    pub phi: Prior,
    pub w: Prior,
    pub noise_variance: Prior,
    pub outlier_variance: Prior,
    pub outlier_probability: Prior,
    /// Of the path less its level.
    pub initial: Prior,
}

/// The parameters of the observations' law, which are among the draws unless they are fixed.
const NAMES: [&str; 3] = ["noise_variance", "outlier_variance", "outlier_probability"];

/// The model, bound to a series.
#[derive(Debug, Clone)]
pub struct OutlierAr {
    y: Vec<f64>,
    level: f64,
    /// For the path less its level.
    priors: Priors,
    /// The parameters of [`NAMES`].
    contamination: [Parameter; 3],
}

impl OutlierAr {
    /// Binds the model to `y`, with NaN at gaps. The path reverts to `level`.
    pub fn new(y: Vec<f64>, order: usize, level: f64, priors: OutlierPriors) -> Result<Self> {
        check_order(order, &y)?;
        let contamination = [
            Parameter::positive(NAMES[0], priors.noise_variance)?,
            Parameter::positive(NAMES[1], priors.outlier_variance)?,
            Parameter::between(NAMES[2], priors.outlier_probability, 0.0, 1.0)?,
        ];
        let priors = Priors {
            order,
            centre: 0.0,
            intercept: None,
            lag: Parameter::real("phi", priors.phi)?,
            innovations: Spread::Variance(Parameter::positive("w", priors.w)?),
            noise: Spread::Variance(contamination[0]),
            initial: Initial::new(priors.initial)?,
        };
        Ok(Self {
            y,
            level,
            priors,
            contamination,
        })
    }

    /// The law of an observation of a path at zero.
    fn errors(&self, draw: Draw<'_>) -> Contaminated {
        let [noise_variance, outlier_variance, probability] =
            [0, 1, 2].map(|i| match self.contamination[i].prior() {
                Prior::Fixed(value) => value,
                _ => draw.scalar(NAMES[i]),
            });
        Contaminated {
            mean: 0.0,
            noise_variance,
            outlier_variance,
            probability,
        }
    }
}

impl Model for OutlierAr {
    type Law = Contaminated;

    fn variables(&self) -> Vec<Variable> {
        let mut variables = vec![
            Variable::parameter("phi", &[self.priors.order]),
            Variable::parameter("w", &[]),
        ];
        let free = NAMES
            .iter()
            .zip(self.contamination)
            .filter(|(_, p)| !p.is_fixed());
        variables.extend(free.map(|(name, _)| Variable::parameter(name, &[])));
        let state = |name| Variable::state(name, &[self.y.len()]);
        variables.extend([state("x"), state("gamma").integer(), state("alpha")]);
        variables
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
        chain.resume(last, warmup, rng);
        Ok(Box::new(chain))
    }

    fn laws(&self, draw: Draw<'_>, laws: &mut [Option<Contaminated>]) {
        let errors = self.errors(draw);
        for (law, &mean) in laws.iter_mut().zip(draw.array("x")) {
            *law = Some(Contaminated { mean, ..errors });
        }
    }

    /// A mixture Kalman filter (Chen and Liu 2000), whose particles say which values are outliers.
    fn predict(&self, draw: Draw<'_>, prediction: &mut Prediction<'_>) {
        let (errors, x, order) = (self.errors(draw), draw.array("x"), self.priors.order);
        let (lags, variance) = (draw.array("phi"), draw.scalar("w"));
        let start = Belief::certain(
            x[x.len() - order..]
                .iter()
                .map(|x| x - self.level)
                .collect(),
        );
        prediction.filter(
            start,
            |_| PARTICLES / 4,
            |belief, time, rng| {
                belief.autoregress(0.0, lags, variance);
                match self.y[time] - self.level {
                    y if y.is_nan() => 0.0,
                    y => belief.observe(&[(order - 1, 1.0)], (0.0, 0.0), |path| {
                        errors.update(path, y, rng)
                    }),
                }
            },
        );
    }

    fn replicate(&self, draw: Draw<'_>, simulation: &mut Simulation<'_>) {
        let transition = Transition {
            intercept: 0.0,
            lags: draw.array("phi"),
            variance: draw.scalar("w"),
        };
        let (errors, start) = (
            self.errors(draw),
            observed_span(&self.y).start + self.priors.order,
        );
        let mut path: Vec<f64> = draw.array("x")[..start]
            .iter()
            .map(|x| x - self.level)
            .collect();
        for time in 0..self.y.len() {
            if time >= start {
                transition.advance(&mut path, &mut simulation.rng);
            }
            simulation.observe(&Contaminated {
                mean: self.level + path[time],
                ..errors
            });
        }
    }

    fn forecast(&self, draw: Draw<'_>, simulation: &mut Simulation<'_>) {
        let transition = Transition {
            intercept: 0.0,
            lags: draw.array("phi"),
            variance: draw.scalar("w"),
        };
        let errors = self.errors(draw);
        let recent = &draw.array("x")[self.y.len() - self.priors.order..];
        let mut path: Vec<f64> = recent.iter().map(|x| x - self.level).collect();
        for _ in 0..simulation.horizon() {
            let mean = self.level + transition.advance(&mut path, &mut simulation.rng);
            simulation.observe(&Contaminated { mean, ..errors });
        }
    }
}
