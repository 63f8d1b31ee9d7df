//! Hamiltonian steps with the regimes summed out, after which they are drawn backwards.
//!
//! A regime that the data hardly use is free to roam its prior, which is far wider than the steps
//! that suit the others. So one regime at a time also takes a random walk of a random size.

use super::density::Density;
use super::{SwitchingBeta, Values, partials};
use crate::Result;
use crate::error::Error;
use crate::math::random::{self, Rng};
use crate::math::sorting::sorted_by;
use crate::math::special::{logistic, logit, normal_quantile};
use crate::math::vector::dot;
use crate::mcmc::draws::{Draw, Recorder};
use crate::mcmc::{Acceptance, Geometry, Hamiltonian, Sampler, Statistics};
use crate::observation::Law;
use crate::observation::gaps::{carried_forward, interpolated, observed_moments};

/// The steps with which each of a chain's first guesses climbs, before the highest is kept.
const CLIMB: usize = 20;

pub(super) struct Chain<'a> {
    model: &'a SwitchingBeta,
    pub(super) density: Density<'a>,
    pub(super) hamiltonian: Hamiltonian,
    walks: Acceptance,
    regimes: Vec<usize>,
    /// With every gap filled.
    logits: Vec<f64>,
}

/// A position, with a guess at the spread of each coordinate.
type Start = (Vec<f64>, Geometry);

impl<'a> Chain<'a> {
    /// Starts at the `last` draw of an earlier fit, or else at the best of a few guesses: regimes
    /// of level and regimes of precision are modes between which a chain would not move.
    pub(super) fn new(
        model: &'a SwitchingBeta,
        last: Option<Draw<'_>>,
        warmup: usize,
        rng: &mut Rng,
    ) -> Result<Self> {
        let mut density = Density::new(model);
        let resumed = last.map(|last| resumed(model, &density, last, rng));
        let mut best = resumed.filter(|(position, _)| density.ln_density(position).is_finite());
        let mut highest = f64::NEG_INFINITY;
        let guesses: &[_] = if best.is_some() {
            &[]
        } else {
            &[
                (1.0, 0.7, 0.0),
                (1.0, 0.1, 1.0),
                (1.0, 0.3, -1.0),
                (0.4, 1.0, 0.0),
            ]
        };
        for &guess in guesses {
            let (position, geometry) = start(model, &density, guess, rng);
            let mut climber = Hamiltonian::new(&geometry, CLIMB);
            if climber.place(&mut density, &position) {
                for _ in 0..CLIMB.min(warmup) {
                    climber.step(&mut density, rng, true);
                }
                if climber.ln_density() > highest {
                    highest = climber.ln_density();
                    best = Some((climber.position().to_vec(), geometry));
                }
            }
        }
        let (position, geometry) = best.ok_or_else(|| {
            Error::Numerical(
                "no starting point has a positive density: check the priors' scale".into(),
            )
        })?;
        let mut hamiltonian = Hamiltonian::new(&geometry, warmup);
        hamiltonian.place(&mut density, &position);
        let mut chain = Self {
            model,
            density,
            hamiltonian,
            walks: Acceptance::default(),
            regimes: vec![0; model.y.len()],
            logits: model.y.iter().map(|&y| logit(y)).collect(),
        };
        chain.complete(rng);
        Ok(chain)
    }

    fn walk(&mut self, rng: &mut Rng, tuning: bool) {
        let (model, mut position) = (self.model, self.hamiltonian.position().to_vec());
        let (regime, size) = (
            random::index(rng, model.spec.regimes),
            (-2.5 * random::uniform(rng)).exp(),
        );
        let (centre, spread) = model.spec.shift.bulk();
        let width = if model.shift.is_fixed() {
            0.0
        } else {
            spread / model.shift.at(model.shift.finite_free(centre)).slope
        };
        position[regime] += size * width * random::normal(rng);
        position[model.spec.regimes + regime] += 2.0 * size * random::normal(rng);
        let ln_ratio = self.density.ln_density(&position) - self.hamiltonian.ln_density();
        let accepted = random::accept(rng, ln_ratio);
        if accepted {
            self.hamiltonian.place(&mut self.density, &position);
        }
        if !tuning {
            self.walks.note(accepted);
        }
    }

    /// The intercept and the precision of each regime, at the position last evaluated.
    fn regime_values(&self) -> [Vec<f64>; 2] {
        let (density, centre) = (&self.density, self.model.spec.centre);
        let origin = centre * (1.0 - density.ar.iter().sum::<f64>());
        [
            (&density.layout.shifts, origin),
            (&density.layout.precisions, 0.0),
        ]
        .map(|(range, origin)| {
            density.points[range.clone()]
                .iter()
                .map(|point| origin + point.value)
                .collect()
        })
    }

    /// Draws the regimes, and then the gaps on which no observation depends.
    fn complete(&mut self, rng: &mut Rng) {
        let model = self.model;
        self.density.ln_density(self.hamiltonian.position());
        self.density.chain.sample(&mut self.regimes, rng);
        let [intercepts, precisions] = &self.regime_values();
        let values = Values {
            intercepts,
            precisions,
            ar: &self.density.ar,
            transition: &[],
        };
        for &time in model.gaps.times() {
            let regime = self.regimes[time];
            self.logits[time] = if model.sampled.binary_search(&time).is_ok() {
                model.spec.centre + self.density.centred[time]
            } else if time < model.scored.start && model.spec.order > 0 {
                model.spec.centre + model.spec.spread * random::normal(rng)
            } else {
                let value = values.law(regime, &self.logits[..time]).sample(rng);
                model.as_lag(value, precisions[regime])
            };
        }
    }
}

impl Sampler for Chain<'_> {
    fn step(&mut self, rng: &mut Rng, tuning: bool) {
        self.hamiltonian.step(&mut self.density, rng, tuning);
        self.walk(rng, tuning);
        if !tuning {
            self.complete(rng);
        }
    }

    fn record(&mut self, out: &mut Recorder<'_, '_>) {
        let ([intercepts, precisions], count) = (self.regime_values(), self.model.spec.regimes);
        let rising = sorted_by(&(0..count).collect::<Vec<_>>(), |&regime| {
            if self.model.shift.is_fixed() {
                -precisions[regime]
            } else {
                intercepts[regime]
            }
        });
        let mut labels = vec![0.0; count];
        for (label, &regime) in rising.iter().enumerate() {
            labels[regime] = label as f64;
            out.slot("intercept")[label] = intercepts[regime];
            out.slot("precision")[label] = precisions[regime];
            for (slot, &to) in out.slot("transition")[label * count..]
                .iter_mut()
                .zip(&rising)
            {
                *slot = self.density.chain.transition[regime * count + to];
            }
        }
        out.array("ar", &self.density.ar);
        for (slot, &regime) in out.slot("regime").iter_mut().zip(&self.regimes) {
            *slot = labels[regime];
        }
        self.model.gaps.record(out, |time| self.logits[time]);
    }

    fn acceptance_rates(&self) -> Vec<(&'static str, f64)> {
        vec![
            ("hamiltonian", self.hamiltonian.acceptance_rate()),
            ("random_walk", self.walks.rate()),
        ]
    }

    fn take_statistics(&mut self) -> Option<Statistics> {
        Some(self.hamiltonian.take_statistics())
    }
}

/// A guess with a share `memory` of the data's first autocorrelation. The regimes' shifts lie
/// `apart` by that share of the residuals' spread, and their log precisions by `contrast`.
fn start(
    model: &SwitchingBeta,
    density: &Density<'_>,
    (memory, apart, contrast): (f64, f64, f64),
    rng: &mut Rng,
) -> Start {
    let (spec, layout) = (&model.spec, &density.layout);
    let logits: Vec<f64> = model.y.iter().map(|&y| logit(y) - spec.centre).collect();
    let filled = carried_forward(&interpolated(&logits));
    let (earlier, later) = (&filled[..filled.len() - 1], &filled[1..]);
    let correlation = (dot(earlier, later) / dot(&filled, &filled).max(1e-300)).clamp(-0.99, 0.99);
    let ar = if spec.order > 0 {
        memory * correlation
    } else {
        0.0
    };
    let residuals: Vec<f64> = later
        .iter()
        .zip(earlier)
        .map(|(z, lag)| z - ar * lag)
        .collect();
    let (mean, variance) = observed_moments(&residuals);
    let (sd, rate) = (
        variance.sqrt().max(1e-9),
        logistic(spec.centre + observed_moments(&filled).0),
    );
    let precision = (sd * sd * rate * (1.0 - rate)).recip();

    let share = (model.scored.len() as f64 / spec.regimes as f64)
        .sqrt()
        .recip();
    let (mut position, mut scales) = (vec![0.0; layout.gaps.end], vec![0.4; layout.gaps.end]);
    let mut place = |index: usize, parameter: crate::prior::Parameter, guess: f64, spread: f64| {
        position[index] = parameter.finite_free(parameter.plausible(guess));
        scales[index] = (spread / parameter.at(position[index]).slope).min(1.0);
    };
    for regime in 0..spec.regimes {
        let rank = 1.3 * normal_quantile((regime as f64 + 0.5) / spec.regimes as f64);
        let shift = mean + sd * (apart * rank + 0.1 * random::normal(rng));
        let precision = precision * (0.3 - contrast * rank + 0.2 * random::normal(rng)).exp();
        place(layout.shifts.start + regime, model.shift, shift, sd * share);
        let precision = precision.min(0.5 * spec.largest_precision);
        place(
            layout.precisions.start + regime,
            model.precision,
            precision,
            1.5 * share * precision,
        );
    }
    for (lag, index) in layout.partials.clone().enumerate() {
        let partial = if lag == 0 { ar } else { 0.0 };
        place(
            index,
            model.partial,
            partial,
            share * (1.0 - partial * partial).sqrt(),
        );
    }
    position[layout.moves.clone()].fill(-2.5 - ((spec.regimes - 1) as f64).ln());
    for (index, &time) in layout.gaps.clone().zip(&model.sampled) {
        (position[index], scales[index]) = (filled[time], sd);
    }
    (
        position,
        Geometry {
            scales,
            dense: layout.gaps.start,
            whitened: 0,
        },
    )
}

/// The position of a draw given fewer times, with guesses for the later gaps.
fn resumed(model: &SwitchingBeta, density: &Density<'_>, last: Draw<'_>, rng: &mut Rng) -> Start {
    let (mut position, geometry) = start(model, density, (1.0, 0.0, 0.0), rng);
    let (values, layout, centre) = (Values::of(last), &density.layout, model.spec.centre);
    let origin = centre * (1.0 - values.ar.iter().sum::<f64>());
    for from in 0..model.spec.regimes {
        position[layout.shifts.start + from] =
            model.shift.finite_free(values.intercepts[from] - origin);
        position[layout.precisions.start + from] =
            model.precision.finite_free(values.precisions[from]);
        for (to, chance) in values.row(from).iter().enumerate() {
            if let Some(at) = density.move_index(from, to) {
                position[at] = (chance / values.row(from)[from]).ln();
            }
        }
    }
    let own = &mut position[layout.partials.clone()];
    own.copy_from_slice(values.ar);
    partials::contract(own);
    own.iter_mut()
        .for_each(|each| *each = model.partial.finite_free(*each));
    for (time, value) in model.gaps.imputations(last) {
        if let Ok(gap) = model.sampled.binary_search(&time) {
            position[layout.gaps.start + gap] = value - centre;
        }
    }
    (position, geometry)
}
