//! A system's evolution without data.

use super::inlets::Inlets;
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

    /// Writes what the shocks add to each state, as `(state, time)`, for a system without initial
    /// shocks, a ring or volatility.
    pub fn inflow(&mut self, dynamics: Dynamics<'_>, out: &mut [f64]) {
        self.inlets
            .inflow(dynamics, dynamics.shocks, &mut self.flows);
        out.fill(0.0);
        let times = self.system.times;
        for (inlet, &slot) in self.inlets.slots.iter().enumerate() {
            out[self.system.index(slot, 0) * times..][..times]
                .copy_from_slice(self.inlets.path(&self.flows, inlet));
        }
    }

    /// Pulls derivatives in the [`inflow`](Self::inflow) back to the factors (added to) and the shocks.
    pub fn pull_back(
        &mut self,
        dynamics: Dynamics<'_>,
        by_inflow: &[f64],
        by_factor: &mut [f64],
        by_shock: &mut [f64],
    ) {
        let times = self.system.times;
        for (flow, &slot) in self.flows.chunks_mut(times).zip(&self.inlets.slots) {
            flow.copy_from_slice(&by_inflow[self.system.index(slot, 0) * times..][..times]);
        }
        by_shock.fill(0.0);
        self.inlets.add_pulls(dynamics, &self.flows, by_shock);
        self.inlets
            .pull_back(&self.flows, dynamics.shocks, by_factor);
    }
}
