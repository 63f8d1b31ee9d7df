//! What binds each model to data: for those with chains, a function that returns an `Engine`.

use pyo3::prelude::*;

mod ar;
mod beta_ar;
mod beta_arma;
mod beta_process;
mod discrete_ar1;
mod dynamic_beta;
mod first_order;
mod latent_beta_ar;
mod logit_ar;
mod outlier_ar;
mod robust_dlm;
mod stationary_ar1;
mod switching_beta;
mod tvar;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    beta_ar::register(module)?;
    beta_arma::register(module)?;
    latent_beta_ar::register(module)?;
    logit_ar::register(module)?;
    dynamic_beta::register(module)?;
    first_order::register(module)?;
    stationary_ar1::register(module)?;
    discrete_ar1::register(module)?;
    ar::register(module)?;
    switching_beta::register(module)?;
    tvar::register(module)?;
    robust_dlm::register(module)?;
    outlier_ar::register(module)?;
    beta_process::register(module)
}
