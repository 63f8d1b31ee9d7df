use nalgebra::{DMatrix, DVector};

use super::*;
use crate::prior::{Parameter, Prior};

const LENGTH: usize = 14;

fn parameters(lags: &[f64], variance: f64) -> Parameters {
    Parameters {
        coefficients: [&[0.3], lags].concat(),
        variance,
        noise: 0.0,
        initial: Initial::new(Prior::Normal {
            mean: -0.5,
            sd: 1.5,
        })
        .unwrap(),
    }
}

/// The path's prior mean and covariance, from its equations.
fn dense_prior(parameters: &Parameters) -> (DVector<f64>, DMatrix<f64>) {
    let order = parameters.lags().len();
    let equations = DMatrix::from_fn(LENGTH, LENGTH, |t, s| match t.checked_sub(s) {
        Some(0) => 1.0,
        Some(lag) if t >= order && lag <= order => -parameters.coefficients[lag],
        _ => 0.0,
    });
    let law = |t| match t < order {
        true => parameters.initial(),
        false => (parameters.coefficients[0], parameters.variance),
    };
    let inverse = equations.try_inverse().unwrap();
    let variances = DMatrix::from_diagonal(&DVector::from_fn(LENGTH, |t, _| law(t).1));
    let mean = &inverse * DVector::from_fn(LENGTH, |t, _| law(t).0);
    (mean, &inverse * variances * inverse.transpose())
}

fn assert_matches_dense(parameters: &Parameters, noise: f64) {
    let gaps = [0, 6, 7, LENGTH - 1];
    let value = |t: usize| {
        if gaps.contains(&t) {
            f64::NAN
        } else {
            (t as f64).sin()
        }
    };
    let values: Vec<f64> = (0..LENGTH).map(value).collect();
    let noises: Vec<f64> = (0..LENGTH).map(|t| noise * (1 + t % 3) as f64).collect();
    let seen: Vec<usize> = (0..LENGTH).filter(|t| !gaps.contains(t)).collect();

    let (mean, covariance) = dense_prior(parameters);
    let cross = covariance.select_columns(&seen);
    let own = DVector::from_column_slice(&noises).select_rows(&seen);
    let total = cross.select_rows(&seen) + DMatrix::from_diagonal(&own);
    let surprise = (DVector::from_column_slice(&values) - &mean).select_rows(&seen);
    let inverse = total.clone().try_inverse().unwrap();
    let ln_density = -0.5
        * ((total * std::f64::consts::TAU).determinant().ln()
            + surprise.dot(&(&inverse * &surprise)));

    let mut factor = Path::new(parameters.lags().len(), LENGTH);
    assert!((factor.factor(parameters, &values, &noises) - ln_density).abs() < 1e-7);
    // The path is linear in its shocks, so unit shocks give a root of its covariance.
    let path = |shocked: usize| {
        let mut path = DVector::zeros(LENGTH);
        factor.walk(path.as_mut_slice(), |t, mean, sd| {
            mean + sd * f64::from(t == shocked)
        });
        path
    };
    let centre = path(LENGTH);
    let columns: Vec<_> = (0..LENGTH).map(|t| path(t) - &centre).collect();
    let root = DMatrix::from_columns(&columns);
    assert!((centre - mean - &cross * &inverse * surprise).amax() < 1e-7);
    let expected = covariance - &cross * inverse * cross.transpose();
    assert!((&root * root.transpose() - expected).amax() < 1e-7);
}

#[test]
fn the_path_matches_a_dense_computation_at_every_order() {
    for order in 1..=9 {
        let lags: Vec<f64> = (1..=order).map(|lag| 0.7 * f64::from(lag).cos()).collect();
        assert_matches_dense(&parameters(&lags, 0.4), 0.2);
    }
}

#[test]
fn either_variance_may_vanish_and_the_process_may_explode() {
    for (variance, noise) in [(0.4, 0.0), (0.4, 1e-18), (0.0, 0.2), (1e-18, 0.2)] {
        assert_matches_dense(&parameters(&[0.9, 0.4], variance), noise);
    }
}

#[test]
fn the_regression_gives_the_sum_of_squared_innovations() {
    let path: Vec<f64> = (0..LENGTH).map(|t| ((t * t) as f64).cos()).collect();
    for has_intercept in [false, true] {
        let mut parameters = parameters(&[0.5, -0.2, 0.7], 1.0);
        parameters.coefficients[0] *= f64::from(has_intercept);
        let square = |t: usize| (path[t] - parameters.at(t).mean(&path[..t])).powi(2);
        let found =
            Regression::new(3, has_intercept, &path).residual_squares(&parameters.coefficients);
        assert!((found - (3..LENGTH).map(square).sum::<f64>()).abs() < 1e-12);
    }
}

#[test]
fn a_prior_on_a_precision_is_the_matching_one_on_its_variance() {
    let positive = |prior| Parameter::positive("x", prior).unwrap();
    let precision = Spread::Precision(positive(Prior::Gamma {
        shape: 3.0,
        rate: 2.0,
    }));
    let variance = Spread::Variance(positive(Prior::InverseGamma {
        shape: 3.0,
        scale: 2.0,
    }));
    for x in [0.1_f64, 1.0, 7.0] {
        assert!((precision.ln_density(x, x.ln()) - variance.ln_density(x, x.ln())).abs() < 1e-12);
    }
}
