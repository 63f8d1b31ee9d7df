//! Weighted settings of the hyperparameters, each with its filter.

use super::bank::{self, Bank};
use super::hyperparameters::{self, Hyperparameters};
use super::importance::{self, Effort};
use super::{RobustDlm, filter};
use crate::control::Control;
use crate::error::ensure;
use crate::math::random;
use crate::math::sorting::sorted_by;
use crate::parallel::{self, thread_pool};
use crate::{Result, memory};

/// The antithetic pairs of settings in each round of the sampler.
const PAIRS: usize = 32;
/// The sample is resampled to this many copies, whose distinct settings are kept.
const COPIES: usize = 64;
/// An update that leaves fewer effective settings than this is not to be trusted.
const LEAST_EFFECTIVE: f64 = 8.0;
/// How many times are filtered between two checks for an interrupt.
const STRETCH: usize = 4096;

/// The approximate posterior of a [`RobustDlm`].
pub struct Posterior {
    pub(super) model: RobustDlm,
    pub(super) weights: Vec<f64>,
    pub(super) settings: Vec<Hyperparameters>,
    /// The filters at the model's checkpoint, [`bank::width`] settings in each.
    pub(super) banks: Vec<Box<dyn Bank>>,
}

impl Posterior {
    /// Samples the hyperparameters. The result does not depend on the number of threads.
    pub fn fit(model: RobustDlm, seed: u64, threads: usize, control: &Control) -> Result<Self> {
        // A longer series has a narrower posterior, which takes more rounds to reach.
        let rounds = 2.0 * (model.observations.len() as f64).log2() - 5.0;
        let effort = Effort {
            rounds: rounds.clamp(7.0, 12.0) as usize,
            pairs: PAIRS,
        };
        control.plan(2 * effort.rounds * effort.pairs);
        let pool = thread_pool(threads.min((2 * effort.pairs).div_ceil(bank::width())))?;
        let score = |points: &[Vec<f64>]| {
            let mut bank = filter::start(&model, &model.settings(points));
            run(&mut *bank, &model, 0, model.observations.len(), control)?;
            control.advance(points.len());
            Ok((0..points.len()).map(|lane| bank.score(lane)).collect())
        };
        let dimension = hyperparameters::dimension(&model.groups);
        let sample = pool.install(|| {
            importance::sample(dimension, effort, &mut random::stream(seed, 0), |points| {
                let batches: Vec<_> = points.chunks(bank::width()).collect();
                let scores: Result<Vec<Vec<f64>>> = parallel::map(&batches, |batch| score(batch))
                    .into_iter()
                    .collect();
                Ok(scores?.concat())
            })
        })?;
        let copies = importance::resample(&sample.weights, COPIES);
        let kept: Vec<&[usize]> = copies.chunk_by(|a, b| a == b).collect();
        let kept = sorted_by(&kept, |same| -(same.len() as f64));
        let points = kept.iter().map(|same| sample.points[same[0]].clone());
        let weights = kept.iter().map(|same| same.len() as f64 / COPIES as f64);
        let settings = model.settings(&points.collect::<Vec<_>>());
        Self::of(model, settings, weights.collect(), control)
    }

    /// The posterior that had these [`settings`](Self::settings) and [`weights`](Self::weights).
    /// They may come from a file, so nothing about them is taken on trust.
    pub fn restore(
        model: RobustDlm,
        settings: Vec<Hyperparameters>,
        weights: Vec<f64>,
        control: &Control,
    ) -> Result<Self> {
        ensure(
            settings.len() == weights.len()
                && settings.len() <= COPIES
                && weights.iter().all(|&weight| weight >= 0.0)
                && (weights.iter().sum::<f64>() - 1.0).abs() < 1e-9,
            || "the settings and their weights do not match".into(),
        )?;
        for setting in &settings {
            setting.check(&model.groups)?;
        }
        let posterior = Self::of(model, settings, weights, control)?;
        let model = &posterior.model;
        for (bank, weights) in posterior
            .banks
            .iter()
            .zip(posterior.weights.chunks(bank::width()))
        {
            let mut bank = bank.fork();
            run(
                &mut *bank,
                model,
                model.checkpoint(),
                model.observations.len(),
                control,
            )?;
            let is_sound = |lane: usize| weights[lane] == 0.0 || bank.score(lane).is_finite();
            ensure((0..weights.len()).all(is_sound), || {
                "the series cannot be filtered under one of the settings".into()
            })?;
        }
        Ok(posterior)
    }

    fn of(
        model: RobustDlm,
        settings: Vec<Hyperparameters>,
        weights: Vec<f64>,
        control: &Control,
    ) -> Result<Self> {
        let banks = settings.chunks(bank::width()).map(|settings| {
            let mut bank = filter::start(&model, settings);
            run(&mut *bank, &model, 0, model.checkpoint(), control).map(|()| bank)
        });
        Ok(Self {
            banks: banks.collect::<Result<_>>()?,
            model,
            weights,
            settings,
        })
    }

    /// Carries the filters on through `longer`, the same model with later observations, and
    /// reweights the settings. `None` if that leaves too few of them with any weight, or if the
    /// new observations need another link.
    pub fn updated(&self, longer: RobustDlm, control: &Control) -> Result<Option<Self>> {
        let model = &self.model;
        ensure(
            longer.observations.starts_with(&model.observations) && longer.groups == model.groups,
            || "an update must extend the model's data".into(),
        )?;
        if longer.scaling != model.scaling {
            return Ok(None);
        }
        let (mut banks, mut gains) = (Vec::new(), Vec::new());
        for bank in &self.banks {
            let (mut before, mut carried) = (bank.fork(), bank.fork());
            before.run(model, model.checkpoint()..model.observations.len());
            run(
                &mut *carried,
                &longer,
                model.checkpoint(),
                longer.checkpoint(),
                control,
            )?;
            let mut after = carried.fork();
            run(
                &mut *after,
                &longer,
                longer.checkpoint(),
                longer.observations.len(),
                control,
            )?;
            gains.extend((0..bank::width()).map(|lane| after.score(lane) - before.score(lane)));
            banks.push(carried);
        }
        let terms = self.weights.iter().zip(gains);
        let ln_weights: Vec<f64> = terms.map(|(weight, gain)| weight.ln() + gain).collect();
        let weights = importance::normalised(&ln_weights, 1.0)?;
        let trusted = importance::effective_size(&weights) >= LEAST_EFFECTIVE;
        Ok(trusted.then(|| Self {
            model: longer,
            weights,
            settings: self.settings.clone(),
            banks,
        }))
    }

    /// The weight of each setting. They sum to one.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// Each setting by name.
    pub fn settings(&self) -> &[Hyperparameters] {
        &self.settings
    }

    /// The setting behind each of `count` draws. The golden ratio spreads the draws evenly, so
    /// that any run of them is a fair sample.
    pub fn owners(&self, count: usize) -> Result<Vec<usize>> {
        const GOLDEN: f64 = 0.618_033_988_749_894_9;
        let mut total = 0.0;
        let running = self.weights.iter().map(|weight| {
            total += weight;
            total
        });
        let running: Vec<f64> = running.collect();
        let owner = |draw: usize| {
            let place = ((draw as f64 + 0.5) * GOLDEN).fract() * running[running.len() - 1];
            running.partition_point(|&sum| sum < place)
        };
        memory::collect((0..count).map(owner), "the draws")
    }
}

/// [`Bank::run`], in stretches so that it can be interrupted.
fn run(
    bank: &mut dyn Bank,
    model: &RobustDlm,
    from: usize,
    to: usize,
    control: &Control,
) -> Result<()> {
    for start in (from..to).step_by(STRETCH) {
        control.check()?;
        bank.run(model, start..to.min(start + STRETCH));
    }
    Ok(())
}
