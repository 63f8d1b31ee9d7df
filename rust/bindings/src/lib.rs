//! The `betacast._core` extension module.

use pyo3::prelude::*;

mod numerics;

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    numerics::register(module)
}
