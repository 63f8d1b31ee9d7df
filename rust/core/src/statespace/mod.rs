//! Linear Gaussian state-space computations.

pub mod autoregression;
pub mod discount;
