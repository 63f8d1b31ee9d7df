//! The paths of a dynamic dispersion, as functions of whitened shocks.
//!
//! Data pin down a path's average and slope long before its wiggles. So those, and each series'
//! average offset, are coordinates in place of the initial states: the *anchors*. The change of
//! variables is a shear, with a constant Jacobian.

use super::hyperparameters::Hyperparameters;
use super::spec::{Initial, Trend};
use super::structure::{DISPERSION, Structure};
use crate::Result;
use crate::math::vector::dot;
use crate::statespace::Dynamics;

/// The trend of minus the log precision.
#[derive(Debug, Clone)]
pub(super) struct DynamicDispersion {
    /// Starts at zero; the initial states' effect is added to its signals.
    pub structure: Structure,
    level: Initial,
    growth: Initial,
    offset_sd: f64,
    still: Vec<f64>,
}

/// The initial level, growth and centred offsets, or derivatives with respect to them.
type Starts = Vec<f64>;

/// The mean of the offsets' anchors affects nothing, and gets a prior of about their own spread.
const IDLE_SD: f64 = 0.3;

impl DynamicDispersion {
    pub(super) fn new(
        parameters: &mut Hyperparameters,
        trend: &Trend,
        times: usize,
        series: usize,
    ) -> Result<Self> {
        let zero = Initial { mean: 0.0, sd: 0.0 };
        let from_zero = Trend {
            level: zero,
            growth: Some(zero),
            offset_sd: 0.0,
            ..trend.clone()
        };
        let mut structure = Structure::new(times, series);
        structure.add_trend(parameters, &DISPERSION, &from_zero, None, 0.5)?;
        Ok(Self {
            structure: structure.finish(&[], &[]),
            level: trend.level,
            growth: trend.growth.unwrap_or(zero),
            offset_sd: trend.offset_sd,
            still: vec![1.0; times],
        })
    }

    /// There is one anchor per state: the level's, the growth's, then the offsets'.
    pub(super) fn anchors(&self) -> usize {
        self.structure.system.dimension()
    }

    /// Starting anchors for these log precisions of the series, and guesses at their spreads.
    pub(super) fn start(&self, ln_precisions: &[f64], anchors: &mut [f64], scales: &mut [f64]) {
        let mean = ln_precisions.iter().sum::<f64>() / ln_precisions.len() as f64;
        let near = |prior: Initial, guess: f64| {
            guess.clamp(prior.mean - 2.0 * prior.sd, prior.mean + 2.0 * prior.sd)
        };
        let growth = near(self.growth, 0.0);
        anchors[0] = if self.level.sd > 0.0 {
            near(self.level, -mean) + growth * self.middle()
        } else {
            0.0
        };
        anchors[1] = if self.growth.sd > 0.0 { growth } else { 0.0 };
        for (anchor, ln_precision) in anchors[2..].iter_mut().zip(ln_precisions) {
            *anchor = near(
                Initial {
                    mean: 0.0,
                    sd: self.offset_sd,
                },
                mean - ln_precision,
            );
        }
        scales.fill(IDLE_SD);
        if self.growth.sd > 0.0 {
            scales[1] = (IDLE_SD / self.middle()).min(self.growth.sd);
        }
    }

    fn dynamics<'a>(&'a self, values: &'a [f64], shocks: &'a [f64]) -> Dynamics<'a> {
        Dynamics {
            factors: values,
            decays: &[],
            volatility: &self.still,
            shocks,
        }
    }

    /// The mean of the times 1 to T.
    fn middle(&self) -> f64 {
        (self.structure.system.times + 1) as f64 / 2.0
    }

    /// What turns a sum over observations of `(time - middle) * signal` into the part of its slope
    /// that the growth's anchor takes up: all if the data outweigh the initial growth's prior, and
    /// none if that prior is the tighter, as the shear would then make a funnel of its own.
    fn slope_weight(&self) -> f64 {
        const INFORMATION_PER_OBSERVATION: f64 = 0.1;
        let (times, series) = (
            self.structure.system.times as f64,
            self.structure.system.series as f64,
        );
        let squares = series * times * (times * times - 1.0) / 12.0;
        (squares + self.growth.sd.powi(-2) / INFORMATION_PER_OBSERVATION).recip()
    }

    /// The total of `values`, their total weighted by `time - middle`, and each series' total.
    fn totals(&self, values: &[f64]) -> (f64, f64, Vec<f64>) {
        let mut by_series = vec![0.0; self.structure.system.series];
        let mut tilted = 0.0;
        for (time, row) in values.chunks(by_series.len()).enumerate() {
            tilted += ((time + 1) as f64 - self.middle()) * row.iter().sum::<f64>();
            by_series
                .iter_mut()
                .zip(row)
                .for_each(|(total, value)| *total += value);
        }
        (by_series.iter().sum(), tilted, by_series)
    }

    /// Adds `intercept + slope * (time - middle) + offsets[series]` to each observation's value.
    fn add_lines(&self, intercept: f64, slope: f64, offsets: &[f64], values: &mut [f64]) {
        for (time, row) in values.chunks_mut(self.structure.system.series).enumerate() {
            let common = intercept + slope * ((time + 1) as f64 - self.middle());
            for (series, value) in row.iter_mut().enumerate() {
                *value += common + offsets.get(series).unwrap_or(&0.0);
            }
        }
    }

    /// Writes the signals, and returns the initial states and the log prior of the anchors.
    pub(super) fn evaluate(
        &self,
        values: &[f64],
        anchors: &[f64],
        shocks: &[f64],
        signals: &mut [f64],
    ) -> (Starts, f64) {
        let mut starts = vec![0.0; self.anchors()];
        self.structure
            .system
            .signals(self.dynamics(values, shocks), &mut starts, signals);
        let (total, tilted, by_series) = self.totals(signals);
        let mut ln_prior = 0.0;
        // A fixed state leaves its anchor idle.
        let mut settle = |prior: Initial, anchor: f64, free: f64| {
            let (state, score) = if prior.sd > 0.0 {
                (free, (free - prior.mean) / prior.sd)
            } else {
                (prior.mean, anchor / IDLE_SD)
            };
            ln_prior -= 0.5 * score * score;
            state
        };
        let average = total / signals.len() as f64;
        starts[1] = settle(
            self.growth,
            anchors[1],
            anchors[1] - tilted * self.slope_weight(),
        );
        starts[0] = settle(
            self.level,
            anchors[0],
            anchors[0] - average - starts[1] * self.middle(),
        );
        let (series, times) = (by_series.len() as f64, self.structure.system.times as f64);
        let idle = anchors[2..].iter().sum::<f64>() / series;
        for ((start, &anchor), own) in starts[2..].iter_mut().zip(&anchors[2..]).zip(by_series) {
            *start = settle(
                Initial {
                    mean: 0.0,
                    sd: self.offset_sd,
                },
                anchor,
                anchor - idle - (own / times - average),
            );
        }
        self.add_lines(
            starts[0] + starts[1] * self.middle(),
            starts[1],
            &starts[2..],
            signals,
        );
        (starts, ln_prior - 0.5 * series * (idle / IDLE_SD).powi(2))
    }

    /// Pulls `by_signal`, which it overwrites, back through [`evaluate`](Self::evaluate).
    /// `inputs` are its arguments and `outputs` their gradients, of which the first is added to.
    pub(super) fn pull_back(
        &self,
        inputs: [&[f64]; 3],
        starts: &[f64],
        by_signal: &mut [f64],
        outputs: [&mut [f64]; 3],
    ) {
        let ([values, anchors, shocks], [by_value, by_anchor, by_shock]) = (inputs, outputs);
        let (total, tilted, by_series) = self.totals(by_signal);
        // Returns the derivative in the anchor, and that in the free value of the state.
        let settle = |prior: Initial, anchor: f64, state: f64, by_state: f64| {
            let by_free = by_state - (state - prior.mean) / prior.sd.powi(2);
            if prior.sd > 0.0 {
                (by_free, by_free)
            } else {
                (-anchor / IDLE_SD.powi(2), 0.0)
            }
        };
        let (by_level, by_growth);
        (by_anchor[0], by_level) = settle(self.level, anchors[0], starts[0], total);
        (by_anchor[1], by_growth) = settle(
            self.growth,
            anchors[1],
            starts[1],
            tilted + (total - by_level) * self.middle(),
        );
        let (series, times) = (by_series.len() as f64, self.structure.system.times as f64);
        let mut by_offsets = vec![0.0; anchors.len() - 2];
        for (k, by_offset) in by_offsets.iter_mut().enumerate() {
            let prior = Initial {
                mean: 0.0,
                sd: self.offset_sd,
            };
            (by_anchor[2 + k], *by_offset) =
                settle(prior, anchors[2 + k], starts[2 + k], by_series[k]);
        }
        let mean = by_offsets.iter().sum::<f64>() / series;
        let idle = anchors[2..].iter().sum::<f64>() / series;
        by_anchor[2..]
            .iter_mut()
            .for_each(|by| *by -= mean + idle / IDLE_SD.powi(2));
        by_offsets
            .iter_mut()
            .for_each(|by| *by = (mean - *by) / times);
        self.add_lines(
            -by_level / (times * series),
            -by_growth * self.slope_weight(),
            &by_offsets,
            by_signal,
        );
        let mut adjoint = vec![0.0; self.anchors()];
        self.structure.system.pull_back(
            self.dynamics(values, shocks),
            by_signal,
            &mut adjoint,
            by_value,
            by_shock,
        );
    }

    /// The change of anchors that raises the initial level by one prior standard deviation.
    pub(super) fn lift(&self) -> f64 {
        self.level.sd
    }

    /// The changes of the first two anchors, and of the shocks, that raise the path's average the
    /// most for one prior standard deviation while its initial level stays.
    pub(super) fn tilt(&self, values: &[f64]) -> ([f64; 2], Vec<f64>) {
        let system = &self.structure.system;
        let count = system.times * system.series;
        let (mut signals, mut state) = (vec![1.0 / count as f64; count], vec![0.0; self.anchors()]);
        let (still, mut shocks) = (
            vec![0.0; system.shock_count()],
            vec![0.0; system.shock_count()],
        );
        system.pull_back(
            self.dynamics(values, &still),
            &signals,
            &mut state,
            &mut values.to_vec(),
            &mut shocks,
        );
        let by_growth = self.growth.sd * self.middle();
        let length = (dot(&shocks, &shocks) + by_growth * by_growth)
            .sqrt()
            .max(f64::MIN_POSITIVE);
        shocks.iter_mut().for_each(|shock| *shock /= length);
        let growth = self.growth.sd * by_growth / length;

        system.signals(self.dynamics(values, &shocks), &mut state, &mut signals);
        let (total, tilted, _) = self.totals(&signals);
        let unless_fixed = |prior: Initial, change: f64| if prior.sd > 0.0 { change } else { 0.0 };
        let anchors = [
            unless_fixed(self.level, total / count as f64 + growth * self.middle()),
            unless_fixed(self.growth, tilted * self.slope_weight() + growth),
        ];
        (anchors, shocks)
    }

    /// Writes the states, `(time, state)`, that lead on from `starts`.
    pub(super) fn states(
        &self,
        values: &[f64],
        shocks: &[f64],
        starts: &[f64],
        out: &mut Vec<f64>,
    ) {
        out.clear();
        self.structure.system.simulate(
            self.dynamics(values, shocks),
            &mut vec![0.0; starts.len()],
            |time, state| {
                out.extend(state.iter().zip(starts).map(|(state, start)| state + start));
                out[time * starts.len()] += (time + 1) as f64 * starts[1];
            },
        );
    }
}
