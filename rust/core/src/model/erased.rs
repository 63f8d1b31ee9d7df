//! Any model behind one object-safe interface.

use crate::control::Control;
use crate::mcmc::draws::{Draws, Variable};
use crate::mcmc::{Run, Settings};
use crate::observation::Law;
use crate::{Model, Result, model};

/// Positions in the data, and values for each.
pub type Scored = (Vec<usize>, Vec<f64>);

/// [`Model::variables`] and the functions of [`model`], as methods of the same names.
#[expect(missing_docs)]
pub trait AnyModel: Send + Sync {
    fn variables(&self) -> Vec<Variable>;
    fn sample(&self, settings: Settings, control: &Control) -> Result<Run>;
    fn resume(&self, last: &Draws<'_>, settings: Settings, control: &Control) -> Result<Run>;
    fn resumed_states(&self, last: &Draws<'_>, seed: u64) -> Result<Vec<Vec<f64>>>;
    fn forecast(
        &self,
        draws: &Draws<'_>,
        horizon: usize,
        exog: &[f64],
        seed: u64,
        control: &Control,
    ) -> Result<Vec<f64>>;
    fn forecast_density(
        &self,
        draws: &Draws<'_>,
        outcomes: &[f64],
        exog: &[f64],
        seed: u64,
        control: &Control,
    ) -> Result<Vec<f64>>;
    fn fitted(&self, draws: &Draws<'_>, seed: u64, control: &Control) -> Result<Vec<f64>>;
    fn replicate(&self, draws: &Draws<'_>, seed: u64, control: &Control) -> Result<Vec<f64>>;
    fn ln_predictive(
        &self,
        earlier: &Draws<'_>,
        times: usize,
        seed: u64,
        control: &Control,
    ) -> Result<Vec<f64>>;
    fn log_likelihood(&self, draws: &Draws<'_>, control: &Control) -> Result<Scored>;
    fn pointwise_criteria(&self, draws: &Draws<'_>, control: &Control) -> Result<Scored>;
    fn quantile_residuals(&self, draws: &Draws<'_>, seed: u64, control: &Control)
    -> Result<Scored>;
}

/// Models that have the same law share one compiled copy of those functions.
pub(crate) struct WithLaw<L>(pub Box<dyn Model<Law = L>>);

impl<L: Law> AnyModel for WithLaw<L> {
    fn variables(&self) -> Vec<Variable> {
        self.0.variables()
    }

    fn sample(&self, settings: Settings, control: &Control) -> Result<Run> {
        model::sample(&*self.0, settings, control)
    }

    fn resume(&self, last: &Draws<'_>, settings: Settings, control: &Control) -> Result<Run> {
        model::resume(&*self.0, last, settings, control)
    }

    fn resumed_states(&self, last: &Draws<'_>, seed: u64) -> Result<Vec<Vec<f64>>> {
        model::resumed_states(&*self.0, last, seed)
    }

    fn forecast(
        &self,
        draws: &Draws<'_>,
        horizon: usize,
        exog: &[f64],
        seed: u64,
        control: &Control,
    ) -> Result<Vec<f64>> {
        model::forecast(&*self.0, draws, horizon, exog, seed, control)
    }

    fn forecast_density(
        &self,
        draws: &Draws<'_>,
        outcomes: &[f64],
        exog: &[f64],
        seed: u64,
        control: &Control,
    ) -> Result<Vec<f64>> {
        model::forecast_density(&*self.0, draws, outcomes, exog, seed, control)
    }

    fn fitted(&self, draws: &Draws<'_>, seed: u64, control: &Control) -> Result<Vec<f64>> {
        model::fitted(&*self.0, draws, seed, control)
    }

    fn replicate(&self, draws: &Draws<'_>, seed: u64, control: &Control) -> Result<Vec<f64>> {
        model::replicate(&*self.0, draws, seed, control)
    }

    fn ln_predictive(
        &self,
        earlier: &Draws<'_>,
        times: usize,
        seed: u64,
        control: &Control,
    ) -> Result<Vec<f64>> {
        model::ln_predictive(&*self.0, earlier, times, seed, control)
    }

    fn log_likelihood(&self, draws: &Draws<'_>, control: &Control) -> Result<Scored> {
        model::log_likelihood(&*self.0, draws, control)
    }

    fn pointwise_criteria(&self, draws: &Draws<'_>, control: &Control) -> Result<Scored> {
        model::pointwise_criteria(&*self.0, draws, control)
    }

    fn quantile_residuals(
        &self,
        draws: &Draws<'_>,
        seed: u64,
        control: &Control,
    ) -> Result<Scored> {
        model::quantile_residuals(&*self.0, draws, seed, control)
    }
}
