//! Samplers and forecasts for time series of rates and proportions.

pub mod math;
pub mod mcmc;
