//! Running the states on past the data.

use super::dispersion::EffectPaths;
use super::structure::Structure;
use super::{DynamicBeta, Precision, shapes};
use crate::math::random::{self, Rng};
use crate::mcmc::draws::Draw;
use crate::model::Simulation;
use crate::observation::Family;
use crate::statespace::sparse_dot;

/// One structure's state as it moves into the future.
#[derive(Clone)]
pub(super) struct Walker<'a> {
    structure: &'a Structure,
    values: &'a [f64],
    decays: Vec<f64>,
    state: Vec<f64>,
    shocks: Vec<f64>,
    terms: Vec<(usize, f64)>,
}

impl<'a> Walker<'a> {
    pub(super) fn new(structure: &'a Structure, values: &'a [f64], state: &[f64]) -> Self {
        Self {
            structure,
            values,
            decays: structure
                .decays
                .iter()
                .map(|&index| values[index])
                .collect(),
            state: state.to_vec(),
            shocks: vec![0.0; structure.system.shocks.len()],
            terms: Vec::new(),
        }
    }

    pub(super) fn advance(&mut self, time: usize, volatility: f64, rng: &mut Rng) {
        let system = &self.structure.system;
        random::fill_normal(rng, &mut self.shocks);
        system.transit(time, &self.decays, &mut self.state);
        system.disturb(time, self.values, volatility, &self.shocks, &mut self.state);
        // A user's transition may be explosive; by this size every mean is on a bound anyway.
        self.state
            .iter_mut()
            .for_each(|value| *value = value.clamp(-1e100, 1e100));
    }

    /// What a position of the data sees of the state.
    pub(super) fn signal_at(&self, cell: usize) -> f64 {
        sparse_dot(self.structure.system.design(cell), &self.state)
    }

    fn signal(&mut self, time: usize, series: usize, exog: &[f64]) -> f64 {
        self.structure.design(time, series, exog, &mut self.terms);
        sparse_dot(&self.terms, &self.state)
    }
}

pub(super) fn simulate<F: Family>(
    model: &DynamicBeta<F>,
    draw: Draw<'_>,
    simulation: &mut Simulation<'_>,
) {
    let values = draw.array("_values");
    let size = |index: Option<usize>| index.map_or(0.0, |index| values[index]);
    let mut mean = Walker::new(&model.mean, values, draw.array("_state"));
    let mut dispersion = model
        .dynamic_dispersion()
        .map(|own| Walker::new(&own.structure, values, draw.array("_dispersion_state")));
    let mut effects = (model.effects.as_ref())
        .map(|effects| Walker::new(effects, values, draw.array(EffectPaths::LAST_STATE)));
    let mut volatility = model
        .volatility_process(values)
        .map(|process| (process, draw.scalar("_volatility_state")));
    for step in 0..simulation.horizon() {
        let time = model.mean.system.times + step;
        let (exog, inputs) = simulation.exog(step).split_at(model.mean.columns());
        let scale = volatility.as_mut().map_or(1.0, |(process, standardised)| {
            *standardised = process.next(*standardised, random::normal(&mut simulation.rng));
            (process.sd * *standardised).min(100.0).exp()
        });
        mean.advance(time, scale, &mut simulation.rng);
        for walker in dispersion.iter_mut().chain(&mut effects) {
            walker.advance(time, 1.0, &mut simulation.rng);
        }
        for (series, noise) in model.noise.iter().enumerate() {
            let [own, shared] = [(); 2].map(|()| random::normal(&mut simulation.rng));
            let logit = mean.signal(time, series, exog)
                + size(noise.mean) * own
                + size(noise.cross) * shared;
            let ln_precision = match (&model.precision, &mut dispersion) {
                (Precision::Constant(indices), _) => values[indices[series]].ln(),
                (_, walker) => {
                    -walker
                        .as_mut()
                        .map_or(0.0, |walker| walker.signal(time, series, &[]))
                        - size(noise.dispersion) * shared
                }
            };
            let effect = effects
                .as_mut()
                .map_or(0.0, |walker| walker.signal(time, series, exog));
            let inputs = &inputs[series * F::FUTURE_INPUTS..][..F::FUTURE_INPUTS];
            let shapes = shapes(logit, ln_precision - effect);
            simulation.observe(
                &model
                    .family
                    .future_law(inputs, shapes, model.margin(values)),
            );
        }
    }
}
