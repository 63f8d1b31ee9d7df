//! Python's values as the core's, and the core's errors as Python's.

use betacast_core::Error;
use betacast_core::prior::Prior;
use numpy::PyReadonlyArrayDyn;
use pyo3::exceptions::{PyArithmeticError, PyKeyboardInterrupt, PyOSError, PyValueError};
use pyo3::prelude::*;

/// The exception for a failure of the core.
pub fn exception(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::Invalid(_) | Error::TooLarge { .. } => PyValueError::new_err(message),
        Error::Numerical(_) => PyArithmeticError::new_err(message),
        Error::Threads(_) => PyOSError::new_err(message),
        Error::Cancelled => PyKeyboardInterrupt::new_err(message),
    }
}

/// A `float64` array of any shape and strides, copied in row-major order.
pub struct Values(pub Vec<f64>);

impl<'py> FromPyObject<'_, 'py> for Values {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let array: PyReadonlyArrayDyn<'py, f64> = object.extract()?;
        Ok(Self(array.as_array().iter().copied().collect()))
    }
}

/// A number, or a scalar prior of `betacast.priors`.
pub struct ScalarPrior(pub Prior);

impl<'py> FromPyObject<'_, 'py> for ScalarPrior {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        if let Ok(value) = object.extract() {
            return Ok(Self(Prior::Fixed(value)));
        }
        let get = |name: &str| object.getattr(name)?.extract::<f64>();
        Ok(Self(
            match object.getattr("_family")?.extract::<String>()?.as_str() {
                "uniform" => Prior::Uniform {
                    low: get("low")?,
                    high: get("high")?,
                },
                "gamma" => Prior::Gamma {
                    shape: get("shape")?,
                    rate: get("rate")?,
                },
                "inverse_gamma" => Prior::InverseGamma {
                    shape: get("shape")?,
                    scale: get("scale")?,
                },
                "normal" => Prior::Normal {
                    mean: get("mean")?,
                    sd: get("sd")?,
                },
                "half_normal" => Prior::HalfNormal { sd: get("sd")? },
                "log_normal" => Prior::LogNormal {
                    mu: get("mu")?,
                    sigma: get("sigma")?,
                },
                "beta" => Prior::Beta {
                    a: get("a")?,
                    b: get("b")?,
                },
                other => {
                    return Err(PyValueError::new_err(format!(
                        "unknown prior family {other}"
                    )));
                }
            },
        ))
    }
}
