//! The `betacast._core` extension module.

use pyo3::prelude::*;

mod convert;
mod engine;
mod erased;
mod models;
mod numerics;
mod waiting;

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add(
        "POINTWISE_COLUMNS",
        betacast_core::posterior::POINTWISE_COLUMNS,
    )?;
    module.add_class::<engine::Engine>()?;
    models::register(module)?;
    numerics::register(module)
}
