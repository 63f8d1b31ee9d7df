//! The one class through which Python drives every model. Arrays cross flat; Python shapes them.

use std::collections::HashMap;
use std::sync::Arc;

use betacast_core::Result;
use betacast_core::control::Control;
use betacast_core::mcmc::Settings;
use betacast_core::mcmc::draws::{Draws, Variable};
use betacast_core::model::AnyModel;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::convert::{Values, exception, row_major};
use crate::results::{self, Run, Scored};
use crate::waiting;

type Flat<'py> = Bound<'py, PyArray1<f64>>;
type Arrays<'py> = HashMap<String, PyReadonlyArrayDyn<'py, f64>>;

/// Draws given fewer times, such as the last of each chain. It is a copy, since a run may outlive its call.
struct LastDraws {
    variables: Vec<Variable>,
    columns: Vec<Vec<f64>>,
    chains: usize,
}

impl LastDraws {
    /// From arrays `(chain, ...)` under the names of `variables`.
    fn new(variables: &[Variable], arrays: &Arrays<'_>) -> PyResult<Self> {
        let (mut variables, mut columns, mut chains) = (variables.to_vec(), Vec::new(), 0);
        for Variable { name, shape, .. } in &mut variables {
            let missing = || PyValueError::new_err(format!("the draws lack {name}"));
            let array = arrays.get(*name).ok_or_else(missing)?;
            let (&count, rest) = array.shape().split_first().ok_or_else(missing)?;
            (chains, *shape) = (count, rest.to_vec());
            columns.push(row_major(array, "the last draws")?);
        }
        Ok(Self {
            variables,
            columns,
            chains,
        })
    }

    fn draws(&self) -> Result<Draws<'_>> {
        let columns = self.columns.iter().map(Vec::as_slice).collect();
        Draws::new(&self.variables, columns, self.chains)
    }
}

/// A model bound to data.
#[pyclass(frozen, module = "betacast._core")]
pub struct Engine {
    model: Arc<dyn AnyModel>,
    variables: Vec<Variable>,
}

impl Engine {
    /// Wraps what a model's constructor returned.
    pub fn new(model: Result<impl Into<Box<dyn AnyModel>>>) -> PyResult<Self> {
        let model: Box<dyn AnyModel> = model.map_err(exception)?.into();
        Ok(Self {
            variables: model.variables(),
            model: model.into(),
        })
    }

    fn with_draws<T: Send>(
        &self,
        py: Python<'_>,
        arrays: &Arrays<'_>,
        work: impl FnOnce(&Draws<'_>, &Control) -> Result<T> + Send,
    ) -> PyResult<T> {
        let mut count = 0;
        let mut columns = Vec::new();
        for Variable { name, .. } in &self.variables {
            let missing = || PyValueError::new_err(format!("the draws lack {name}"));
            let array = arrays.get(*name).ok_or_else(missing)?;
            count = array.shape().iter().take(2).product();
            columns.push(array.as_slice()?);
        }
        let draws = Draws::new(&self.variables, columns, count).map_err(exception)?;
        waiting::scoped(py, |control| work(&draws, control))
    }
}

#[pymethods]
impl Engine {
    fn variables(&self) -> Vec<results::Variable> {
        self.variables.iter().map(Into::into).collect()
    }

    /// With `last`, each chain goes on from its draw there.
    #[pyo3(signature = (*, chains, draws, warmup, thin, max_thin, seed, threads, progress, last=None))]
    #[allow(clippy::too_many_arguments)]
    fn sample<'py>(
        &self,
        py: Python<'py>,
        chains: usize,
        draws: usize,
        warmup: usize,
        thin: usize,
        max_thin: usize,
        seed: u64,
        threads: usize,
        progress: Option<Bound<'py, PyAny>>,
        last: Option<Arrays<'py>>,
    ) -> PyResult<Run> {
        let settings = Settings {
            chains,
            draws,
            warmup,
            thin,
            max_thin,
            seed,
            threads,
        };
        let last = last
            .map(|last| LastDraws::new(&self.variables, &last))
            .transpose()?;
        let model = Arc::clone(&self.model);
        let run = waiting::detached(py, progress.as_ref(), move |control| match &last {
            Some(last) => model.resume(&last.draws()?, settings, control),
            None => model.sample(settings, control),
        })?;
        Run::new(py, run)
    }

    /// Where chains that go on from `last` stand before their first step.
    fn resumed_states<'py>(
        &self,
        py: Python<'py>,
        last: Arrays<'py>,
        seed: u64,
    ) -> PyResult<Vec<Flat<'py>>> {
        let last = LastDraws::new(&self.variables, &last)?;
        let columns = waiting::scoped(py, |_| self.model.resumed_states(&last.draws()?, seed))?;
        Ok(columns
            .into_iter()
            .map(|column| column.into_pyarray(py))
            .collect())
    }

    fn forecast<'py>(
        &self,
        py: Python<'py>,
        draws: Arrays<'py>,
        horizon: usize,
        exog: Values,
        seed: u64,
    ) -> PyResult<Flat<'py>> {
        self.with_draws(py, &draws, |draws, control| {
            self.model.forecast(draws, horizon, &exog.0, seed, control)
        })
        .map(|paths| paths.into_pyarray(py))
    }

    fn forecast_density<'py>(
        &self,
        py: Python<'py>,
        draws: Arrays<'py>,
        outcomes: Values,
        exog: Values,
        seed: u64,
    ) -> PyResult<Flat<'py>> {
        self.with_draws(py, &draws, |draws, control| {
            self.model
                .forecast_density(draws, &outcomes.0, &exog.0, seed, control)
        })
        .map(|densities| densities.into_pyarray(py))
    }

    fn fitted<'py>(&self, py: Python<'py>, draws: Arrays<'py>, seed: u64) -> PyResult<Flat<'py>> {
        self.with_draws(py, &draws, |draws, control| {
            self.model.fitted(draws, seed, control)
        })
        .map(|paths| paths.into_pyarray(py))
    }

    fn replicate<'py>(
        &self,
        py: Python<'py>,
        draws: Arrays<'py>,
        seed: u64,
    ) -> PyResult<Flat<'py>> {
        self.with_draws(py, &draws, |draws, control| {
            self.model.replicate(draws, seed, control)
        })
        .map(|paths| paths.into_pyarray(py))
    }

    /// `earlier` holds arrays `(sample, ...)`, drawn given only the first `times`.
    fn ln_predictive<'py>(
        &self,
        py: Python<'py>,
        earlier: Arrays<'py>,
        times: usize,
        seed: u64,
    ) -> PyResult<Flat<'py>> {
        let earlier = LastDraws::new(&self.variables, &earlier)?;
        waiting::scoped(py, |control| {
            self.model
                .ln_predictive(&earlier.draws()?, times, seed, control)
        })
        .map(|terms| terms.into_pyarray(py))
    }

    fn log_likelihood<'py>(&self, py: Python<'py>, draws: Arrays<'py>) -> PyResult<Scored> {
        self.with_draws(py, &draws, |draws, control| {
            self.model.log_likelihood(draws, control)
        })
        .map(|scored| Scored::new(py, scored))
    }

    fn pointwise_criteria<'py>(&self, py: Python<'py>, draws: Arrays<'py>) -> PyResult<Scored> {
        self.with_draws(py, &draws, |draws, control| {
            self.model.pointwise_criteria(draws, control)
        })
        .map(|scored| Scored::new(py, scored))
    }

    fn quantile_residuals<'py>(
        &self,
        py: Python<'py>,
        draws: Arrays<'py>,
        seed: u64,
    ) -> PyResult<Scored> {
        self.with_draws(py, &draws, |draws, control| {
            self.model.quantile_residuals(draws, seed, control)
        })
        .map(|scored| Scored::new(py, scored))
    }
}
