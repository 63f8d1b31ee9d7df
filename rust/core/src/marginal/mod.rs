//! Stationary first-order Markov processes with a chosen marginal distribution.
//!
//! A model supplies its [`Dynamics`]; gaps, the likelihood, the sampler and forecasts are shared.

mod chain;
mod distribution;
mod metropolis;
mod model;
pub mod newton;
mod process;

pub use distribution::{Family, Marginal};
pub(crate) use distribution::{ln_gamma_kernel, ln_poisson, poisson_cdf};
pub use model::FirstOrder;
pub use process::{Dynamics, Process, Step};
