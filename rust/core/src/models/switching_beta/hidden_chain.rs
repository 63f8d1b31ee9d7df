//! The forward algorithm for a hidden Markov chain, with its backward passes (Chib 1996).
//!
//! Arrays over time are `(time, regime)`. The loops are compiled for each number of regimes, as
//! every step waits on the one before and must stay in the registers.

use super::pick;
use crate::math::random::Rng;
use crate::math::vector;

pub(super) const MOST_REGIMES: usize = 6;

macro_rules! for_regimes {
    ($chain:ident . $method:ident ( $($argument:expr),* )) => {
        match $chain.regimes {
            1 => $chain.$method::<1>($($argument),*),
            2 => $chain.$method::<2>($($argument),*),
            3 => $chain.$method::<3>($($argument),*),
            4 => $chain.$method::<4>($($argument),*),
            5 => $chain.$method::<5>($($argument),*),
            _ => $chain.$method::<MOST_REGIMES>($($argument),*),
        }
    };
}

/// A chain whose first regime is uniform.
#[derive(Debug, Clone)]
pub(super) struct HiddenChain {
    regimes: usize,
    /// As `(from, to)`.
    pub transition: Vec<f64>,
    /// The density of each time's value in each regime, times any factor that they share.
    pub densities: Vec<f64>,
    /// The chance of each regime given all the values, after [`smooth`](Self::smooth).
    pub smoothed: Vec<f64>,
    /// The expected number of each transition, likewise.
    pub counts: Vec<f64>,
    filtered: Vec<f64>,
    /// The density of each time's value given those before it.
    totals: Vec<f64>,
    logs: Vec<f64>,
}

impl HiddenChain {
    pub(super) fn new(times: usize, regimes: usize) -> Self {
        Self {
            regimes,
            transition: vec![0.0; regimes * regimes],
            densities: vec![1.0; times * regimes],
            smoothed: vec![0.0; times * regimes],
            counts: vec![0.0; regimes * regimes],
            filtered: vec![0.0; times * regimes],
            totals: vec![0.0; times],
            logs: vec![0.0; times],
        }
    }

    /// Runs forwards, and returns the log likelihood with the regimes summed out.
    pub(super) fn filter(&mut self) -> f64 {
        for_regimes!(self.forward());
        vector::ln(&self.totals, &mut self.logs);
        vector::sum(&self.logs)
    }

    /// Runs backwards after [`filter`](Self::filter).
    pub(super) fn smooth(&mut self) {
        for_regimes!(self.backward());
    }

    /// Draws the regimes backwards after [`filter`](Self::filter).
    pub(super) fn sample(&self, path: &mut [usize], rng: &mut Rng) {
        let (mut weights, mut next) = ([0.0; MOST_REGIMES], None);
        for (regime, filtered) in path
            .iter_mut()
            .zip(self.filtered.chunks(self.regimes))
            .rev()
        {
            for (from, (weight, chance)) in weights.iter_mut().zip(filtered).enumerate() {
                *weight = chance
                    * next.map_or(1.0, |to: usize| self.transition[from * self.regimes + to]);
            }
            *regime = pick(&weights[..self.regimes], rng);
            next = Some(*regime);
        }
    }

    fn matrix<const K: usize>(&self) -> [[f64; K]; K] {
        std::array::from_fn(|from| self.transition.as_chunks().0[from])
    }

    fn forward<const K: usize>(&mut self) {
        let (matrix, mut ahead) = (self.matrix::<K>(), [(K as f64).recip(); K]);
        let rows = self
            .densities
            .as_chunks::<K>()
            .0
            .iter()
            .zip(&mut self.totals);
        for ((densities, total), filtered) in rows.zip(self.filtered.as_chunks_mut::<K>().0) {
            let joint: [f64; K] = std::array::from_fn(|k| ahead[k] * densities[k]);
            *total = joint.iter().sum();
            let scale = total.recip();
            *filtered = joint.map(|each| each * scale);
            ahead = std::array::from_fn(|to| {
                scale
                    * (0..K)
                        .map(|from| joint[from] * matrix[from][to])
                        .sum::<f64>()
            });
        }
    }

    fn backward<const K: usize>(&mut self) {
        let (matrix, mut counts, mut later) = (self.matrix::<K>(), [[0.0; K]; K], [1.0; K]);
        let (filtered, densities) = (
            self.filtered.as_chunks::<K>().0,
            self.densities.as_chunks::<K>().0,
        );
        let smoothed = self.smoothed.as_chunks_mut::<K>().0;
        for time in (0..filtered.len()).rev() {
            smoothed[time] = std::array::from_fn(|k| filtered[time][k] * later[k]);
            let Some(before) = time.checked_sub(1).map(|time| filtered[time]) else {
                break;
            };
            let scale = self.totals[time].recip();
            let pull: [f64; K] = std::array::from_fn(|k| scale * densities[time][k] * later[k]);
            for from in 0..K {
                let flows: [f64; K] = std::array::from_fn(|to| matrix[from][to] * pull[to]);
                later[from] = flows.iter().sum();
                for (count, flow) in counts[from].iter_mut().zip(flows) {
                    *count += before[from] * flow;
                }
            }
        }
        self.counts.copy_from_slice(counts.as_flattened());
    }
}
