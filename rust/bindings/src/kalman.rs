//! The Kalman smoother on dense matrices, exposed so that it can be tested against statsmodels.

use betacast_core::statespace::{
    Inputs, Loading, Observed, Shock, Simulator, Slot, Smoother, System, Timing,
};
use pyo3::prelude::*;

use crate::convert::Values;

/// The log likelihood and the states, `(time, state)`, that the simulation smoother makes of
/// `shocks` and `perturbations`. Initial states are standard normal, and innovations independent.
#[pyfunction]
pub fn kalman_smoother(
    y: Values,
    design: Vec<Vec<f64>>,
    transition: Values,
    deviations: Vec<f64>,
    variances: Values,
    shocks: Values,
    perturbations: Values,
) -> (f64, Vec<Vec<f64>>) {
    let mut system = System::new(y.0.len() / design.len(), design.len());
    for factor in 0..deviations.len() {
        let slot = Slot::At(system.add_state(0.0, 1.0));
        system.shocks.push(Shock {
            loadings: vec![Loading {
                slot,
                weight: 1.0,
                factor,
            }],
            timing: Timing::Steady,
        });
    }
    system.add_transition(deviations.len(), &transition.0);
    for row in design.iter().cycle().take(y.0.len()) {
        system.add_observation(&row.iter().copied().enumerate().collect::<Vec<_>>());
    }
    let volatility = vec![1.0; system.times];
    let prior = Inputs {
        factors: &deviations,
        decays: &[],
        volatility: &volatility,
        shocks: &shocks.0,
    };
    let mut smoother = Smoother::new(&system);
    let observed = Observed {
        values: &y.0,
        variances: &variances.0,
        perturbations: &perturbations.0,
    };
    let ln_likelihood = smoother.run(prior, observed);
    let mut states = Vec::new();
    let posterior = Inputs {
        shocks: smoother.shocks(),
        ..prior
    };
    Simulator::new(&system).simulate(posterior, |_, state| {
        states.push(state[..deviations.len()].to_vec())
    });
    (ln_likelihood, states)
}
