use super::bank::{Bank, Regime};
use super::importance::{self, Effort};
use super::series::link;
use super::trend::TREND;
use super::*;
use crate::control::Control;
use crate::math::random;
use crate::math::special::{ln_gamma, logistic};

const STATES: usize = TREND + 2;

fn model(observations: Vec<Observation>, scaled_on: usize) -> RobustDlm {
    let groups = vec![Group {
        kind: GroupKind::Season,
        harmonics: vec![1.0, 1.0],
    }];
    let waves = (0..observations.len()).flat_map(|t| [(t as f64).cos(), (t as f64).sin()]);
    let design = Design::new(&groups, observations.len(), waves.collect()).expect("a design");
    RobustDlm::new(observations, groups, design, scaled_on, 3).expect("a model")
}

fn rates(count: usize) -> Vec<Observation> {
    let rng = &mut random::stream(1, 0);
    let rate = |t| logistic(-1.0 + 0.3 * (t as f64).sin() + 0.05 * random::normal(rng));
    let rates = (0..count).map(rate);
    rates
        .map(|y| Observation::of_proportion(y, 0.0, 0.0))
        .collect()
}

/// A setting whose scale never moves, so that covariances can be compared across regimes.
fn steady(model: &RobustDlm) -> Hyperparameters {
    let mut setting = Hyperparameters::typical(&model.groups, &mut random::stream(2, 0));
    (setting.initial_evidence, setting.recency) = (1e30, 0.0);
    setting.breaks = [0.0; 2];
    setting
}

fn filtered(model: &RobustDlm, setting: &Hyperparameters, times: usize) -> Box<dyn Bank> {
    let mut bank = filter::start(model, std::slice::from_ref(setting));
    bank.run(model, 0..times);
    bank
}

fn assert_close(found: f64, expected: f64, tolerance: f64) {
    let error = (found - expected).abs();
    assert!(error <= tolerance * expected.abs(), "{found} {expected}");
}

#[test]
fn the_collapse_has_the_moments_of_the_mixture_of_regimes() {
    let mut observations = rates(30);
    observations[29] = Observation::of_proportion(0.3, 0.0, 0.0);
    let model = model(observations, 30);
    let setting = steady(&model);
    let (before, weights) = (filtered(&model, &setting, 29), [0.4, 0.1, 0.3, 0.2]);
    let rng = &mut random::stream(3, 0);
    for _ in 0..40 {
        let mut loading = [0.0; STATES];
        random::fill_normal(rng, &mut loading);
        let moments = |weights: [f64; 4]| {
            let mut bank = before.fork();
            bank.step(&model, 29, Some(&[weights]));
            let (mean, variance) = bank.covary(&loading)[0];
            [mean, variance * setting.initial_scale + mean * mean]
        };
        let each = Regime::ALL.map(|regime| moments(regime.certain()));
        for (order, found) in moments(weights).into_iter().enumerate() {
            let expected = (0..4).map(|regime| weights[regime] * each[regime][order]);
            assert_close(found, expected.sum(), 1e-9);
        }
    }
}

#[test]
fn the_forecast_that_is_scored_is_the_prediction_across_gaps() {
    let mut observations = rates(24);
    observations[20..23].fill(Observation::Gap);
    let model = model(observations, 24);
    let setting = steady(&model);
    // The time 20 is a gap, so it adds to the score only its forecast of the time 23.
    let scores = [20, 21].map(|times| filtered(&model, &setting, times).score(0));
    let step = filtered(&model, &setting, 23).step(&model, 23, None)[0];
    let (y, margin) = (
        model.observations[23].proportion().expect("a value"),
        setting.margin,
    );
    let squared = (link(y, margin) - step.mean).powi(2) / step.variance;
    let slope = 1.0 / (y + margin) + 1.0 / (1.0 - y + margin);
    let density = 0.375 * (1.0 + squared / 4.0).powf(-2.5) * slope / step.variance.sqrt();
    assert_close(scores[1] - scores[0], 0.5 * density.ln(), 1e-9);
}

/// The filter's probability of a last observation, and its posterior mean and variance of the
/// latent value, are those of quadrature.
fn assert_like_quadrature(last: Observation, likelihood: impl Fn(f64) -> f64, tolerance: f64) {
    let mut observations = rates(12);
    observations[11] = last;
    let model = model(observations, 11);
    let mut setting = steady(&model);
    (setting.jumps, setting.initial_scale) = ([0.0; 3], 0.1);
    setting.margin = if let Observation::Count { .. } = last {
        0.0
    } else {
        2.0
    };
    let step = filtered(&model, &setting, 11).step(&model, 11, None)[0];
    let (sd, mut sums) = (step.variance.sqrt(), [0.0; 3]);
    for node in -400_000..400_000 {
        let z = (f64::from(node) + 0.5) * 2e-5;
        let mass = (-0.5 * z * z).exp() * 2e-5 / std::f64::consts::TAU.sqrt();
        for (order, sum) in (0..).zip(&mut sums) {
            *sum += mass * likelihood(step.mean + sd * z) * z.powi(order);
        }
    }
    let mean = sums[1] / sums[0];
    assert_close(step.density, sums[0], tolerance);
    assert!((step.score / step.scale * sd - mean).abs() < 3.0 * tolerance);
    let variance = 1.0 - step.information / step.scale * step.variance;
    assert_close(variance, sums[2] / sums[0] - mean * mean, tolerance);
}

#[test]
fn a_value_on_a_bound_is_censored() {
    let threshold = link(1.0, 2.0);
    let [zero, one] = [0.0, 1.0].map(|limit| Observation::Censored { limit });
    assert_like_quadrature(zero, |x| f64::from(x <= -threshold), 1e-4);
    assert_like_quadrature(one, |x| f64::from(x >= threshold), 1e-4);
}

#[test]
fn a_small_count_is_binomial() {
    for (successes, trials) in [(0.0, 1.0), (1.0, 1.0), (2.0, 3.0), (0.0, 20.0), (9.0, 60.0)] {
        let failures: f64 = trials - successes;
        let ways = ln_gamma(trials + 1.0) - ln_gamma(successes + 1.0) - ln_gamma(failures + 1.0);
        let binomial = |x| ways.exp() * logistic(x).powf(successes) * logistic(-x).powf(failures);
        // The variational approximation errs by a few percent at this variance.
        assert_like_quadrature(Observation::Count { successes, trials }, binomial, 0.03);
    }
}

#[test]
fn importance_sampling_finds_a_normal_posterior() {
    let effort = Effort {
        rounds: 8,
        pairs: 200,
    };
    let ln_likelihood = |point: &Vec<f64>| -12.0 * (point[0] - 1.5).powi(2);
    let rng = &mut random::stream(4, 0);
    let evaluate = |points: &[Vec<f64>]| Ok(points.iter().map(ln_likelihood).collect());
    let sample = importance::sample(3, effort, rng, evaluate).expect("a sample");
    let errors = 4.0 / importance::effective_size(&sample.weights).sqrt();
    for (axis, mean, sd) in [(0, 1.44, 0.2), (1, 0.0, 1.0)] {
        let moment = |order: i32| {
            let terms = sample.points.iter().zip(&sample.weights);
            terms
                .map(|(x, w)| w * ((x[axis] - mean) / sd).powi(order))
                .sum::<f64>()
        };
        assert!(moment(1).abs() < errors);
        assert!((moment(2) - 1.0).abs() < errors * 2f64.sqrt());
    }
}

#[test]
fn an_update_reweights_by_the_score_of_the_whole_series() {
    let control = Control::default();
    let old = Posterior::fit(model(rates(60), 60), 1, 2, &control).expect("a fit");
    let longer = model(rates(62), 60);
    let new = old
        .updated(longer.clone(), &control)
        .expect("an update")
        .expect("trusted");
    let gain = |setting| {
        filtered(&longer, setting, 62).score(0) - filtered(&old.model, setting, 60).score(0)
    };
    let terms = old.settings().iter().zip(old.weights());
    let expected: Vec<f64> = terms.map(|(setting, w)| w * gain(setting).exp()).collect();
    for (found, weight) in new.weights().iter().zip(&expected) {
        assert_close(*found, weight / expected.iter().sum::<f64>(), 1e-9);
    }
}
