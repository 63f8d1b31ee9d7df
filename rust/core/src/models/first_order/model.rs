//! A process with priors, bound to a series.

use std::ops::Range;
use std::sync::OnceLock;

use super::chain::Chain;
use super::process::Transition;
use super::{Family, Kernel, Process};
use crate::error::ensure;
use crate::math::linalg::diagonal;
use crate::math::random::Rng;
use crate::mcmc::Sampler;
use crate::mcmc::draws::{Draw, Variable};
use crate::model::Gaps;
use crate::model::{Prediction, Simulation, seen_or_drawn};
use crate::observation::Law;
use crate::observation::gaps::observed_span;
use crate::optimize::{Peak, Search};
use crate::prior::{Parameter, Prior};
use crate::{Model, Result};

/// The model of a series by some [`Kernel`].
#[derive(Debug)]
pub struct FirstOrder<K> {
    pub(super) y: Vec<f64>,
    pub(super) kernel: K,
    pub(super) family: Family,
    /// From the first observed time to the last.
    pub(super) span: Range<usize>,
    /// The gaps whose values are sampled, because the kernel cannot step over them.
    pub(super) imputed: Gaps,
    /// The marginal's parameters, then rho.
    parameters: Vec<Parameter>,
    guess: Vec<f64>,
    mode: OnceLock<Peak>,
}

impl<K: Kernel> FirstOrder<K> {
    /// Binds the model to `y`, which has NaN at gaps. `priors` and `guess`, where the search for
    /// the mode starts, hold the marginal's parameters and then rho.
    pub fn new(
        y: Vec<f64>,
        kernel: K,
        family: Family,
        priors: &[Prior],
        guess: &[f64],
    ) -> Result<Self> {
        let count = family.parameters().len() + 1;
        ensure(priors.len() == count && guess.len() == count, || {
            format!("the model has {count} parameters")
        })?;
        let span = observed_span(&y);
        ensure(
            !span.is_empty() && y.iter().all(|&y| y.is_nan() || family.contains(y)),
            || "the series must have values, all in the support of the marginal".into(),
        )?;
        let own = family.parameters().iter();
        let ranges = own.map(|&(name, low)| (name, low, f64::INFINITY));
        let parameters = (ranges.chain([("rho", 0.0, 1.0)]).zip(priors))
            .map(|((name, low, high), &prior)| Parameter::between(name, prior, low, high))
            .collect::<Result<Vec<_>>>()?;
        let first_imputed = if kernel.spans_gaps(family) {
            y.len()
        } else {
            span.start
        };
        Ok(Self {
            imputed: Gaps::within("_imputed", &y, first_imputed..y.len()),
            span,
            y,
            kernel,
            family,
            parameters,
            guess: guess.to_vec(),
            mode: OnceLock::new(),
        })
    }

    /// The process at the free coordinates of the parameters that are not fixed, and its log prior.
    pub(super) fn process(&self, free: &[f64]) -> (Process<K>, f64) {
        let (process, ln_prior) = self.unrounded(free);
        (process.rounded(), ln_prior)
    }

    fn unrounded(&self, free: &[f64]) -> (Process<K>, f64) {
        let mut free = free.iter();
        let (mut values, mut ln_prior) = ([0.0; 3], 0.0);
        for (value, parameter) in values.iter_mut().zip(&self.parameters) {
            let coordinate = (!parameter.is_fixed()).then(|| free.next()).flatten();
            let point = parameter.at(coordinate.copied().unwrap_or(0.0));
            *value = point.value;
            ln_prior += point.ln_prior;
        }
        let marginal = self.family.with(values[0], values[1]);
        let rho = values[self.parameters.len() - 1];
        (Process::unrounded(self.kernel, marginal, rho), ln_prior)
    }

    pub(super) fn fixed_rho(&self) -> Option<f64> {
        let rho = self.parameters.last()?;
        rho.is_fixed().then(|| rho.at(0.0).value)
    }

    /// The log posterior given `path`; minus infinity wherever the arithmetic breaks down.
    pub(super) fn ln_posterior(&self, free: &[f64], path: &[f64]) -> f64 {
        let (process, mut total) = self.process(free);
        if total.is_finite() {
            total += process.ln_likelihood(&path[self.span.clone()]);
        }
        if total.is_finite() {
            total
        } else {
            f64::NEG_INFINITY
        }
    }

    /// The log posterior, interpolated between whole couplings: a jump would pass for a sharp peak.
    fn smooth_ln_posterior(&self, free: &[f64]) -> f64 {
        if !self.kernel.has_whole_coupling(self.family) {
            return self.ln_posterior(free, &self.y);
        }
        let (process, ln_prior) = self.unrounded(free);
        let at = |coupling| {
            Process {
                coupling,
                ..process
            }
            .rounded()
            .ln_likelihood(&self.y)
        };
        let (below, share) = (process.coupling.floor(), process.coupling.fract());
        ln_prior + (1.0 - share) * at(below) + share * at(below + 1.0)
    }

    /// The mode and curvature of the posterior, near enough to shape the first proposals.
    fn find_mode(&self) -> Peak {
        let (mut start, mut scales) = (Vec::new(), Vec::new());
        for (k, (parameter, &guess)) in self.parameters.iter().zip(&self.guess).enumerate() {
            if !parameter.is_fixed() {
                let free = parameter.free(parameter.plausible(guess));
                let is_location = self.family == Family::Normal && k == 0;
                let unit = self.guess[1] / parameter.at(free).slope;
                start.push(free);
                scales.push(if is_location { 0.1 * unit } else { 0.1 });
            }
        }
        let search = Search {
            iterations: 60,
            // Wide, since proposals need the shape of the bulk and not of the very top.
            spacing: 0.5,
            tolerance: 0.01,
            longest_axis: 3.0 * scales.iter().fold(1.0, |most, s| f64::max(most, 100.0 * s)),
        };
        Peak::new(&start, &diagonal(scales.into_iter())).maximise(search, |points| {
            let heights = points.iter();
            heights
                .map(|x| self.smooth_ln_posterior(x.as_slice()))
                .collect()
        })
    }

    fn chain(&self, warmup: usize, rng: &mut Rng) -> Result<Chain<'_, K>> {
        Chain::new(
            self,
            self.mode.get_or_init(|| self.find_mode()),
            warmup,
            rng,
        )
    }

    /// The free coordinates of a draw: the inverse of [`process`](Self::process).
    pub(super) fn free(&self, draw: Draw<'_>) -> Vec<f64> {
        let mut process = self.drawn(draw);
        if self.kernel.has_whole_coupling(self.family) {
            // Zero has no coordinate, but stands for every coupling below a half.
            process.coupling = process.coupling.max(0.25);
        }
        let own = &process.marginal.parameters[..self.parameters.len() - 1];
        let values = own.iter().copied().chain([process.rho()]);
        (self.parameters.iter().zip(values))
            .filter(|(parameter, _)| !parameter.is_fixed())
            .map(|(parameter, value)| parameter.finite_free(value))
            .collect()
    }

    fn drawn(&self, draw: Draw<'_>) -> Process<K> {
        let mut marginal = self.family.with(0.0, 0.0);
        for (value, (name, _)) in marginal.parameters.iter_mut().zip(self.family.parameters()) {
            *value = draw.scalar(name);
        }
        Process {
            kernel: self.kernel,
            marginal,
            coupling: draw.scalar("_link"),
        }
    }
}

impl<K: Kernel> Model for FirstOrder<K> {
    type Law = Transition<K>;

    fn variables(&self) -> Vec<Variable> {
        let own = self.family.parameters().iter().map(|&(name, _)| name);
        let scalar = |name| Variable::parameter(name, &[]);
        let mut variables: Vec<_> = own.chain(["rho"]).map(scalar).collect();
        if self.kernel.has_whole_coupling(self.family) {
            variables.push(scalar("r").integer());
        }
        variables.push(Variable::state("_link", &[]));
        variables.push(self.imputed.variable());
        variables
    }

    fn observations(&self) -> &[f64] {
        &self.y
    }

    fn sampler(&self, warmup: usize, rng: &mut Rng) -> Result<Box<dyn Sampler + '_>> {
        Ok(Box::new(self.chain(warmup, rng)?))
    }

    fn resumed_sampler(
        &self,
        last: Draw<'_>,
        warmup: usize,
        rng: &mut Rng,
    ) -> Result<Box<dyn Sampler + '_>> {
        let mut chain = self.chain(warmup, rng)?;
        chain.resume(last);
        Ok(Box::new(chain))
    }

    fn laws(&self, draw: Draw<'_>, laws: &mut [Option<Self::Law>]) {
        let process = self.drawn(draw);
        let mut imputed = self.imputed.values(draw).iter();
        let (mut from, mut lag) = (f64::NAN, 1);
        for (law, &y) in laws.iter_mut().zip(&self.y) {
            *law = Some(process.over(lag).after(from));
            (from, lag) = match (y.is_nan(), from.is_nan()) {
                (true, false) => imputed.next().map_or((from, lag + 1), |&value| (value, 1)),
                _ => (y, 1),
            };
        }
    }

    fn predict(&self, draw: Draw<'_>, prediction: &mut Prediction<'_>) {
        let (process, spans) = (self.drawn(draw), self.kernel.spans_gaps(self.family));
        let near_gap = prediction.count_near(f64::is_nan, 1);
        let count = |time| if spans { 1 } else { near_gap(time) };
        prediction.filter(
            (self.y[prediction.first - 1], 1),
            count,
            |(from, lag), time, rng| {
                if spans && self.y[time].is_nan() {
                    *lag += 1;
                    return 0.0;
                }
                let (value, term) =
                    seen_or_drawn(&process.over(*lag).after(*from), self.y[time], rng);
                (*from, *lag) = (value, 1);
                term
            },
        );
    }

    fn replicate(&self, draw: Draw<'_>, simulation: &mut Simulation<'_>) {
        let process = self.drawn(draw);
        simulation.observe_after(vec![f64::NAN], |past| process.after(past[past.len() - 1]));
    }

    fn forecast(&self, draw: Draw<'_>, simulation: &mut Simulation<'_>) {
        let process = self.drawn(draw);
        let spans = self.kernel.spans_gaps(self.family);
        let trailing = self.y.len() - self.span.end;
        let (origin, lag) = match self.imputed.values(draw).last() {
            Some(&value) if trailing > 0 => (value, 1),
            _ => (self.y[self.span.end - 1], trailing + 1),
        };
        let mut law = process.over(lag).after(origin);
        for ahead in 0..simulation.horizon() {
            let value = law.sample(&mut simulation.rng);
            // Scoring against the law given the data alone is exact, and keeps atoms apart.
            let direct = spans.then(|| process.over(lag + ahead).after(origin));
            simulation.record(&direct.unwrap_or(law), value);
            law = process.after(value);
        }
    }
}
