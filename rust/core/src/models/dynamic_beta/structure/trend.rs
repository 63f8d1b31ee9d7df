//! A level, its growth, and each series' offset from it.

use std::ops::Range;

use super::super::spec::Trend;
use super::{Hyperparameters, Initial, Spread, Structure};
use crate::Result;
use crate::prior::Prior;
use crate::statespace::{Offsets, Slot, Timing, Update};

/// Where a trend lies in the state vector.
///
/// The offsets are stored uncentred, and the level less their mean. Their sum is as it should be,
/// every observation and shock touches only two of these states, and no series is special.
#[derive(Debug, Clone)]
pub(super) struct TrendStates {
    pub level: usize,
    pub growth: Option<usize>,
    pub offsets: Range<usize>,
}

impl Structure {
    /// `step` is the size of a typical change from one time to the next, for starting values.
    pub(crate) fn add_trend(
        &mut self,
        parameters: &mut Hyperparameters,
        trend: &Trend,
        damping: Option<Prior>,
        step: f64,
    ) -> Result<()> {
        let names = self.names;
        let level = self.system.add_state(trend.level.mean, trend.level.sd);
        let growth = trend
            .growth
            .map(|initial| self.system.add_state(initial.mean, initial.sd));
        let size = 1 + usize::from(growth.is_some());
        let guesses = [
            (names.trend_spread.sd, 0.4 * step),
            (
                names.sd_growth,
                if damping.is_some() { 0.15 } else { 0.05 } * step,
            ),
        ];
        let columns = parameters.spread(
            &trend.spread,
            size,
            names.trend_spread.cov,
            &guesses[..size],
        )?;
        // With independent innovations the level moves by the new growth. A covariance matrix is
        // that of the paper's equation 12, where it moves by the old.
        let carried = matches!(trend.spread, Spread::Deviations(_));
        self.add_shocks(columns, Timing::Volatile, |direction| match direction {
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
            let first = Offsets {
                initial_shock: self.system.initial_shocks.len(),
                shock: self.system.shocks.len(),
            };
            if trend.offset_sd > 0.0 {
                let direction =
                    |offset| vec![(offset, trend.offset_sd), (level, share * trend.offset_sd)];
                self.system
                    .initial_shocks
                    .extend(offsets.clone().map(direction));
            }
            let guess = [(names.offset_spread.sd, 0.4 * step)];
            let columns =
                parameters.spread(&trend.offset_spread, count, names.offset_spread.cov, &guess)?;
            let are_alike = matches!(trend.offset_spread, Spread::Deviations(_));
            self.offsets =
                (are_alike && trend.offset_sd > 0.0 && !columns.is_empty()).then_some(first);
            self.add_shocks(columns, Timing::Steady, |series| {
                vec![
                    (Slot::At(offsets.start + series), 1.0),
                    (Slot::At(level), share),
                ]
            });
        }
        self.trend = Some(TrendStates {
            level,
            growth,
            offsets,
        });
        Ok(())
    }
}
