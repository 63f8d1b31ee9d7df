//! A level, its growth, and each series' offset from it.

use std::ops::Range;

use super::super::spec::Trend;
use super::{Hyperparameters, Initial, Spread, Structure};
use crate::Result;
use crate::prior::Prior;
use crate::statespace::{Slot, Update};

/// The names under which a trend's parameters and states are recorded.
#[derive(Debug)]
pub(crate) struct Names {
    pub level: &'static str,
    pub growth: &'static str,
    pub offset: &'static str,
    deviations: [&'static str; 3],
    covariances: [&'static str; 2],
}

pub(crate) const MEAN: Names = Names {
    level: "level",
    growth: "growth",
    offset: "offset",
    deviations: ["sd_level", "sd_growth", "sd_offset"],
    covariances: ["cov_trend", "cov_offset"],
};

pub(crate) const DISPERSION: Names = Names {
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

impl Structure {
    /// `step` is the size of a typical change from one time to the next, for starting values.
    pub(crate) fn add_trend(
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
}
