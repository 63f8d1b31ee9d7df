//! Linear Gaussian state-space computations.
//!
//! [`System`] and [`Smoother`] are the general Kalman filter and simulation smoother, and a [`Solver`]
//! adds their gradient. The two public submodules treat the cases that have a faster or a different form.

pub mod autoregression;
mod belief;
mod blocks;
pub mod discount;
mod innovations;
mod loadings;
mod padded;
mod panel;
mod score;
mod simulator;
mod smoother;
mod solver;
mod system;
mod track;

pub(crate) use belief::{Belief, Moments, combined, tilted};
pub(crate) use padded::sparse_dot;
pub use panel::Offsets;
pub use simulator::Simulator;
pub use smoother::{Observed, ObservedGradient, Smoother};
pub use solver::Solver;
pub use system::{Inputs, InputsGradient, Loading, Shock, Slot, System, Timing, Update};
