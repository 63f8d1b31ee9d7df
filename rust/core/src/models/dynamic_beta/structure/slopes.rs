//! Covariates that each series has of its own, with slopes that are common or partly pooled.
//!
//! A pooled slope is the common one plus a normal departure. Both are states that never move, so
//! the filter integrates them out, and only the spread of the departures is a parameter.

use std::ops::Range;

use super::super::spec::SeriesCovariate;
use super::{Hyperparameters, Initial, Structure};
use crate::Result;
use crate::error::ensure;
use crate::mcmc::draws::{Recorder, Variable};
use crate::statespace::{Slot, Timing};

#[derive(Debug, Clone, Default)]
pub(super) struct Slopes {
    common: Range<usize>,
    /// As `(covariate, series)`; empty if the slopes are common.
    departures: Range<usize>,
    /// Likewise, the values at which the covariates have no effect.
    centres: Vec<f64>,
}

impl Slopes {
    /// How many values each time has.
    pub(super) fn columns(&self) -> usize {
        self.centres.len()
    }

    /// Adds what one of `count` series sees, given a time's values as `(covariate, series)`.
    pub(super) fn design(
        &self,
        series: usize,
        count: usize,
        values: &[f64],
        terms: &mut Vec<(usize, f64)>,
    ) {
        for (covariate, state) in self.common.clone().enumerate() {
            let column = covariate * count + series;
            let weight = values[column] - self.centres[column];
            terms.push((state, weight));
            terms.extend(self.departures.clone().nth(column).map(|own| (own, weight)));
        }
    }

    pub(super) fn variables(&self, series: usize) -> impl Iterator<Item = Variable> {
        let count = self.common.len();
        let common = (count > 0).then(|| Variable::parameter("series_coef", &[count]));
        let own = (!self.departures.is_empty())
            .then(|| Variable::parameter("series_slope", &[count, series]));
        common.into_iter().chain(own)
    }

    pub(super) fn record(&self, state: &[f64], series: usize, out: &mut Recorder<'_, '_>) {
        if !self.common.is_empty() {
            out.array("series_coef", &state[self.common.clone()]);
        }
        for (column, own) in self.departures.clone().enumerate() {
            out.slot("series_slope")[column] =
                state[self.common.start + column / series] + state[own];
        }
    }
}

impl Structure {
    /// Their values follow those of the shared covariates in each time's row.
    pub(crate) fn add_slopes(
        &mut self,
        parameters: &mut Hyperparameters,
        covariates: &[SeriesCovariate],
    ) -> Result<()> {
        let (series, count) = (self.system.series, covariates.len());
        let is_pooled = covariates.iter().any(|each| each.spread.is_some());
        let fits = |each: &SeriesCovariate| {
            each.centres.len() == series && each.spread.is_some() == is_pooled
        };
        ensure(covariates.iter().all(fits), || {
            "each of the series' covariates needs a centre per series, and all or none a spread"
                .into()
        })?;
        let zero = Initial { mean: 0.0, sd: 0.0 };
        self.slopes = Slopes {
            common: self.add_states(covariates.iter().map(|each| each.coef)),
            departures: self.add_states(vec![zero; usize::from(is_pooled) * count * series]),
            centres: covariates
                .iter()
                .flat_map(|each| each.centres.clone())
                .collect(),
        };
        for (k, prior) in covariates.iter().filter_map(|each| each.spread).enumerate() {
            let sd =
                parameters.deviation("sd_series_coef", &[count], prior, 0.3 * prior.bulk().1)?;
            let first = self.slopes.departures.start + k * series;
            let columns = (first..first + series).filter_map(|state| Some(vec![(state, sd?)]));
            self.add_shocks(columns.collect(), Timing::First, |state| {
                vec![(Slot::At(state), 1.0)]
            });
        }
        if count > 0 {
            // The panel's own solver needs every series to see the same common states.
            self.offsets = None;
        }
        Ok(())
    }
}
