//! The time-varying autoregression with discount factors (Sosa, section 3).
//!
//! Each draw is an independent one, sampled backwards from the filter. Gaps are then filled given
//! that draw's coefficients and variances.

use crate::math::random::Rng;
use crate::mcmc::Sampler;
use crate::mcmc::draws::{Draw, Recorder, Variable};
use crate::model::Gaps;
use crate::model::{Prediction, Simulation, shift_in};
use crate::observation::Normal;
use crate::observation::gaps::{carried_forward, observed_span, without_trailing_gaps};
use crate::statespace::autoregression::{Initial, Path, Transition, Transitions, check_order};
use crate::statespace::discount::{Filtered, Lagged};
use crate::{Model, Result};

/// The model, bound to a series.
#[derive(Debug, Clone)]
pub struct Tvar {
    y: Vec<f64>,
    order: usize,
    level: f64,
    gaps: Gaps,
    /// The law of any gaps among the first values.
    initial: Initial,
    filtered: Filtered,
}

impl Tvar {
    /// Binds the model to `y`, with NaN at gaps. The autoregression is of `y` less `level`.
    /// `discounts` are those of the coefficients and of the variance.
    pub fn new(
        y: Vec<f64>,
        order: usize,
        level: f64,
        initial_variance: f64,
        discounts: [f64; 2],
    ) -> Result<Self> {
        check_order(order, &y)?;
        let values: Vec<f64> = y.iter().map(|y| y - level).collect();
        let series = Lagged {
            values: &values,
            order,
            initial_variance,
        };
        Ok(Self {
            filtered: Filtered::new(series, discounts[0], discounts[1])?,
            gaps: Gaps::new("_gaps", &y),
            initial: Initial::like(&values),
            y,
            order,
            level,
        })
    }

    /// Takes the law of gaps among the first values from the first `times` alone, so that more data
    /// can be added without changing the model.
    pub fn scaled_on(mut self, times: usize) -> Self {
        let values: Vec<f64> = self.y.iter().take(times).map(|y| y - self.level).collect();
        self.initial = Initial::like(&values);
        self
    }

    /// The series from time `first` on, with a draw's imputations, less the level.
    fn centred(&self, draw: Draw<'_>, first: usize) -> Vec<f64> {
        let mut values = self.gaps.filled(&self.y, draw, first);
        values.iter_mut().for_each(|value| *value -= self.level);
        values
    }

    fn law(&self, transition: Transition<'_>, centred_past: &[f64]) -> Normal {
        let mut law = transition.law(centred_past);
        law.mean += self.level;
        law
    }
}

/// One draw of the coefficients and variances.
struct Drifting<'a> {
    model: &'a Tvar,
    coefficients: &'a [f64],
    variances: &'a [f64],
}

impl Transitions for Drifting<'_> {
    fn initial(&self) -> (f64, f64) {
        (self.model.initial.mean, self.model.initial.variance)
    }

    #[inline(always)]
    fn at(&self, time: usize) -> Transition<'_> {
        Transition {
            intercept: 0.0,
            lags: &self.coefficients[time * self.model.order..][..self.model.order],
            variance: self.variances[time],
        }
    }
}

impl Model for Tvar {
    type Law = Normal;

    fn variables(&self) -> Vec<Variable> {
        vec![
            Variable::state("phi", &[self.y.len(), self.order]),
            Variable::state("v", &[self.y.len()]),
            Variable::parameter("last_phi", &[self.order]),
            Variable::parameter("last_v", &[]),
            self.gaps.variable(),
        ]
    }

    fn observations(&self) -> &[f64] {
        &self.y
    }

    fn sampler(&self, _: usize, _: &mut Rng) -> Result<Box<dyn Sampler + '_>> {
        let observed = without_trailing_gaps(&self.y).iter();
        let values: Vec<f64> = observed.map(|y| y - self.level).collect();
        let has_gaps = values.iter().any(|value| value.is_nan());
        Ok(Box::new(Chain {
            model: self,
            coefficients: vec![0.0; self.y.len() * self.order],
            variances: vec![0.0; self.y.len()],
            factor: has_gaps.then(|| Path::new(self.order, values.len())),
            zeros: vec![0.0; values.len()],
            path: carried_forward(&values),
            values,
        }))
    }

    fn laws(&self, draw: Draw<'_>, laws: &mut [Option<Normal>]) {
        let path = self.centred(draw, 0);
        let transitions = Drifting {
            model: self,
            coefficients: draw.array("phi"),
            variances: draw.array("v"),
        };
        for time in self.order..path.len() {
            laws[time] = Some(self.law(transitions.at(time), &path[..time]));
        }
    }

    fn predict(&self, draw: Draw<'_>, prediction: &mut Prediction<'_>) {
        let first = prediction.first;
        let mut past = self.gaps.filled(&self.y[..first], draw, first - self.order);
        past.iter_mut().for_each(|value| *value -= self.level);
        let (count, mut work) = (prediction.count_near(f64::is_nan, self.order), past.clone());
        prediction.filter(past, count, |past, time, rng| {
            let y = self.y[time] - self.level;
            let (value, term) = self.filtered.predict(time, past, y, &mut work, rng);
            shift_in(past, value);
            term
        });
    }

    /// Discounts define no law of the coefficients apart from the data, so the draw's are kept.
    fn replicate(&self, draw: Draw<'_>, simulation: &mut Simulation<'_>) {
        let start = observed_span(&self.y).start + self.order;
        let transitions = Drifting {
            model: self,
            coefficients: draw.array("phi"),
            variances: draw.array("v"),
        };
        simulation.keep(&self.gaps.filled(&self.y, draw, 0)[..start]);
        let mut path = self.centred(draw, 0);
        for time in start..path.len() {
            path[time] =
                simulation.observe(&self.law(transitions.at(time), &path[..time])) - self.level;
        }
    }

    fn forecast(&self, draw: Draw<'_>, simulation: &mut Simulation<'_>) {
        let mut path = self.centred(draw, self.y.len() - self.order);
        let (mut lags, mut variance) = (draw.array("last_phi").to_vec(), draw.scalar("last_v"));
        let mut work = vec![0.0; self.order];
        for _ in 0..simulation.horizon() {
            self.filtered
                .drift(&mut lags, &mut variance, &mut work, &mut simulation.rng);
            let transition = Transition {
                intercept: 0.0,
                lags: &lags,
                variance,
            };
            let value = simulation.observe(&self.law(transition, &path));
            path.push(value - self.level);
        }
    }

    fn conditioned_value(&self, draw: Draw<'_>, index: usize) -> f64 {
        self.gaps.value(draw, index).unwrap_or(self.y[index])
    }
}

struct Chain<'a> {
    model: &'a Tvar,
    coefficients: Vec<f64>,
    variances: Vec<f64>,
    /// The series less its level, up to its last observation.
    values: Vec<f64>,
    zeros: Vec<f64>,
    factor: Option<Path>,
    path: Vec<f64>,
}

impl Sampler for Chain<'_> {
    fn step(&mut self, rng: &mut Rng, _: bool) {
        self.model
            .filtered
            .sample(&mut self.coefficients, &mut self.variances, rng);
        let transitions = Drifting {
            model: self.model,
            coefficients: &self.coefficients,
            variances: &self.variances,
        };
        self.path.truncate(self.values.len());
        if let Some(factor) = &mut self.factor
            && factor
                .factor(&transitions, &self.values, &self.zeros)
                .is_finite()
        {
            factor.impute(&self.values, &mut self.path, rng);
        }
        for time in self.values.len()..self.variances.len() {
            transitions.at(time).advance(&mut self.path, rng);
        }
    }

    fn record(&mut self, out: &mut Recorder<'_, '_>) {
        let last = self.variances.len() - 1;
        out.array("phi", &self.coefficients);
        out.array("v", &self.variances);
        out.array("last_phi", &self.coefficients[last * self.model.order..]);
        out.scalar("last_v", self.variances[last]);
        self.model
            .gaps
            .record(out, |time| self.path[time] + self.model.level);
    }
}
