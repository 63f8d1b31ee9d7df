//! From named components to a sparse state-space system.

mod record;
mod season;
mod trend;

pub(super) use trend::{DISPERSION, MEAN};

use std::f64::consts::TAU;
use std::ops::Range;

use super::hyperparameters::{Columns, Hyperparameters};
use super::spec::{Initial, Pattern, Spread, Transient};
use crate::Result;
use crate::error::ensure;
use crate::prior::{Parameter, Prior};
use crate::statespace::{Loading, Shock, Slot, System};
use trend::TrendStates;

/// A system, with what is needed to observe it at any time and to name its parts.
#[derive(Debug, Clone)]
pub(super) struct Structure {
    pub system: System,
    /// For each decaying state, the index of the value by which it decays.
    pub decays: Vec<usize>,
    trend: Option<TrendStates>,
    season: Option<(Pattern, Range<usize>)>,
    transient: Option<usize>,
    /// A user's `F`, over the leading states.
    custom: Vec<f64>,
    pub coefficients: Range<usize>,
    centres: Vec<f64>,
}

impl Structure {
    pub(super) fn new(times: usize, series: usize) -> Self {
        Self {
            system: System::new(times, series),
            decays: Vec::new(),
            trend: None,
            season: None,
            transient: None,
            custom: Vec::new(),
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
        volatile: bool,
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
                volatile,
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
            true,
            |_| vec![(Slot::At(state), 1.0)],
        );
        self.transient = Some(state);
        self.add_decay(parameters, "persistence", state, transient.persistence)
    }

    /// Must come first, so that the user's states are the leading ones.
    pub(super) fn add_custom(
        &mut self,
        parameters: &mut Hyperparameters,
        [design, transition]: [&[f64]; 2],
        initial: &[Initial],
        spread: &Spread,
        step: f64,
    ) -> Result<()> {
        let (size, series) = (initial.len(), self.system.series);
        ensure(
            size > 0 && transition.len() == size * size && design.len() == series * size,
            || {
                format!(
                    "with {series} series and {size} states, F must be {series} by {size} and H {size} by {size}"
                )
            },
        )?;
        self.add_states(initial.iter().copied());
        self.system.add_transition(transition);
        let mut columns = Columns::new();
        match spread {
            Spread::InverseWishart { df, scale } => {
                columns = parameters.wishart("cov_state", &[], size, *df, scale)?
            }
            Spread::Deviations(priors) => {
                ensure(priors.len() == size, || {
                    format!("sd_state needs {size} priors")
                })?;
                for (state, &prior) in priors.iter().enumerate() {
                    let sd = parameters.deviation("sd_state", &[size], prior, 0.2 * step)?;
                    columns.extend(sd.map(|factor| vec![(state, factor)]));
                }
            }
        }
        self.add_shocks(columns, true, |state| vec![(Slot::At(state), 1.0)]);
        self.custom = design.to_vec();
        Ok(())
    }

    /// Completes the system with the covariates, `(time, covariate)`, and the observations.
    pub(super) fn finish(mut self, covariates: &[(f64, Initial)], exog: &[f64]) -> Self {
        self.coefficients = self.add_states(covariates.iter().map(|&(_, prior)| prior));
        self.centres = covariates.iter().map(|&(centre, _)| centre).collect();
        let mut terms = Vec::new();
        for time in 0..self.system.times {
            for series in 0..self.system.series {
                self.design(time, series, &exog[time * covariates.len()..], &mut terms);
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
        let size = self.custom_states();
        terms.extend(
            self.custom[series * size..][..size]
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
    }

    fn custom_states(&self) -> usize {
        self.custom.len() / self.system.series
    }
}
