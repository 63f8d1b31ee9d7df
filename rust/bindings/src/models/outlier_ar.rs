use betacast_core::models::outlier_ar::{OutlierAr, OutlierPriors};
use pyo3::prelude::*;

use crate::convert::{ScalarPrior, Values};
use crate::engine::Engine;

/// `priors` maps each keyword of the model to its prior.
#[pyfunction]
#[pyo3(signature = (y, *, order, level, priors))]
fn outlier_ar(y: Values, order: usize, level: f64, priors: &Bound<'_, PyAny>) -> PyResult<Engine> {
    let get =
        |name: &str| -> PyResult<_> { Ok(priors.get_item(name)?.extract::<ScalarPrior>()?.0) };
    let priors = OutlierPriors {
        phi: get("phi")?,
        w: get("w")?,
        noise_variance: get("noise_variance")?,
        outlier_variance: get("outlier_variance")?,
        outlier_probability: get("outlier_probability")?,
        initial: get("initial")?,
    };
    Engine::new(OutlierAr::new(y.0, order, level, priors))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(outlier_ar, module)?)
}
