//! A robust dynamic linear model: an approximation made for forecasting.
//!
//! It is a multi-process model (Harrison and Stevens 1976; West and Harrison 1997, chapters 10 and
//! 12) for the logit of a proportion. A trend and drifting regression coefficients are filtered
//! with a discounted variance, and each time may hold a jump. The [`Hyperparameters`] are
//! integrated by importance sampling, so it has no chains and is no [`Model`](crate::Model).
//!
//! Unlike those of the samplers, the constants here shape the result. Unless a comment derives
//! them, they were chosen by the skill of forecasts on real and on awkward simulated series.

mod anomalies;
mod bank;
mod binomial;
mod design;
mod filter;
mod forecast;
mod hyperparameters;
mod importance;
mod likelihood;
mod posterior;
mod series;
mod smoother;
mod trend;
mod upcoming;

#[cfg(test)]
mod tests;

pub use design::{Design, Group, GroupKind};
pub use forecast::{Outlook, Predictions};
pub use hyperparameters::{Hyperparameters, Strength};
pub use posterior::Posterior;
pub use series::{NEARLY_NORMAL, Observation};
pub use smoother::Components;
pub use trend::Transition;
pub use upcoming::Upcoming;

use self::series::Scaling;
use crate::Result;
use crate::error::ensure;

/// The model, bound to data.
#[derive(Debug, Clone)]
pub struct RobustDlm {
    observations: Vec<Observation>,
    /// The times whose values say nothing of the settings, and so are not scored.
    filled: Vec<bool>,
    /// The least and the greatest proportion seen.
    range: [f64; 2],
    groups: Vec<Group>,
    design: Design,
    scaling: Scaling,
    lead: usize,
}

impl RobustDlm {
    /// The series must start with a value, and its first `scaled_on` times scale the priors.
    /// Settings are judged by their forecasts one time and `lead` times ahead.
    pub fn new(
        observations: Vec<Observation>,
        groups: Vec<Group>,
        design: Design,
        scaled_on: usize,
        lead: usize,
    ) -> Result<Self> {
        let times = observations.len();
        ensure(
            observations.first().is_some_and(|&o| o != Observation::Gap),
            || "the series must start with a value".into(),
        )?;
        ensure(
            design.times() == times && (1..=times).contains(&scaled_on),
            || "the design and the priors must follow the series' times".into(),
        )?;
        ensure((1..=1000).contains(&lead), || {
            format!("the lead must be from 1 to 1000; got {lead}")
        })?;
        let has_small_counts = observations
            .iter()
            .any(|o| matches!(o, Observation::Count { .. }));
        let filled = series::filled(&observations);
        let measured = (0..scaled_on).filter(|&time| !filled[time]);
        let measured: Vec<Observation> = measured.map(|time| observations[time]).collect();
        let seen = observations.iter().filter_map(|o| o.proportion());
        Ok(Self {
            scaling: Scaling::new(&measured, has_small_counts),
            range: seen.fold([1.0, 0.0], |[low, high], y| [y.min(low), y.max(high)]),
            filled,
            observations,
            groups,
            design,
            lead,
        })
    }

    fn settings(&self, points: &[Vec<f64>]) -> Vec<Hyperparameters> {
        let at = |point: &Vec<f64>| Hyperparameters::at(point, &self.groups, &self.scaling);
        points.iter().map(at).collect()
    }

    fn last_seen(&self) -> usize {
        let seen = |&o: &Observation| o != Observation::Gap;
        self.observations.iter().rposition(seen).unwrap_or(0)
    }

    /// Before this time, neither the filters nor their scores depend on data still to come.
    fn checkpoint(&self) -> usize {
        let scored = self.observations.len().saturating_sub(self.lead);
        scored.min(self.last_seen().saturating_sub(anomalies::SMOOTHING_LAG))
    }
}
