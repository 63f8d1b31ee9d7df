use betacast_core::models::dynamic_beta::DynamicBeta;
use betacast_core::models::dynamic_beta::spec::{
    Dispersion, Initial, Mean, Pattern, Season, Spec, Spread, Transient, Trend, Volatility,
};
use pyo3::prelude::*;

use crate::convert::{ScalarPrior, Values};
use crate::engine::Engine;

/// A mean and a standard deviation.
type Normal = (f64, f64);

fn initial((mean, sd): Normal) -> Initial {
    Initial { mean, sd }
}

#[derive(FromPyObject)]
enum SpreadArgument {
    InverseWishart {
        df: f64,
        #[pyo3(attribute("_entries"))]
        scale: Vec<f64>,
    },
    Deviations(Vec<ScalarPrior>),
}

impl From<SpreadArgument> for Spread {
    fn from(spread: SpreadArgument) -> Self {
        match spread {
            SpreadArgument::InverseWishart { df, scale } => Self::InverseWishart { df, scale },
            SpreadArgument::Deviations(priors) => {
                Self::Deviations(priors.iter().map(|prior| prior.0).collect())
            }
        }
    }
}

#[derive(FromPyObject)]
struct TrendArgument {
    level: Normal,
    growth: Option<Normal>,
    spread: SpreadArgument,
    offset_sd: f64,
    offset_spread: SpreadArgument,
}

impl From<TrendArgument> for Trend {
    fn from(trend: TrendArgument) -> Self {
        Self {
            level: initial(trend.level),
            growth: trend.growth.map(initial),
            spread: trend.spread.into(),
            offset_sd: trend.offset_sd,
            offset_spread: trend.offset_spread.into(),
        }
    }
}

#[derive(FromPyObject)]
struct SeasonArgument {
    period: f64,
    harmonics: Option<usize>,
    initial: Normal,
    spread: SpreadArgument,
}

impl From<SeasonArgument> for Season {
    fn from(season: SeasonArgument) -> Self {
        let period = season.period;
        Self {
            pattern: season
                .harmonics
                .map_or(Pattern::Free(period as usize), |count| Pattern::Harmonics {
                    period,
                    count,
                }),
            initial: initial(season.initial),
            spread: season.spread.into(),
        }
    }
}

#[derive(FromPyObject)]
enum MeanArgument {
    Components {
        trend: TrendArgument,
        damping: Option<ScalarPrior>,
        season: Option<SeasonArgument>,
        transient: Option<(Normal, ScalarPrior, ScalarPrior)>,
    },
    Custom {
        design: Values,
        transition: Values,
        initial: Vec<Normal>,
        spread: SpreadArgument,
    },
}

impl From<MeanArgument> for Mean {
    fn from(mean: MeanArgument) -> Self {
        match mean {
            MeanArgument::Components {
                trend,
                damping,
                season,
                transient,
            } => Self::Components {
                trend: trend.into(),
                damping: damping.map(|prior| prior.0),
                season: season.map(Season::from),
                transient: transient.map(|(start, sd, persistence)| Transient {
                    initial: initial(start),
                    sd: sd.0,
                    persistence: persistence.0,
                }),
            },
            MeanArgument::Custom {
                design,
                transition,
                initial: starts,
                spread,
            } => Self::Custom {
                design: design.0,
                transition: transition.0,
                initial: starts.into_iter().map(initial).collect(),
                spread: spread.into(),
            },
        }
    }
}

#[derive(FromPyObject)]
enum DispersionArgument {
    Dynamic(TrendArgument),
    Constant(ScalarPrior),
}

/// The fields of the Python package's `Spec`.
#[derive(FromPyObject)]
struct SpecArgument {
    series: usize,
    mean: MeanArgument,
    dispersion: DispersionArgument,
    noise: SpreadArgument,
    volatility: Option<(ScalarPrior, ScalarPrior)>,
    margin: Option<ScalarPrior>,
    covariates: Vec<(f64, Normal)>,
}

#[pyfunction]
fn dynamic_beta(y: Values, exog: Values, spec: SpecArgument) -> PyResult<Engine> {
    let spec = Spec {
        series: spec.series,
        mean: spec.mean.into(),
        dispersion: match spec.dispersion {
            DispersionArgument::Dynamic(trend) => Dispersion::Dynamic(trend.into()),
            DispersionArgument::Constant(prior) => Dispersion::Constant(prior.0),
        },
        noise: spec.noise.into(),
        volatility: spec.volatility.map(|(sd, persistence)| Volatility {
            sd: sd.0,
            persistence: persistence.0,
        }),
        margin: spec.margin.map(|prior| prior.0),
        covariates: spec
            .covariates
            .into_iter()
            .map(|(centre, prior)| (centre, initial(prior)))
            .collect(),
    };
    Engine::new(DynamicBeta::new(y.0, &exog.0, &spec))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(dynamic_beta, module)?)
}
