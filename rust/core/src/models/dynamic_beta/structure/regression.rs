//! States that the user's own numbers weigh: those of `F` and `H`, and covariates' coefficients.

use super::super::spec::{Covariate, OwnStates};
use super::{Columns, Hyperparameters, Spread, Structure};
use crate::Result;
use crate::error::ensure;
use crate::statespace::{Slot, Timing};

impl Structure {
    /// Must come first, so that the user's states are the leading ones.
    pub(crate) fn add_custom(
        &mut self,
        parameters: &mut Hyperparameters,
        own: &OwnStates,
        step: f64,
    ) -> Result<()> {
        let (size, series, times) = (own.initial.len(), self.system.series, self.system.times);
        let fits = |values: &[f64], rows: usize| {
            let each = rows * size;
            values.len() == each
                || (values.len().is_multiple_of(each) && values.len() >= times * each)
        };
        ensure(
            size > 0 && fits(&own.design, series) && fits(&own.transition, size),
            || {
                format!(
                    "with {series} series and {size} states, F must be {series} by {size} and H {size} by {size}, once or for each time"
                )
            },
        )?;
        self.add_states(own.initial.iter().copied());
        self.system.add_transition(size, &own.transition);
        let (names, mut columns) = (&self.names.state_spread, Columns::new());
        match &own.spread {
            Spread::InverseWishart { df, scale } => {
                columns = parameters.wishart(names.cov, &[], size, *df, scale)?
            }
            Spread::Deviations(priors) => {
                ensure(priors.len() == size, || {
                    format!("{} needs {size} priors", names.sd)
                })?;
                for (state, &prior) in priors.iter().enumerate() {
                    let sd = parameters.deviation(names.sd, &[size], prior, 0.2 * step)?;
                    columns.extend(sd.map(|factor| vec![(state, factor)]));
                }
            }
        }
        self.add_shocks(columns, Timing::Volatile, |state| {
            vec![(Slot::At(state), 1.0)]
        });
        (self.custom, self.custom_states) = (own.design.clone(), size);
        Ok(())
    }

    /// One series' row of the user's `F`; empty if there is none.
    pub(super) fn custom_row(&self, time: usize, series: usize) -> &[f64] {
        let size = self.custom_states;
        let each = self.system.series * size;
        let first = (time * each).min(self.custom.len() - each);
        &self.custom[first + series * size..][..size]
    }

    /// Adds a coefficient for each of the leading columns of `exog`, which is `(time, covariate)`.
    pub(crate) fn add_covariates(
        &mut self,
        parameters: &mut Hyperparameters,
        covariates: &[Covariate],
        exog: &[f64],
        step: f64,
    ) -> Result<()> {
        let count = covariates.len();
        self.coefficients = self.add_states(covariates.iter().map(|each| each.coef));
        self.centres = covariates.iter().map(|each| each.centre).collect();
        self.drifts = covariates.iter().any(|each| each.drift.is_some());
        let mut columns = Columns::new();
        for (k, covariate) in covariates.iter().enumerate() {
            ensure(covariate.drift.is_some() == self.drifts, || {
                format!("{} needs {count} priors", self.names.sd_coef)
            })?;
            let Some(prior) = covariate.drift else {
                continue;
            };
            let distances = exog[k..]
                .iter()
                .step_by(exog.len() / self.system.times)
                .map(|x| (x - covariate.centre).abs());
            let typical = distances.sum::<f64>() / self.system.times as f64;
            let sd =
                parameters.deviation(self.names.sd_coef, &[count], prior, 0.2 * step / typical)?;
            columns.extend(sd.map(|factor| vec![(self.coefficients.start + k, factor)]));
        }
        self.add_shocks(columns, Timing::Steady, |state| {
            vec![(Slot::At(state), 1.0)]
        });
        Ok(())
    }
}
