//! The SIMD kernels beside their scalar versions and statrs: `cargo bench -p betacast-benches`.

use std::hint::black_box;
use std::time::Duration;

use betacast_core::math::beta::BetaData;
use betacast_core::math::{incomplete, linalg::Cholesky, random, special, vector};
use betacast_core::mcmc::diagnostics;
use cpu_time::ThreadTime;
use criterion::{Criterion, Throughput};
use nalgebra::{DMatrix, DVector};
use statrs::distribution::{Beta, Continuous};
use statrs::function::{beta::beta_reg, gamma};

/// Times `work` in CPU seconds, which a busy machine does not inflate.
fn time<R>(criterion: &mut Criterion, name: &str, elements: usize, mut work: impl FnMut() -> R) {
    let (group, function) = name.split_once('/').expect("a name is group/function");
    let mut group = criterion.benchmark_group(group);
    group.throughput(Throughput::Elements(elements as u64));
    group.bench_function(function, |bencher| {
        bencher.iter_custom(|repeats| {
            let start = ThreadTime::now();
            for _ in 0..repeats {
                black_box(work());
            }
            start.elapsed()
        });
    });
}

fn functions(criterion: &mut Criterion) {
    let mut rng = random::stream(1, 0);
    let x: Vec<f64> = (0..300).map(|_| 30.0 * random::uniform(&mut rng)).collect();
    let mut out = x.clone();
    macro_rules! compare {
        ($name:ident: $($label:literal $scalar:expr),*) => {
            time(criterion, concat!(stringify!($name), "/simd"), x.len(), || vector::$name(&x, &mut out));
            $(time(criterion, concat!(stringify!($name), "/", $label), x.len(), || {
                black_box(&x).iter().copied().map($scalar).sum::<f64>()
            });)*
        };
    }
    compare!(ln: "scalar" f64::ln);
    compare!(exp: "scalar" f64::exp);
    compare!(ln_gamma: "scalar" special::ln_gamma, "statrs" gamma::ln_gamma);
    compare!(digamma: "scalar" special::digamma, "statrs" gamma::digamma);
    compare!(trigamma: "scalar" special::trigamma);
    compare!(normal_cdf: "scalar" special::normal_cdf);
}

fn beta_likelihood(criterion: &mut Criterion) {
    for (size, precision, length) in [
        ("large", 1000.0, 31),
        ("large", 1000.0, 300),
        ("large", 1000.0, 3000),
        ("small", 20.0, 300),
    ] {
        let mut rng = random::stream(2, 0);
        let a: Vec<f64> = (0..length)
            .map(|_| precision * (0.05 + 0.1 * random::uniform(&mut rng)))
            .collect();
        let b: Vec<f64> = a.iter().map(|a| precision - a).collect();
        let y: Vec<f64> = a
            .iter()
            .zip(&b)
            .map(|(&a, &b)| random::beta(&mut rng, a, b))
            .collect();
        let (data, mut d_a, mut d_b) = (BetaData::new(&y), a.clone(), b.clone());
        let name = |function| format!("beta_{size}_shapes_{length}/{function}");
        time(criterion, &name("likelihood"), length, || {
            data.ln_likelihood(&a, &b)
        });
        time(criterion, &name("score"), length, || {
            data.score(&a, &b, &mut d_a, &mut d_b)
        });
        time(criterion, &name("both"), length, || {
            data.ln_likelihood_and_score(&a, &b, &mut d_a, &mut d_b)
        });
        if length != 300 {
            continue;
        }
        let mut pointwise = |label, function: fn(f64, f64, f64) -> f64| {
            time(criterion, &name(label), length, || {
                (0..length)
                    .map(|t| function(black_box(y[t]), a[t], b[t]))
                    .sum::<f64>()
            });
        };
        pointwise("scalar", special::beta_ln_density);
        pointwise("statrs", |y, a, b| {
            Beta::new(a, b).map_or(f64::NAN, |beta| beta.ln_pdf(y))
        });
        pointwise("cdf", incomplete::beta_cdf);
        pointwise("cdf_statrs", |y, a, b| beta_reg(a, b, y));
    }
    time(criterion, "beta_cdf/slowest", 1, || {
        incomplete::beta_cdf(black_box(0.5), 9.9e4, 9.9e4)
    });
}

fn summaries(criterion: &mut Criterion) {
    for (length, correlation) in [(1000, 0.5), (1000, 1.0), (200_000, 1.0)] {
        // Several series in turn, so that the branch predictor cannot learn the sort.
        let series = |index| {
            let (mut rng, mut state) = (random::stream(3, index), 0.0);
            let step = |_| {
                state = correlation * state + random::normal(&mut rng);
                state
            };
            (0..4 * length).map(step).collect()
        };
        let all: Vec<Vec<f64>> = (0..4).map(series).collect();
        let mut turns = all.iter().cycle();
        let name = format!("summarise/4x{length}_correlation_{correlation}");
        time(criterion, &name, 4 * length, || {
            turns.next().map(|draws| diagnostics::summarise(draws, 4))
        });
    }
}

/// What the samplers do with a factor, at their sizes. Neither side allocates.
fn cholesky(criterion: &mut Criterion) {
    for n in [2, 4, 8, 17] {
        let mut rng = random::stream(4, 0);
        let root = DMatrix::from_fn(n, n, |_, _| random::normal(&mut rng));
        let matrix = &root * root.transpose() + DMatrix::identity(n, n);
        let x = DVector::from_fn(n, |_, _| random::normal(&mut rng));
        let (mut own, mut spare, mut y) = (Cholesky::new(n), Some(matrix.clone()), x.clone());
        time(criterion, &format!("cholesky_{n}/factor"), 1, || {
            own.factor(black_box(matrix.as_slice()))
        });
        time(
            criterion,
            &format!("cholesky_{n}/factor_nalgebra"),
            1,
            || {
                let mut work = spare.take().expect("it is put back");
                work.copy_from(black_box(&matrix));
                spare = work.cholesky().map(nalgebra::Cholesky::unpack_dirty);
            },
        );
        own.factor(matrix.as_slice());
        let theirs = matrix.clone().cholesky().expect("it is positive definite");
        time(criterion, &format!("cholesky_{n}/solve"), 1, || {
            y.copy_from(&x);
            own.solve(black_box(y.as_mut_slice()));
        });
        time(
            criterion,
            &format!("cholesky_{n}/solve_nalgebra"),
            1,
            || {
                y.copy_from(&x);
                theirs.solve_mut(black_box(&mut y));
            },
        );
    }
}

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .nresamples(2000)
        .warm_up_time(Duration::from_millis(50))
        .measurement_time(Duration::from_millis(200))
        .configure_from_args();
    functions(&mut criterion);
    beta_likelihood(&mut criterion);
    summaries(&mut criterion);
    cholesky(&mut criterion);
    criterion.final_summary();
}
