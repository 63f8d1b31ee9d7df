mod joint;
mod priors;

use super::posterior::{Posterior, Snapshot};
use super::spec::{
    Covariate, Effects, Initial, OwnStates, Season, SeriesCovariate, Spread, Transient, Trend,
    Volatility,
};
use super::*;
use crate::math::random;
use crate::mcmc::assert_gradient;
use crate::observation::BetaBinomialFamily;
use crate::prior::Prior;

const TIMES: usize = 9;
const SD: Prior = Prior::HalfNormal { sd: 0.3 };
const SHARE: Prior = Prior::Beta { a: 3.0, b: 2.0 };
const START: Initial = Initial {
    mean: -0.3,
    sd: 0.8,
};

const COVARIATE: Covariate = Covariate {
    centre: 0.2,
    coef: START,
    drift: None,
};

fn deviations(count: usize) -> Spread {
    Spread::Deviations(vec![SD; count])
}

fn wishart() -> Spread {
    Spread::InverseWishart {
        df: 8.0,
        scale: vec![0.2],
    }
}

fn trend(spread: Spread, offset_spread: Spread) -> Trend {
    Trend {
        level: START,
        growth: Some(Initial { mean: 0.0, sd: 0.1 }),
        spread,
        offset_sd: 0.5,
        offset_spread,
    }
}

fn spec(series: usize, mean: Mean, dispersion: Dispersion, noise: Spread) -> Spec {
    let volatility = Some(Volatility {
        sd: SD,
        persistence: SHARE,
    });
    Spec {
        series,
        mean,
        dispersion,
        noise,
        volatility,
        margin: Some(SD),
        covariates: vec![COVARIATE],
        series_covariates: Vec::new(),
        effects: None,
    }
}

fn check_gradient(spec: &Spec) {
    let rng = &mut random::stream(3, 0);
    let mut y: Vec<f64> = (0..TIMES * spec.series)
        .map(|_| random::beta(rng, 4.0, 6.0))
        .collect();
    (y[1], y[4], y[6]) = (f64::NAN, 0.0, 1.0);
    let exog: Vec<f64> = (0..TIMES * (1 + spec.series * spec.series_covariates.len()))
        .map(|_| random::normal(rng))
        .collect();
    let mut model = DynamicBeta::new(y, &exog, spec).unwrap();
    check_model_gradient(&model, rng);
    if model.mean.offsets.take().is_some() {
        check_model_gradient(&model, rng);
    }
}

fn check_model_gradient(model: &DynamicBeta<impl Family>, rng: &mut Rng) {
    let mut posterior = Posterior::new(model);
    let mut position: Vec<f64> = (0..posterior.layout.volatility.end)
        .map(|_| 0.4 * random::normal(rng))
        .collect();
    let mut scales = position.clone();
    model.parameters.start(rng, &mut position, &mut scales);
    assert_gradient(&mut posterior, &position);
}

#[test]
fn gradient_with_independent_innovations() {
    for (series, pattern) in [
        (1, Pattern::Free(4)),
        (
            3,
            Pattern::Harmonics {
                period: 4.0,
                count: 2,
            },
        ),
        (30, Pattern::Free(3)),
    ] {
        let mean = Mean::Components {
            trend: trend(deviations(2), deviations(1)),
            damping: Some(SHARE),
            season: Some(Season {
                pattern,
                initial: START,
                spread: deviations(1),
            }),
            transient: Some(Transient {
                initial: START,
                sd: SD,
                persistence: SHARE,
            }),
        };
        let constant = Dispersion::Constant(Prior::LogNormal {
            mu: 3.0,
            sigma: 1.0,
        });
        check_gradient(&spec(series, mean.clone(), constant, deviations(1)));
        check_gradient(&spec(
            series,
            mean,
            Dispersion::Dynamic(trend(deviations(2), deviations(1))),
            deviations(2),
        ));
    }
}

#[test]
fn gradient_with_covariates_of_each_series() {
    for (series, spread) in [(3, None), (3, Some(SD)), (12, Some(SD))] {
        let mean = Mean::Components {
            trend: trend(deviations(2), deviations(1)),
            damping: Some(SHARE),
            season: None,
            transient: None,
        };
        let own = SeriesCovariate {
            centres: vec![0.1; series],
            coef: START,
            spread,
        };
        check_gradient(&Spec {
            series_covariates: vec![own; 2],
            ..spec(
                series,
                mean,
                Dispersion::Dynamic(trend(deviations(2), deviations(1))),
                deviations(2),
            )
        });
    }
}

#[test]
fn only_wide_panels_that_rounding_would_not_spoil_are_solved_as_such() {
    let is_panel = |times: usize, series: usize, own_noise: f64| {
        let rng = &mut random::stream(1, 0);
        let y = (0..times * series)
            .map(|cell| logistic(((cell / series) as f64).sin() + own_noise * random::normal(rng)));
        let mean = Mean::Components {
            trend: trend(deviations(2), deviations(1)),
            damping: None,
            season: None,
            transient: None,
        };
        let spec = spec(series, mean, Dispersion::Constant(SD), deviations(1));
        let model = DynamicBeta::new(y.collect(), &vec![0.0; times], &spec).unwrap();
        model.mean.offsets.is_some()
    };
    assert!(is_panel(120, 40, 0.1) && is_panel(8, 8, 0.1));
    assert!(!is_panel(120, 3, 0.1) && !is_panel(2000, 40, 0.1));
    assert!(!is_panel(120, 40, 1e-5));
}

#[test]
fn gradient_with_inverse_wishart_blocks() {
    let season = Some(Season {
        pattern: Pattern::Free(4),
        initial: START,
        spread: wishart(),
    });
    let mean = Mean::Components {
        trend: trend(wishart(), wishart()),
        damping: None,
        season,
        transient: None,
    };
    check_gradient(&spec(
        3,
        mean,
        Dispersion::Dynamic(trend(wishart(), wishart())),
        wishart(),
    ));
}

#[test]
fn gradient_with_custom_matrices_and_fixed_starts() {
    let mean = Mean::Custom(OwnStates {
        design: vec![1.0, 0.0, 0.5, 0.3, 1.0, 0.0],
        transition: vec![0.5, 0.3, 0.0, -0.4, 0.9, 0.1, 0.0, 0.0, 1.0],
        initial: vec![START; 3],
        spread: deviations(3),
    });
    let fixed = Initial {
        mean: -2.0,
        sd: 0.0,
    };
    for dispersion in [
        Trend {
            level: fixed,
            offset_sd: 0.0,
            ..trend(deviations(2), deviations(1))
        },
        Trend {
            growth: None,
            ..trend(deviations(2), deviations(1))
        },
    ] {
        check_gradient(&spec(
            2,
            mean.clone(),
            Dispersion::Dynamic(dispersion),
            deviations(2),
        ));
    }
}

#[test]
fn gradient_with_changing_matrices_drift_and_effects() {
    let rng = &mut random::stream(4, 0);
    let mut entries = |count| {
        (0..TIMES * count)
            .map(|_| 0.5 * random::normal(rng))
            .collect()
    };
    let own = OwnStates {
        design: entries(2 * 3),
        transition: entries(3 * 3),
        initial: vec![START; 3],
        spread: deviations(3),
    };
    let drifting = Covariate {
        drift: Some(SD),
        ..COVARIATE
    };
    let dynamic = Dispersion::Dynamic(trend(deviations(2), deviations(1)));
    for (dispersion, pattern) in [
        (
            Dispersion::Constant(Prior::LogNormal {
                mu: 3.0,
                sigma: 1.0,
            }),
            Pattern::Free(4),
        ),
        (
            dynamic,
            Pattern::Harmonics {
                period: 5.5,
                count: 2,
            },
        ),
    ] {
        let effects = Effects {
            own: Some(OwnStates {
                spread: wishart(),
                ..own.clone()
            }),
            season: Some(Season {
                pattern,
                initial: START,
                spread: deviations(1),
            }),
            covariates: vec![COVARIATE],
        };
        check_gradient(&Spec {
            covariates: vec![drifting],
            effects: Some(effects),
            ..spec(2, Mean::Custom(own.clone()), dispersion, deviations(2))
        });
    }
}

#[test]
fn gradient_with_counts() {
    let y = vec![0.0, 1.0, f64::NAN, 0.25, 0.0, 0.4, 1.0, 0.31, 0.5];
    let trials = [1.0, 1.0, 0.0, 4.0, 30.0, 10.0, 3.0, 1e4, 2.0];
    let counts = BetaBinomialFamily::new(y, &trials, 1).unwrap();
    let mean = Mean::Components {
        trend: trend(deviations(2), deviations(1)),
        damping: None,
        season: None,
        transient: None,
    };
    let dispersion = Dispersion::Dynamic(trend(deviations(2), deviations(1)));
    let mut spec = spec(1, mean, dispersion, deviations(2));
    assert!(DynamicBeta::with_family(counts.clone(), &[0.5; TIMES], &spec).is_err());
    spec.margin = None;
    let model = DynamicBeta::with_family(counts, &[0.5; TIMES], &spec).unwrap();
    assert_eq!(model.covariates(), 2);
    check_model_gradient(&model, &mut random::stream(3, 0));
}
