//! The hierarchical dynamic beta model of da Silva and Migon, for one series or many.
//!
//! Each observation has a mean and a precision, and is beta or of another [`Family`]. The logit of
//! the mean, and optionally minus the log of the precision, are linear Gaussian state-space models
//! plus noise. `posterior` explains the sampler.

mod centring;
mod dispersion;
mod forecast;
mod guesses;
mod hyperparameters;

mod layout;
mod level_shifts;
mod noise;

mod posterior;
mod prediction;
mod resumption;
mod sampler;
pub mod spec;
mod structure;
#[cfg(test)]
mod tests;
mod volatility;

use crate::error::{ensure, within_budget};
use crate::math::random::Rng;
use crate::math::special::logistic;
use crate::mcmc::Sampler;
use crate::mcmc::draws::{Draw, Variable};
use crate::model::{ARRAYS_OVER_THE_DATA, Prediction, Simulation};
use crate::observation::{Beta, BetaFamily, Family, Margin};
use crate::prior::Parameter;
use crate::statespace::Solver;
use crate::{Model, Result};
use dispersion::{DynamicDispersion, EffectPaths};
use guesses::Guesses;
use hyperparameters::Hyperparameters;

use noise::Noise;
use spec::{Dispersion, Mean, Pattern, Spec};
use structure::Structure;
use volatility::Process;

/// The filter's rounding errors are about 1e-16 times the initial variance.
const WIDEST_PRIOR: f64 = 1e4;

/// Solving a system as a panel loses more to rounding. With initial standard deviations this many
/// times the series' own changes, its draws are still right to a ten-thousandth of their spread.
const WIDEST_PRIOR_OF_PANEL: f64 = 1500.0;

/// Larger precisions act as this one. Its noise is under a millionth of the range, and beyond it
/// rounding would swamp the gradient.
const LARGEST_PRECISION: f64 = 1e13;

#[derive(Debug, Clone)]
enum Precision {
    /// The index of each series' value.
    Constant(Vec<usize>),
    Dynamic(Box<DynamicDispersion>),
}

/// The model, bound to data. Indices refer to the values of `parameters`.
#[derive(Debug, Clone)]
pub struct DynamicBeta<F> {
    family: F,
    parameters: Hyperparameters,
    mean: Structure,
    precision: Precision,
    /// What the dispersion has beside that.
    effects: Option<Structure>,
    noise: Vec<Noise>,
    volatility: Option<[usize; 2]>,
    margin: Option<usize>,

    guesses: Guesses,
    /// The number of values in one chain's filter.
    filter: usize,
}

impl DynamicBeta<BetaFamily> {
    /// Binds the model to `y`, as `(time, series)` in [0, 1] or NaN, and `exog`, `(time, covariate)`.
    pub fn new(y: Vec<f64>, exog: &[f64], spec: &Spec) -> Result<Self> {
        Self::with_family(BetaFamily::new(y), exog, spec)
    }
}

impl<F: Family> DynamicBeta<F> {
    /// Binds the model to observations of any family, as `(time, series)`.
    ///
    /// Each row of `exog` holds the shared covariates, and then the series' own as
    /// `(covariate, series)`. Each row of a forecast's covariates ends with
    /// [`Family::FUTURE_INPUTS`] values per series.
    pub fn with_family(family: F, exog: &[f64], spec: &Spec) -> Result<Self> {
        let (series, y) = (spec.series, family.observations());
        let times = y.len() / series.max(1);
        let columns = spec.covariates.len() + series * spec.series_covariates.len();
        ensure(
            times > 0 && y.len() == times * series && exog.len() == times * columns,
            || "the data and covariates do not match the model".into(),
        )?;
        family.check_margin(spec.margin.is_some())?;
        let guesses = Guesses::new(y, series, period(&spec.mean), family.logit_noise());
        let mut parameters = Hyperparameters::default();
        let mut mean = mean_structure(&mut parameters, spec, times, guesses.step)?;
        mean.add_covariates(&mut parameters, &spec.covariates, exog, guesses.step)?;
        mean.add_slopes(&mut parameters, &spec.series_covariates)?;
        mean.offsets
            .take_if(|_| !Solver::panel_is_faster(&mean.system));
        // The designs are not built until there is room for them.
        filter_size(&mean)?;

        let mut mean = mean.finish(exog);
        let widest = mean.system.widest_initial_effect();
        ensure(widest <= WIDEST_PRIOR, || {
            format!(
                "the prior of an initial state or of coef gives the logits a standard deviation of \
                 {widest:.1e}, at which rounding would distort the posterior; keep that within \
                 {WIDEST_PRIOR:.0e}, which is already flat"
            )
        })?;
        mean.offsets
            .take_if(|_| widest > WIDEST_PRIOR_OF_PANEL * guesses.divergence);
        let filter = filter_size(&mean)?;
        let dynamic = matches!(spec.dispersion, Dispersion::Dynamic(_));
        let noise = noise::add(&mut parameters, &spec.noise, series, dynamic, guesses.step)?;
        let effects = spec
            .effects
            .as_ref()
            .map(|effects| {
                dispersion::effects_structure(&mut parameters, effects, [times, series], exog)
            })
            .transpose()?;
        let mut scalar = |name, prior, high, guess| {
            Ok(parameters.scalar(
                name,
                &[],
                Parameter::between(name, prior, 0.0, high)?,
                guess,
            ))
        };
        let volatility = spec.volatility.map(|volatility| {
            Ok([
                scalar("sd_volatility", volatility.sd, f64::INFINITY, 0.2)?,
                scalar("volatility_persistence", volatility.persistence, 1.0, 0.7)?,
            ])
        });
        let margin = spec
            .margin
            .map(|prior| scalar("margin", prior, f64::INFINITY, guesses.margin));
        let precision = match &spec.dispersion {
            Dispersion::Constant(prior) => {
                let (parameter, shape) = (
                    Parameter::positive("precision", *prior)?,
                    series_axis(series),
                );
                let add = |guess: &f64| {
                    let guess = parameter.plausible(guess.exp());
                    let moved = if guesses.has_interior {
                        parameter.with_softplus_scale(0.3 / guess.sqrt(), -2)
                    } else {
                        parameter
                    };
                    parameters.scalar("precision", &shape, moved, guess)
                };
                Precision::Constant(guesses.ln_precisions.iter().map(add).collect())
            }
            Dispersion::Dynamic(trend) => Precision::Dynamic(Box::new(DynamicDispersion::new(
                &mut parameters,
                trend,
                times,
                series,
            )?)),
        };
        Ok(Self {
            volatility: volatility.transpose()?,
            margin: margin.transpose()?,
            family,
            parameters,
            mean,
            precision,
            effects,
            noise,
            guesses,
            filter,
        })
    }

    fn dynamic_dispersion(&self) -> Option<&DynamicDispersion> {
        match &self.precision {
            Precision::Constant(_) => None,
            Precision::Dynamic(dispersion) => Some(dispersion),
        }
    }

    /// Whether the precisions change with time.
    fn precision_varies(&self) -> bool {
        self.dynamic_dispersion().is_some() || self.effects.is_some()
    }

    fn volatility_process(&self, values: &[f64]) -> Option<Process> {
        self.volatility.map(|[sd, persistence]| Process {
            sd: values[sd],
            persistence: values[persistence],
        })
    }

    /// The positions in the data of one series.
    fn cells(&self, series: usize) -> impl Iterator<Item = usize> + use<F> {
        let count = self.noise.len();
        (0..self.mean.system.times).map(move |time| time * count + series)
    }

    fn margin(&self, values: &[f64]) -> Margin {
        Margin(self.margin.map_or(0.0, |index| values[index]))
    }
}

/// The shapes of the beta distribution with this mean and precision.
fn shapes(logit: f64, ln_precision: f64) -> Beta {
    // Far into a forecast a drifting dispersion can leave the range of f64.
    let precision = ln_precision.exp().clamp(1e-100, LARGEST_PRECISION);
    Beta::from_mean(logistic(logit), logistic(-logit), precision)
}

/// The number of values in one chain's filter, if there is room for them.
fn filter_size(mean: &Structure) -> Result<usize> {
    let size = Solver::size(&mean.system, mean.offsets.is_some());
    let remedy = "use fewer times, series or seasonal terms";
    within_budget(&[size], "the filter of one chain", remedy)?;
    Ok(size)
}

/// The axis of the series, which a single series lacks.
fn series_axis(series: usize) -> Vec<usize> {
    if series > 1 { vec![series] } else { Vec::new() }
}

fn period(mean: &Mean) -> usize {
    match mean {
        Mean::Components {
            season: Some(season),
            ..
        } => match season.pattern {
            Pattern::Free(period) => period,
            Pattern::Harmonics { period, .. } => period.round() as usize,
        },
        _ => 1,
    }
}

fn mean_structure(
    parameters: &mut Hyperparameters,
    spec: &Spec,
    times: usize,
    step: f64,
) -> Result<Structure> {
    let mut structure = Structure::new(&structure::MEAN, times, spec.series);
    match &spec.mean {
        Mean::Components {
            trend,
            damping,
            season,
            transient,
        } => {
            structure.add_trend(parameters, trend, *damping, step)?;
            if let Some(season) = season {
                structure.add_season(parameters, season, step)?;
            }
            if let Some(transient) = transient {
                structure.add_transient(parameters, transient, step)?;
            }
        }
        Mean::Custom(own) => structure.add_custom(parameters, own, step)?,
    }
    Ok(structure)
}

impl<F: Family> Model for DynamicBeta<F> {
    type Law = F::Law;

    fn variables(&self) -> Vec<Variable> {
        let times = self.mean.system.times;
        let cells = [vec![times], series_axis(self.series())].concat();
        let mut variables: Vec<_> = self
            .parameters
            .variables()
            .chain(self.mean.variables())
            .collect();
        variables.push(Variable::state("logit_mean", &cells));
        if let Some(dispersion) = self.dynamic_dispersion() {
            variables.extend(dispersion.structure.variables());
            variables.push(Variable::state("log_precision", &cells));
            variables.push(Variable::state(
                "_dispersion_state",
                &[dispersion.anchors()],
            ));
        }
        if let Some(effects) = &self.effects {
            variables.extend(EffectPaths::variables(effects));
            if self.dynamic_dispersion().is_none() {
                variables.push(Variable::state("log_precision", &cells));
            }
        }
        if self.volatility.is_some() {
            variables.extend([
                Variable::state("volatility", &[times]),
                Variable::state("_volatility_state", &[]),
            ]);
        }
        variables.push(Variable::state("_values", &[self.parameters.len()]));
        variables.push(Variable::state("_state", &[self.mean.system.dimension()]));
        variables
    }

    fn observations(&self) -> &[f64] {
        self.family.observations()
    }

    fn series(&self) -> usize {
        self.noise.len()
    }

    fn workspace(&self) -> usize {
        2 * self.filter + ARRAYS_OVER_THE_DATA * self.observations().len()
    }

    fn covariates(&self) -> usize {
        self.mean.columns() + self.series() * F::FUTURE_INPUTS
    }

    fn sampler(&self, warmup: usize, rng: &mut Rng) -> Result<Box<dyn Sampler + '_>> {
        Ok(Box::new(sampler::Chain::new(self, warmup, rng)?))
    }

    fn resumed_sampler(
        &self,
        last: Draw<'_>,
        warmup: usize,
        rng: &mut Rng,
    ) -> Result<Box<dyn Sampler + '_>> {
        let mut chain = sampler::Chain::new(self, warmup, rng)?;
        chain.resume(last);
        Ok(Box::new(chain))
    }

    fn laws(&self, draw: Draw<'_>, laws: &mut [Option<F::Law>]) {
        let (values, logits) = (draw.array("_values"), draw.array("logit_mean"));
        let ln_precisions = match &self.precision {
            Precision::Constant(indices) if self.effects.is_none() => &indices
                .iter()
                .map(|&index| values[index].ln())
                .collect::<Vec<_>>(),
            _ => draw.array("log_precision"),
        };
        let cells = logits.iter().zip(ln_precisions.iter().cycle());
        for (cell, (&logit, &ln_precision)) in cells.enumerate() {
            laws[cell] = Some(self.family.law(
                cell,
                shapes(logit, ln_precision),
                self.margin(values),
            ));
        }
    }

    fn predict(&self, draw: Draw<'_>, prediction: &mut Prediction<'_>) {
        prediction::predict(self, draw, prediction);
    }

    fn forecast(&self, draw: Draw<'_>, simulation: &mut Simulation<'_>) {
        forecast::simulate(self, draw, simulation);
    }
}
