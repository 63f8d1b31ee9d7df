//! The multi-process Kalman filter, for one setting of the hyperparameters in each SIMD lane.

mod moments;
mod outliers;
mod report;
mod scale;

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use self::moments::start_of;
use self::outliers::Outliers;
use self::report::Report;
use self::scale::{Scale, Source};
use super::RobustDlm;
use super::bank::{Bank, Recurring, Step};
use super::hyperparameters::Hyperparameters;
use super::likelihood::{self, JUMP_VARIANCE, Prediction};
use super::series::{Observation, link};
use super::trend::{self, LEVEL, LOADING, TREND, Transition};
use crate::math::kernels::Product;
use crate::math::lanes::Lanes;
use crate::math::series::Real;
use crate::math::simd::within;

/// No density is taken as less, so that one wild value cannot make a score infinite.
const LEAST_DENSITY: f64 = 1e-150;

/// Forecasts made further ahead are not scored until the filter has seen this many times.
const SETTLING: usize = 6;
/// The share of the states' covariance that outlasts a deep fall of the scale.
const KEPT_AFTER_A_FALL: f64 = 0.3;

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
    noise: Lanes<S>,
    shocks: [Lanes<S>; TREND],
    transition: Transition<Lanes<S>>,
    recency: Lanes<S>,
    jumps: [Lanes<S>; 3],
    drift: Vec<Lanes<S>>,
    /// The prior variance of each coefficient.
    prior: Vec<Lanes<S>>,
    lead: Lead<S>,

    mean: Vec<Lanes<S>>,
    /// Over the running scale, as in West and Harrison's variance discounting. The lower
    /// triangle, by rows.
    covariance: Vec<Lanes<S>>,
    /// The covariance of the states with the value last predicted.
    gain: Vec<Lanes<S>>,
    scale: Scale<S>,
    /// The scale as it was before the present run of filled values.
    before_filling: Option<Scale<S>>,
    /// The share of the coefficients' drift that is left after the scale has broken downwards.
    drift_share: Lanes<S>,
    outliers: Outliers<S>,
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
        let mut filter = Self {
            simd,
            margin: field(&|h| h.margin),
            noise: field(&|h| h.noise),
            shocks: std::array::from_fn(|state| field(&|h| h.shocks[state])),
            transition: Transition {
                damping: field(&|h| h.transition.damping),
                persistence: field(&|h| h.transition.persistence),
                inertia: field(&|h| h.transition.inertia),
                decay: field(&|h| h.transition.decay),
            },
            recency: field(&|h| h.recency),
            jumps: std::array::from_fn(|kind| field(&|h| h.jumps[kind])),
            drift: (0..states - TREND)
                .map(|j| each(&|i| coefficients[i][j][1]))
                .collect(),
            prior: (0..states - TREND)
                .map(|j| each(&|i| coefficients[i][j][0]))
                .collect(),
            lead: Lead {
                loading: [zero; TREND],
                variance: zero,
                recency: zero,
            },
            mean,
            covariance,
            gain: vec![zero; states],
            scale: Scale::new(
                field(&|h| h.initial_scale),
                field(&|h| h.initial_evidence),
                field(&|h| h.discount),
                [field(&|h| 1.0 / h.breaks[0]), field(&|h| -h.breaks[1].ln())],
            ),
            before_filling: None,
            outliers: Outliers::new(zero),
            drift_share: field(&|_| 1.0),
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
            recency = recency * self.scale.fading();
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

    /// Breaks the scale where its monitor calls for that, or goes back to a `resumed` one. Returns
    /// what the covariance was multiplied by.
    ///
    /// A new scale does not change what is known of the states, so their covariance is converted to
    /// its units. But the small errors behind a fall show that they were better known than was
    /// thought, and with a rise they may have moved.
    #[inline(always)]
    fn intervene(&mut self, resumed: Option<Scale<S>>) -> Lanes<S> {
        if resumed.is_none() && self.scale.holds() {
            return self.noise.constant(1.0);
        }
        let old = self.scale.at(self.recency);
        self.scale = resumed.unwrap_or(self.scale);
        self.scale.restart(self.scale.at(self.recency));
        let new = self.scale.at(self.recency);
        let ratio = old / new;
        let conversion = ratio.min((ratio * KEPT_AFTER_A_FALL).max(1.0));
        for entry in &mut self.covariance {
            *entry = *entry * conversion;
        }
        self.drift_share = (self.drift_share / ratio).min(1.0);
        let risen = (1.0 - ratio).max(0.0);
        self.add(LEVEL, LEVEL, risen * 0.5);
        for i in 0..self.prior.len() {
            self.add(TREND + i, TREND + i, risen * (self.prior[i] / new).min(1.0));
        }
        conversion
    }

    /// Filters one time, and returns what [`Step`] reports, field by field.
    #[inline(always)]
    fn filter(
        &mut self,
        model: &RobustDlm,
        time: usize,
        given: Option<[Lanes<S>; 4]>,
    ) -> Report<S> {
        let (observation, is_filled) = (model.observations[time], model.filled[time]);
        // Filled values say nothing of later noise, so the scale from before them is kept for then.
        let mut resumed = None;
        if is_filled {
            self.before_filling.get_or_insert(self.scale);
        } else if self.before_filling.is_some() && observation != Observation::Gap {
            resumed = self.before_filling.take();
        }
        let conversion = self.intervene(resumed);
        let scale = self.scale.at(self.recency);
        let prediction = self.predict(scale, model.design.row(time));
        let mut report = Report::of(prediction, scale, conversion);
        let after_bound = time > 0 && model.observations[time - 1].is_on_bound();
        let Some(responses) =
            likelihood::respond(observation, self.margin, prediction, scale, after_bound)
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
        let size = responses.jump.score * (prediction.variance + responses.jump_variance);
        self.outliers.observe(weights[1], size);
        let source = match observation {
            Observation::Count { .. } => Source::SmallCount,
            _ if is_filled => Source::Filled,
            _ => Source::Measured,
        };
        self.scale
            .observe(&responses, weights[0], prediction.variance, scale, source);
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
        if observation == Observation::Gap || model.filled[time + model.lead] {
            return None;
        }
        let (lead, regressors) = (self.lead, model.design.row(time + model.lead));
        let mut prediction = self.project(lead.loading, regressors);
        let mut drifted = self.noise.constant(0.0);
        for (&drift, &regressor) in self.drift.iter().zip(regressors) {
            drifted = drifted + drift * (regressor * regressor * model.lead as f64);
        }
        prediction.variance = prediction.variance * self.scale.at(self.recency)
            + (lead.variance + drifted * self.drift_share / self.scale.long_run)
                * self.scale.at(lead.recency);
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
                let (mut near, mut far) = (Product::one(self.simd), Product::one(self.simd));
                // A product would hide the NaN or the infinity of a filter that has failed.
                let mut failure = self.score * 0.0;
                for time in times {
                    let density = self.advance(model, time, None).density;
                    // The first prediction is centred on the first value, so it is no forecast.
                    if time > 0 && !model.filled[time] {
                        near.multiply(density);
                    }
                    failure = failure + density * 0.0;
                    if time >= SETTLING
                        && time % stride == 0
                        && let Some(density) = self.lead_density(model, time)
                    {
                        far.multiply(density + LEAST_DENSITY);
                        failure = failure + density * 0.0;
                    }
                }
                self.score = self.score
                    + failure
                    + near.ln() * (1.0 - lead_weight)
                    + far.ln() * (lead_weight * stride as f64);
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
                let conversion = self.intervene(None);
                let scale = self.scale.at(self.recency);
                let mut report = Report::of(self.predict(scale, regressors), scale, conversion);
                report.information = scale / report.prediction.variance;
                report.jump_variance = scale * JUMP_VARIANCE;
                self.condition(report.score, report.information);
                self.recency = self.recency * self.scale.fading();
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

    fn recurring(&self, lane: usize) -> Recurring {
        self.outliers.recurring(lane)
    }

    fn score(&self, lane: usize) -> f64 {
        self.score.lane(lane)
    }

    fn fork(&self) -> Box<dyn Bank> {
        Box::new(self.clone())
    }
}
