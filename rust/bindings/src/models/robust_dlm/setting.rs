//! The groups of regressors, and one setting of the hyperparameters.

use betacast_core::math::random;
use betacast_core::models::robust_dlm::{Group, GroupKind, Hyperparameters, Strength, Transition};
use pyo3::prelude::*;

/// Regressors that share a strength: a season's harmonics, or the covariates.
#[pyclass(frozen, from_py_object, module = "betacast._core")]
#[derive(Clone)]
pub struct Regressors(pub Group);

#[pymethods]
impl Regressors {
    #[staticmethod]
    fn season(harmonics: Vec<f64>) -> Self {
        let kind = GroupKind::Season;
        Self(Group { kind, harmonics })
    }

    #[staticmethod]
    fn covariates(count: usize) -> Self {
        let (kind, harmonics) = (GroupKind::Covariates, vec![1.0; count]);
        Self(Group { kind, harmonics })
    }
}

pub fn groups(regressors: Vec<Regressors>) -> Vec<Group> {
    regressors.into_iter().map(|each| each.0).collect()
}

/// The core's `Hyperparameters`, with an entry for each group in the last three fields.
#[pyclass(frozen, get_all, from_py_object, module = "betacast._core")]
#[derive(Clone)]
pub struct Setting {
    margin: f64,
    initial_scale: f64,
    initial_evidence: f64,
    initial: [f64; 5],
    noise: f64,
    shocks: [f64; 5],
    damping: f64,
    persistence: f64,
    inertia: f64,
    decay: f64,
    discount: f64,
    recency: f64,
    jumps: [f64; 3],
    breaks: [f64; 2],
    strength: Vec<f64>,
    roll_off: Vec<f64>,
    drift: Vec<f64>,
}

#[pymethods]
impl Setting {
    #[new]
    #[pyo3(signature = (
        *, margin, initial_scale, initial_evidence, initial, noise, shocks, damping, persistence,
        inertia, decay, discount, recency, jumps, breaks, strength, roll_off, drift
    ))]
    #[allow(clippy::too_many_arguments)]
    fn new(
        margin: f64,
        initial_scale: f64,
        initial_evidence: f64,
        initial: [f64; 5],
        noise: f64,
        shocks: [f64; 5],
        damping: f64,
        persistence: f64,
        inertia: f64,
        decay: f64,
        discount: f64,
        recency: f64,
        jumps: [f64; 3],
        breaks: [f64; 2],
        strength: Vec<f64>,
        roll_off: Vec<f64>,
        drift: Vec<f64>,
    ) -> Self {
        Self {
            margin,
            initial_scale,
            initial_evidence,
            initial,
            noise,
            shocks,
            damping,
            persistence,
            inertia,
            decay,
            discount,
            recency,
            jumps,
            breaks,
            strength,
            roll_off,
            drift,
        }
    }

    /// A draw from the prior, scaled as for a typical rate.
    #[staticmethod]
    fn typical(regressors: Vec<Regressors>, seed: u64) -> Self {
        (&Hyperparameters::typical(&groups(regressors), &mut random::stream(seed, 0))).into()
    }
}

impl From<&Hyperparameters> for Setting {
    fn from(core: &Hyperparameters) -> Self {
        let each = |field: fn(&Strength) -> f64| core.strengths.iter().map(field).collect();
        Self {
            margin: core.margin,
            initial_scale: core.initial_scale,
            initial_evidence: core.initial_evidence,
            initial: core.initial,
            noise: core.noise,
            shocks: core.shocks,
            damping: core.transition.damping,
            persistence: core.transition.persistence,
            inertia: core.transition.inertia,
            decay: core.transition.decay,
            discount: core.discount,
            recency: core.recency,
            jumps: core.jumps,
            breaks: core.breaks,
            strength: each(|group| group.variance),
            roll_off: each(|group| group.roll_off),
            drift: each(|group| group.drift),
        }
    }
}

impl From<Setting> for Hyperparameters {
    fn from(given: Setting) -> Self {
        let each = given.strength.iter().zip(&given.roll_off).zip(&given.drift);
        let strengths = each.map(|((&variance, &roll_off), &drift)| Strength {
            variance,
            roll_off,
            drift,
        });
        Self {
            margin: given.margin,
            initial_scale: given.initial_scale,
            initial_evidence: given.initial_evidence,
            initial: given.initial,
            noise: given.noise,
            shocks: given.shocks,
            transition: Transition {
                damping: given.damping,
                persistence: given.persistence,
                inertia: given.inertia,
                decay: given.decay,
            },
            discount: given.discount,
            recency: given.recency,
            jumps: given.jumps,
            breaks: given.breaks,
            strengths: strengths.collect(),
        }
    }
}
