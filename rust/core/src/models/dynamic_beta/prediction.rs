//! Filtering the mean's states through the data, to score each value given those before it.
//!
//! Given the volatility and the dispersion, the mean's states are integrated out by a
//! [`Belief`]. Where those two have states of their own, the times that the draw has seen take
//! them from it, and later times from particles: a mixture Kalman filter (Chen and Liu 2000).

use super::dispersion::EffectPaths;
use super::forecast::Walker;
use super::{DynamicBeta, LARGEST_PRECISION, Precision, shapes};
use crate::math::random;
use crate::mcmc::draws::Draw;
use crate::model::{PARTICLES, Prediction};
use crate::observation::{Family, Law};
use crate::statespace::{Belief, Moments, tilted};

#[derive(Clone)]
struct Particle<'a> {
    mean: Belief,
    dispersion: Option<Walker<'a>>,
    effects: Option<Walker<'a>>,
    /// The standardised log volatility.
    volatility: f64,
}

/// The mean's filter under one draw's parameters.
struct Filter<'a, F> {
    model: &'a DynamicBeta<F>,
    values: &'a [f64],
    decays: Vec<f64>,
    direction: Vec<(usize, f64)>,
}

impl<F: Family> Filter<'_, F> {
    fn size(&self, index: Option<usize>) -> f64 {
        index.map_or(0.0, |index| self.values[index])
    }

    fn advance(&mut self, belief: &mut Belief, time: usize, volatility: f64) {
        let system = &self.model.mean.system;
        belief.transform(|state| system.transit(time, &self.decays, state));
        for shock in &system.shocks {
            system.direction(shock, time, self.values, volatility, &mut self.direction);
            belief.disturb(&self.direction);
        }
    }

    /// The log of a series' constant precision, or zero if it has a trend instead.
    fn ln_precision(&self, series: usize) -> f64 {
        match &self.model.precision {
            Precision::Constant(indices) => self.values[indices[series]].ln(),
            Precision::Dynamic(_) => 0.0,
        }
    }

    fn observe(&self, belief: &mut Belief, cell: usize, noise: Moments, ln_precision: f64) -> f64 {
        let (family, margin) = (&self.model.family, self.model.margin(self.values));
        let y = family.observations()[cell];
        if y.is_nan() {
            return 0.0;
        }
        let rough = family.rough_logit(cell, ln_precision.exp().min(LARGEST_PRECISION), margin);
        let ln_likelihood = |logit| {
            let law = family.law(cell, shapes(logit, ln_precision), margin);
            law.ln_density(y)
        };
        let design = self.model.mean.system.design(cell);
        belief.observe(design, noise, |prior| tilted(prior, rough, ln_likelihood))
    }

    /// The belief after the first `times`, given a draw's volatility and precisions there.
    fn replay(&mut self, draw: Draw<'_>, times: usize) -> Belief {
        let (model, system) = (self.model, &self.model.mean.system);
        let volatility = model.volatility.map(|_| draw.array("volatility"));
        let ln_precisions = model
            .precision_varies()
            .then(|| draw.array("log_precision"));
        let mut belief = Belief::certain(system.initial_mean.clone());
        for direction in &system.initial_shocks {
            belief.disturb(direction);
        }
        for time in 0..times {
            self.advance(&mut belief, time, volatility.map_or(1.0, |path| path[time]));
            for (series, cell) in system.observations(time).enumerate() {
                let noise = model.noise[series];
                let variance = self.size(noise.mean).powi(2) + self.size(noise.cross).powi(2);
                let ln_precision =
                    ln_precisions.map_or_else(|| self.ln_precision(series), |path| path[cell]);
                self.observe(&mut belief, cell, (0.0, variance), ln_precision);
            }
        }
        belief
    }
}

pub(super) fn predict<F: Family>(
    model: &DynamicBeta<F>,
    draw: Draw<'_>,
    prediction: &mut Prediction<'_>,
) {
    let (values, count) = (draw.array("_values"), model.noise.len());
    let mut filter = Filter {
        model,
        values,
        decays: model.mean.decays.iter().map(|&at| values[at]).collect(),
        direction: Vec::new(),
    };
    let process = model.volatility_process(values);
    let start = Particle {
        mean: filter.replay(draw, prediction.first / count),
        dispersion: (model.dynamic_dispersion())
            .map(|own| Walker::new(&own.structure, values, draw.array("_dispersion_state"))),
        effects: (model.effects.as_ref())
            .map(|effects| Walker::new(effects, values, draw.array(EffectPaths::LAST_STATE))),
        volatility: process.map_or(0.0, |_| draw.scalar("_volatility_state")),
    };
    let effects_drift = (model.effects.iter()).any(|effects| !effects.system.shocks.is_empty());
    let is_random = process.is_some() || start.dispersion.is_some() || effects_drift;
    // Each of these particles costs a whole filter, and takes little of the noise.
    let particles = if is_random { PARTICLES / 4 } else { 1 };
    prediction.filter(
        start,
        |_| particles,
        |particle, cell, rng| {
            let (time, series) = (cell / count, cell % count);
            if series == 0 {
                let scale = process.map_or(1.0, |process| {
                    particle.volatility = process.next(particle.volatility, random::normal(rng));
                    (process.sd * particle.volatility).min(100.0).exp()
                });
                filter.advance(&mut particle.mean, time, scale);
                for walker in particle.dispersion.iter_mut().chain(&mut particle.effects) {
                    walker.advance(time, 1.0, rng);
                }
            }
            let (noise, shared) = (model.noise[series], random::normal(rng));
            let walkers = particle.dispersion.iter().chain(&particle.effects);
            let dispersion: f64 = walkers.map(|walker| walker.signal_at(cell)).sum();
            let ln_precision =
                filter.ln_precision(series) - dispersion - filter.size(noise.dispersion) * shared;
            let moments = (
                filter.size(noise.cross) * shared,
                filter.size(noise.mean).powi(2),
            );
            filter.observe(&mut particle.mean, cell, moments, ln_precision)
        },
    );
}
