use betacast_core::models::beta_ar::{BetaAr, PerCoefficient, SimplexPrior, Trend};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::convert::{ScalarPrior, Values};
use crate::engine::Engine;

/// Fixed coefficients, or a prior of `betacast.priors` that suits them.
fn simplex_prior(object: &Bound<'_, PyAny>) -> PyResult<SimplexPrior> {
    if let Ok(alpha) = object.extract() {
        return Ok(SimplexPrior::Fixed(alpha));
    }
    let number = |name: &str| object.getattr(name)?.extract::<f64>();
    let each = |name: &str| -> PyResult<PerCoefficient> {
        let values: Option<Vec<f64>> = match number(name) {
            Ok(value) => Some(vec![value]),
            Err(_) => object.getattr(name)?.extract()?,
        };
        Ok(PerCoefficient(values.unwrap_or_default()))
    };
    let normal = |kappa| {
        Ok(SimplexPrior::Normal {
            mean: each("mean")?,
            variance: each("variance")?,
            kappa,
        })
    };
    match object.getattr("_family")?.extract::<String>()?.as_str() {
        "uniform" => Ok(SimplexPrior::Uniform),
        "truncated_normal" => normal(0.0),
        "repulsive_normal" => normal(number("kappa")?),
        "stick_breaking" => Ok(SimplexPrior::StickBreaking {
            a: each("a")?,
            b: each("b")?,
        }),
        "roots" => Ok(SimplexPrior::Roots {
            a: number("a")?,
            b: number("b")?,
        }),
        other => Err(PyValueError::new_err(format!(
            "{other} is not a prior on the simplex"
        ))),
    }
}

#[pyfunction]
#[pyo3(signature = (y, *, orders, alpha, precision, trend))]
fn beta_ar(
    y: Values,
    orders: (usize, usize),
    alpha: &Bound<'_, PyAny>,
    precision: ScalarPrior,
    trend: (f64, f64),
) -> PyResult<Engine> {
    let (start, step) = trend;
    Engine::new(BetaAr::new(
        y.0,
        orders.0..=orders.1,
        simplex_prior(alpha)?,
        precision.0,
        Trend { start, step },
    ))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(beta_ar, module)?)
}
