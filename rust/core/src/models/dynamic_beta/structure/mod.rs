//! From named components to a sparse state-space system.

mod names;
mod record;
mod regression;
mod season;
mod slopes;
mod trend;

pub(super) use names::{DISPERSION, MEAN};

use std::f64::consts::TAU;
use std::ops::Range;

use super::hyperparameters::{Columns, Hyperparameters};
use super::spec::{Initial, Pattern, Spread, Transient};
use crate::Result;
use crate::prior::{Parameter, Prior};
use crate::statespace::{Loading, Offsets, Shock, Slot, System, Timing};
use names::Names;
use slopes::Slopes;
use trend::TrendStates;

/// A system, with what is needed to observe it at any time and to name its parts.
#[derive(Debug, Clone)]
pub(super) struct Structure {
    pub system: System,
    /// For each decaying state, the index of the value by which it decays.
    pub decays: Vec<usize>,
    /// Set if the system is to be solved as a panel.
    pub offsets: Option<Offsets>,
    names: &'static Names,
    trend: Option<TrendStates>,
    season: Option<(Pattern, Range<usize>)>,
    transient: Option<usize>,
    /// A user's `F`, over the leading states: one for all times, or one for each.
    custom: Vec<f64>,
    custom_states: usize,
    pub coefficients: Range<usize>,
    centres: Vec<f64>,
    /// Whether the coefficients are random walks.
    drifts: bool,
    slopes: Slopes,
}

impl Structure {
    pub(super) fn new(names: &'static Names, times: usize, series: usize) -> Self {
        Self {
            system: System::new(times, series),
            decays: Vec::new(),
            offsets: None,
            names,
            trend: None,
            season: None,
            transient: None,
            custom: Vec::new(),
            custom_states: 0,
            drifts: false,
            slopes: Slopes::default(),
            coefficients: 0..0,
            centres: Vec::new(),
        }
    }

    fn add_states(&mut self, initial: impl IntoIterator<Item = Initial>) -> Range<usize> {
        let first = self.system.dimension();
        initial
            .into_iter()
            .for_each(|Initial { mean, sd }| _ = self.system.add_state(mean, sd));
        first..self.system.dimension()
    }

    fn add_shocks(
        &mut self,
        columns: Columns,
        timing: Timing,
        direction: impl Fn(usize) -> Vec<(Slot, f64)>,
    ) {
        for column in columns {
            let load = |(index, factor)| {
                direction(index)
                    .into_iter()
                    .map(move |(slot, weight)| Loading {
                        slot,
                        weight,
                        factor,
                    })
            };
            self.system.shocks.push(Shock {
                loadings: column.into_iter().flat_map(load).collect(),
                timing,
            });
        }
    }

    fn add_decay(
        &mut self,
        parameters: &mut Hyperparameters,
        name: &'static str,
        state: usize,
        prior: Prior,
    ) -> Result<()> {
        self.system.decaying.push(state);
        self.decays.push(parameters.scalar(
            name,
            &[],
            Parameter::between(name, prior, 0.0, 1.0)?,
            0.75,
        ));
        Ok(())
    }

    pub(super) fn add_transient(
        &mut self,
        parameters: &mut Hyperparameters,
        transient: &Transient,
        step: f64,
    ) -> Result<()> {
        let state = self
            .system
            .add_state(transient.initial.mean, transient.initial.sd);
        let sd = parameters.deviation("sd_transient", &[], transient.sd, 0.5 * step)?;
        self.add_shocks(
            sd.map(|factor| vec![(0, factor)]).into_iter().collect(),
            Timing::Volatile,
            |_| vec![(Slot::At(state), 1.0)],
        );
        self.transient = Some(state);
        self.add_decay(parameters, "persistence", state, transient.persistence)
    }

    /// How many values of covariates each time has.
    pub(super) fn columns(&self) -> usize {
        self.centres.len() + self.slopes.columns()
    }

    /// Completes the system with its observations, given the covariates `(time, covariate)`.
    pub(super) fn finish(mut self, exog: &[f64]) -> Self {
        let (mut terms, width) = (Vec::new(), exog.len() / self.system.times);
        for time in 0..self.system.times {
            for series in 0..self.system.series {
                self.design(time, series, &exog[time * width..], &mut terms);
                self.system.add_observation(&terms);
            }
        }
        self
    }

    /// Replaces `terms` by the combination of states that a series sees at any time.
    pub(super) fn design(
        &self,
        time: usize,
        series: usize,
        exog: &[f64],
        terms: &mut Vec<(usize, f64)>,
    ) {
        terms.clear();
        if let Some(trend) = &self.trend {
            terms.push((trend.level, 1.0));
            terms.extend(
                trend
                    .offsets
                    .clone()
                    .nth(series)
                    .map(|offset| (offset, 1.0)),
            );
        }
        match &self.season {
            Some((Pattern::Free(_), _)) => {
                terms.push((self.system.index(Slot::Ring { lag: 0 }, time), 1.0))
            }
            Some((Pattern::Harmonics { period, .. }, states)) => {
                terms.extend(states.clone().enumerate().map(|(wave, state)| {
                    let angle = TAU * (wave / 2 + 1) as f64 * (time as f64 % period) / period;
                    (
                        state,
                        if wave % 2 == 0 {
                            angle.cos()
                        } else {
                            angle.sin()
                        },
                    )
                }));
            }
            None => {}
        }
        terms.extend(self.transient.map(|state| (state, 1.0)));
        terms.extend(
            self.custom_row(time, series)
                .iter()
                .copied()
                .enumerate()
                .filter(|&(_, weight)| weight != 0.0),
        );
        terms.extend(
            self.coefficients
                .clone()
                .zip(exog.iter().zip(&self.centres).map(|(x, centre)| x - centre)),
        );
        self.slopes.design(
            series,
            self.system.series,
            &exog[self.centres.len()..],
            terms,
        );
    }
}
