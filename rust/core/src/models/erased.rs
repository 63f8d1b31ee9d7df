//! The models with their types erased, for callers that choose one at run time.
//!
//! Nothing public here is generic, so it is all compiled with this crate, and optimised however the
//! caller is built.

use super::ar::Ar;
use super::beta_ar::BetaAr;
use super::beta_arma::{BetaArma, UnknownOrders};
use super::beta_process::BetaProcess;
use super::dynamic_beta::{DynamicBeta, spec::Spec};
use super::first_order::discrete_ar1::Repeats;
use super::first_order::stationary_ar1::Latent;
use super::first_order::{Family, FirstOrder, Kernel, Process};
use super::latent_beta_ar::LatentBetaAr;
use super::logit_ar::LogitAr;
use super::outlier_ar::OutlierAr;
use super::switching_beta::SwitchingBeta;
use super::tvar::Tvar;
use crate::model::{AnyModel, WithLaw};
use crate::observation::{BetaBinomialFamily, BetaFamily, Law};
use crate::prior::Prior;
use crate::{Model, Result};

fn erase(model: impl Model + 'static) -> Box<dyn AnyModel> {
    Box::new(WithLaw(Box::new(model)))
}

macro_rules! erasable {
    ($($model:ty),*) => {$(
        impl From<$model> for Box<dyn AnyModel> {
            #[inline(never)]
            fn from(model: $model) -> Self {
                erase(model)
            }
        }
    )*};
}

erasable!(
    Ar,
    BetaAr,
    BetaArma,
    BetaProcess,
    DynamicBeta<BetaFamily>,
    LatentBetaAr,
    LogitAr,
    OutlierAr,
    SwitchingBeta,
    Tvar,
    UnknownOrders
);

/// [`DynamicBeta`] for counts of successes.
pub fn dynamic_beta_binomial(
    counts: BetaBinomialFamily,
    exog: &[f64],
    spec: &Spec,
) -> Result<Box<dyn AnyModel>> {
    DynamicBeta::with_family(counts, exog, spec).map(erase)
}

/// The two parameters of a first-order process's marginal, and its coupling.
pub type Point = (f64, f64, f64);

/// A first-order kernel and a family of marginals, without data.
pub trait AnyKernel: Send + Sync {
    /// The model of `y`, as [`FirstOrder::new`] makes it.
    fn bind(&self, y: Vec<f64>, priors: &[Prior], guess: &[f64]) -> Result<Box<dyn AnyModel>>;

    /// The log density of each of `y` after its own one of `previous`.
    fn ln_densities(&self, y: &[f64], previous: &[f64], point: Point) -> Vec<f64>;

    /// The log likelihood at each point or, with `given`, EM's objective.
    fn ln_likelihoods(&self, y: &[f64], points: &[Point], given: Option<Point>) -> Vec<f64>;
}

/// The kernel of the stationary AR(1).
#[inline(never)]
pub fn stationary_kernel(family: Family, thinning: bool) -> Box<dyn AnyKernel> {
    Box::new(WithFamily(Latent { thinning }, family))
}

/// The kernel of the discrete AR(1).
#[inline(never)]
pub fn discrete_kernel(family: Family) -> Box<dyn AnyKernel> {
    Box::new(WithFamily(Repeats, family))
}

struct WithFamily<K>(K, Family);

impl<K: Kernel> WithFamily<K> {
    fn at(&self, (first, second, coupling): Point) -> Process<K> {
        Process {
            kernel: self.0,
            marginal: self.1.with(first, second),
            coupling,
        }
    }
}

impl<K: Kernel> AnyKernel for WithFamily<K> {
    fn bind(&self, y: Vec<f64>, priors: &[Prior], guess: &[f64]) -> Result<Box<dyn AnyModel>> {
        FirstOrder::new(y, self.0, self.1, priors, guess).map(erase)
    }

    fn ln_densities(&self, y: &[f64], previous: &[f64], point: Point) -> Vec<f64> {
        let (process, steps) = (self.at(point), previous.iter().zip(y));
        steps
            .map(|(&from, &to)| process.after(from).ln_density(to))
            .collect()
    }

    fn ln_likelihoods(&self, y: &[f64], points: &[Point], given: Option<Point>) -> Vec<f64> {
        let candidates: Vec<_> = points.iter().map(|&at| self.at(at)).collect();
        match given {
            Some(given) => self.at(given).expected_ln_likelihoods(y, &candidates),
            None => candidates
                .iter()
                .map(|each| each.ln_likelihood(y))
                .collect(),
        }
    }
}
