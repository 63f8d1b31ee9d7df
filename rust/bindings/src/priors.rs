//! Priors as the core takes them. Python's own classes have already checked the numbers.

use betacast_core::models::beta_ar::{self, PerCoefficient, Regressions};
use betacast_core::prior;
use pyo3::prelude::*;

use crate::convert::Values;

/// The prior of a scalar.
#[pyclass(frozen, from_py_object, module = "betacast._core")]
#[derive(Clone, Copy)]
pub struct Prior(pub prior::Prior);

#[pymethods]
impl Prior {
    #[staticmethod]
    fn fixed(value: f64) -> Self {
        Self(prior::Prior::Fixed(value))
    }

    #[staticmethod]
    fn uniform(low: f64, high: f64) -> Self {
        Self(prior::Prior::Uniform { low, high })
    }

    #[staticmethod]
    fn gamma(shape: f64, rate: f64) -> Self {
        Self(prior::Prior::Gamma { shape, rate })
    }

    #[staticmethod]
    fn inverse_gamma(shape: f64, scale: f64) -> Self {
        Self(prior::Prior::InverseGamma { shape, scale })
    }

    #[staticmethod]
    fn normal(mean: f64, sd: f64) -> Self {
        Self(prior::Prior::Normal { mean, sd })
    }

    #[staticmethod]
    fn half_normal(sd: f64) -> Self {
        Self(prior::Prior::HalfNormal { sd })
    }

    #[staticmethod]
    fn log_normal(mu: f64, sigma: f64) -> Self {
        Self(prior::Prior::LogNormal { mu, sigma })
    }

    #[staticmethod]
    fn beta(a: f64, b: f64) -> Self {
        Self(prior::Prior::Beta { a, b })
    }

    fn typical_size(&self) -> f64 {
        self.0.typical_size()
    }

    /// The log density, up to a constant, at values inside the support.
    fn ln_kernels(&self, values: Values) -> Vec<f64> {
        values.0.iter().map(|&x| self.0.ln_kernel(x).0).collect()
    }
}

/// The core's form of each prior.
pub fn each(priors: &[Prior]) -> Vec<prior::Prior> {
    priors.iter().map(|prior| prior.0).collect()
}

/// The prior of coefficients on the simplex. A list has a value for each, one for all, or none
/// for the default.
#[pyclass(frozen, from_py_object, module = "betacast._core")]
#[derive(Clone)]
pub struct SimplexPrior(pub beta_ar::SimplexPrior);

#[pymethods]
impl SimplexPrior {
    #[staticmethod]
    fn fixed(values: Vec<f64>) -> Self {
        Self(beta_ar::SimplexPrior::Fixed(values))
    }

    #[staticmethod]
    fn uniform() -> Self {
        Self(beta_ar::SimplexPrior::Uniform)
    }

    #[staticmethod]
    fn normal(mean: Vec<f64>, variance: Vec<f64>, regressions: Vec<Vec<f64>>, kappa: f64) -> Self {
        Self(beta_ar::SimplexPrior::Normal {
            mean: PerCoefficient(mean),
            variance: PerCoefficient(variance),
            regressions: Regressions(regressions),
            kappa,
        })
    }

    #[staticmethod]
    fn stick_breaking(a: Vec<f64>, b: Vec<f64>) -> Self {
        Self(beta_ar::SimplexPrior::StickBreaking {
            a: PerCoefficient(a),
            b: PerCoefficient(b),
        })
    }

    #[staticmethod]
    fn roots(a: f64, b: f64) -> Self {
        Self(beta_ar::SimplexPrior::Roots { a, b })
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Prior>()?;
    module.add_class::<SimplexPrior>()
}
