//! What happened at each time, judged by fixed-lag smoothing.

use super::bank::{self, Bank, Regime};
use super::importance::normalised;
use super::series::Observation;
use super::{Hyperparameters, Posterior, RobustDlm, filter};
use crate::Result;
use crate::control::Control;
use crate::math::sorting::sorted_by;

/// Smoothing uses only this many settings, those with the largest weights.
const CONSULTED: usize = 8;
/// A time that looked less like a jump than this when it came is not looked at again.
const SUSPICIOUS: f64 = 0.1;
/// The number of later observations that tell the kinds of jump apart.
pub const SMOOTHING_LAG: usize = 12;

impl Posterior {
    /// The probability of each [`Regime`] at each time. A gap is ordinary.
    pub fn regimes(&self, control: &Control) -> Result<Vec<[f64; 4]>> {
        let (model, (settings, weights)) = (&self.model, self.consulted());
        let mut found = Vec::with_capacity(model.observations.len());
        let mut bank = filter::start(model, &settings);
        for time in 0..model.observations.len() {
            control.check()?;
            let verdicts = step_smoothed(&mut *bank, model, time)?;
            let weighted = |regime: usize| {
                weights
                    .iter()
                    .zip(&verdicts)
                    .map(|(w, p)| w * p[regime])
                    .sum()
            };
            found.push(std::array::from_fn(weighted));
        }
        Ok(found)
    }

    /// The settings that fit one bank and weigh most, and their weights, scaled to sum to one.
    pub(super) fn consulted(&self) -> (Vec<Hyperparameters>, Vec<f64>) {
        let settings: Vec<usize> = (0..self.weights.len()).collect();
        let mut order = sorted_by(&settings, |&i| -self.weights[i]);
        order.truncate(CONSULTED.min(bank::width()));
        let total: f64 = order.iter().map(|&i| self.weights[i]).sum();
        let each = order
            .iter()
            .map(|&i| (self.settings[i].clone(), self.weights[i] / total));
        each.unzip()
    }
}

/// Filters one time, and returns the probabilities that each lane gave to the regimes.
///
/// At a suspicious time the filter branches on the regime, and each branch is weighed by how well
/// it predicts the next few observations: fixed-lag smoothing. Without that, an outlier that the
/// next value has already disproved would leave its doubt in the states.
pub fn step_smoothed(bank: &mut dyn Bank, model: &RobustDlm, time: usize) -> Result<Vec<[f64; 4]>> {
    let now = bank.fork().step(model, time, None);
    let mut verdicts: Vec<[f64; 4]> = now.iter().map(|step| step.weights).collect();
    if time > 0 && verdicts.iter().any(|weights| 1.0 - weights[0] > SUSPICIOUS) {
        let observations = &model.observations;
        let later = (time + 1..observations.len()).filter(|&t| observations[t] != Observation::Gap);
        let end = later.take(SMOOTHING_LAG).last().unwrap_or(time);
        let mut sums: Vec<[f64; 4]> = verdicts
            .iter()
            .map(|weights| weights.map(f64::ln))
            .collect();
        for regime in Regime::ALL {
            let mut branch = bank.fork();
            branch.step(model, time, Some(&[regime.certain()]));
            for later in time + 1..=end {
                for (sums, step) in sums.iter_mut().zip(branch.step(model, later, None)) {
                    sums[regime as usize] += step.density.ln();
                }
            }
        }
        // A lane's verdict must not depend on which settings share its bank.
        for (verdict, sums) in verdicts.iter_mut().zip(&sums) {
            if 1.0 - verdict[0] > SUSPICIOUS {
                verdict.copy_from_slice(&normalised(sums, 1.0)?);
            }
        }
    }
    bank.step(model, time, Some(&verdicts));
    Ok(verdicts)
}
