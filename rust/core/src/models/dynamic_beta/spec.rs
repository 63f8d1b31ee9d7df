//! The choices that define a dynamic beta model.

use crate::prior::Prior;

/// The prior of a state before the first time. A standard deviation of zero fixes it.
#[derive(Debug, Clone, Copy)]
#[allow(missing_docs)]
pub struct Initial {
    pub mean: f64,
    pub sd: f64,
}

impl Initial {
    /// The value nearest to `guess` within two standard deviations of the mean.
    pub(super) fn nearest(self, guess: f64) -> f64 {
        guess.clamp(self.mean - 2.0 * self.sd, self.mean + 2.0 * self.sd)
    }
}

/// The prior of the covariance of a block of innovations.
#[derive(Debug, Clone)]
pub enum Spread {
    /// Independent, with priors on standard deviations: one for all, or one each.
    Deviations(Vec<Prior>),
    /// Inverse Wishart, with a row-major scale matrix.
    #[allow(missing_docs)]
    InverseWishart { df: f64, scale: Vec<f64> },
}

/// A level common to all series, an optional growth, and for a panel an offset per series.
#[derive(Debug, Clone)]
pub struct Trend {
    /// The initial level.
    pub level: Initial,
    /// The initial growth, if there is one.
    pub growth: Option<Initial>,
    /// The innovations of the level and of the growth.
    pub spread: Spread,
    /// The standard deviation of the initial offsets, before they are centred.
    pub offset_sd: f64,
    /// The innovations of the offsets, before they are centred.
    pub offset_spread: Spread,
}

/// The form of the seasonal effects.
#[derive(Debug, Clone, Copy)]
pub enum Pattern {
    /// Any effects that sum to zero over this period, but for an innovation.
    Free(usize),
    /// Sines and cosines with drifting coefficients.
    #[allow(missing_docs)]
    Harmonics { period: f64, count: usize },
}

/// A seasonal part common to all series.
#[derive(Debug, Clone)]
#[allow(missing_docs)]
pub struct Season {
    pub pattern: Pattern,
    pub initial: Initial,
    pub spread: Spread,
}

/// A stationary first-order autoregression common to all series.
#[derive(Debug, Clone, Copy)]
#[allow(missing_docs)]
pub struct Transient {
    pub initial: Initial,
    pub sd: Prior,
    pub persistence: Prior,
}

/// The states behind the logit of the mean.
#[derive(Debug, Clone)]
pub enum Mean {
    /// Built from named components.
    Components {
        /// The level, growth and offsets.
        trend: Trend,
        /// What multiplies the growth at each step, if not one.
        damping: Option<Prior>,
        /// The seasonal part.
        season: Option<Season>,
        /// Departures from the level that die away.
        transient: Option<Transient>,
    },
    /// Given by the user's matrices.
    Custom(OwnStates),
}

/// States given by the matrices of the paper's equations 3 and 4, row-major.
///
/// Each matrix is given once, or once for each time. Forecasts past the last go on with that.
#[derive(Debug, Clone)]
pub struct OwnStates {
    /// `F`, as `(time, series, state)`.
    pub design: Vec<f64>,
    /// `H`, as `(time, state, state)`. Each leads from the time before to its own.
    pub transition: Vec<f64>,
    /// One per state.
    pub initial: Vec<Initial>,
    /// The innovations of the states.
    pub spread: Spread,
}

/// A covariate's part in a linear predictor.
#[derive(Debug, Clone, Copy)]
pub struct Covariate {
    /// The value at which it has no effect.
    pub centre: f64,
    /// The prior of its coefficient, before the first time.
    pub coef: Initial,
    /// The prior of the standard deviation of that coefficient's steps, if it is a random walk.
    /// Either all covariates have one or none.
    pub drift: Option<Prior>,
}

/// The part in the mean of a covariate that each series has of its own.
#[derive(Debug, Clone)]
pub struct SeriesCovariate {
    /// For each series, the value at which it has no effect.
    pub centres: Vec<f64>,
    /// The prior of the common slope.
    pub coef: Initial,
    /// The prior of the standard deviation of the series' slopes about that one, if they differ.
    /// Either all such covariates have one or none.
    pub spread: Option<Prior>,
}

/// What is added to minus the log precision, whether that is otherwise constant or a trend.
#[derive(Debug, Clone)]
pub struct Effects {
    /// States of the user's own.
    pub own: Option<OwnStates>,
    /// A seasonal part.
    pub season: Option<Season>,
    /// None, or one for each of the mean's.
    pub covariates: Vec<Covariate>,
}

/// The beta distribution's precision.
#[derive(Debug, Clone)]
pub enum Dispersion {
    /// One per series, each with this prior.
    Constant(Prior),
    /// Minus its log has a trend of its own.
    Dynamic(Trend),
}

/// A stationary autoregression for the log of what scales the trend's innovations.
#[derive(Debug, Clone, Copy)]
pub struct Volatility {
    /// The prior of its stationary standard deviation.
    pub sd: Prior,
    /// The prior of its autocorrelation.
    pub persistence: Prior,
}

/// A whole model.
#[derive(Debug, Clone)]
pub struct Spec {
    /// The number of series.
    pub series: usize,
    /// The mean's states.
    pub mean: Mean,
    /// The precision.
    pub dispersion: Dispersion,
    /// Each observation's own noise: on the mean, and then on a dynamic dispersion.
    pub noise: Spread,
    /// Changing volatility.
    pub volatility: Option<Volatility>,
    /// Censoring at the bounds.
    pub margin: Option<Prior>,
    /// The mean's covariates.
    pub covariates: Vec<Covariate>,
    /// Those that differ between the series.
    pub series_covariates: Vec<SeriesCovariate>,
    /// Further parts of the dispersion.
    pub effects: Option<Effects>,
}
