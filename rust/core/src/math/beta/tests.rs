use super::*;
use crate::math::{random, simd};

/// Checks each kind of pass, on every instruction set, against the scalar functions.
fn assert_matches_scalar(y: &[f64], a: &[f64], b: &[f64]) {
    let mut expected = [y, a, b].map(<[f64]>::to_vec);
    let [density, d_a, d_b] = &mut expected;
    replace_with_terms(density, d_a, d_b);
    for t in (0..y.len()).filter(|&t| y[t].is_nan()) {
        (density[t], d_a[t], d_b[t]) = (0.0, 0.0, 0.0);
    }
    let total: f64 = density.iter().sum();
    for arch in simd::available() {
        let mut data = BetaData::new(y);
        arch.dispatch(Logarithms(&mut data));
        let mut out = [(); 5].map(|()| vec![1.0; y.len()]);
        let [density, d_a, d_b, fused_a, fused_b] = &mut out;
        arch.dispatch(Pass::<POINTWISE>(&data, [a, b], [density, &mut []]));
        arch.dispatch(Pass::<SCORE>(&data, [a, b], [d_a, d_b]));
        for value in [
            arch.dispatch(Pass::<TOTAL>(&data, [a, b], [&mut [], &mut []])),
            arch.dispatch(Pass::<{ TOTAL | SCORE }>(&data, [a, b], [fused_a, fused_b])),
        ] {
            assert!(
                simd::agree(value, total, 1e-10),
                "{arch:?}: {value} for {total}"
            );
        }
        for (values, column) in out.iter().zip([0, 1, 2, 1, 2]) {
            for (t, &value) in values.iter().enumerate() {
                // A score is a difference of terms as large as 1 / shape.
                let cancelled = [0.0, 1.0 / a[t], 1.0 / b[t]][column];
                let close = simd::agree(
                    value,
                    expected[column][t],
                    1e-10 + 1e-14 * cancelled.max(0.0),
                );
                assert!(
                    close && (value == 0.0 || !y[t].is_nan()),
                    "{arch:?}: {value} at {t}"
                );
            }
        }
    }
}

#[test]
fn every_instruction_set_matches_the_scalar_functions() {
    let rng = &mut random::stream(1, 0);
    for (low, high) in [(1.0, 8.0), (-3.0, 3.0), (-40.0, 2.0)] {
        for length in (0..35).chain([300, 3000]) {
            let mut shapes = || -> Vec<f64> {
                (0..length)
                    .map(|_| 10_f64.powf(low + (high - low) * random::uniform(rng)))
                    .collect()
            };
            let (a, b) = (shapes(), shapes());
            let y: Vec<f64> = a
                .iter()
                .zip(&b)
                .map(|(&a, &b)| random::beta(rng, a, b))
                .collect();
            assert_matches_scalar(&y, &a, &b);
        }
    }
}

#[test]
fn invalid_shapes_matter_only_where_observed() {
    for bad in [0.0, -0.5, -20.0, f64::NAN, f64::INFINITY] {
        for t in 0..11 {
            let (mut y, mut shapes, valid) = ([0.3; 11], [20.0; 11], [30.0; 11]);
            shapes[t] = bad;
            assert!(BetaData::new(&y).ln_likelihood(&shapes, &valid).is_nan());
            assert_matches_scalar(&y, &valid, &shapes);
            y[t] = f64::NAN;
            assert!(BetaData::new(&y).ln_likelihood(&shapes, &valid).is_finite());
            assert_matches_scalar(&y, &valid, &shapes);
        }
    }
}

#[test]
fn edits_match_a_fresh_series() {
    let (a, b) = ([2.0, 30.0, 0.5], [40.0, 9.0, 3.0]);
    let mut data = BetaData::new(&[0.5; 20]);
    data.assign(&[0.1, f64::NAN, 0.3]);
    data.set(1, 0.7);
    data.set(2, f64::NAN);
    let expected = beta_ln_density(0.1, 2.0, 40.0) + beta_ln_density(0.7, 30.0, 9.0);
    assert!((data.ln_likelihood(&a, &b) - expected).abs() < 1e-12);
}
