//! The models of Geweke's test, each with a simulator written straight from its equations.

use super::*;

pub(super) const LENGTH: usize = 4;

/// One draw of the parameters and the states.
pub(super) struct Latent {
    /// In the model's order.
    values: Vec<f64>,
    volatility: Vec<f64>,
    pub logits: Vec<f64>,
    pub ln_precisions: Vec<f64>,
}

impl Latent {
    pub(super) fn of(kept: &Snapshot) -> Self {
        Self {
            values: kept.values.clone(),
            volatility: kept.volatility.clone(),
            logits: kept.logits.clone(),
            ln_precisions: kept.ln_precisions.clone(),
        }
    }

    pub(super) fn statistics(&self, y: &[f64]) -> Vec<f64> {
        let mut found: Vec<f64> = self.values.iter().map(|value| value.ln_1p()).collect();
        for (time, &seen) in y.iter().enumerate().take(LENGTH) {
            let next = (time + 1) % LENGTH;
            let (logit, ln_precision) = (self.logits[time], self.ln_precisions[time]);
            let step = (self.logits[next] - logit).abs();
            found.extend([
                logit,
                logit * logit,
                step,
                step * self.values[0],
                seen * logit,
                ln_precision,
                ln_precision.powi(2),
                (seen - logistic(logit)).abs() * ln_precision,
            ]);
            if self.volatility[0] != 1.0 {
                found.extend([
                    (self.ln_precisions[next] - ln_precision).abs(),
                    step * self.volatility[next].ln(),
                ]);
            }
        }
        found
    }
}

/// A model, given the centre of the prior of its log precisions.
#[derive(Clone, Copy)]
pub(super) struct Priors {
    pub spec: fn(f64) -> Spec,
    pub draw: fn(f64, &mut Rng) -> Latent,
    pub exog: &'static [f64],
}

const LEVEL: Initial = Initial {
    mean: -0.8,
    sd: 0.4,
};
const SMALL: Initial = Initial { mean: 0.0, sd: 0.2 };
const SD_STEP: f64 = 0.25;
const SD_LN_PRECISION: f64 = 0.7;
const STEP: Prior = Prior::HalfNormal { sd: SD_STEP };

fn start(prior: Initial, rng: &mut Rng) -> f64 {
    prior.mean + prior.sd * random::normal(rng)
}

pub(super) const LOCAL_LEVEL: Priors = Priors {
    exog: &[],
    spec: |mu| {
        let mean = Mean::Components {
            trend: Trend {
                level: LEVEL,
                growth: None,
                ..trend(Spread::Deviations(vec![STEP]), deviations(1))
            },
            damping: None,
            season: None,
            transient: None,
        };
        let dispersion = Dispersion::Constant(Prior::LogNormal {
            mu,
            sigma: SD_LN_PRECISION,
        });
        Spec {
            volatility: None,
            margin: None,
            covariates: Vec::new(),
            ..spec(1, mean, dispersion, deviations(0))
        }
    },
    draw: |mu, rng| {
        let (sd, mut level) = (SD_STEP * random::normal(rng).abs(), start(LEVEL, rng));
        let ln_precision = mu + SD_LN_PRECISION * random::normal(rng);
        let step = |_| {
            level += sd * random::normal(rng);
            level
        };
        Latent {
            values: vec![sd, ln_precision.exp()],
            volatility: vec![1.0; LENGTH],
            logits: (0..LENGTH).map(step).collect(),
            ln_precisions: vec![ln_precision; LENGTH],
        }
    },
};

const EXOG: [f64; LENGTH] = [0.5, -1.0, 1.2, -0.3];
const DESIGN: [f64; LENGTH] = [1.0, 0.6, -0.8, 1.2];
const TRANSITION: [f64; LENGTH] = [0.9, 1.0, -0.7, 0.4];
const GROWTH: Initial = Initial {
    mean: 0.0,
    sd: 0.05,
};
const SD_GROWTH: f64 = 0.05;

/// Changing matrices, a drifting coefficient and volatility in the mean; a trend, noise, changing
/// matrices, a season and a covariate in the dispersion.
pub(super) const EVERYTHING: Priors = Priors {
    exog: &EXOG,
    spec: |mu| {
        let own = |initial| OwnStates {
            design: DESIGN.to_vec(),
            transition: TRANSITION.to_vec(),
            initial: vec![initial],
            spread: Spread::Deviations(vec![STEP]),
        };
        let covariate = |drift| Covariate {
            centre: 0.0,
            coef: SMALL,
            drift,
        };
        let spread = Spread::Deviations(vec![STEP, Prior::HalfNormal { sd: SD_GROWTH }]);
        Spec {
            series: 1,
            mean: Mean::Custom(own(LEVEL)),
            covariates: vec![covariate(Some(STEP))],
            dispersion: Dispersion::Dynamic(Trend {
                level: Initial {
                    mean: -mu,
                    sd: SD_LN_PRECISION,
                },
                growth: Some(GROWTH),
                ..trend(spread, deviations(1))
            }),
            series_covariates: Vec::new(),
            effects: Some(Effects {
                own: Some(own(SMALL)),
                season: Some(Season {
                    pattern: Pattern::Free(2),
                    initial: SMALL,
                    spread: Spread::Deviations(vec![STEP]),
                }),
                covariates: vec![covariate(None)],
            }),
            noise: Spread::Deviations(vec![Prior::Fixed(0.0), STEP]),
            volatility: Some(Volatility {
                sd: STEP,
                persistence: SHARE,
            }),
            margin: None,
        }
    },
    draw: |mu, rng| {
        let [
            sd_state,
            sd_coef,
            sd_noise,
            sd_own,
            sd_season,
            sd_volatility,
            sd_level,
        ] = [(); 7].map(|()| SD_STEP * random::normal(rng).abs());
        let sd_growth = SD_GROWTH * random::normal(rng).abs();
        let persistence = random::beta(rng, 3.0, 2.0);
        let [mut state, mut coef, mut own, mut season, slope, mut growth] =
            [LEVEL, SMALL, SMALL, SMALL, SMALL, GROWTH].map(|prior| start(prior, rng));
        let (mut level, mut swing) = (
            SD_LN_PRECISION * random::normal(rng) - mu,
            random::normal(rng),
        );
        let mut latent = Latent {
            values: vec![
                sd_state,
                sd_coef,
                0.0,
                sd_noise,
                sd_own,
                sd_season,
                sd_volatility,
                persistence,
                sd_level,
                sd_growth,
            ],
            volatility: Vec::new(),
            logits: Vec::new(),
            ln_precisions: Vec::new(),
        };
        let mut shock = |sd: f64| sd * random::normal(rng);
        for time in 0..LENGTH {
            swing = persistence * swing + shock((1.0 - persistence * persistence).sqrt());
            let volatility = (sd_volatility * swing).exp();
            state = TRANSITION[time] * state + shock(sd_state * volatility);
            coef += shock(sd_coef);
            own = TRANSITION[time] * own + shock(sd_own);
            season = shock(sd_season) - season;
            growth += shock(sd_growth);
            level += growth + shock(sd_level);
            let effects = DESIGN[time] * own + season + slope * EXOG[time];
            latent.volatility.push(volatility);
            latent.logits.push(DESIGN[time] * state + coef * EXOG[time]);
            latent
                .ln_precisions
                .push(-level - effects - shock(sd_noise));
        }
        latent
    },
};
