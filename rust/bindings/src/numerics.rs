//! Numerical kernels, exposed for testing against mpmath.

use betacast_core::math::beta::BetaData;
use betacast_core::math::{incomplete, special, vector};
use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

fn unknown(name: &str) -> PyErr {
    PyValueError::new_err(format!("unknown function {name:?}"))
}

/// Applies the function of one argument with this path in the core's `math` module.
#[pyfunction]
fn special_function<'py>(
    py: Python<'py>,
    name: &str,
    x: Vec<f64>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let each = |function: fn(f64) -> f64| x.iter().copied().map(function).collect();
    let whole = |function: fn(&[f64], &mut [f64])| {
        let mut out = vec![0.0; x.len()];
        function(&x, &mut out);
        out
    };
    let values: Vec<f64> = match name {
        "special::ln_gamma" => each(special::ln_gamma),
        "special::digamma" => each(special::digamma),
        "special::trigamma" => each(special::trigamma),
        "special::logit" => each(special::logit),
        "special::logistic" => each(special::logistic),
        "special::softplus" => each(special::softplus),
        "special::normal_cdf" => each(special::normal_cdf),
        "vector::ln" => whole(vector::ln),
        "vector::exp" => whole(vector::exp),
        "vector::logistic" => whole(vector::logistic),
        "vector::ln_gamma" => whole(vector::ln_gamma),
        "vector::digamma" => whole(vector::digamma),
        "vector::trigamma" => whole(vector::trigamma),
        "vector::normal_cdf" => whole(vector::normal_cdf),
        _ => return Err(unknown(name)),
    };
    Ok(values.into_pyarray(py))
}

/// Applies a function of a point and two shapes; each ignores the arguments it does not take.
#[pyfunction]
fn beta_function<'py>(
    py: Python<'py>,
    name: &str,
    y: Vec<f64>,
    a: Vec<f64>,
    b: Vec<f64>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    if a.len() != y.len() || b.len() != y.len() {
        return Err(PyValueError::new_err(
            "y, a and b must have the same length",
        ));
    }
    let each = |function: fn(f64, f64, f64) -> f64| {
        (0..y.len()).map(|i| function(y[i], a[i], b[i])).collect()
    };
    let (mut values, mut other) = (vec![0.0; y.len()], vec![0.0; y.len()]);
    match name {
        "special::ln_beta" => values = each(|_, a, b| special::ln_beta(a, b)),
        "special::beta_ln_density" => values = each(special::beta_ln_density),
        "incomplete::beta_cdf" => values = each(incomplete::beta_cdf),
        "incomplete::gamma_cdf" => values = each(|x, shape, _| incomplete::gamma_cdf(x, shape)),
        "beta::ln_density" => BetaData::new(&y).ln_density(&a, &b, &mut values),
        "beta::score_a" => BetaData::new(&y).score(&a, &b, &mut values, &mut other),
        "beta::score_b" => BetaData::new(&y).score(&a, &b, &mut other, &mut values),
        _ => return Err(unknown(name)),
    }
    Ok(values.into_pyarray(py))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(special_function, module)?)?;
    module.add_function(wrap_pyfunction!(beta_function, module)?)
}
