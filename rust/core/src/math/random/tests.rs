use crate::math::incomplete::{beta_cdf, gamma_cdf};
use crate::math::random::{self, Rng};
use crate::math::special::normal_cdf;

const DRAWS: usize = 20_000;

/// A Kolmogorov–Smirnov test of uniformity that fails by chance once in a million.
#[track_caller]
fn assert_uniform(mut transform: impl FnMut(&mut Rng) -> f64) {
    let mut rng = random::stream(1, 0);
    let mut values: Vec<f64> = (0..DRAWS).map(|_| transform(&mut rng)).collect();
    values.sort_by(f64::total_cmp);
    let limit = ((2.0 / 1e-6_f64).ln() / (2 * DRAWS) as f64).sqrt();
    for (rank, value) in values.iter().enumerate() {
        assert!(
            (value - rank as f64 / DRAWS as f64).abs() < limit,
            "{value} at rank {rank}"
        );
    }
}

/// The same for a count, spread evenly over its step of `below`, the chance of a smaller one.
#[track_caller]
fn assert_counts(draw: impl Fn(&mut Rng) -> f64, below: impl Fn(f64) -> f64) {
    assert_uniform(|rng| {
        let count = draw(rng);
        let start = if count == 0.0 { 0.0 } else { below(count) };
        start + random::uniform(rng) * (below(count + 1.0) - start)
    });
}

#[test]
fn neighbouring_streams_are_unrelated() {
    let first = |seed, index| random::uniform(&mut random::stream(seed, index));
    assert_eq!(first(3, 4), first(3, 4));
    for (seed_step, index_step) in [(0, 1), (1, 0), (1, 1)] {
        let mut k = 0;
        assert_uniform(|_| {
            k += 2;
            let (seed, index) = (k * seed_step, k * index_step);
            (first(seed, index) - first(seed + seed_step, index + index_step)).rem_euclid(1.0)
        });
    }
}

#[test]
fn continuous_variates_follow_their_distributions() {
    assert_uniform(random::uniform);
    assert_uniform(|rng| normal_cdf(random::normal(rng)));
    assert_uniform(|rng| (-random::exponential(rng)).exp());
    for shape in [0.05, 1.0, 2.5, 1e4, 1e15] {
        assert_uniform(|rng| gamma_cdf(random::gamma(rng, shape), shape));
        assert_uniform(|rng| gamma_cdf(random::ln_gamma_variate(rng, shape).exp(), shape));
    }
    assert_uniform(|rng| (1e-200 * random::ln_gamma_variate(rng, 1e-200)).exp());
    for (a, b) in [
        (0.02, 0.5),
        (0.5, 40.0),
        (1.0, 1.0),
        (80.0, 920.0),
        (1e12, 3e12),
    ] {
        assert_uniform(|rng| beta_cdf(random::beta(rng, a, b), a, b));
    }
}

#[test]
fn counts_follow_their_distributions() {
    for mean in [1e-20, 0.3, 11.0, 13.0, 900.0, 9e7, 1e15] {
        assert_counts(
            |rng| random::poisson(rng, mean),
            |k| 1.0 - gamma_cdf(mean, k),
        );
    }
    for (n, p) in [
        (1.0, 0.3),
        (20.0, 0.9),
        (500.0, 0.08),
        (9e7, 1e-7),
        (9e7, 0.5),
        (1e12, 0.3),
        (1e15, 2e-15),
    ] {
        let below = |k| {
            if k > n {
                1.0
            } else {
                1.0 - beta_cdf(p, k, n + 1.0 - k)
            }
        };
        assert_counts(|rng| random::binomial(rng, n, p), below);
    }
}

#[test]
fn choices_follow_their_weights() {
    assert_counts(|rng| random::index(rng, 7) as f64, |k| k / 7.0);
    let weights = [0.0, 0.2, 0.5, 0.0, 0.3];
    let ln_weights = weights.map(|weight: f64| weight.ln() - 5000.0);
    assert_counts(
        |rng| random::categorical(rng, &ln_weights) as f64,
        |k| weights[..k as usize].iter().sum(),
    );
    let coin = |k: f64| if k > 1.0 { 1.0 } else { 0.75 };
    assert_counts(|rng| f64::from(random::accept(rng, 0.25_f64.ln())), coin);
    assert_counts(|rng| random::beta(rng, 1e-300, 3e-300).round(), coin);
}

#[test]
fn extreme_parameters_stay_in_range() {
    let rng = &mut random::stream(2, 0);
    let shapes = [1e-300, 1e-10, 1.0, 1e10, 1e300];
    for _ in 0..200 {
        for (a, b) in shapes.iter().flat_map(|&a| shapes.map(|b| (a, b))) {
            let y = random::beta(rng, a, b);
            assert!(y > 0.0 && y < 1.0, "Be({a}, {b}) gave {y}");
        }
    }
    assert_eq!(random::poisson(rng, 0.0), 0.0);
    assert!(random::poisson(rng, 1e300).is_finite());
    for trials in [0.0, 5.0, 1e15] {
        assert_eq!(random::binomial(rng, trials, 0.0), 0.0);
        assert_eq!(random::binomial(rng, trials, 1.0), trials);
    }
}

#[test]
fn invalid_parameters_give_nan() {
    let rng = &mut random::stream(3, 0);
    for bad in [-1.0, f64::NAN, f64::INFINITY] {
        let draws = [
            random::gamma(rng, bad),
            random::ln_gamma_variate(rng, bad),
            random::beta(rng, bad, 2.0),
            random::beta(rng, 0.5, bad),
            random::poisson(rng, bad),
            random::binomial(rng, bad, 0.5),
            random::binomial(rng, 5.0, bad),
        ];
        assert!(
            draws.iter().all(|draw| draw.is_nan()),
            "{bad} gave {draws:?}"
        );
    }
    assert!(!random::accept(rng, f64::NAN));
    assert_eq!(random::categorical(rng, &[f64::NAN, -3.0, f64::NAN]), 1);
}
