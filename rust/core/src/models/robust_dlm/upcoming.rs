//! The prediction of the one time after the data, which needs no simulation.

use super::bank::{self, Regime};
use super::{Design, Posterior};
use crate::Result;
use crate::error::ensure;

/// A kind of jump in the last observation is followed up only from this probability on.
const LEAST_PROBABILITY: f64 = 0.05;

/// One normal prediction of the next latent value, if that time has no jump.
#[derive(Debug, Clone, Copy)]
pub struct Upcoming {
    /// Its weight in the mixture of them all.
    pub weight: f64,
    /// Its mean, on the scale of the setting's link.
    pub mean: f64,
    /// Its variance.
    pub variance: f64,
    /// The margin of that link.
    pub margin: f64,
}

impl Posterior {
    /// For the first time of `design`, a prediction from each setting and each likely regime of the
    /// last observation. Collapsed into one, those after a jump would allow almost any value.
    pub fn upcoming(&self, design: &Design) -> Result<Vec<Upcoming>> {
        let (model, last) = (&self.model, self.model.last_seen());
        ensure(
            design.times() > 0 && design.width() == model.design.width(),
            || "the future does not match the model".into(),
        )?;
        let mut found = Vec::with_capacity(self.settings.len());
        for (rank, bank) in self.banks.iter().enumerate() {
            let owners = rank * bank::width()..self.settings.len().min((rank + 1) * bank::width());
            let mut bank = bank.fork();
            bank.run(model, model.checkpoint()..last);
            let verdicts = bank.fork().step(model, last, None);
            let kept = |lane: usize| {
                let weights = verdicts[lane].weights;
                weights.map(|weight| weight * f64::from(weight >= LEAST_PROBABILITY))
            };
            for (at, regime) in Regime::ALL.into_iter().enumerate() {
                if (0..owners.len()).all(|lane| kept(lane)[at] == 0.0) {
                    continue;
                }
                let mut branch = bank.fork();
                branch.step(model, last, Some(&[regime.certain()]));
                branch.run(model, last + 1..model.observations.len());
                let steps = branch.anticipate(design.row(0));
                for (lane, owner) in owners.clone().enumerate() {
                    let share = kept(lane)[at] / kept(lane).iter().sum::<f64>();
                    if share * self.weights[owner] > 0.0 {
                        found.push(Upcoming {
                            weight: share * self.weights[owner],
                            mean: steps[lane].mean,
                            variance: steps[lane].variance,
                            margin: self.settings[owner].margin,
                        });
                    }
                }
            }
        }
        Ok(found)
    }
}
