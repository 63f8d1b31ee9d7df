//! What an observation says under a normal prediction, with and without a jump.
//!
//! Everything here is inlined into the filter, whose instruction set it then shares, but for the
//! long responses to censored values and counts. They are compiled once, and enable it themselves.

use pulp::Simd;

use super::binomial::Count;
use super::series::Observation;
use crate::math::kernels::{exp, ln_ratio, normal_cdf};
use crate::math::lanes::Lanes;
use crate::math::series::Real;
use crate::math::simd::within;

/// The variance of a usual jump, over the running scale.
pub const JUMP_VARIANCE: f64 = 45.0;
/// Of a predictive variance, at most this multiple of the scale is owed to it. The rest is what is
/// not yet known of the states.
pub const GOVERNED: f64 = 4.0;

/// The predictive density of an observation, and the first two derivatives of its logarithm in
/// the predicted mean. They give the states' posterior moments (Masreliez 1975).
#[derive(Clone, Copy)]
pub struct Response<S: Simd> {
    pub density: Lanes<S>,
    pub score: Lanes<S>,
    /// Minus the second derivative.
    pub information: Lanes<S>,
}

/// The responses at an ordinary time, and at one with a jump.
pub struct Responses<S: Simd> {
    pub ordinary: Response<S>,
    pub jump: Response<S>,
    /// The variance given to the jump, which is at least what the surprise calls for.
    pub jump_variance: Lanes<S>,
    /// The squared error of the latent value, less what sampling or rounding explains.
    pub excess: Lanes<S>,
}

/// A normal prediction of the latent value.
#[derive(Clone, Copy)]
pub struct Prediction<S: Simd> {
    pub mean: Lanes<S>,
    pub variance: Lanes<S>,
}

/// The responses to an observation that is no gap. `scale` is the running scale.
///
/// A value's densities are Student's t, with 11 degrees of freedom and for a jump 3, while its
/// moments are the normal's. Elsewhere a jump beyond the usual pays in proportion to its variance.
///
/// A run on a bound can leave the states less certain than a jump would. `after_bound`, that part
/// of the prediction gets a normal's tails and a jump is made wider. Otherwise a launch would pass
/// as ordinary, and be credited to the slope.
#[inline(always)]
pub fn respond<S: Simd>(
    observation: Observation,
    margin: Lanes<S>,
    prediction: Prediction<S>,
    scale: Lanes<S>,
    after_bound: bool,
) -> Option<Responses<S>> {
    let Prediction { mean, variance } = prediction;
    let mut usual_jump = scale * JUMP_VARIANCE;
    let mut unknown = None;
    if after_bound {
        let beyond = (variance - usual_jump).max(0.0);
        usual_jump = usual_jump + beyond * 8.0;
        unknown = Some(beyond / variance);
    }
    Some(match observation {
        Observation::Gap => return None,
        Observation::Value {
            proportion,
            variance: added,
        } => {
            let (latent, slope) = link(proportion, margin);
            let added = slope * slope * added;
            let (error, total) = (latent - mean, variance + added);
            let usual_jump = usual_jump + added * 30.0;
            let (squared, wide) = (error * error, total + usual_jump);
            let jump_variance = usual_jump.max(squared - total);
            let tail = 1.0 / (1.0 + squared / (total * 11.0));
            let cubed = tail * tail * tail;
            let far = 1.0 / (1.0 + squared / (wide * 3.0));
            let (information, jump_information) = (1.0 / total, 1.0 / (total + jump_variance));
            let mut height = cubed * cubed * STUDENT_11;
            if let Some(share) = unknown {
                let normal = exp(squared * information * -0.5) * NORMAL_AT_ZERO;
                height = height * (1.0 - share) + normal * share;
            }
            Responses {
                ordinary: Response {
                    density: height * information.sqrt() * slope,
                    score: error * information,
                    information,
                },
                jump: Response {
                    density: far * far / wide.sqrt() * slope * STUDENT_3,
                    score: error * jump_information,
                    information: jump_information,
                },
                jump_variance,
                excess: (squared - added).max(0.0),
            }
        }
        Observation::Censored { limit } => {
            let (side, error) = ((limit - 0.5).signum(), link(limit, margin).0 - mean);
            let short = (error * side).max(0.0);
            let jump_variance = usual_jump.max(short * short - variance);
            let mut jump = censored(side, error, variance + jump_variance);
            jump.density = jump.density * usual_jump / jump_variance;
            Responses {
                ordinary: censored(side, error, variance),
                jump,
                excess: short * short,
                jump_variance,
            }
        }
        Observation::Count { successes, trials } => {
            let count = Count::new(successes, trials);
            let surprise = count.squared_surprise(mean);
            let jump_variance = usual_jump.max(surprise - variance);
            let mut jump = binomial(&count, mean, variance + jump_variance);
            jump.density = jump.density * usual_jump / jump_variance;
            Responses {
                ordinary: binomial(&count, mean, variance),
                jump,
                excess: surprise,
                jump_variance,
            }
        }
    })
}

/// The density of an observation under a forecast made some times before, with heavy tails.
#[inline(always)]
pub fn forecast_density<S: Simd>(
    observation: Observation,
    margin: Lanes<S>,
    Prediction { mean, variance }: Prediction<S>,
) -> Lanes<S> {
    match observation {
        Observation::Gap => mean.constant(1.0),
        Observation::Value {
            proportion,
            variance: added,
        } => {
            let (latent, slope) = link(proportion, margin);
            let (error, total) = (latent - mean, variance + slope * slope * added);
            let tail = 1.0 / (1.0 + error * error / (total * 4.0));
            tail * tail * (tail / total).sqrt() * slope * STUDENT_4
        }
        Observation::Censored { limit } => {
            let beyond = (mean - link(limit, margin).0) * (limit - 0.5).signum();
            // The distribution function of Student's t with 4 degrees of freedom, factored.
            let sine = beyond / (variance * 4.0 + beyond * beyond).sqrt();
            (sine + 1.0) * (sine + 1.0) * (2.0 - sine) * 0.25
        }
        Observation::Count { successes, trials } => {
            let count = Count::new(successes, trials);
            let wide = (variance * 4.0).max(count.squared_surprise(mean));
            binomial(&count, mean, variance).density * 0.8
                + binomial(&count, mean, wide).density * (variance * 0.8 / wide)
        }
    }
}

/// Student's t densities at zero, by their degrees of freedom.
const STUDENT_3: f64 = 0.367_552_596_947_861_3;
const STUDENT_4: f64 = 0.375;
const STUDENT_11: f64 = 0.389_989_757_056_689_5;
const NORMAL_AT_ZERO: f64 = 0.398_942_280_401_432_7;

/// The link at a proportion, and its slope there.
#[inline(always)]
fn link<S: Simd>(proportion: f64, margin: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    let (above_zero, below_one) = (margin + proportion, margin + (1.0 - proportion));
    let slope = (above_zero + below_one) / (above_zero * below_one);
    (ln_ratio(above_zero, below_one), slope)
}

/// The Tobit response: the latent value is at least `error` from its mean, towards `side`.
#[inline(never)]
fn censored<S: Simd>(side: f64, error: Lanes<S>, variance: Lanes<S>) -> Response<S> {
    within(
        error.simd(),
        #[inline(always)]
        || {
            let inverse_sd = 1.0 / variance.sqrt();
            // Further out the normal tail underflows, and a jump has long since taken all the weight.
            let beyond = (error * inverse_sd * -side).max(-30.0);
            let density = normal_cdf(beyond);
            let hazard = exp(beyond * beyond * -0.5) * NORMAL_AT_ZERO / density;
            Response {
                density,
                score: hazard * inverse_sd * side,
                information: hazard * (hazard + beyond) * inverse_sd * inverse_sd,
            }
        },
    )
}

#[inline(always)]
fn binomial<S: Simd>(count: &Count, mean: Lanes<S>, variance: Lanes<S>) -> Response<S> {
    let [density, score, information] = count.update(mean, variance);
    Response {
        density,
        score,
        information,
    }
}
