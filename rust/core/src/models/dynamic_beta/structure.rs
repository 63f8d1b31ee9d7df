//! From named components to a sparse state-space system.

use std::f64::consts::TAU;
use std::ops::Range;

use super::hyperparameters::{Columns, Hyperparameters};
use super::spec::{Initial, Pattern, Season, Spread, Transient, Trend};
use crate::Result;
use crate::error::ensure;
use crate::prior::{Parameter, Prior};
use crate::statespace::{Loading, Shock, Slot, System, Update};

/// The names under which a trend's parameters and states are recorded.
#[derive(Debug)]
pub(super) struct Names {
    pub level: &'static str,
    pub growth: &'static str,
    pub offset: &'static str,
    deviations: [&'static str; 3],
    covariances: [&'static str; 2],
}

pub(super) const MEAN: Names = Names {
    level: "level",
    growth: "growth",
    offset: "offset",
    deviations: ["sd_level", "sd_growth", "sd_offset"],
    covariances: ["cov_trend", "cov_offset"],
};

pub(super) const DISPERSION: Names = Names {
    level: "dispersion_level",
    growth: "dispersion_growth",
    offset: "dispersion_offset",
    deviations: [
        "sd_dispersion_level",
        "sd_dispersion_growth",
        "sd_dispersion_offset",
    ],
    covariances: ["cov_dispersion_trend", "cov_dispersion_offset"],
};

/// Where a trend lies in the state vector.
///
/// The offsets are stored uncentred, and the level less their mean. Their sum is as it should be,
/// every observation and shock touches only two of these states, and no series is special.
#[derive(Debug, Clone)]
pub(super) struct TrendStates {
    pub names: &'static Names,
    pub level: usize,
    pub growth: Option<usize>,
    pub offsets: Range<usize>,
}

/// A system, with what is needed to observe it at any time and to name its parts.
#[derive(Debug, Clone)]
pub(super) struct Structure {
    pub system: System,
    /// For each decaying state, the index of the value by which it decays.
    pub decays: Vec<usize>,
    pub trend: Option<TrendStates>,
    pub season: Option<(Pattern, Range<usize>)>,
    pub transient: Option<usize>,
    /// A user's `F`, over the leading states.
    pub custom: Vec<f64>,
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

    /// `step` is the size of a typical change from one time to the next, for starting values.
    pub(super) fn add_trend(
        &mut self,
        parameters: &mut Hyperparameters,
        names: &'static Names,
        trend: &Trend,
        damping: Option<Prior>,
        step: f64,
    ) -> Result<()> {
        let level = self.system.add_state(trend.level.mean, trend.level.sd);
        let growth = trend
            .growth
            .map(|initial| self.system.add_state(initial.mean, initial.sd));
        let size = 1 + usize::from(growth.is_some());
        let guesses = [
            (names.deviations[0], 0.4 * step),
            (
                names.deviations[1],
                if damping.is_some() { 0.15 } else { 0.05 } * step,
            ),
        ];
        let columns =
            parameters.spread(&trend.spread, size, names.covariances[0], &guesses[..size])?;
        // With independent innovations the level moves by the new growth. A covariance matrix is
        // that of the paper's equation 12, where it moves by the old.
        let carried = matches!(trend.spread, Spread::Deviations(_));
        self.add_shocks(columns, true, |direction| match direction {
            1 if carried => vec![(Slot::At(level), 1.0), (Slot::At(level + 1), 1.0)],
            _ => vec![(Slot::At(level + direction), 1.0)],
        });
        if let Some(growth) = growth {
            self.system.updates.push(Update {
                target: level,
                terms: vec![(level, 1.0), (growth, 1.0)],
            });
            if let Some(prior) = damping {
                self.add_decay(parameters, "damping", growth, prior)?;
            }
        }

        let count = if self.system.series > 1 {
            self.system.series
        } else {
            0
        };
        let offsets = self.add_states(vec![Initial { mean: 0.0, sd: 0.0 }; count]);
        if count > 0 {
            let share = -1.0 / count as f64;
            if trend.offset_sd > 0.0 {
                let direction =
                    |offset| vec![(offset, trend.offset_sd), (level, share * trend.offset_sd)];
                self.system
                    .initial_shocks
                    .extend(offsets.clone().map(direction));
            }
            let guess = [(names.deviations[2], 0.4 * step)];
            let columns =
                parameters.spread(&trend.offset_spread, count, names.covariances[1], &guess)?;
            self.add_shocks(columns, false, |series| {
                vec![
                    (Slot::At(offsets.start + series), 1.0),
                    (Slot::At(level), share),
                ]
            });
        }
        self.trend = Some(TrendStates {
            names,
            level,
            growth,
            offsets,
        });
        Ok(())
    }

    pub(super) fn add_season(
        &mut self,
        parameters: &mut Hyperparameters,
        season: &Season,
        step: f64,
    ) -> Result<()> {
        let size = match season.pattern {
            Pattern::Free(period) => period.saturating_sub(1),
            // The sine of the highest possible frequency is zero at every time.
            Pattern::Harmonics { period, count } => {
                2 * count - usize::from(2.0 * count as f64 == period)
            }
        };
        ensure(size > 0, || "a season needs a period of at least 2".into())?;
        let guess = [("sd_season", 0.05 * step)];
        let states = if let Pattern::Free(period) = season.pattern {
            // Each effect is minus the sum of those before it, plus a shock. So it is the effect of
            // a period ago, plus its own shock, less the last one: a ring that needs no transition.
            let ring = self.add_states(vec![
                Initial {
                    mean: season.initial.mean,
                    sd: 0.0
                };
                period
            ]);
            self.system.initial_mean[ring.start] *= -(size as f64);
            let sd = season.initial.sd;
            self.system.initial_shocks.extend(
                ring.clone()
                    .skip(1)
                    .map(|state| vec![(state, sd), (ring.start, -sd)]),
            );
            self.system.ring = ring.clone();
            let disturbed = if matches!(season.spread, Spread::Deviations(_)) {
                1
            } else {
                size
            };
            let columns = parameters.spread(&season.spread, disturbed, "cov_season", &guess)?;
            self.add_shocks(columns, false, |lag| {
                vec![(Slot::Ring { lag }, 1.0), (Slot::Ring { lag: size }, -1.0)]
            });
            ring
        } else {
            let waves = self.add_states(vec![season.initial; size]);
            let columns = parameters.spread(&season.spread, size, "cov_season", &guess)?;
            self.add_shocks(columns, false, |wave| {
                vec![(Slot::At(waves.start + wave), 1.0)]
            });
            waves
        };
        self.season = Some((season.pattern, states));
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
            Some((Pattern::Free(_), _)) => terms.push((
                self.system
                    .index(Slot::Ring { lag: 0 }, self.system.phase(time)),
                1.0,
            )),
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

    pub(super) fn custom_states(&self) -> usize {
        self.custom.len() / self.system.series
    }
}
