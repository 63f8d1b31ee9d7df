//! The hyperparameters, and their priors as maps from standard normal coordinates.

use super::design::{Group, GroupKind};
use super::series::Scaling;
use super::trend::{CYCLE, LEVEL, MOMENTUM, SLOPE, TRANSIENT, TREND, Transition};
use crate::Result;
use crate::error::ensure;
use crate::math::random::{self, Rng};
use crate::math::special::logistic;

/// No variance of a sound setting comes near this.
const LARGEST: f64 = 1e30;

/// One setting of everything that the filter takes as given. Variances are on the link's scale.
#[derive(Debug, Clone)]
pub struct Hyperparameters {
    /// How far the link moves each bound out.
    pub margin: f64,
    /// The running scale, a variance, before the first observation.
    pub initial_scale: f64,
    /// How many observations' worth of trust the initial scale gets.
    pub initial_evidence: f64,
    /// The prior variance of each of the trend's states.
    pub initial: [f64; TREND],
    /// The variance of the observation's noise, over the running scale.
    pub noise: f64,
    /// The variances of the shocks to level, slope, cycle, momentum and transient, likewise.
    pub shocks: [f64; TREND],
    /// How the trend moves.
    pub transition: Transition<f64>,
    /// The discount factor of the recent variance.
    pub discount: f64,
    /// The recent variance's share of the running scale; the long-run variance has the rest.
    pub recency: f64,
    /// The probabilities of an outlier, a level shift and a temporary change at any one time.
    pub jumps: [f64; 3],
    /// The prior odds that the scale breaks upwards at any one time, and downwards.
    pub breaks: [f64; 2],
    /// The prior of each group of regressors.
    pub strengths: Vec<Strength>,
}

/// The prior of one group's coefficients.
#[derive(Debug, Clone, Copy)]
pub struct Strength {
    /// The variance of the first harmonic's coefficients.
    pub variance: f64,
    /// Harmonic `k` has that variance over `k` to this power.
    pub roll_off: f64,
    /// The variance of a coefficient's change in one time, over its prior variance.
    pub drift: f64,
}

/// The number of standard normal coordinates.
pub fn dimension(groups: &[Group]) -> usize {
    20 + 3 * groups.len()
}

/// Hands out a point's coordinates, each as a variable with the prior that is asked for.
struct Coordinates<'a>(std::slice::Iter<'a, f64>);

impl Coordinates<'_> {
    fn normal(&mut self, mean: f64, sd: f64) -> f64 {
        mean + sd * self.0.next().copied().unwrap_or(0.0)
    }

    /// Log-normal with a longer lower tail, so that the data can remove the part that it drives.
    fn variance(&mut self, ln_median: f64, sd: f64) -> f64 {
        let z = self.normal(0.0, 1.0);
        (ln_median + sd * (z - 0.3 * z.min(0.0).powi(2)))
            .max(-100.0)
            .exp()
    }

    /// Logit-normal. Rounding must not make a process that reverts into one that does not.
    fn fraction(&mut self, mean: f64, sd: f64) -> f64 {
        logistic(self.normal(mean, sd).min(12.0))
    }
}

impl Hyperparameters {
    /// A draw from the prior, scaled as for a typical rate.
    pub fn typical(groups: &[Group], rng: &mut Rng) -> Self {
        let mut point = vec![0.0; dimension(groups)];
        random::fill_normal(rng, &mut point);
        Self::at(&point, groups, &Scaling::typical())
    }

    /// The setting at a point whose prior is standard normal.
    pub(super) fn at(point: &[f64], groups: &[Group], scaling: &Scaling) -> Self {
        let mut z = Coordinates(point.iter());
        let (margin, sizes) = scaling.at(match scaling.touches_bound {
            true => z.normal(0.0, 1.0),
            false => z.normal(-2.0, 3.0),
        });
        let initial_scale = sizes.change * z.normal(-0.3, 1.0).exp();

        let parts = [-1.3, -2.0, -1.0, -2.5, -2.4].map(|mean| z.variance(mean, 2.0));
        let total: f64 = parts.iter().sum();
        let [noise, level, cycle, momentum, transient] = parts.map(|part| part / total);
        let shocks = [level, z.variance(-8.0, 2.5), cycle, momentum, transient];
        let transition = Transition {
            damping: z.fraction(3.8, 1.5),
            persistence: z.fraction(2.0, 1.7),
            inertia: z.fraction(1.0, 1.0),
            decay: z.fraction(0.7, 1.0),
        };
        let (discount, recency) = (z.fraction(2.4, 0.8), z.fraction(0.3, 1.2));
        let jumps = [-3.2, -3.8, -3.2].map(|mean| 0.25 * z.fraction(mean, 1.2));
        let breaks = [-6.5, -7.0].map(|mean| z.normal(mean, 1.5).min(-3.0).exp());

        let mut initial = stationary_variances(&transition, &shocks).map(|v| v * initial_scale);
        // The level starts at the first value, which a small count gives only roughly. Zeros would
        // otherwise call for a steep slope, to take the level down from there.
        initial[LEVEL] = 10.0 * (sizes.spread + sizes.change + f64::from(margin == 0.0));
        initial[SLOPE] = sizes.change * z.variance(-3.0, 1.5);

        let strength = |group: &Group| {
            let (share, drift) = match group.kind {
                GroupKind::Season => (z.variance(-3.5, 2.5), z.variance(-7.4, 2.0)),
                GroupKind::Covariates => (z.variance(-2.0, 2.0), z.variance(-10.0, 2.0)),
            };
            Strength {
                variance: sizes.spread * share,
                roll_off: z.normal(2.2, 0.8),
                drift,
            }
        };
        Self {
            margin,
            initial_scale,
            initial_evidence: 2.0,
            initial,
            noise,
            shocks,
            transition,
            discount,
            recency,
            jumps,
            breaks,
            strengths: groups.iter().map(strength).collect(),
        }
    }

    /// Checks that every value is in its range, and that there is a strength for each group.
    pub(super) fn check(&self, groups: &[Group]) -> Result<()> {
        ensure(self.strengths.len() == groups.len(), || {
            "a setting needs a strength for each group of regressors".into()
        })?;
        let within = |name: &str, values: &[f64], least: f64, most: f64| {
            ensure(
                values.iter().all(|value| (least..=most).contains(value)),
                || format!("{name} must be from {least:e} to {most:e}; got {values:?}"),
            )
        };
        let Transition {
            damping,
            persistence,
            inertia,
            decay,
        } = self.transition;
        within("margin", &[self.margin], 0.0, 1e3)?;
        within("initial_scale", &[self.initial_scale], 1e-60, LARGEST)?;
        within("initial_evidence", &[self.initial_evidence], 1e-3, LARGEST)?;
        within("initial", &self.initial, 0.0, LARGEST)?;
        within("noise", &[self.noise], 0.0, 1.0)?;
        within("shocks", &self.shocks, 0.0, LARGEST)?;
        within(
            "the transition",
            &[damping, persistence, inertia, decay],
            0.0,
            1.0,
        )?;
        within(
            "discount and recency",
            &[self.discount, self.recency],
            0.0,
            1.0,
        )?;
        within("breaks", &self.breaks, 0.0, 0.5)?;
        within("jumps", &self.jumps, 0.0, 1.0)?;
        within("the sum of jumps", &[self.jumps.iter().sum()], 0.0, 1.0)?;
        self.strengths.iter().try_for_each(|group| {
            within(
                "strength and drift",
                &[group.variance, group.drift],
                0.0,
                LARGEST,
            )?;
            within("roll_off", &[group.roll_off], -20.0, 20.0)
        })
    }

    /// The prior variance of each coefficient, and the variance of its change in one time.
    pub(super) fn coefficients(&self, groups: &[Group]) -> Vec<[f64; 2]> {
        let mut variances = Vec::new();
        for (group, strength) in groups.iter().zip(&self.strengths) {
            variances.extend(group.harmonics.iter().map(|harmonic| {
                let variance = strength.variance * harmonic.powf(-strength.roll_off);
                [variance, variance * strength.drift]
            }));
        }
        variances
    }
}

/// The stationary variances of the cycle, its momentum and the transient, each taken by itself.
fn stationary_variances(transition: &Transition<f64>, shocks: &[f64; TREND]) -> [f64; TREND] {
    let (persistence, inertia) = (transition.persistence, transition.inertia);
    let both = persistence * inertia;
    let mut variances = [0.0; TREND];
    variances[MOMENTUM] = shocks[MOMENTUM] / (1.0 - inertia * inertia);
    variances[CYCLE] = (shocks[CYCLE] + variances[MOMENTUM] * (1.0 + both) / (1.0 - both))
        / (1.0 - persistence * persistence);
    variances[TRANSIENT] = shocks[TRANSIENT] / (1.0 - transition.decay.powi(2));
    variances
}
