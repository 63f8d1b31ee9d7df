//! The normal autoregression under the reference prior (Sosa, section 2).
//!
//! The likelihood conditions on the first `order` values. Without gaps every draw is an independent
//! one from the posterior.

use crate::math::random::Rng;
use crate::mcmc::Sampler;
use crate::mcmc::draws::{Draw, Recorder, Variable};
use crate::model::Gaps;
use crate::model::{Prediction, Simulation};
use crate::observation::Normal;
use crate::observation::gaps::observed_mean;
use crate::observation::gaps::observed_span;
use crate::prior::{Parameter, Prior};
use crate::statespace::autoregression::{
    Completion, Initial, Parameters, Priors, Regression, Spread, Transition, check_order,
    conditional_laws,
};
use crate::{Model, Result};

const FLAT: Prior = Prior::Uniform {
    low: f64::NEG_INFINITY,
    high: f64::INFINITY,
};
/// A density proportional to the reciprocal.
const SCALE_FREE: Prior = Prior::Gamma {
    shape: 0.0,
    rate: 0.0,
};

/// The model, bound to a series.
#[derive(Debug, Clone)]
pub struct Ar {
    y: Vec<f64>,
    gaps: Gaps,
    priors: Priors,
}

impl Ar {
    /// Binds the model to `y`, with NaN at gaps.
    ///
    /// The posterior is proper if least squares on the times that have all their lags has one
    /// solution and leaves a residual. The caller checks that.
    pub fn new(y: Vec<f64>, order: usize, has_intercept: bool) -> Result<Self> {
        check_order(order, &y)?;
        let flat = Parameter::real("phi", FLAT)?;
        let priors = Priors {
            order,
            centre: if has_intercept {
                observed_mean(&y)
            } else {
                0.0
            },
            intercept: has_intercept.then_some(flat),
            lag: flat,
            innovations: Spread::Variance(Parameter::positive("v", SCALE_FREE)?),
            noise: Spread::Zero,
            initial: Initial::like(&y),
        };
        Ok(Self {
            gaps: Gaps::new("_gaps", &y),
            y,
            priors,
        })
    }

    /// Takes the law of gaps among the first values from the first `times` alone, so that more data
    /// can be added without changing the model.
    pub fn scaled_on(mut self, times: usize) -> Self {
        self.priors.initial = Initial::like(&self.y[..times.min(self.y.len())]);
        self
    }

    fn transition<'a>(&self, draw: Draw<'a>) -> Transition<'a> {
        Transition {
            intercept: self
                .priors
                .intercept
                .map_or(0.0, |_| draw.scalar("intercept")),
            lags: draw.array("phi"),
            variance: draw.scalar("v"),
        }
    }
}

impl Model for Ar {
    type Law = Normal;

    fn variables(&self) -> Vec<Variable> {
        let intercept = self
            .priors
            .intercept
            .map(|_| Variable::parameter("intercept", &[]));
        let others = [
            Variable::parameter("phi", &[self.priors.order]),
            Variable::parameter("v", &[]),
            self.gaps.variable(),
        ];
        intercept.into_iter().chain(others).collect()
    }

    fn observations(&self) -> &[f64] {
        &self.y
    }

    fn sampler(&self, warmup: usize, rng: &mut Rng) -> Result<Box<dyn Sampler + '_>> {
        let start = |regression: &mut Regression, rng: &mut Rng| {
            let Priors {
                order,
                centre,
                initial,
                ..
            } = self.priors;
            let mut parameters =
                self.priors
                    .parameters(centre, &vec![0.0; order], initial.variance, 0.0);
            draw(regression, &mut parameters, rng);
            parameters
        };
        Ok(Box::new(Chain {
            model: self,
            state: Completion::new(&self.priors, &self.y, warmup, rng, start),
        }))
    }

    fn resumed_sampler(
        &self,
        last: Draw<'_>,
        warmup: usize,
        rng: &mut Rng,
    ) -> Result<Box<dyn Sampler + '_>> {
        let Transition {
            intercept,
            lags,
            variance,
        } = self.transition(last);
        let start = |_: &mut _, _: &mut _| self.priors.parameters(intercept, lags, variance, 0.0);
        let mut state = Completion::new(&self.priors, &self.y, warmup, rng, start);
        state.impute(self.gaps.imputations(last), self.priors.centre, rng);
        Ok(Box::new(Chain { model: self, state }))
    }

    fn laws(&self, draw: Draw<'_>, laws: &mut [Option<Normal>]) {
        conditional_laws(
            self.transition(draw),
            &self.gaps.filled(&self.y, draw, 0),
            laws,
        );
    }

    fn predict(&self, draw: Draw<'_>, prediction: &mut Prediction<'_>) {
        let (first, transition) = (prediction.first, self.transition(draw));
        let past = self
            .gaps
            .filled(&self.y[..first], draw, first - self.priors.order);
        prediction.after_lags(past, |_, past| transition.law(past));
    }

    fn replicate(&self, draw: Draw<'_>, simulation: &mut Simulation<'_>) {
        let transition = self.transition(draw);
        let mut start = self.gaps.filled(&self.y, draw, 0);
        start.truncate(observed_span(&self.y).start + self.priors.order);
        simulation.keep(&start);
        simulation.observe_after(start, |past| transition.law(past));
    }

    fn forecast(&self, draw: Draw<'_>, simulation: &mut Simulation<'_>) {
        let past = self
            .gaps
            .filled(&self.y, draw, self.y.len() - self.priors.order);
        let transition = self.transition(draw);
        simulation.observe_after(past, |past| transition.law(past));
    }

    fn conditioned_value(&self, draw: Draw<'_>, index: usize) -> f64 {
        self.gaps.value(draw, index).unwrap_or(self.y[index])
    }
}

fn draw(regression: &mut Regression, parameters: &mut Parameters, rng: &mut Rng) {
    if let Some(variance) = regression.draw_reference(&mut parameters.coefficients, rng) {
        parameters.variance = variance;
    }
}

struct Chain<'a> {
    model: &'a Ar,
    state: Completion,
}

impl Sampler for Chain<'_> {
    fn step(&mut self, rng: &mut Rng, tuning: bool) {
        draw(&mut self.state.regression, &mut self.state.parameters, rng);
        self.state.refill(rng, tuning);
    }

    fn record(&mut self, out: &mut Recorder<'_, '_>) {
        let (
            priors,
            Completion {
                parameters, path, ..
            },
        ) = (&self.model.priors, &self.state);
        if priors.intercept.is_some() {
            out.scalar(
                "intercept",
                priors.uncentred_intercept(&parameters.coefficients),
            );
        }
        out.array("phi", parameters.lags());
        out.scalar("v", parameters.variance);
        self.model
            .gaps
            .record(out, |time| path[time] + priors.centre);
    }

    fn acceptance_rates(&self) -> Vec<(&'static str, f64)> {
        self.state.acceptance_rates()
    }
}
