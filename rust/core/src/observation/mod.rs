//! What is seen at one time: laws, links, censoring at the bounds and gaps; and a [`Family`], which
//! is the likelihood of a whole series with its Gaussian approximation.

mod approximation;
mod beta;
mod beta_binomial;
mod censoring;
mod family;
pub(crate) mod gaps;
mod law;
mod likelihood;
mod link;

pub(crate) use approximation::GaussianApproximation;
pub use beta::BetaFamily;
pub(crate) use beta::BetaModes;
pub use beta_binomial::{BetaBinomial, BetaBinomialFamily};
pub use censoring::{CensoredBeta, Margin};
pub use family::Family;
pub(crate) use family::rough_logit;
pub(crate) use law::blend;
pub use law::{Beta, Law, Normal};
pub(crate) use likelihood::LogitLikelihood;
pub use link::Link;
pub(crate) use link::{Means, Share};
