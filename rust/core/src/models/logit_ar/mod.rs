//! The normal autoregression on logits of Jara, Nieto-Barajas and Quintana (2013, equation 9).
//!
//! Each of the first `order` logits has a mean of its own. The sampler integrates those out, and
//! draws them last for the criteria and the fitted values.

use crate::math::random::{self, Rng};
use crate::mcmc::Sampler;
use crate::mcmc::draws::{Draw, Recorder, Variable};
use crate::model::Gaps;
use crate::model::{Prediction, Simulation};
use crate::observation::Normal;
use crate::observation::gaps::observed_span;
use crate::prior::Prior;
use crate::statespace::autoregression::{
    Completion, Initial, Priors, Transition, conditional_laws, observe,
};
use crate::{Model, Result};

/// The model, bound to a series of logits.
#[derive(Debug, Clone)]
pub struct LogitAr {
    logits: Vec<f64>,
    gaps: Gaps,
    priors: Priors,
}

impl LogitAr {
    /// Binds the model to `logits`, with NaN at gaps. `beta` holds the priors of the intercept and
    /// of each lag's coefficient.
    pub fn new(
        logits: Vec<f64>,
        order: usize,
        beta: [Prior; 2],
        noise_precision: Prior,
        initial: Prior,
    ) -> Result<Self> {
        let mut priors = Priors::with_intercept(&logits, order, beta, noise_precision, initial)?;
        priors.initial.with_innovation = true;
        Ok(Self {
            gaps: Gaps::new("_gaps", &logits),
            logits,
            priors,
        })
    }
}

fn transition(draw: Draw<'_>) -> Transition<'_> {
    Transition::from_coefficients(draw.array("beta"), draw.scalar("noise_precision"))
}

impl Model for LogitAr {
    type Law = Normal;

    fn variables(&self) -> Vec<Variable> {
        vec![
            Variable::parameter("beta", &[self.priors.order + 1]),
            Variable::parameter("noise_precision", &[]),
            Variable::state("_initial", &[self.priors.order]),
            self.gaps.variable(),
        ]
    }

    fn observations(&self) -> &[f64] {
        &self.logits
    }

    fn sampler(&self, warmup: usize, rng: &mut Rng) -> Result<Box<dyn Sampler + '_>> {
        let start = |regression: &mut _, rng: &mut _| self.priors.start(regression, rng);
        Ok(Box::new(Chain {
            model: self,
            state: Completion::new(&self.priors, &self.logits, warmup, rng, start),
            initial_means: vec![0.0; self.priors.order],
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
        } = transition(last);
        let start = |_: &mut _, _: &mut _| self.priors.parameters(intercept, lags, variance, 0.0);
        let mut state = Completion::new(&self.priors, &self.logits, warmup, rng, start);
        state.impute(self.gaps.imputations(last), self.priors.centre, rng);
        Ok(Box::new(Chain {
            model: self,
            state,
            initial_means: last.array("_initial").to_vec(),
        }))
    }

    fn laws(&self, draw: Draw<'_>, laws: &mut [Option<Normal>]) {
        let precision = draw.scalar("noise_precision");
        for (law, &mean) in laws.iter_mut().zip(draw.array("_initial")) {
            *law = Some(Normal { mean, precision });
        }
        conditional_laws(
            transition(draw),
            &self.gaps.filled(&self.logits, draw, 0),
            laws,
        );
    }

    fn predict(&self, draw: Draw<'_>, prediction: &mut Prediction<'_>) {
        let (first, transition) = (prediction.first, transition(draw));
        let past = self
            .gaps
            .filled(&self.logits[..first], draw, first - self.priors.order);
        prediction.after_lags(past, |_, past| transition.law(past));
    }

    fn replicate(&self, draw: Draw<'_>, simulation: &mut Simulation<'_>) {
        let transition = transition(draw);
        let mut start = self.gaps.filled(&self.logits, draw, 0);
        start.truncate(observed_span(&self.logits).start + self.priors.order);
        simulation.keep(&start);
        simulation.observe_after(start, |past| transition.law(past));
    }

    fn forecast(&self, draw: Draw<'_>, simulation: &mut Simulation<'_>) {
        let first = self.logits.len() - self.priors.order;
        let (transition, past) = (
            transition(draw),
            self.gaps.filled(&self.logits, draw, first),
        );
        simulation.observe_after(past, |past| transition.law(past));
    }
}

struct Chain<'a> {
    model: &'a LogitAr,
    state: Completion,
    initial_means: Vec<f64>,
}

impl Sampler for Chain<'_> {
    fn step(&mut self, rng: &mut Rng, tuning: bool) {
        let (priors, state) = (&self.model.priors, &mut self.state);
        priors.update(&mut state.regression, &mut state.parameters, rng);
        state.refill(rng, tuning);
        let Initial { mean, variance, .. } = priors.initial;
        for (drawn, x) in self.initial_means.iter_mut().zip(&state.path) {
            let (mean, variance) =
                observe(mean, variance, x + priors.centre, state.parameters.variance);
            *drawn = mean + variance.sqrt() * random::normal(rng);
        }
    }

    fn record(&mut self, out: &mut Recorder<'_, '_>) {
        let (priors, state) = (&self.model.priors, &self.state);
        priors.write_coefficients(&state.parameters, out.slot("beta"));
        out.scalar(
            "noise_precision",
            priors.innovations.stated(state.parameters.variance),
        );
        out.array("_initial", &self.initial_means);
        self.model
            .gaps
            .record(out, |time| state.path[time] + priors.centre);
    }

    fn acceptance_rates(&self) -> Vec<(&'static str, f64)> {
        self.state.acceptance_rates()
    }
}
