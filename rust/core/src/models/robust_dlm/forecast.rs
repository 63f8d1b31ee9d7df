//! Joint future paths, and the forecasts that the filters made along the way.

use super::anomalies::step_smoothed;
use super::bank::{self, Bank, Recurring, Regime, Step};
use super::hyperparameters::Hyperparameters;
use super::likelihood::GOVERNED;
use super::series::{inverse_link, link, link_slope};
use super::trend::{self, LEVEL, LOADING, TRANSIENT, TREND};
use super::{Design, Posterior, filter};
use crate::control::Control;
use crate::error::{ensure, within_budget};
use crate::math::linalg::{add_scaled, short_dot};
use crate::math::random::{self, Rng};
use crate::math::special::normal_cdf;
use crate::{Result, memory};

/// Each path has a scale of its own, which makes its errors Student's t with these degrees of freedom.
const SCALE_DF: f64 = 6.0;

/// The scale of those errors, over the filter's standard deviation. It leaves their variance near
/// the filter's, as 0.84² · 6 / 4 = 1.06.
const SCALE_SD: f64 = 0.84;
/// Future jumps have this share of the standard deviation that the filter allows a jump, since
/// that was made wide enough to take in any.
const JUMP_SD: f64 = 0.6;
/// Their standard deviation on the logit levels off at this, however noisy the series is.
const LARGEST_JUMP_SD: f64 = 1.5;
/// How far the knots of the [`Tails`] lie beyond the data, on the logit.
const KNOT_DISTANCE: f64 = 0.5;

/// What to simulate.
#[derive(Debug, Clone, Copy)]
pub struct Outlook<'a> {
    /// The regressors of the future times.
    pub design: &'a Design,
    /// The number of paths.
    pub count: usize,
    /// The seed of their random streams.
    pub seed: u64,
    /// Standard normal innovations `(path, time)`, to tie these paths to those of other series.
    pub innovations: Option<&'a [f64]>,
    /// Values whose log densities given each path so far are written in place of the paths.
    pub outcomes: Option<&'a [f64]>,
}

/// One path, as its distance from the path that meets every prediction.
struct Path {
    index: usize,
    /// Its innovations' standard deviation over the filter's, as the future's scale is uncertain.
    stretch: f64,
    deviation: Vec<f64>,
}

/// The paths that start from one filter.
struct Bundle<'a> {
    setting: &'a Hyperparameters,
    /// The least and the greatest latent value that the series has shown.
    range: [f64; 2],
    rng: Rng,
    paths: Vec<Path>,
}

/// Two knots, beyond which a latent error counts only by its logarithm.
///
/// Near a bound the rate is the exponential of the latent value. Student's t and jumps would then
/// put a few paths of a tiny rate near one half, and those would decide its mean. Beyond a knot the
/// odds grow in proportion to the error instead, so the rate has the tail that the error has.
#[derive(Clone, Copy)]
struct Tails([f64; 2]);

impl Tails {
    /// The knots lie outside both the `range` of the data and the `centre` of the forecast.
    fn new(range: [f64; 2], centre: f64) -> Self {
        Self([
            range[0].min(centre) - KNOT_DISTANCE,
            range[1].max(centre) + KNOT_DISTANCE,
        ])
    }

    fn shorten(self, latent: f64) -> f64 {
        match self.0 {
            [low, _] if latent < low => low - (low - latent).ln_1p(),
            [_, high] if latent > high => high + (latent - high).ln_1p(),
            _ => latent,
        }
    }

    /// The inverse of [`shorten`](Self::shorten), and its derivative.
    fn lengthen(self, latent: f64) -> (f64, f64) {
        let knot = latent.max(self.0[0]).min(self.0[1]);
        let beyond = (latent - knot).abs().min(100.0).exp_m1();
        (knot + beyond.copysign(latent - knot), 1.0 + beyond)
    }
}

/// Predictions one time ahead, each `(setting, time)` and on the scale of that setting's link.
#[derive(Debug, Clone)]
pub struct Predictions {
    /// The mean of the latent value.
    pub means: Vec<f64>,
    /// Its variance at an ordinary time.
    pub variances: Vec<f64>,
    /// The density of the proportion, or the probability of a bound or a small count.
    pub densities: Vec<f64>,
}

impl Posterior {
    /// Paths `(path, time)`, by the innovations form: each step draws the next prediction error,
    /// and filters it as if it had been observed.
    pub fn forecast(&self, outlook: Outlook<'_>, control: &Control) -> Result<Vec<f64>> {
        let (horizon, count, model) = (outlook.design.times(), outlook.count, &self.model);
        let remedy = "shorten the horizon or fit with fewer draws";
        within_budget(&[count, horizon], "the forecast paths", remedy)?;
        within_budget(
            &[count, TREND + model.design.width()],
            "the paths' states",
            remedy,
        )?;
        ensure(
            outlook.design.width() == model.design.width()
                && outlook
                    .innovations
                    .is_none_or(|all| all.len() == count * horizon)
                && outlook.outcomes.is_none_or(|all| all.len() == horizon),
            || "the future does not match the model".into(),
        )?;
        let mut values = memory::zeros(count * horizon, "the forecast paths")?;
        memory::ensure_room(
            count * (2 * TREND + model.design.width()),
            "the paths' states",
        )?;
        let mut owned = vec![Vec::new(); self.settings.len()];
        for (path, owner) in self.owners(count)?.into_iter().enumerate() {
            owned[owner].push(path);
        }
        let last = model.last_seen();
        for (rank, bank) in self.banks.iter().enumerate() {
            let first = rank * bank::width();
            let owned = &owned[first..owned.len().min(first + bank::width())];
            let mut bank = bank.fork();
            for time in model.checkpoint()..last {
                step_smoothed(&mut *bank, model, time)?;
            }
            // Nothing later says what the last observation was, so its regimes are kept apart.
            let verdicts = bank.fork().step(model, last, None);
            let mut bundles = self.bundles(first, owned, &verdicts, outlook.seed);
            for (regime, bundles) in Regime::ALL.into_iter().zip(&mut bundles) {
                if bundles.iter().any(|bundle| !bundle.paths.is_empty()) {
                    let mut bank = bank.fork();
                    bank.step(model, last, Some(&[regime.certain()]));
                    bank.run(model, last + 1..model.observations.len());
                    simulate(&mut *bank, bundles, outlook, &mut values, control)?;
                }
            }
        }
        crate::model::without_nan(values, "the forecast")
    }

    /// For each regime of the last observation, a bundle for each lane.
    fn bundles(
        &self,
        first: usize,
        owned: &[Vec<usize>],
        verdicts: &[Step],
        seed: u64,
    ) -> [Vec<Bundle<'_>>; 4] {
        let mut bundles: [Vec<Bundle<'_>>; 4] = Default::default();
        for ((paths, verdict), owner) in owned.iter().zip(verdicts).zip(first..) {
            let stream = |purpose: usize| random::stream(seed, (5 * owner + purpose) as u64);
            for (regime, bundles) in bundles.iter_mut().enumerate() {
                bundles.push(Bundle {
                    setting: &self.settings[owner],
                    range: self
                        .model
                        .range
                        .map(|y| link(y, self.settings[owner].margin)),
                    rng: stream(regime),
                    paths: Vec::new(),
                });
            }
            let (rng, ln_weights) = (&mut stream(4), verdict.weights.map(f64::ln));
            let half_df = 0.5 * SCALE_DF;
            for &index in paths {
                let regime = random::categorical(rng, &ln_weights);
                bundles[regime][owner - first].paths.push(Path {
                    index,
                    stretch: SCALE_SD * (half_df / random::gamma(rng, half_df)).sqrt(),
                    deviation: vec![0.0; TREND + self.model.design.width()],
                });
            }
        }
        bundles
    }

    /// What each setting predicted for each time, from the observations before it.
    pub fn predictions(&self, control: &Control) -> Result<Predictions> {
        let times = self.model.observations.len();
        let table = || memory::zeros(self.settings.len() * times, "the predictions");
        let (mut means, mut variances, mut densities) = (table()?, table()?, table()?);
        for (rank, settings) in self.settings.chunks(bank::width()).enumerate() {
            let mut bank = filter::start(&self.model, settings);
            for time in 0..times {
                control.check()?;
                let steps = bank.step(&self.model, time, None);
                for (step, owner) in steps[..settings.len()].iter().zip(rank * bank::width()..) {
                    let cell = owner * times + time;
                    (means[cell], variances[cell]) = (step.mean, step.variance);
                    densities[cell] = step.density;
                }
            }
        }
        Ok(Predictions {
            means,
            variances,
            densities,
        })
    }
}

fn simulate(
    bank: &mut dyn Bank,
    bundles: &mut [Bundle<'_>],
    outlook: Outlook<'_>,
    values: &mut [f64],
    control: &Control,
) -> Result<()> {
    let horizon = outlook.design.times();
    for time in 0..horizon {
        control.check()?;
        let regressors = outlook.design.row(time);
        let loading = [&LOADING[..], regressors].concat();
        let steps = bank.anticipate(regressors);
        for (lane, (bundle, step)) in bundles.iter_mut().zip(steps).enumerate() {
            let (gain, setting, rng) = (bank.gain(lane), bundle.setting, &mut bundle.rng);
            let (sd, jump_sd) = (step.variance.sqrt(), JUMP_SD * step.jump_variance.sqrt());
            let jump_sd = jump_sd / (1.0 + (jump_sd / LARGEST_JUMP_SD).powi(2)).sqrt();
            // Doubt about the scale widens only the part of the error that is owed to it.
            let governed = (GOVERNED * step.scale / step.variance).min(1.0).sqrt();
            let recurring = bank.recurring(lane);
            let tails = Tails::new(bundle.range, step.mean);
            for path in &mut bundle.paths {
                let moved = setting.transition.apply(trend::head(&path.deviation));
                path.deviation[..TREND].copy_from_slice(&moved);
                let outlier = jump(setting, jump_sd, recurring, &mut path.deviation, rng);
                let mean = step.mean + short_dot(&loading, &path.deviation) + outlier;
                let (cell, sd) = (
                    path.index * horizon + time,
                    sd * (1.0 + governed * (path.stretch - 1.0)),
                );
                let error = sd
                    * outlook
                        .innovations
                        .map_or_else(|| random::normal(rng), |z| z[cell]);
                add_scaled(&mut path.deviation, error * step.information, &gain);
                values[cell] = match outlook.outcomes {
                    None => inverse_link(tails.shorten(mean + error), setting.margin),
                    Some(outcomes) => ln_density(outcomes[time], mean, sd, setting.margin, tails),
                };
            }
        }
    }
    Ok(())
}

/// Draws the regime of a future time. A jump in a state is added to it, and an outlier returned.
fn jump(
    setting: &Hyperparameters,
    sd: f64,
    recurring: Recurring,
    states: &mut [f64],
    rng: &mut Rng,
) -> f64 {
    let ([outlier, shift, change], place) = (setting.jumps, random::uniform(rng));
    if place >= outlier + shift + change {
        return 0.0;
    }
    if place < recurring.probability.min(outlier) {
        return recurring.mean + recurring.sd * random::normal(rng);
    }
    let size = sd * random::normal(rng);
    if place < outlier {
        return size;
    }
    states[if place < outlier + shift {
        LEVEL
    } else {
        TRANSIENT
    }] += size;
    0.0
}

/// The log density of a proportion whose latent value is normal. It is zero for a gap.
fn ln_density(proportion: f64, mean: f64, sd: f64, margin: f64, tails: Tails) -> f64 {
    let (latent, stretch) = tails.lengthen(link(proportion, margin));
    let z = (latent - mean) / sd;
    if proportion.is_nan() {
        0.0
    } else if proportion <= 0.0 || proportion >= 1.0 {
        let side = 1.0 - 2.0 * proportion;
        normal_cdf(side * z).max(f64::MIN_POSITIVE).ln()
    } else {
        let slope = link_slope(proportion, margin) * stretch;
        (slope / (sd * std::f64::consts::TAU.sqrt())).ln() - 0.5 * z * z
    }
}
