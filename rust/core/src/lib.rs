//! Samplers and forecasts for time series of rates and proportions.
//!
//! A [`Model`] is a prior and a likelihood bound to data. [`mcmc::sample`] turns it into draws, and
//! the functions of [`posterior`] turn draws into forecasts, residuals and criteria.

pub mod control;
pub mod draws;
pub mod error;
mod gaps;
pub mod law;
pub mod marginal;
pub mod math;
pub mod mcmc;
pub mod model;
pub mod models;
pub mod posterior;
pub mod prior;
pub mod statespace;

pub use error::{Error, Result};
pub use model::Model;
