use betacast_core::models::latent_beta_ar::LatentBetaAr;
use pyo3::prelude::*;

use crate::convert::{ScalarPrior, Values};
use crate::engine::Engine;

#[pyfunction]
#[pyo3(signature = (y, *, order, beta, noise_precision, precision, initial))]
fn latent_beta_ar(
    y: Values,
    order: usize,
    beta: (ScalarPrior, ScalarPrior),
    noise_precision: ScalarPrior,
    precision: ScalarPrior,
    initial: ScalarPrior,
) -> PyResult<Engine> {
    let beta = [beta.0.0, beta.1.0];
    Engine::new(LatentBetaAr::new(
        y.0,
        order,
        beta,
        noise_precision.0,
        precision.0,
        initial.0,
    ))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(latent_beta_ar, module)?)
}
