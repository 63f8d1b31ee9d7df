//! A function per model, which binds it to data and returns its `Engine`.

use pyo3::prelude::*;

mod beta_process;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    beta_process::register(module)
}
