//! The trend, the seasons and the covariates' effect given all the data.
//!
//! This is the modified Bryson–Frazier smoother (Bierman 1973), which needs no inverse. It takes
//! each time's likeliest regime as known.

use std::ops::Range;

use super::bank::{Bank, Regime, Step};
use super::trend::{self, LEVEL, LOADING, TRANSIENT, TREND, Transition};
use super::{Posterior, RobustDlm, filter};
use crate::control::Control;
use crate::error::ensure;
use crate::math::linalg::add_scaled;
use crate::math::vector::dot;
use crate::{Result, memory};

/// The filter is run again over this many times at once, so that memory need not hold them all.
const BLOCK: usize = 256;

/// Normal posteriors on the scale of each consulted setting's link.
///
/// The components are the trend, each group of regressors, and the sum of them all.
#[derive(Debug, Clone)]
pub struct Components {
    /// Of each setting.
    pub weights: Vec<f64>,
    /// Of each setting's link.
    pub margins: Vec<f64>,
    /// `(setting, component, time)`.
    pub means: Vec<f64>,
    /// `(setting, component, time)`.
    pub variances: Vec<f64>,
}

/// What the backward pass needs of one filter at one time.
struct Filtered {
    step: Step,
    gain: Vec<f64>,
    /// Of each component: its mean, its variance and its covariance with the states.
    components: Vec<(f64, f64, Vec<f64>)>,
}

/// The gradient and the negative Hessian, in the filtered mean, of later data's log likelihood.
#[derive(Clone)]
struct Adjoint {
    score: Vec<f64>,
    information: Vec<Vec<f64>>,
}

impl Adjoint {
    fn times(&self, vector: &[f64]) -> Vec<f64> {
        self.information
            .iter()
            .map(|row| dot(row, vector))
            .collect()
    }

    /// Takes in one time's observation, and moves to the time before it.
    fn retreat(&mut self, filtered: &Filtered, loading: &[f64], transition: &Transition<f64>) {
        let (gain, information) = (&filtered.gain, filtered.step.information);
        let factor = filtered.step.score - information * dot(gain, &self.score);
        add_scaled(&mut self.score, factor, loading);
        let pulled = self.times(gain);
        let own = information * (1.0 + information * dot(gain, &pulled));
        let back = |row: &mut [f64]| {
            let moved = transition.apply_transposed(trend::head(row));
            row[..TREND].copy_from_slice(&moved);
        };
        back(&mut self.score);
        for (i, row) in self.information.iter_mut().enumerate() {
            add_scaled(row, own * loading[i] - information * pulled[i], loading);
            add_scaled(row, -information * loading[i], &pulled);
            back(row);
        }
        for j in 0..loading.len() {
            let column = std::array::from_fn(|i| self.information[i][j]);
            for (i, entry) in transition.apply_transposed(column).into_iter().enumerate() {
                self.information[i][j] = entry;
            }
        }
        if filtered.step.conversion != 1.0 {
            let entries = self.information.iter_mut().flatten().chain(&mut self.score);
            entries.for_each(|entry| *entry *= filtered.step.conversion);
        }
    }
}

impl Posterior {
    /// The components from the time `from` on, given the probabilities of [`Self::regimes`].
    pub fn components(
        &self,
        regimes: &[[f64; 4]],
        from: usize,
        control: &Control,
    ) -> Result<Components> {
        let (model, (settings, weights)) = (&self.model, self.consulted());
        let (times, count) = (model.observations.len(), model.groups.len() + 2);
        ensure(regimes.len() == times && from < times, || {
            "the regimes do not match the data".into()
        })?;
        let regimes: Vec<Regime> = regimes.iter().map(likeliest).collect();
        let mut bank = filter::start(model, &settings);
        let mut starts = Vec::new();
        for (time, &regime) in regimes.iter().enumerate() {
            control.check()?;
            if time >= from && (time - from).is_multiple_of(BLOCK) {
                starts.push((time, bank.fork()));
            }
            bank.step(model, time, Some(&[regime.certain()]));
        }

        let states = TREND + model.design.width();
        let empty = Adjoint {
            score: vec![0.0; states],
            information: vec![vec![0.0; states]; states],
        };
        let mut adjoints = vec![empty; settings.len()];
        let table = || memory::zeros(settings.len() * count * (times - from), "the components");
        let (mut means, mut variances) = (table()?, table()?);
        for (start, mut bank) in starts.into_iter().rev() {
            control.check()?;
            let block = start..times.min(start + BLOCK);
            let records = record(&mut *bank, model, &regimes, block.clone(), settings.len());
            for (time, lanes) in block.zip(records).rev() {
                let loading = [&LOADING[..], model.design.row(time)].concat();
                for (lane, (filtered, adjoint)) in lanes.iter().zip(&mut adjoints).enumerate() {
                    for (rank, (mean, variance, cross)) in filtered.components.iter().enumerate() {
                        let cell = (lane * count + rank) * (times - from) + time - from;
                        means[cell] = mean + dot(cross, &adjoint.score);
                        let left = variance - dot(cross, &adjoint.times(cross));
                        variances[cell] = left.max(0.0) * filtered.step.scale;
                    }
                    adjoint.retreat(filtered, &loading, &settings[lane].transition);
                }
            }
        }
        Ok(Components {
            weights,
            margins: settings.iter().map(|setting| setting.margin).collect(),
            means,
            variances,
        })
    }
}

/// Ordinary unless a jump of some kind is likelier, and then the likeliest kind.
fn likeliest(probabilities: &[f64; 4]) -> Regime {
    let jump = (1..4).max_by(|&a, &b| probabilities[a].total_cmp(&probabilities[b]));
    Regime::ALL[jump.filter(|_| probabilities[0] < 0.5).unwrap_or(0)]
}

/// Filters a block, keeping for each time and lane what the backward pass needs.
fn record(
    bank: &mut dyn Bank,
    model: &RobustDlm,
    regimes: &[Regime],
    block: Range<usize>,
    lanes: usize,
) -> Vec<Vec<Filtered>> {
    let (mut spans, mut start) = (Vec::new(), 0);
    let widths = model.groups.iter().map(|group| group.harmonics.len());
    for width in std::iter::once(TREND).chain(widths) {
        spans.push(start..start + width);
        start += width;
    }
    spans.push(0..start);
    let advance = |time: usize| {
        let steps = bank.step(model, time, Some(&[regimes[time].certain()]));
        let of_lane = |(lane, &step): (usize, &Step)| {
            let mut gain = bank.gain(lane);
            match regimes[time] {
                Regime::Shift => gain[LEVEL] += step.jump_variance / step.scale,
                Regime::TemporaryChange => gain[TRANSIENT] += step.jump_variance / step.scale,
                Regime::Ordinary | Regime::Outlier => {}
            }
            let components = Vec::new();
            Filtered {
                step,
                gain,
                components,
            }
        };
        let mut filtered: Vec<_> = steps[..lanes].iter().enumerate().map(of_lane).collect();
        let whole = [&LOADING[..], model.design.row(time)].concat();
        for span in &spans {
            let mut loading = vec![0.0; whole.len()];
            loading[span.clone()].copy_from_slice(&whole[span.clone()]);
            let moments = bank.covary(&loading);
            for (lane, (each, (mean, variance))) in filtered.iter_mut().zip(moments).enumerate() {
                each.components.push((mean, variance, bank.gain(lane)));
            }
        }
        filtered
    };
    block.map(advance).collect()
}
