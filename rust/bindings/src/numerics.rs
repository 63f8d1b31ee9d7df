//! Numerical kernels, exposed so that they can be tested against mpmath and ArviZ.

use pyo3::prelude::*;

pub fn register(_module: &Bound<'_, PyModule>) -> PyResult<()> {
    Ok(())
}
