use betacast_core::models::stationary_ar1::Latent;
use pyo3::prelude::*;

pub(super) mod first_order;

use first_order::{Transitions, climb};

#[pyfunction]
fn stationary_ar1(marginal: &str, thinning: bool) -> PyResult<Transitions> {
    Transitions::new(Latent { thinning }, marginal)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Transitions>()?;
    module.add_function(wrap_pyfunction!(climb, module)?)?;
    module.add_function(wrap_pyfunction!(stationary_ar1, module)?)
}
