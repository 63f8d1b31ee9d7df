//! The multi-process Kalman filter, for one setting of the hyperparameters in each SIMD lane.

mod moments;
mod report;

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use self::moments::start_of;
use self::report::Report;
use super::RobustDlm;
use super::bank::{Bank, Step};
use super::hyperparameters::Hyperparameters;
use super::likelihood::{self, JUMP_VARIANCE, Prediction, Responses};
use super::series::{Observation, link};
use super::trend::{self, LEVEL, LOADING, TREND, Transition};
use crate::math::kernels::ln;
use crate::math::lanes::Lanes;
use crate::math::series::Real;
use crate::math::simd::within;

/// No density is taken as less, so that one wild value cannot make a score infinite.
const LEAST_DENSITY: f64 = 1e-150;

/// Forecasts made further ahead are not scored until the filter has seen this many times.
const SETTLING: usize = 6;
/// The discount factor of the long-run variance.
const LONG_RUN_DISCOUNT: f64 = 0.995;
/// Over a long constant stretch the scale falls to this share of its first value and no further,
/// since the covariance is kept in its units and a later jump must not exhaust its digits.
const LEAST_SCALE: f64 = 1e-7;
/// The most that an ordinary error and a jump count for, as squared standard deviations.
const ERROR_CAPS: [f64; 2] = [16.0, 4.0];

/// Filters for at most [`width`](super::bank::width) settings, before the first observation.
pub fn start(model: &RobustDlm, settings: &[Hyperparameters]) -> Box<dyn Bank> {
    struct Start<'a>(&'a RobustDlm, &'a [Hyperparameters]);
    impl WithSimd for Start<'_> {
        type Output = Box<dyn Bank>;
        fn with_simd<S: Simd>(self, simd: S) -> Box<dyn Bank> {
            Box::new(Filter::new(simd, self.0, self.1))
        }
    }
    Arch::new().dispatch(Start(model, settings))
}

/// A value of each item in its lane. Lanes beyond the last item repeat it.
fn gather<S: Simd, T>(simd: S, items: &[T], value: impl Fn(&T) -> f64) -> Lanes<S> {
    let mut lanes = Lanes::splat(simd, 0.0);
    for (lane, slot) in lanes.as_mut_slice().iter_mut().enumerate() {
        *slot = value(&items[lane.min(items.len() - 1)]);
    }
    lanes
}

/// How the states now bear on the observation some times ahead.
#[derive(Clone, Copy)]
struct Lead<S: Simd> {
    loading: [Lanes<S>; TREND],
    /// What the shocks and noise until then add, over the running scale.
    variance: Lanes<S>,
    /// The recent variance's share of the scale, on average until then.
    recency: Lanes<S>,
}

/// The fields down to `lead` are the settings, and the rest is what the data has made of them.
#[derive(Clone)]
struct Filter<S: Simd> {
    simd: S,
    margin: Lanes<S>,
    least_scale: Lanes<S>,
    noise: Lanes<S>,
    shocks: [Lanes<S>; TREND],
    transition: Transition<Lanes<S>>,
    discount: Lanes<S>,
    recency: Lanes<S>,
    jumps: [Lanes<S>; 3],
    drift: Vec<Lanes<S>>,
    lead: Lead<S>,

    mean: Vec<Lanes<S>>,
    /// Over the running scale, as in West and Harrison's variance discounting. The lower
    /// triangle, by rows.
    covariance: Vec<Lanes<S>>,
    /// The covariance of the states with the value last predicted.
    gain: Vec<Lanes<S>>,
    long_run: Lanes<S>,
    /// How many observations' worth the long-run variance rests on.
    evidence: Lanes<S>,
    recent: Lanes<S>,
    score: Lanes<S>,
}

impl<S: Simd> Filter<S> {
    fn new(simd: S, model: &RobustDlm, settings: &[Hyperparameters]) -> Self {
        let field = |field: &dyn Fn(&Hyperparameters) -> f64| gather(simd, settings, field);
        let ranks: Vec<usize> = (0..settings.len()).collect();
        let each = |value: &dyn Fn(usize) -> f64| gather(simd, &ranks, |&rank| value(rank));
        let coefficients: Vec<_> = settings
            .iter()
            .map(|h| h.coefficients(&model.groups))
            .collect();
        let (zero, states) = (field(&|_| 0.0), TREND + model.design.width());
        let mut covariance = vec![zero; start_of(states)];
        for state in 0..states {
            covariance[start_of(state) + state] = each(&|i| {
                let own = settings[i].initial.get(state).copied();
                own.unwrap_or_else(|| coefficients[i][state - TREND][0]) / settings[i].initial_scale
            });
        }
        let first = model.observations[0].proportion().unwrap_or(0.5);
        let mut mean = vec![zero; states];
        mean[LEVEL] = field(&|h| link(first, h.margin));
        let initial_scale = field(&|h| h.initial_scale);
        let mut filter = Self {
            simd,
            margin: field(&|h| h.margin),
            least_scale: field(&|h| LEAST_SCALE * h.initial_scale),
            noise: field(&|h| h.noise),
            shocks: std::array::from_fn(|state| field(&|h| h.shocks[state])),
            transition: Transition {
                damping: field(&|h| h.transition.damping),
                persistence: field(&|h| h.transition.persistence),
                inertia: field(&|h| h.transition.inertia),
                decay: field(&|h| h.transition.decay),
            },
            discount: field(&|h| h.discount),
            recency: field(&|h| h.recency),
            jumps: std::array::from_fn(|kind| field(&|h| h.jumps[kind])),
            drift: (0..states - TREND)
                .map(|j| each(&|i| coefficients[i][j][1]))
                .collect(),
            lead: Lead {
                loading: [zero; TREND],
                variance: zero,
                recency: zero,
            },
            mean,
            covariance,
            gain: vec![zero; states],
            long_run: initial_scale,
            evidence: field(&|h| h.initial_evidence),
            recent: initial_scale,
            score: zero,
        };
        within(
            simd,
            #[inline(always)]
            || filter.lead = filter.lead_of(model.lead),
        );
        filter
    }

    #[inline(always)]
    fn lead_of(&self, times: usize) -> Lead<S> {
        let mut lead = Lead {
            loading: self.trend_loading(),
            variance: self.noise,
            recency: self.noise.constant(0.0),
        };
        let mut recency = self.recency / times as f64;
        for _ in 0..times {
            lead.variance = lead.variance + trend::shock_variance(&self.shocks, lead.loading);
            lead.loading = self.transition.apply_transposed(lead.loading);
            lead.recency = lead.recency + recency;
            recency = recency * self.fading();
        }
        lead
    }

    #[inline(always)]
    fn trend_loading(&self) -> [Lanes<S>; TREND] {
        let mut loading = [self.noise; TREND];
        for (lanes, value) in loading.iter_mut().zip(LOADING) {
            *lanes = lanes.constant(value);
        }
        loading
    }

    /// The share of the recent variance's excess that is expected to last one more time.
    #[inline(always)]
    fn fading(&self) -> Lanes<S> {
        1.0 - (1.0 - self.discount) * 0.5
    }

    #[inline(always)]
    fn scale(&self, recency: Lanes<S>) -> Lanes<S> {
        recency.times_plus(self.recent - self.long_run, self.long_run)
    }

    /// Moves the long-run and the recent variance towards the squared error, which is capped so
    /// that a jump counts for little.
    #[inline(always)]
    fn rescale(&mut self, responses: &Responses<S>, ordinary: Lanes<S>, variance: Lanes<S>) {
        let scale = self.scale(self.recency);
        let response = responses.ordinary;
        let information = response.information.max(1e-100);
        let squared = response.score * response.score / information;
        // The part of the predictive variance that the scale governs says how much there is to learn.
        let share = variance.min(scale * 4.0) * information;
        let squared = ordinary * (squared * share).min(ERROR_CAPS[0])
            + (1.0 - ordinary) * (squared * share).min(ERROR_CAPS[1]);
        self.evidence = self.evidence * (1.0 - share * (1.0 - LONG_RUN_DISCOUNT)) + share;
        self.long_run = self.long_run + (scale * squared - share * self.long_run) / self.evidence;
        self.recent = self.recent + (1.0 - self.discount) * (scale * squared - share * self.recent);
        self.long_run = self.long_run.max(self.least_scale);
        self.recent = self.recent.max(self.least_scale);
    }

    /// Filters one time, and returns what [`Step`] reports, field by field.
    #[inline(always)]
    fn filter(
        &mut self,
        model: &RobustDlm,
        time: usize,
        given: Option<[Lanes<S>; 4]>,
    ) -> Report<S> {
        let scale = self.scale(self.recency);
        let prediction = self.predict(scale, model.design.row(time));
        let mut report = Report::of(prediction, scale);
        let observation = model.observations[time];
        let Some(responses) = likelihood::respond(observation, self.margin, prediction, scale)
        else {
            return report;
        };
        let [outlier, shift, change] = self.jumps;
        let jump = responses.jump.density;
        let joint = [
            (1.0 - outlier - shift - change) * responses.ordinary.density + LEAST_DENSITY,
            outlier * jump,
            shift * jump,
            change * jump,
        ];
        report.density = joint[0] + joint[1] + joint[2] + joint[3];
        let inverse = 1.0 / report.density;
        report.weights = [
            joint[0] * inverse,
            joint[1] * inverse,
            joint[2] * inverse,
            joint[3] * inverse,
        ];
        report.jump_variance = responses.jump_variance;
        let weights = given.unwrap_or(report.weights);
        [report.score, report.information] = self.collapse(&responses, weights, scale);
        self.rescale(&responses, weights[0], prediction.variance);
        report
    }

    /// The one compiled copy of [`filter`](Self::filter) for this instruction set.
    #[inline(never)]
    fn advance(
        &mut self,
        model: &RobustDlm,
        time: usize,
        given: Option<[Lanes<S>; 4]>,
    ) -> Report<S> {
        within(
            self.simd,
            #[inline(always)]
            || self.filter(model, time, given),
        )
    }

    /// The density of a later observation under the forecast made now.
    #[inline(always)]
    fn lead_density(&mut self, model: &RobustDlm, time: usize) -> Option<Lanes<S>> {
        let observation = *model.observations.get(time + model.lead)?;
        if observation == Observation::Gap {
            return None;
        }
        let (lead, regressors) = (self.lead, model.design.row(time + model.lead));
        let mut prediction = self.project(lead.loading, regressors);
        let mut drifted = self.noise.constant(0.0);
        for (&drift, &regressor) in self.drift.iter().zip(regressors) {
            drifted = drifted + drift * (regressor * regressor * model.lead as f64);
        }
        prediction.variance = prediction.variance * self.scale(self.recency)
            + (lead.variance + drifted / self.long_run) * self.scale(lead.recency);
        Some(likelihood::forecast_density(
            observation,
            self.margin,
            prediction,
        ))
    }
}

impl<S: Simd> Bank for Filter<S> {
    fn run(&mut self, model: &RobustDlm, times: Range<usize>) {
        // A short lead says little that the next time does not.
        let lead_weight = if model.lead > 2 { 0.5 } else { 0.25 };
        // Far forecasts from neighbouring times say much the same, so score every fifth. Five is
        // coprime to 7 and 24, so every weekday and hour gets its turn.
        let stride = if model.lead >= 10 { 5 } else { 1 };
        within(
            self.simd,
            #[inline(always)]
            || {
                for time in times {
                    let density = self.advance(model, time, None).density;
                    // The first prediction is centred on the first value, so it is no forecast.
                    if time > 0 {
                        self.score = self.score + ln(density) * (1.0 - lead_weight);
                    }
                    if time >= SETTLING
                        && time % stride == 0
                        && let Some(density) = self.lead_density(model, time)
                    {
                        self.score = self.score
                            + ln(density + LEAST_DENSITY) * (lead_weight * stride as f64);
                    }
                }
            },
        );
    }

    fn step(&mut self, model: &RobustDlm, time: usize, given: Option<&[[f64; 4]]>) -> Vec<Step> {
        let lanes = |given: &[[f64; 4]]| {
            std::array::from_fn(|regime| gather(self.simd, given, |each| each[regime]))
        };
        let weights = given.map(lanes);
        self.advance(model, time, weights).by_lane()
    }

    fn anticipate(&mut self, regressors: &[f64]) -> Vec<Step> {
        let report = within(
            self.simd,
            #[inline(always)]
            || {
                let scale = self.scale(self.recency);
                let mut report = Report::of(self.predict(scale, regressors), scale);
                report.information = scale / report.prediction.variance;
                report.jump_variance = scale * JUMP_VARIANCE;
                self.condition(report.score, report.information);
                self.recency = self.recency * self.fading();
                report
            },
        );
        report.by_lane()
    }

    fn covary(&mut self, loading: &[f64]) -> Vec<(f64, f64)> {
        let trend = trend::head(loading).map(|value| self.noise.constant(value));
        let Prediction { mean, variance } = within(
            self.simd,
            #[inline(always)]
            || self.project(trend, &loading[TREND..]),
        );
        let moments = |lane| (mean.lane(lane), variance.lane(lane));
        (0..Lanes::<S>::WIDTH).map(moments).collect()
    }

    fn gain(&self, lane: usize) -> Vec<f64> {
        self.gain.iter().map(|gain| gain.lane(lane)).collect()
    }

    fn score(&self, lane: usize) -> f64 {
        self.score.lane(lane)
    }

    fn fork(&self) -> Box<dyn Bank> {
        Box::new(self.clone())
    }
}
