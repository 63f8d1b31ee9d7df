//! The linear map `B` from a one-series system's shocks to its signals, on many columns at once.
//!
//! Matrices have a padded row for each time, or for each shock in the order of [`Inputs::shocks`].

use pulp::Simd;

use crate::statespace::padded::{self, Aligned, Pass, Rows};
use crate::statespace::{Inputs, InputsGradient, System, Timing};

#[derive(Debug)]
pub(super) struct Responses {
    pub width: usize,
    /// A row for each state: its values going forwards, and their adjoints going backwards.
    states: Aligned,
    spare: Aligned,
    /// The decaying states before they decay, at each time of the last [`apply`](Self::apply).
    decaying: Aligned,
}

/// The `shocks` of the last [`apply`](Responses::apply), and where derivatives are added up.
pub(super) struct Derivatives<'a, 'b> {
    pub shocks: &'a [f64],
    pub weight: f64,
    pub out: &'a mut InputsGradient<'b>,
}

impl Responses {
    pub(super) fn new(system: &System, columns: usize) -> Self {
        let width = padded::width(columns);
        Self {
            width,
            states: Aligned::new(system.dimension() * width),
            spare: Aligned::new(width),
            decaying: Aligned::new(system.times * system.decaying.len() * width),
        }
    }

    /// `signals = B shocks`. The initial mean is left out.
    pub(super) fn apply(
        &mut self,
        system: &System,
        inputs: Inputs<'_>,
        shocks: &[f64],
        signals: &mut [f64],
    ) {
        padded::dispatch(self.width, Forwards(self, system, inputs, shocks, signals));
    }

    /// `pulls = B' weights`. Any `derivatives` are those of the trace of `weights' B shocks`.
    pub(super) fn apply_transpose(
        &mut self,
        system: &System,
        inputs: Inputs<'_>,
        weights: &[f64],
        pulls: &mut [f64],
        derivatives: Option<Derivatives<'_, '_>>,
    ) {
        let width = self.width;
        let pass = Backwards(self, system, inputs, weights, pulls, derivatives);
        padded::dispatch(width, pass);
    }
}

struct Forwards<'a>(
    &'a mut Responses,
    &'a System,
    Inputs<'a>,
    &'a [f64],
    &'a mut [f64],
);

impl Pass for Forwards<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, rows: Rows<S>) {
        let Self(space, system, inputs, shocks, signals) = self;
        let (states, spare) = (&mut *space.states, &mut *space.spare);
        states.fill(0.0);
        for (shock, direction) in system.initial_shocks.iter().enumerate() {
            for &(state, weight) in direction {
                rows.add_scaled(rows.get_mut(states, state), weight, rows.get(shocks, shock));
            }
        }
        for time in 0..system.times {
            for (k, (&state, &decay)) in system.decaying.iter().zip(inputs.decays).enumerate() {
                let before = rows.get_mut(&mut space.decaying, time * inputs.decays.len() + k);
                rows.set_scaled(before, 1.0, rows.get(states, state));
                rows.set_scaled(rows.get_mut(states, state), decay, before);
            }
            for update in &system.updates[system.updates_at(time)] {
                rows.combine(spare, states, &update.terms);
                rows.set_scaled(rows.get_mut(states, update.target), 1.0, spare);
            }
            for (k, shock) in system.shocks.iter().enumerate() {
                let values = rows.get(shocks, system.shock_index(k, time));
                let scale = shock.scale(time, inputs.volatility[time]);
                for loading in &shock.loadings {
                    let state = rows.get_mut(states, system.index(loading.slot, time));
                    rows.add_scaled(state, scale * loading.size(inputs.factors), values);
                }
            }
            rows.combine(rows.get_mut(signals, time), states, system.design(time));
        }
    }
}

struct Backwards<'a, 'b, 'c>(
    &'a mut Responses,
    &'a System,
    Inputs<'a>,
    &'a [f64],
    &'a mut [f64],
    Option<Derivatives<'b, 'c>>,
);

impl Pass for Backwards<'_, '_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, rows: Rows<S>) {
        let Self(space, system, inputs, weights, pulls, mut derivatives) = self;
        let (adjoints, spare) = (&mut *space.states, &mut *space.spare);
        adjoints.fill(0.0);
        let mut terms = Vec::new();
        for time in (0..system.times).rev() {
            for &(state, weight) in system.design(time) {
                rows.add_scaled(
                    rows.get_mut(adjoints, state),
                    weight,
                    rows.get(weights, time),
                );
            }
            for (k, shock) in system.shocks.iter().enumerate() {
                let (at, scale) = (
                    system.shock_index(k, time),
                    shock.scale(time, inputs.volatility[time]),
                );
                terms.clear();
                for loading in &shock.loadings {
                    let state = system.index(loading.slot, time);
                    let size = loading.size(inputs.factors);
                    terms.push((state, scale * size));
                    if let Some(Derivatives {
                        shocks,
                        weight,
                        out,
                    }) = &mut derivatives
                    {
                        let by =
                            *weight * rows.dot(rows.get(adjoints, state), rows.get(shocks, at));
                        out.factors[loading.factor] += by * scale * loading.weight;
                        out.volatility[time] += if shock.timing == Timing::Volatile {
                            by * size
                        } else {
                            0.0
                        };
                    }
                }
                rows.combine(rows.get_mut(pulls, at), adjoints, &terms);
            }
            for update in system.updates[system.updates_at(time)].iter().rev() {
                let target = rows.get_mut(adjoints, update.target);
                rows.set_scaled(spare, 1.0, target);
                target.fill(0.0);
                for &(state, weight) in &update.terms {
                    rows.add_scaled(rows.get_mut(adjoints, state), weight, spare);
                }
            }
            for (k, (&state, &decay)) in system.decaying.iter().zip(inputs.decays).enumerate() {
                let adjoint = rows.get_mut(adjoints, state);
                if let Some(Derivatives { weight, out, .. }) = &mut derivatives {
                    let before = rows.get(&space.decaying, time * inputs.decays.len() + k);
                    out.decays[k] += *weight * rows.dot(adjoint, before);
                }
                adjoint.iter_mut().for_each(|value| *value *= decay);
            }
        }
        for (shock, direction) in system.initial_shocks.iter().enumerate() {
            rows.combine(rows.get_mut(pulls, shock), adjoints, direction);
        }
    }
}
