//! The posterior with the regimes summed out, and its gradient.
//!
//! By Fisher's identity the gradient is that of the complete data, with each regime and each
//! transition weighted by its chance given all the values.

use std::ops::Range;

use super::hidden_chain::HiddenChain;
use super::{SwitchingBeta, partials};
use crate::math::beta::BetaData;
use crate::math::linalg::add_scaled;
use crate::math::special::{logistic, logit, softplus};
use crate::math::vector;
use crate::mcmc::Target;
use crate::prior::Point;

/// The consecutive parts of a position.
#[derive(Debug, Clone)]
pub(super) struct Layout {
    pub shifts: Range<usize>,
    pub precisions: Range<usize>,
    pub partials: Range<usize>,
    /// For each regime, the log odds of moving to each other one against staying.
    pub moves: Range<usize>,
    /// The logits of the sampled gaps, less the centre.
    pub gaps: Range<usize>,
}

/// One regime's arrays over time.
#[derive(Debug, Clone)]
struct Regime {
    shapes: [Vec<f64>; 2],
    scores: [Vec<f64>; 2],
    ln_densities: Vec<f64>,
}

/// One chain's space to evaluate the posterior, with the results of the last evaluation.
pub(super) struct Density<'a> {
    model: &'a SwitchingBeta,
    pub layout: Layout,
    /// The shifts, precisions and partial autocorrelations.
    pub points: Vec<Point>,
    pub ar: Vec<f64>,
    pub chain: HiddenChain,
    /// The logits less the centre, with zero at gaps that are not sampled.
    pub centred: Vec<f64>,
    /// The values that have a law.
    data: BetaData,
    regimes: Vec<Regime>,
    predictors: Vec<f64>,
    odds: Vec<f64>,
    peaks: Vec<f64>,
    excesses: Vec<f64>,
    by_predictor: Vec<f64>,
}

impl<'a> Density<'a> {
    pub(super) fn new(model: &'a SwitchingBeta) -> Self {
        let (count, order, times) = (model.spec.regimes, model.spec.order, model.y.len());
        let mut end = 0;
        let mut next = |length: usize| {
            end += length;
            end - length..end
        };
        let layout = Layout {
            shifts: next(count),
            precisions: next(count),
            partials: next(order),
            moves: next(count * (count - 1)),
            gaps: next(model.sampled.len()),
        };
        let mut scored = model.y.clone();
        scored[..model.scored.start].fill(f64::NAN);
        let centred = |&y: &f64| {
            if y.is_nan() {
                0.0
            } else {
                logit(y) - model.spec.centre
            }
        };
        let zeros = || vec![0.0; times];
        let regime = Regime {
            shapes: [zeros(), zeros()],
            scores: [zeros(), zeros()],
            ln_densities: zeros(),
        };
        Self {
            points: vec![Point::default(); layout.moves.start],
            ar: vec![0.0; order],
            chain: HiddenChain::new(times, count),
            centred: model.y.iter().map(centred).collect(),
            data: BetaData::new(&scored),
            regimes: vec![regime; count],
            predictors: zeros(),
            odds: zeros(),
            peaks: zeros(),
            excesses: vec![0.0; times * count],
            by_predictor: zeros(),
            model,
            layout,
        }
    }

    /// The log posterior, up to a constant. It leaves the chain filtered.
    pub(super) fn ln_density(&mut self, position: &[f64]) -> f64 {
        let total = self.unpack(position) + self.emit() + self.chain.filter();
        if total.is_finite() {
            total
        } else {
            f64::NEG_INFINITY
        }
    }

    /// The Dirichlet shape of one entry of the transition matrix.
    fn concentration(&self, from: usize, to: usize) -> f64 {
        let [stay, leave] = self.model.spec.stay;
        if from == to {
            stay
        } else {
            leave / (self.regimes.len() - 1) as f64
        }
    }

    /// The coordinate of the move between two regimes, unless they are the same.
    pub(super) fn move_index(&self, from: usize, to: usize) -> Option<usize> {
        let first = self.layout.moves.start + from * (self.regimes.len() - 1);
        (from != to).then(|| first + to - usize::from(to > from))
    }

    fn partials(&self) -> Vec<f64> {
        self.points[self.layout.partials.clone()]
            .iter()
            .map(|point| point.value)
            .collect()
    }

    /// Sets the parameters and the gaps, and returns their log prior with its Jacobians.
    fn unpack(&mut self, position: &[f64]) -> f64 {
        let (model, count) = (self.model, self.regimes.len());
        for (index, (point, &free)) in self.points.iter_mut().zip(position).enumerate() {
            *point = [model.shift, model.precision, model.partial][(index / count).min(2)].at(free);
        }
        let mut total: f64 = self.points.iter().map(|point| point.ln_prior).sum();
        self.ar = self.partials();
        partials::expand(&mut self.ar);
        for from in 0..count {
            let ln_odds = |own: &Self, to| own.move_index(from, to).map_or(0.0, |at| position[at]);
            let ln_sum = (0..count)
                .map(|to| ln_odds(self, to).exp())
                .sum::<f64>()
                .ln();
            for to in 0..count {
                let ln_chance = ln_odds(self, to) - ln_sum;
                self.chain.transition[from * count + to] = ln_chance.exp();
                total += self.concentration(from, to) * ln_chance;
            }
        }
        for (&time, &centred) in model
            .sampled
            .iter()
            .zip(&position[self.layout.gaps.clone()])
        {
            self.centred[time] = centred;
            let logit = centred + model.spec.centre;
            if time < model.scored.start {
                total -= 0.5 * (centred / model.spec.spread).powi(2);
            } else {
                self.data.set(time, logistic(logit));
                total -= softplus(logit) + softplus(-logit);
            }
        }
        total
    }

    /// Gives the chain its densities, and returns the log of the factor taken out of them.
    fn emit(&mut self) -> f64 {
        let count = self.regimes.len();
        self.predictors.fill(self.model.spec.centre);
        for (lag, &ar) in (1..).zip(&self.ar) {
            add_scaled(&mut self.predictors[lag..], ar, &self.centred);
        }
        vector::exp(&self.predictors, &mut self.odds);
        self.peaks.fill(f64::NEG_INFINITY);
        for (k, regime) in self.regimes.iter_mut().enumerate() {
            let (factor, precision) = (self.points[k].value.exp(), self.points[count + k].value);
            let [a, b] = &mut regime.shapes;
            for ((a, b), odds) in a.iter_mut().zip(b.iter_mut()).zip(&self.odds) {
                *b = precision / (1.0 + factor * odds);
                *a = factor * odds * *b;
            }
            self.data.ln_density(a, b, &mut regime.ln_densities);
            for (peak, &own) in self.peaks.iter_mut().zip(&regime.ln_densities) {
                *peak = if own > *peak { own } else { *peak };
            }
        }
        for (k, regime) in self.regimes.iter().enumerate() {
            let terms = regime.ln_densities.iter().zip(&self.peaks);
            for (row, (own, peak)) in self.excesses.chunks_exact_mut(count).zip(terms) {
                row[k] = own - peak;
            }
        }
        vector::exp(&self.excesses, &mut self.chain.densities);
        vector::sum(&self.peaks)
    }

    fn differentiate(&mut self, gradient: &mut [f64]) {
        let count = self.regimes.len();
        self.chain.smooth();
        self.by_predictor.fill(0.0);
        for (k, regime) in self.regimes.iter_mut().enumerate() {
            let ([a, b], [by_a, by_b]) = (&regime.shapes, &mut regime.scores);
            self.data.score(a, b, by_a, by_b);
            let inverse = self.points[count + k].value.recip();
            let (mut by_shift, mut by_precision) = (0.0, 0.0);
            let weights = self
                .chain
                .smoothed
                .chunks_exact(count)
                .zip(&mut self.by_predictor);
            let terms = a.iter().zip(b).zip(by_a.iter().zip(&*by_b));
            for ((weights, total), ((a, b), (by_a, by_b))) in weights.zip(terms) {
                let weight = weights[k] * inverse;
                let slope = weight * a * b * (by_a - by_b);
                *total += slope;
                by_shift += slope;
                by_precision += weight * (a * by_a + b * by_b);
            }
            (gradient[k], gradient[count + k]) = (by_shift, by_precision);
        }
        let (times, by_ar) = (
            self.centred.len(),
            &mut gradient[self.layout.partials.clone()],
        );
        for (lag, by) in (1..).zip(by_ar.iter_mut()) {
            *by = vector::dot(&self.by_predictor[lag..], &self.centred[..times - lag]);
        }
        partials::pull_back(&self.partials(), by_ar);
        for (by, point) in gradient.iter_mut().zip(&self.points) {
            *by = point.gradient(*by);
        }
        for from in 0..count {
            let weight = |to| self.chain.counts[from * count + to] + self.concentration(from, to);
            let total: f64 = (0..count).map(weight).sum();
            for (to, at) in (0..count).filter_map(|to| Some((to, self.move_index(from, to)?))) {
                gradient[at] = weight(to) - total * self.chain.transition[from * count + to];
            }
        }
        for (&time, by) in self
            .model
            .sampled
            .iter()
            .zip(&mut gradient[self.layout.gaps.clone()])
        {
            let later = self.by_predictor[time + 1..].iter().zip(&self.ar);
            *by = later.map(|(by, ar)| by * ar).sum::<f64>() + self.own_slope(time);
        }
    }

    /// The derivative of a gap's own log density in its logit.
    fn own_slope(&self, time: usize) -> f64 {
        let spec = &self.model.spec;
        if time < self.model.scored.start {
            return -self.centred[time] / spec.spread.powi(2);
        }
        let y = logistic(self.centred[time] + spec.centre);
        let weights = &self.chain.smoothed[time * spec.regimes..];
        let slope = |(Regime { shapes: [a, b], .. }, weight): (&Regime, &f64)| {
            weight * (a[time] * (1.0 - y) - b[time] * y)
        };
        self.regimes.iter().zip(weights).map(slope).sum()
    }
}

impl Target for Density<'_> {
    fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> f64 {
        let total = self.ln_density(position);
        if total.is_finite() {
            self.differentiate(gradient);
        }
        total
    }
}
