//! A seasonal pattern: one effect per season, or harmonics.

use super::super::spec::Season;
use super::{Hyperparameters, Initial, Pattern, Spread, Structure};
use crate::Result;
use crate::error::ensure;
use crate::statespace::{Slot, Timing};

impl Structure {
    pub(crate) fn add_season(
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
        let names = &self.names.season_spread;
        let guess = [(names.sd, 0.05 * step)];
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
            let columns = parameters.spread(&season.spread, disturbed, names.cov, &guess)?;
            self.add_shocks(columns, Timing::Steady, |lag| {
                vec![(Slot::Ring { lag }, 1.0), (Slot::Ring { lag: size }, -1.0)]
            });
            ring
        } else {
            let waves = self.add_states(vec![season.initial; size]);
            let columns = parameters.spread(&season.spread, size, names.cov, &guess)?;
            self.add_shocks(columns, Timing::Steady, |wave| {
                vec![(Slot::At(waves.start + wave), 1.0)]
            });
            waves
        };
        self.season = Some((season.pattern, states));
        Ok(())
    }
}
