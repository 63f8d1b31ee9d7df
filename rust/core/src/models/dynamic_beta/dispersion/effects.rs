//! The dispersion's season, covariates and own states, which add to minus the log precision.
//!
//! The shocks to their initial states are coordinates with learned scales, as the data pin those
//! down. The later shocks are whitened.

use super::super::layout::Layout;
use super::super::spec::Effects;
use super::{DISPERSION, Hyperparameters, Structure};
use crate::Result;
use crate::error::ensure;
use crate::math::vector::dot;
use crate::mcmc::draws::{Draw, Recorder, Variable};
use crate::statespace::{Inputs, Simulator, sparse_dot};

/// The typical change in a log precision, for starting values.
const STEP: f64 = 0.5;

/// The effects' states, given the covariates `(time, covariate)`.
pub(crate) fn effects_structure(
    parameters: &mut Hyperparameters,
    effects: &Effects,
    [times, series]: [usize; 2],
    exog: &[f64],
) -> Result<Structure> {
    let count = effects.covariates.len();
    ensure(count == 0 || exog.len() >= times * count, || {
        "the dispersion must have all of the covariates, or none".into()
    })?;
    let mut structure = Structure::new(&DISPERSION, times, series);
    if let Some(own) = &effects.own {
        structure.add_custom(parameters, own, STEP)?;
    }
    if let Some(season) = &effects.season {
        structure.add_season(parameters, season, STEP)?;
    }
    structure.add_covariates(parameters, &effects.covariates, exog, STEP)?;
    ensure(structure.system.dimension() > 0, || {
        "the dispersion's effects have no states".into()
    })?;
    Ok(structure.finish(exog))
}

/// One chain's space to compute the effects.
#[derive(Debug)]
pub(crate) struct EffectPaths<'a> {
    structure: &'a Structure,
    simulator: Simulator<'a>,
    /// The initial shocks, then the later ones.
    shocks: Vec<f64>,
    by_shock: Vec<f64>,
    still: Vec<f64>,
}

impl<'a> EffectPaths<'a> {
    /// The variable that holds the state at the last time.
    pub(crate) const LAST_STATE: &'static str = "_effects_state";
    const SHOCKS: &'static str = "_effects_shocks";

    pub(crate) fn new(structure: &'a Structure) -> Self {
        let system = &structure.system;
        Self {
            structure,
            simulator: Simulator::new(system),
            shocks: vec![0.0; system.shock_count()],
            by_shock: vec![0.0; system.shock_count()],
            still: vec![1.0; system.times],
        }
    }

    /// What [`record`](Self::record) writes.
    pub(crate) fn variables(structure: &Structure) -> Vec<Variable> {
        let (system, mut variables) = (&structure.system, structure.variables());
        variables.push(Variable::state(Self::LAST_STATE, &[system.dimension()]));
        if system.shock_count() > 0 {
            variables.push(Variable::state(Self::SHOCKS, &[system.shock_count()]));
        }
        variables
    }

    fn simulate(
        &mut self,
        values: &[f64],
        layout: &Layout,
        position: &[f64],
        visit: impl FnMut(usize, &[f64]),
    ) {
        let (initial, later) = self.shocks.split_at_mut(layout.effect_starts.len());
        initial.copy_from_slice(&position[layout.effect_starts.clone()]);
        later.copy_from_slice(&position[layout.effect_shocks.clone()]);
        self.simulator
            .simulate(inputs(values, &self.still, &self.shocks), visit);
    }

    /// Takes the effects off `ln_precisions`, and returns the log prior of the initial shocks.
    pub(crate) fn subtract(
        &mut self,
        values: &[f64],
        layout: &Layout,
        position: &[f64],
        ln_precisions: &mut [f64],
    ) -> f64 {
        let system = &self.structure.system;
        self.simulate(values, layout, position, |time, state| {
            for cell in system.observations(time) {
                ln_precisions[cell] -= sparse_dot(system.design(cell), state);
            }
        });
        let initial = &position[layout.effect_starts.clone()];
        -0.5 * dot(initial, initial)
    }

    /// Differentiates the last [`subtract`](Self::subtract), adding to `by_value`.
    pub(crate) fn pull_back(
        &mut self,
        values: &[f64],
        layout: &Layout,
        by_ln_precision: &[f64],
        by_value: &mut [f64],
        gradient: &mut [f64],
    ) {
        let (inputs, mut by_factor) = (
            inputs(values, &self.still, &self.shocks),
            vec![0.0; values.len()],
        );
        self.simulator.pull_back_signals(
            inputs,
            by_ln_precision,
            &mut by_factor,
            &mut self.by_shock,
        );
        by_value
            .iter_mut()
            .zip(by_factor)
            .for_each(|(total, by)| *total -= by);
        let coordinates = layout
            .effect_starts
            .clone()
            .chain(layout.effect_shocks.clone());
        for (coordinate, by) in coordinates.zip(&self.by_shock) {
            gradient[coordinate] = -by;
        }
        for (coordinate, shock) in layout.effect_starts.clone().zip(&self.shocks) {
            gradient[coordinate] -= shock;
        }
    }

    pub(crate) fn record(
        &mut self,
        values: &[f64],
        layout: &Layout,
        position: &[f64],
        out: &mut Recorder<'_, '_>,
    ) {
        let mut states = Vec::new();
        self.simulate(values, layout, position, |_, state| {
            states.extend_from_slice(state)
        });
        self.structure.record(&states, out);
        out.array(
            Self::LAST_STATE,
            &states[states.len() - self.structure.system.dimension()..],
        );
        if !self.shocks.is_empty() {
            for (slot, coordinate) in out.slot(Self::SHOCKS).iter_mut().zip(self.by_time(layout)) {
                *slot = position[coordinate];
            }
        }
    }

    /// Writes the shocks of a draw given fewer times, and leaves those of the later times.
    pub(crate) fn resume(&self, last: Draw<'_>, layout: &Layout, position: &mut [f64]) {
        if self.shocks.is_empty() {
            return;
        }
        for (coordinate, &shock) in self.by_time(layout).zip(last.array(Self::SHOCKS)) {
            position[coordinate] = shock;
        }
    }

    /// The coordinates of the shocks in order of time, so that later data only adds to their end.
    fn by_time(&self, layout: &Layout) -> impl Iterator<Item = usize> + use<> {
        let (times, later) = (self.structure.system.times, layout.effect_shocks.clone());
        let at = move |time| later.clone().skip(time).step_by(times);
        layout.effect_starts.clone().chain((0..times).flat_map(at))
    }
}

fn inputs<'a>(factors: &'a [f64], volatility: &'a [f64], shocks: &'a [f64]) -> Inputs<'a> {
    Inputs {
        factors,
        decays: &[],
        volatility,
        shocks,
    }
}
