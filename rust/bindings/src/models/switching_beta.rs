use betacast_core::models::switching_beta::{Specification, SwitchingBeta};
use pyo3::prelude::*;

use crate::convert::Values;
use crate::engine::Engine;
use crate::priors::Prior;

#[pyfunction]
#[pyo3(signature = (y, *, regimes, order, centre, spread, shift, precision, largest_precision, partial, stay))]
#[allow(clippy::too_many_arguments)]
fn switching_beta(
    y: Values,
    regimes: usize,
    order: usize,
    centre: f64,
    spread: f64,
    shift: Prior,
    precision: Prior,
    largest_precision: f64,
    partial: Prior,
    stay: [f64; 2],
) -> PyResult<Engine> {
    let spec = Specification {
        regimes,
        order,
        centre,
        spread,
        shift: shift.0,
        precision: precision.0,
        largest_precision,
        partial: partial.0,
        stay,
    };
    Engine::new(SwitchingBeta::new(y.0, spec))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(switching_beta, module)?)
}
