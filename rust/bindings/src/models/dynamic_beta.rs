//! The parts of a dynamic beta model. Each class wraps the core's type of the same name.

use betacast_core::models::dynamic_beta::{DynamicBeta, spec};
use betacast_core::models::erased;
use betacast_core::observation::BetaBinomialFamily;
use pyo3::prelude::*;

use crate::convert::Values;
use crate::engine::Engine;
use crate::priors::{self, Prior};

#[pyclass(frozen, from_py_object, module = "betacast._core")]
#[derive(Clone, Copy)]
struct Initial(spec::Initial);

#[pymethods]
impl Initial {
    #[new]
    fn new(mean: f64, sd: f64) -> Self {
        Self(spec::Initial { mean, sd })
    }
}

#[pyclass(frozen, from_py_object, module = "betacast._core")]
#[derive(Clone)]
struct Spread(spec::Spread);

#[pymethods]
impl Spread {
    #[staticmethod]
    fn deviations(priors: Vec<Prior>) -> Self {
        Self(spec::Spread::Deviations(priors::each(&priors)))
    }

    #[staticmethod]
    fn inverse_wishart(df: f64, scale: Values) -> Self {
        Self(spec::Spread::InverseWishart { df, scale: scale.0 })
    }
}

#[pyclass(frozen, from_py_object, module = "betacast._core")]
#[derive(Clone)]
struct Trend(spec::Trend);

#[pymethods]
impl Trend {
    #[new]
    #[pyo3(signature = (*, level, growth, spread, offset_sd, offset_spread))]
    fn new(
        level: Initial,
        growth: Option<Initial>,
        spread: Spread,
        offset_sd: f64,
        offset_spread: Spread,
    ) -> Self {
        Self(spec::Trend {
            level: level.0,
            growth: growth.map(|growth| growth.0),
            spread: spread.0,
            offset_sd,
            offset_spread: offset_spread.0,
        })
    }
}

#[pyclass(frozen, from_py_object, module = "betacast._core")]
#[derive(Clone)]
struct Season(spec::Season);

#[pymethods]
impl Season {
    #[new]
    #[pyo3(signature = (*, period, harmonics, initial, spread))]
    fn new(period: f64, harmonics: Option<usize>, initial: Initial, spread: Spread) -> Self {
        Self(spec::Season {
            pattern: match harmonics {
                Some(count) => spec::Pattern::Harmonics { period, count },
                None => spec::Pattern::Free(period as usize),
            },
            initial: initial.0,
            spread: spread.0,
        })
    }
}

#[pyclass(frozen, from_py_object, module = "betacast._core")]
#[derive(Clone, Copy)]
struct Transient(spec::Transient);

#[pymethods]
impl Transient {
    #[new]
    #[pyo3(signature = (*, initial, sd, persistence))]
    fn new(initial: Initial, sd: Prior, persistence: Prior) -> Self {
        Self(spec::Transient {
            initial: initial.0,
            sd: sd.0,
            persistence: persistence.0,
        })
    }
}

#[pyclass(frozen, from_py_object, module = "betacast._core")]
#[derive(Clone)]
struct Mean(spec::Mean);

#[pymethods]
impl Mean {
    #[staticmethod]
    #[pyo3(signature = (*, trend, damping, season, transient))]
    fn components(
        trend: Trend,
        damping: Option<Prior>,
        season: Option<Season>,
        transient: Option<Transient>,
    ) -> Self {
        Self(spec::Mean::Components {
            trend: trend.0,
            damping: damping.map(|prior| prior.0),
            season: season.map(|season| season.0),
            transient: transient.map(|transient| transient.0),
        })
    }

    #[staticmethod]
    fn custom(own: OwnStates) -> Self {
        Self(spec::Mean::Custom(own.0))
    }
}

#[pyclass(frozen, from_py_object, module = "betacast._core")]
#[derive(Clone)]
struct OwnStates(spec::OwnStates);

#[pymethods]
impl OwnStates {
    #[new]
    #[pyo3(signature = (*, design, transition, initial, spread))]
    fn new(design: Values, transition: Values, initial: Vec<Initial>, spread: Spread) -> Self {
        Self(spec::OwnStates {
            design: design.0,
            transition: transition.0,
            initial: initial.iter().map(|each| each.0).collect(),
            spread: spread.0,
        })
    }
}

#[derive(FromPyObject)]
enum Dispersion {
    Constant(Prior),
    Dynamic(Trend),
}

#[pyclass(frozen, from_py_object, module = "betacast._core")]
#[derive(Clone, Copy)]
struct Volatility(spec::Volatility);

#[pymethods]
impl Volatility {
    #[new]
    #[pyo3(signature = (*, sd, persistence))]
    fn new(sd: Prior, persistence: Prior) -> Self {
        Self(spec::Volatility {
            sd: sd.0,
            persistence: persistence.0,
        })
    }
}

#[pyclass(frozen, from_py_object, module = "betacast._core")]
#[derive(Clone, Copy)]
struct Covariate(spec::Covariate);

#[pymethods]
impl Covariate {
    #[new]
    #[pyo3(signature = (*, centre, coef, drift))]
    fn new(centre: f64, coef: Initial, drift: Option<Prior>) -> Self {
        Self(spec::Covariate {
            centre,
            coef: coef.0,
            drift: drift.map(|prior| prior.0),
        })
    }
}

#[pyclass(frozen, from_py_object, module = "betacast._core")]
#[derive(Clone)]
struct SeriesCovariate(spec::SeriesCovariate);

#[pymethods]
impl SeriesCovariate {
    #[new]
    #[pyo3(signature = (*, centres, coef, spread))]
    fn new(centres: Vec<f64>, coef: Initial, spread: Option<Prior>) -> Self {
        Self(spec::SeriesCovariate {
            centres,
            coef: coef.0,
            spread: spread.map(|prior| prior.0),
        })
    }
}

#[pyclass(frozen, from_py_object, module = "betacast._core")]
#[derive(Clone)]
struct Effects(spec::Effects);

#[pymethods]
impl Effects {
    #[new]
    #[pyo3(signature = (*, own, season, covariates))]
    fn new(own: Option<OwnStates>, season: Option<Season>, covariates: Vec<Covariate>) -> Self {
        Self(spec::Effects {
            own: own.map(|own| own.0),
            season: season.map(|season| season.0),
            covariates: covariates.iter().map(|each| each.0).collect(),
        })
    }
}

#[pyfunction]
#[pyo3(signature = (y, exog, *, trials, series, mean, dispersion, noise, volatility, margin, covariates, effects, series_covariates=Vec::new()))]
#[allow(clippy::too_many_arguments)]
fn dynamic_beta(
    y: Values,
    exog: Values,
    trials: Option<Values>,
    series: usize,
    mean: Mean,
    dispersion: Dispersion,
    noise: Spread,
    volatility: Option<Volatility>,
    margin: Option<Prior>,
    covariates: Vec<Covariate>,
    effects: Option<Effects>,
    series_covariates: Vec<SeriesCovariate>,
) -> PyResult<Engine> {
    let spec = spec::Spec {
        series,
        mean: mean.0,
        dispersion: match dispersion {
            Dispersion::Constant(prior) => spec::Dispersion::Constant(prior.0),
            Dispersion::Dynamic(trend) => spec::Dispersion::Dynamic(trend.0),
        },
        noise: noise.0,
        volatility: volatility.map(|volatility| volatility.0),
        margin: margin.map(|prior| prior.0),
        covariates: covariates.iter().map(|each| each.0).collect(),
        series_covariates: series_covariates.into_iter().map(|each| each.0).collect(),
        effects: effects.map(|effects| effects.0),
    };
    match trials {
        None => Engine::new(DynamicBeta::new(y.0, &exog.0, &spec)),
        Some(trials) => Engine::new(
            BetaBinomialFamily::new(y.0, &trials.0, series)
                .and_then(|counts| erased::dynamic_beta_binomial(counts, &exog.0, &spec)),
        ),
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Initial>()?;
    module.add_class::<Spread>()?;
    module.add_class::<Trend>()?;
    module.add_class::<Season>()?;
    module.add_class::<Transient>()?;
    module.add_class::<Mean>()?;
    module.add_class::<Volatility>()?;
    module.add_class::<Covariate>()?;
    module.add_class::<SeriesCovariate>()?;
    module.add_class::<OwnStates>()?;
    module.add_class::<Effects>()?;
    module.add_function(wrap_pyfunction!(dynamic_beta, module)?)
}
