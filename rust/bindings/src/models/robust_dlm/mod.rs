//! The robust dynamic linear model, which has filters in place of an `Engine`'s chains.

mod setting;

use betacast_core::models::robust_dlm::{
    self as core, Design, Group, Observation, Outlook, Posterior,
};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use self::setting::{Regressors, Setting};
use crate::convert::{Values, exception};
use crate::waiting;

type Flat = Py<PyArray1<f64>>;

fn flat(py: Python<'_>, values: Vec<f64>) -> Flat {
    values.into_pyarray(py).unbind()
}

/// The model, bound to data.
#[pyclass(frozen, module = "betacast._core")]
struct RobustDlm {
    model: core::RobustDlm,
    groups: Vec<Group>,
}

#[pymethods]
impl RobustDlm {
    #[new]
    #[pyo3(signature = (y, *, trials, resolution, reach, regressors, design, scaled_on, lead))]
    #[allow(clippy::too_many_arguments)]
    fn new(
        y: Values,
        trials: Option<Values>,
        resolution: f64,
        reach: f64,
        regressors: Vec<Regressors>,
        design: Values,
        scaled_on: usize,
        lead: usize,
    ) -> PyResult<Self> {
        let observations = match trials {
            None => {
                y.0.iter()
                    .map(|&y| Observation::of_proportion(y, resolution, reach))
                    .collect()
            }
            Some(trials) => {
                y.0.iter()
                    .zip(trials.0)
                    .map(|(&y, n)| Observation::of_count(y, n))
                    .collect()
            }
        };
        let groups = setting::groups(regressors);
        let design = Design::new(&groups, y.0.len(), design.0).map_err(exception)?;
        let model = core::RobustDlm::new(observations, groups.clone(), design, scaled_on, lead);
        Ok(Self {
            model: model.map_err(exception)?,
            groups,
        })
    }

    #[pyo3(signature = (*, seed, threads, progress))]
    fn fit(
        &self,
        py: Python<'_>,
        seed: u64,
        threads: usize,
        progress: Option<Bound<'_, PyAny>>,
    ) -> PyResult<Filters> {
        let model = self.model.clone();
        waiting::detached(py, progress.as_ref(), move |control| {
            Posterior::fit(model, seed, threads, control)
        })
        .map(|posterior| self.filters(posterior))
    }

    fn restore(
        &self,
        py: Python<'_>,
        settings: Vec<Setting>,
        weights: Vec<f64>,
    ) -> PyResult<Filters> {
        let settings = settings.into_iter().map(Into::into).collect();
        waiting::scoped(py, |control| {
            Posterior::restore(self.model.clone(), settings, weights, control)
        })
        .map(|posterior| self.filters(posterior))
    }

    /// The filters of a shorter series carried on through this one, unless they degenerate.
    fn carry(&self, py: Python<'_>, earlier: &Filters) -> PyResult<Option<Filters>> {
        waiting::scoped(py, |control| {
            earlier.posterior.updated(self.model.clone(), control)
        })
        .map(|carried| carried.map(|posterior| self.filters(posterior)))
    }
}

impl RobustDlm {
    fn filters(&self, posterior: Posterior) -> Filters {
        Filters {
            posterior,
            groups: self.groups.clone(),
        }
    }
}

/// The core's `Posterior`, whose methods these are.
#[pyclass(frozen, module = "betacast._core")]
struct Filters {
    posterior: Posterior,
    groups: Vec<Group>,
}

/// Each `(setting, time)`.
#[pyclass(frozen, get_all, module = "betacast._core")]
struct Predictions {
    means: Flat,
    variances: Flat,
    densities: Flat,
}

/// The last two are `(setting, component, time)`.
#[pyclass(frozen, get_all, module = "betacast._core")]
struct Components {
    weights: Flat,
    margins: Flat,
    means: Flat,
    variances: Flat,
}

#[pymethods]
impl Filters {
    #[getter]
    fn weights(&self, py: Python<'_>) -> Flat {
        flat(py, self.posterior.weights().to_vec())
    }

    #[getter]
    fn settings(&self) -> Vec<Setting> {
        self.posterior
            .settings()
            .iter()
            .map(Setting::from)
            .collect()
    }

    fn owners(&self, py: Python<'_>, count: usize) -> PyResult<Py<PyArray1<usize>>> {
        let owners = self.posterior.owners(count).map_err(exception)?;
        Ok(owners.into_pyarray(py).unbind())
    }

    #[pyo3(signature = (design, *, horizon, count, seed, innovations=None, outcomes=None))]
    #[allow(clippy::too_many_arguments)]
    fn forecast(
        &self,
        py: Python<'_>,
        design: Values,
        horizon: usize,
        count: usize,
        seed: u64,
        innovations: Option<Values>,
        outcomes: Option<Values>,
    ) -> PyResult<Flat> {
        let outlook = Outlook {
            design: &Design::new(&self.groups, horizon, design.0).map_err(exception)?,
            count,
            seed,
            innovations: innovations.as_ref().map(|values| &values.0[..]),
            outcomes: outcomes.as_ref().map(|values| &values.0[..]),
        };
        waiting::scoped(py, |control| self.posterior.forecast(outlook, control))
            .map(|paths| flat(py, paths))
    }

    fn predictions(&self, py: Python<'_>) -> PyResult<Predictions> {
        let made = waiting::scoped(py, |control| self.posterior.predictions(control))?;
        Ok(Predictions {
            means: flat(py, made.means),
            variances: flat(py, made.variances),
            densities: flat(py, made.densities),
        })
    }

    /// Rows of a weight, mean, variance and margin. It is too quick to be worth a thread.
    fn upcoming(&self, py: Python<'_>, design: Values) -> PyResult<Flat> {
        let design = Design::new(&self.groups, 1, design.0).map_err(exception)?;
        let found = self.posterior.upcoming(&design).map_err(exception)?;
        let rows = found
            .iter()
            .map(|at| [at.weight, at.mean, at.variance, at.margin]);
        Ok(flat(py, rows.flatten().collect()))
    }

    /// `(time, regime)`.
    fn regimes(&self, py: Python<'_>) -> PyResult<Flat> {
        let regimes = waiting::scoped(py, |control| self.posterior.regimes(control))?;
        Ok(flat(py, regimes.into_flattened()))
    }

    fn components(&self, py: Python<'_>, regimes: Values, start: usize) -> PyResult<Components> {
        let (regimes, _) = regimes.0.as_chunks();
        let found = waiting::scoped(py, |control| {
            self.posterior.components(regimes, start, control)
        })?;
        Ok(Components {
            weights: flat(py, found.weights),
            margins: flat(py, found.margins),
            means: flat(py, found.means),
            variances: flat(py, found.variances),
        })
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("NEARLY_NORMAL", core::NEARLY_NORMAL)?;
    module.add_class::<Regressors>()?;
    module.add_class::<Setting>()?;
    module.add_class::<RobustDlm>()?;
    module.add_class::<Filters>()?;
    module.add_class::<Predictions>()?;
    module.add_class::<Components>()
}
