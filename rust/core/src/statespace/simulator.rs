//! A system's evolution without data.

use super::inlets::Inlets;
use super::padded::{add_sparse, sparse_dot};
use super::system::{Dynamics, System};

/// Space to turn one system's shocks into its states.
#[derive(Debug)]
pub struct Simulator<'a> {
    system: &'a System,
    inlets: Inlets,
    flows: Vec<f64>,
    state: Vec<f64>,
}

impl<'a> Simulator<'a> {
    /// Space for one system.
    pub fn new(system: &'a System) -> Self {
        let inlets = Inlets::new(system);
        Self {
            system,
            flows: inlets.zeros(),
            inlets,
            state: vec![0.0; system.dimension()],
        }
    }

    /// Calls `visit` with each time and its state.
    #[inline(always)]
    pub fn simulate(&mut self, dynamics: Dynamics<'_>, mut visit: impl FnMut(usize, &[f64])) {
        let (system, state) = (self.system, &mut self.state[..]);
        let (initial, later) = dynamics.shocks.split_at(system.initial_shocks.len());
        self.inlets.inflow(dynamics, later, &mut self.flows);
        system.start(initial, state);
        for time in 0..system.times {
            system.transit(dynamics.decays, state);
            self.inlets.add(&self.flows, time, state);
            visit(time, state);
        }
    }

    /// Writes what each observation sees of the states that [`simulate`](Self::simulate) visits.
    pub fn signals(&mut self, dynamics: Dynamics<'_>, out: &mut [f64]) {
        let system = self.system;
        self.simulate(dynamics, |time, state| {
            for index in system.observations(time) {
                out[index] = sparse_dot(system.design(index), state);
            }
        });
    }

    /// Pulls derivatives in the [`signals`](Self::signals) back to the factors (added to) and the
    /// shocks, for a system without initial shocks, decays or volatility.
    pub fn pull_back(
        &mut self,
        dynamics: Dynamics<'_>,
        by_signal: &[f64],
        by_factor: &mut [f64],
        by_shock: &mut [f64],
    ) {
        let (system, adjoint) = (self.system, &mut self.state[..]);
        adjoint.fill(0.0);
        for time in (0..system.times).rev() {
            for index in system.observations(time) {
                add_sparse(adjoint, by_signal[index], system.design(index));
            }
            self.inlets.read(adjoint, time, &mut self.flows);
            system.undo_updates(adjoint);
        }
        by_shock.fill(0.0);
        self.inlets.add_pulls(dynamics, &self.flows, by_shock);
        self.inlets
            .pull_back(&self.flows, dynamics.shocks, by_factor);
    }
}
