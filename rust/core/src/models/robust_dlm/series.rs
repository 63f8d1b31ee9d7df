//! The observations, the scale on which they are filtered, and their typical sizes there.

use crate::math::special::logistic;

/// What one time says about the rate.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Observation {
    /// Nothing.
    Gap,
    /// A proportion inside (0, 1).
    Value {
        /// As it was seen.
        proportion: f64,
        /// What rounding or sampling adds to its variance.
        variance: f64,
    },
    /// Exactly zero or one, so the latent value is at a limit or further from one half.
    Censored {
        /// That bound, or the furthest proportion that would have been rounded to it.
        limit: f64,
    },
    /// Too few successes, or too few failures, for their proportion to be nearly normal.
    Count {
        /// A whole number.
        successes: f64,
        /// A whole number, and not less.
        trials: f64,
    },
}

/// From this many successes and failures the logit of their proportion is taken as normal.
pub const NEARLY_NORMAL: f64 = 10.0;

impl Observation {
    /// A proportion, NaN for a gap, that was rounded to multiples of `resolution`. One on a
    /// bound stands for any that is within `reach` of it.
    pub fn of_proportion(proportion: f64, resolution: f64, reach: f64) -> Self {
        if proportion.is_nan() {
            Self::Gap
        } else if proportion <= 0.0 || proportion >= 1.0 {
            Self::Censored {
                limit: proportion.clamp(reach, 1.0 - reach),
            }
        } else {
            let variance = resolution * resolution / 12.0;
            Self::Value {
                proportion,
                variance,
            }
        }
    }

    /// A proportion of `trials`, of which none make a gap.
    pub fn of_count(proportion: f64, trials: f64) -> Self {
        let successes = (proportion * trials).round();
        if proportion.is_nan() || trials == 0.0 {
            Self::Gap
        } else if successes.min(trials - successes) < NEARLY_NORMAL {
            Self::Count { successes, trials }
        } else {
            let variance = proportion * (1.0 - proportion) / trials;
            Self::Value {
                proportion,
                variance,
            }
        }
    }

    /// Whether the proportion seen is zero or one.
    #[inline(always)]
    pub(super) fn is_on_bound(self) -> bool {
        match self {
            Self::Gap | Self::Value { .. } => false,
            Self::Censored { .. } => true,
            Self::Count { successes, trials } => successes == 0.0 || successes == trials,
        }
    }

    /// The proportion seen, with Jeffreys' half a success and half a failure added to a count.
    pub(super) fn proportion(self) -> Option<f64> {
        match self {
            Self::Gap => None,
            Self::Value { proportion, .. } => Some(proportion),
            Self::Censored { limit } => Some(limit.round()),
            Self::Count { successes, trials } => Some((successes + 0.5) / (trials + 1.0)),
        }
    }

    /// The part of the variance of its link that it owes to sampling or rounding.
    fn added_variance(self, margin: f64) -> f64 {
        match self {
            Self::Gap | Self::Censored { .. } => 0.0,
            Self::Value {
                proportion,
                variance,
            } => variance * link_slope(proportion, margin).powi(2),
            Self::Count { successes, trials } => {
                1.0 / (successes + 0.5) + 1.0 / (trials - successes + 0.5)
            }
        }
    }
}

/// Which times hold a value that was filled in: an unrounded one that repeats the value before it,
/// or lies on the line through the two before it. No setting gives that any probability.
pub fn filled(observations: &[Observation]) -> Vec<bool> {
    let mut before = [f64::NAN; 2];
    let is_filled = |observation: &Observation| match *observation {
        Observation::Value {
            proportion,
            variance: 0.0,
        } => {
            let [older, last] = std::mem::replace(&mut before, [f64::NAN, proportion]);
            before[0] = last;
            let tolerance = 1e-9 * proportion.min(1.0 - proportion);
            let change = proportion - last;
            change.abs() <= tolerance || (change - (last - older)).abs() <= tolerance
        }
        _ => false,
    };
    observations.iter().map(is_filled).collect()
}

/// The logit of a proportion after each bound is moved out by `margin`.
pub fn link(proportion: f64, margin: f64) -> f64 {
    ((proportion + margin) / (1.0 - proportion + margin)).ln()
}

/// The derivative of [`link`].
pub fn link_slope(proportion: f64, margin: f64) -> f64 {
    1.0 / (proportion + margin) + 1.0 / (1.0 - proportion + margin)
}

/// The inverse of [`link`], censored at the bounds.
pub fn inverse_link(latent: f64, margin: f64) -> f64 {
    (logistic(latent) * (1.0 + 2.0 * margin) - margin).clamp(0.0, 1.0)
}

/// The sizes to which the priors are scaled, for one margin.
#[derive(Debug, Clone, Copy)]
pub struct Sizes {
    /// The square of a typical change from one observation to the next.
    pub change: f64,
    /// The variance of the series.
    pub spread: f64,
}

/// Margins are tabulated at these logarithms of their ratio to the distance from a bound.
const LN_MARGINS: (f64, f64) = (-12.0, 4.0);
const TABULATED: usize = 9;
/// The first changes set the first scale, as the filter learns later ones by itself.
const EARLY_CHANGES: usize = 24;

/// What the priors take from the data.
#[derive(Debug, Clone, PartialEq)]
pub struct Scaling {
    /// From the mean of the series to the nearer bound; zero where the link is the plain logit.
    distance: f64,
    ln_sizes: [[f64; 2]; TABULATED],
    /// Whether any value lies on a bound.
    pub touches_bound: bool,
}

impl Scaling {
    /// The binomial likelihood of small counts needs the `plain_logit`, which has no margin.
    pub fn new(observations: &[Observation], plain_logit: bool) -> Self {
        let seen: Vec<f64> = observations.iter().filter_map(|o| o.proportion()).collect();
        let mean = average(seen.iter().copied());
        let distance = match plain_logit {
            true => 0.0,
            false => mean.min(1.0 - mean).max(1e-15),
        };
        let ln_sizes = std::array::from_fn(|node| {
            let margin = distance * tabulated_ratio(node);
            let latent: Vec<f64> = seen.iter().map(|&y| link(y, margin)).collect();
            let added = observations.iter().filter(|&&o| o != Observation::Gap);
            let added: Vec<f64> = added.map(|o| o.added_variance(margin)).collect();
            let Sizes { change, spread } = sizes(&latent, &added);
            [change.ln(), spread.ln()]
        });
        Self {
            distance,
            ln_sizes,
            touches_bound: seen.iter().any(|&y| y == 0.0 || y == 1.0),
        }
    }

    /// As for a rate near 30% whose logit moves by 0.05 at a time, and by 0.3 in all.
    pub fn typical() -> Self {
        Self {
            distance: 0.3,
            ln_sizes: std::array::from_fn(|node| {
                let flattening =
                    link_slope(0.3, 0.3 * tabulated_ratio(node)) / link_slope(0.3, 0.0);
                [0.05, 0.3].map(|sd: f64| 2.0 * (sd * flattening).ln())
            }),
            touches_bound: false,
        }
    }

    /// The margin whose ratio to the distance from a bound has this logarithm, and the sizes there.
    pub fn at(&self, ln_ratio: f64) -> (f64, Sizes) {
        let ln_ratio = ln_ratio.clamp(LN_MARGINS.0, LN_MARGINS.1);
        let place =
            (ln_ratio - LN_MARGINS.0) / (LN_MARGINS.1 - LN_MARGINS.0) * (TABULATED - 1) as f64;
        let node = (place as usize).min(TABULATED - 2);
        let (below, above) = (self.ln_sizes[node], self.ln_sizes[node + 1]);
        let [change, spread] =
            [0, 1].map(|i| (below[i] + (place - node as f64) * (above[i] - below[i])).exp());
        (self.distance * ln_ratio.exp(), Sizes { change, spread })
    }
}

fn tabulated_ratio(node: usize) -> f64 {
    let step = (LN_MARGINS.1 - LN_MARGINS.0) / (TABULATED - 1) as f64;
    (LN_MARGINS.0 + step * node as f64).exp()
}

fn average(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len().max(1);
    values.sum::<f64>() / count as f64
}

fn sizes(latent: &[f64], added: &[f64]) -> Sizes {
    let changes: Vec<f64> = latent.windows(2).map(|w| (w[1] - w[0]).abs()).collect();
    let early = average(changes.iter().copied().take(EARLY_CHANGES));
    let typical = early.max(0.3 * average(changes.iter().copied()));
    let mean = average(latent.iter().copied());
    let variance = average(latent.iter().map(|x| (x - mean).powi(2)));
    let sampling = average(added.iter().copied());
    // Where sampling or rounding could explain it all, the rate is credited with a share of what
    // they add. The harmonic mean of that follows the observations that say most.
    let inexact: Vec<f64> = added.iter().copied().filter(|&added| added > 0.0).collect();
    let least = (1.0 / average(inexact.iter().map(|added| 1.0 / added))).min(sampling);
    Sizes {
        change: (typical * typical - 2.0 * sampling)
            .max(0.02 * least)
            .max(1e-24),
        spread: (variance - sampling).max(0.3 * least).max(1e-24),
    }
}
