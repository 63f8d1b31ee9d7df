//! The steps of a Poisson distribution function, for mapping counts to normal scores and back.

use crate::math::random::{self, Rng};
use crate::math::special::{ln_gamma, normal_quantile};
use crate::math::vector;

/// A table of the distribution, with both tails held separately to keep their relative accuracy.
#[derive(Debug, Clone, Default)]
pub(super) struct PoissonSteps {
    first: f64,
    mass: Vec<f64>,
    below: Vec<f64>,
    above: Vec<f64>,
    negated: Vec<f64>,
    tails: Vec<f64>,
}

impl PoissonSteps {
    /// The table's length grows as the root of the mean.
    const LARGEST_MEAN: f64 = 1e8;
    /// The table ends where the mass is this far below the smallest that matters.
    const RELATIVE_ERROR: f64 = 1e-10;

    /// Draws, for each count, the normal score of a uniform point in its step.
    ///
    /// Fails if the mean or a count is too extreme to tabulate.
    pub(super) fn draw_scores(
        &mut self,
        mean: f64,
        counts: &[f64],
        rng: &mut Rng,
        scores: &mut [f64],
    ) -> bool {
        let (least, most) = counts
            .iter()
            .fold((f64::MAX, 0.0_f64), |(least, most), &count| {
                (
                    if count < least { count } else { least },
                    if count > most { count } else { most },
                )
            });
        let ln_mass = |count: f64| count * mean.ln() - ln_gamma(count + 1.0);
        if !self.tabulate(
            mean,
            (ln_mass(least).min(ln_mass(most)) - ln_mass(mean.floor())).exp(),
        ) {
            return false;
        }
        for (score, count) in scores.iter_mut().zip(counts) {
            let k = (count - self.first) as usize;
            let inside = random::uniform(rng) * self.mass[k];
            let (lower, upper) = (
                self.below[k] + inside,
                self.above[k] + (self.mass[k] - inside),
            );
            *score = normal_quantile(lower.min(upper)).copysign(lower - upper);
        }
        true
    }

    /// Finds the count whose step holds each score; fails as [`draw_scores`](Self::draw_scores) does.
    pub(super) fn find_counts(&mut self, mean: f64, scores: &[f64], counts: &mut [f64]) -> bool {
        self.negated.clear();
        self.negated.extend(scores.iter().map(|score| -score.abs()));
        self.tails.resize(scores.len(), 0.0);
        vector::normal_cdf(&self.negated, &mut self.tails);
        let smallest = self
            .tails
            .iter()
            .fold(1.0, |least, &tail| if tail < least { tail } else { least });
        if !self.tabulate(mean, smallest) {
            return false;
        }
        for ((count, &score), &tail) in counts.iter_mut().zip(scores).zip(&self.tails) {
            let k = if score < 0.0 {
                self.below.partition_point(|&below| below <= tail) - 1
            } else {
                self.above.partition_point(|&above| above >= tail)
            };
            *count = self.first + k as f64;
        }
        true
    }

    /// Tabulates every count whose mass, relative to the mode's, could matter beside `smallest`.
    fn tabulate(&mut self, mean: f64, smallest: f64) -> bool {
        if !(mean > 0.0 && mean <= Self::LARGEST_MEAN && smallest > 1e-280) {
            return false;
        }
        let floor = smallest * Self::RELATIVE_ERROR;
        let mode = mean.floor();
        self.mass.clear();
        let (mut count, mut mass, inverse) = (mode, 1.0, mean.recip());
        while count > 0.0 && mass > floor {
            mass *= count * inverse;
            count -= 1.0;
            self.mass.push(mass);
        }
        self.first = count;
        self.mass.reverse();
        (count, mass) = (mode, 1.0);
        while mass > floor {
            self.mass.push(mass);
            count += 1.0;
            mass *= mean / count;
        }
        let scale = vector::sum(&self.mass).recip();
        self.mass.iter_mut().for_each(|mass| *mass *= scale);
        self.below.resize(self.mass.len(), 0.0);
        self.above.resize(self.mass.len(), 0.0);
        let (mut lower, mut upper) = (0.0, 0.0);
        let upwards = self.below.iter_mut().zip(&self.mass);
        let downwards = self.above.iter_mut().zip(&self.mass).rev();
        for ((below, left), (above, right)) in upwards.zip(downwards) {
            (*below, *above) = (lower, upper);
            lower += left;
            upper += right;
        }
        true
    }
}
