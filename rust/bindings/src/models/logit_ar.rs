use betacast_core::models::logit_ar::LogitAr;
use pyo3::prelude::*;

use crate::convert::{ScalarPrior, Values};
use crate::engine::Engine;

#[pyfunction]
#[pyo3(signature = (logits, *, order, beta, noise_precision, initial))]
fn logit_ar(
    logits: Values,
    order: usize,
    beta: (ScalarPrior, ScalarPrior),
    noise_precision: ScalarPrior,
    initial: ScalarPrior,
) -> PyResult<Engine> {
    let beta = [beta.0.0, beta.1.0];
    Engine::new(LogitAr::new(
        logits.0,
        order,
        beta,
        noise_precision.0,
        initial.0,
    ))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(logit_ar, module)?)
}
