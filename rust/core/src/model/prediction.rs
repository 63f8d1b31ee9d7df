//! The density of each value given those before it, with the latent states integrated out.

use super::Model;
use super::resumption::checked;
use crate::control::Control;
use crate::error::{ensure, within_budget};
use crate::math::random::{self, Rng};
use crate::mcmc::draws::Draws;
use crate::observation::Law;
use crate::{Result, memory};

/// The particles of each draw. Every draw has a filter of its own, so a few are enough.
pub(crate) const PARTICLES: usize = 16;

/// The later values of the data while a model scores them under one draw.
pub struct Prediction<'a> {
    /// The position in the data of the first value that the draw has not seen.
    pub(crate) first: usize,
    observations: &'a [f64],
    rng: Rng,
    terms: &'a mut [f64],
}

impl<'a> Prediction<'a> {
    /// A particle filter (Gordon, Salmond and Smith 1993) that starts from one known state.
    ///
    /// `step` takes a particle through one position, and returns the log density that it gave the
    /// value there, or zero at a gap. `count` says how many particles a position needs. With one
    /// throughout and no random step, this is an exact filter. Otherwise the product of the
    /// densities is unbiased, so it is a valid importance weight for the draw.
    pub(crate) fn filter<P: Clone>(
        &mut self,
        start: P,
        count: impl Fn(usize) -> usize,
        mut step: impl FnMut(&mut P, usize, &mut Rng) -> f64,
    ) {
        let (mut particles, mut weights, mut ln_densities) = (vec![start], vec![1.0], Vec::new());
        for (position, term) in (self.first..).zip(self.terms.iter_mut()) {
            let (count, rng) = (count(position), &mut self.rng);
            let concentration: f64 = weights.iter().map(|weight| weight * weight).sum();
            if count != particles.len() || concentration * count as f64 > 2.0 {
                particles = resampled(&particles, &weights, count, rng);
                weights = vec![(count as f64).recip(); count];
            }
            ln_densities.clear();
            let densities = particles.iter_mut().map(|each| step(each, position, rng));
            // A particle whose arithmetic broke down has ruled itself out.
            ln_densities.extend(densities.map(|each| each.max(f64::NEG_INFINITY)));
            *term = reweigh(&mut weights, &mut ln_densities);
        }
    }

    /// How many particles a position needs if only `hidden` values up to `reach` back are unknown.
    pub(crate) fn count_near(
        &self,
        hidden: fn(f64) -> bool,
        reach: usize,
    ) -> impl Fn(usize) -> usize + use<'a> {
        let (y, first) = (self.observations, self.first);
        move |position| {
            let recent = &y[position.saturating_sub(reach).max(first)..=position];
            if recent.iter().any(|&y| hidden(y)) {
                PARTICLES
            } else {
                1
            }
        }
    }

    /// Scores a series whose `law` at a time depends only on as many values as `past` holds.
    pub(crate) fn after_lags<L: Law>(&mut self, past: Vec<f64>, law: impl Fn(usize, &[f64]) -> L) {
        let (y, count) = (self.observations, self.count_near(f64::is_nan, past.len()));
        self.filter(past, count, |past, time, rng| {
            let (value, term) = seen_or_drawn(&law(time, past), y[time], rng);
            shift_in(past, value);
            term
        });
    }
}

/// An observation with its log density, or for a gap a draw of the law with zero.
pub(crate) fn seen_or_drawn(law: &impl Law, y: f64, rng: &mut Rng) -> (f64, f64) {
    if y.is_nan() {
        (law.sample(rng), 0.0)
    } else {
        (y, law.ln_density(y))
    }
}

/// Drops the oldest value of a window, and adds a new one at its end.
pub(crate) fn shift_in<T: Copy>(window: &mut [T], value: T) {
    if let Some(last) = window.len().checked_sub(1) {
        window.copy_within(1.., 0);
        window[last] = value;
    }
}

/// Multiplies the weights by the densities and normalises them. Returns the log of their total.
fn reweigh(weights: &mut [f64], ln_densities: &mut [f64]) -> f64 {
    let peak = ln_densities
        .iter()
        .copied()
        .fold(f64::NEG_INFINITY, f64::max);
    if weights.len() == 1 || !peak.is_finite() {
        return peak;
    }
    let products = ln_densities;
    for (product, weight) in products.iter_mut().zip(&*weights) {
        *product = weight * (*product - peak).exp();
    }
    let total: f64 = products.iter().sum();
    if total > 0.0 {
        for (weight, product) in weights.iter_mut().zip(products) {
            *weight = *product / total;
        }
    }
    peak + total.ln()
}

/// Systematic resampling.
fn resampled<P: Clone>(particles: &[P], weights: &[f64], count: usize, rng: &mut Rng) -> Vec<P> {
    let (offset, mut index, mut passed) = (random::uniform(rng), 0, weights[0]);
    let pick = |k: usize| {
        while passed * (count as f64) < k as f64 + offset && index + 1 < particles.len() {
            index += 1;
            passed += weights[index];
        }
        particles[index].clone()
    };
    (0..count).map(pick).collect()
}

/// The log density of each value after the first `times`, given those before it and one of
/// `earlier`, as `(draw, time, series)`. A gap gets zero.
///
/// Those are draws of the same model given only the first `times`, of which the last has a value.
pub fn ln_predictive<M: Model + ?Sized>(
    model: &M,
    earlier: &Draws<'_>,
    times: usize,
    seed: u64,
    control: &Control,
) -> Result<Vec<f64>> {
    let (observations, first) = (model.observations(), times * model.series());
    let has_value = |values: &[f64]| values.iter().any(|value| !value.is_nan());
    ensure(
        0 < first
            && first < observations.len()
            && has_value(&observations[first - model.series()..first]),
        || "the earlier times must end with a value, and before the data does".into(),
    )?;
    let draws = checked(&model.variables(), earlier)?;
    let (shape, what) = ([draws.len(), observations.len() - first], "the predictions");
    within_budget(&shape, what, "fit with fewer draws")?;
    let mut terms = memory::collect(std::iter::repeat_n(0.0, shape.iter().product()), what)?;
    for (index, (draw, terms)) in draws
        .into_iter()
        .zip(terms.chunks_mut(shape[1]))
        .enumerate()
    {
        control.check()?;
        let mut prediction = Prediction {
            first,
            observations,
            rng: random::stream(seed, index as u64),
            terms,
        };
        model.predict(draw, &mut prediction);
    }
    Ok(terms)
}
