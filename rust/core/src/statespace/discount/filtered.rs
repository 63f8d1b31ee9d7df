//! The filter's distributions over the whole series, and draws of the past and future from them.

use super::{Lagged, PRIOR_COUNT};
use crate::Result;
use crate::error::{ensure, within_budget};
use crate::math::linalg::short_dot;
use crate::math::random::{self, Rng};
use crate::math::special::ln_beta;

/// The filter at one time, apart from the coefficients.
#[derive(Debug, Clone, Copy)]
struct Stage {
    /// The discounts that led to this time.
    discount: f64,
    variance_discount: f64,
    /// One over the variance is gamma with half of `count` as shape and half of `squares` as rate.
    count: f64,
    squares: f64,
}

/// The distribution at each time given the data up to it.
#[derive(Debug, Clone)]
pub struct Filtered {
    order: usize,
    stages: Vec<Stage>,
    means: Vec<f64>,
    factors: Vec<f64>,
    /// The time of the first update.
    first: usize,
    next_discount: f64,
    variance_discount: f64,
}

impl Filtered {
    /// Runs the filter with discounts in (0, 1].
    pub fn new(series: Lagged<'_>, discount: f64, variance_discount: f64) -> Result<Self> {
        let (order, length) = (series.order, series.values.len());
        within_budget(&[length, order, order + 2], "the filter", "lower the order")?;
        // With the stages, and the table of their moments.
        crate::memory::ensure_room(length * (order + 4).pow(2), "the filter")?;
        let mut stages = Vec::with_capacity(length);
        let mut means = Vec::with_capacity(length * order);
        let mut factors = Vec::with_capacity(length * order * (order + 1));
        let (mut count, mut squares) = (PRIOR_COUNT, PRIOR_COUNT * series.initial_variance);
        let mut first = None;
        let next_discount = series.filter(discount, |information, discount, surprise| {
            let variance_discount = surprise.map_or(1.0, |_| variance_discount);
            if let Some(surprise) = surprise {
                count = variance_discount * count + 1.0;
                squares = variance_discount * squares + surprise.square;
                first.get_or_insert(stages.len());
            }
            let rows = &information.rows[..order * (order + 1)];
            means.extend(rows.chunks_exact(order + 1).map(|row| row[order]));
            back_substitute(rows, &mut means[stages.len() * order..]);
            factors.extend_from_slice(rows);
            stages.push(Stage {
                discount,
                variance_discount,
                count,
                squares,
            });
        });
        ensure(first.is_some(), || {
            "no value is observed along with all its lags".into()
        })?;
        let is_sound = means.iter().all(|mean| mean.abs() < 1e100)
            && stages
                .iter()
                .all(|stage| (1e-280..1e280).contains(&stage.squares));
        ensure(is_sound, || {
            "the filter forgot all it knew, over a stretch in which the series does not vary \
             freely: raise the discounts, or lower the order"
                .into()
        })?;
        Ok(Self {
            order,
            stages,
            means,
            factors,
            first: first.unwrap_or(0),
            next_discount,
            variance_discount,
        })
    }

    fn factor(&self, time: usize) -> &[f64] {
        let size = self.order * (self.order + 1);
        &self.factors[time * size..][..size]
    }

    /// A row per time: the degrees of freedom, the estimate of the variance, and the centres and
    /// then the scales of the coefficients' Student's t distributions.
    pub fn marginals(&self) -> Vec<f64> {
        let order = self.order;
        let mut rows = Vec::with_capacity(self.stages.len() * (2 + 2 * order));
        let (mut column, mut variances) = (vec![0.0; order], vec![0.0; order]);
        for (time, stage) in self.stages.iter().enumerate() {
            let estimate = stage.squares / stage.count;
            variances.fill(0.0);
            for axis in 0..order {
                column.fill(0.0);
                column[axis] = estimate.sqrt();
                back_substitute(self.factor(time), &mut column);
                variances
                    .iter_mut()
                    .zip(&column)
                    .for_each(|(sum, x)| *sum += x * x);
            }
            rows.extend([stage.count, estimate]);
            rows.extend(&self.means[time * order..][..order]);
            rows.extend(variances.iter().map(|variance| variance.sqrt()));
        }
        rows
    }

    /// The value `y` at `time` with its log density under Student's t, given the filter before that
    /// time and the `past`. For a gap, a draw with zero. `work` is as long as the coefficients.
    pub(crate) fn predict(
        &self,
        time: usize,
        past: &[f64],
        y: f64,
        work: &mut [f64],
        rng: &mut Rng,
    ) -> (f64, f64) {
        let (order, before, rows) = (self.order, self.stages[time - 1], self.factor(time - 1));
        let lags = || past.iter().rev();
        let mean: f64 = lags()
            .zip(&self.means[(time - 1) * order..])
            .map(|(x, m)| x * m)
            .sum();
        for (i, lag) in lags().enumerate() {
            let known: f64 = (0..i).map(|k| rows[k * (order + 1) + i] * work[k]).sum();
            work[i] = (lag - known) / rows[i * (order + 2)];
        }
        let inflation = 1.0 + short_dot(work, work) / self.stages[time].discount;
        let count = self.variance_discount * before.count;
        let spread = self.variance_discount * before.squares * inflation;
        if y.is_nan() {
            let variance = 0.5 * spread / random::gamma(rng, 0.5 * count);
            return (
                (mean + variance.sqrt() * random::normal(rng)).clamp(-1e100, 1e100),
                0.0,
            );
        }
        let kernel = -0.5 * (count + 1.0) * ((y - mean).powi(2) / spread).ln_1p();
        (y, kernel - 0.5 * spread.ln() - ln_beta(0.5 * count, 0.5))
    }

    /// Writes a normal draw whose variance is `scale` times the coefficients' at `time` for v = 1.
    fn disturbance(&self, time: usize, scale: f64, out: &mut [f64], rng: &mut Rng) {
        let sd = scale.sqrt();
        out.iter_mut().for_each(|x| *x = sd * random::normal(rng));
        back_substitute(self.factor(time), out);
    }

    /// Draws the coefficients, as `(time, lag)`, and the variances given all the data.
    ///
    /// Times before the first update repeat its values.
    pub(crate) fn sample(&self, coefficients: &mut [f64], variances: &mut [f64], rng: &mut Rng) {
        let order = self.order;
        let mut precision = 0.0;
        for time in (self.first..self.stages.len()).rev() {
            let stage = self.stages[time];
            let next = self.stages.get(time + 1);
            let (kept, kept_precision) =
                next.map_or((0.0, 0.0), |next| (next.discount, next.variance_discount));
            if kept_precision < 1.0 {
                let shock = random::gamma(rng, 0.5 * (1.0 - kept_precision) * stage.count);
                precision = kept_precision * precision + 2.0 * shock / stage.squares;
            }
            variances[time] = precision.recip();
            let (now, later) = coefficients[time * order..].split_at_mut(order);
            if kept == 1.0 {
                now.copy_from_slice(&later[..order]);
                continue;
            }
            self.disturbance(time, (1.0 - kept) * variances[time], now, rng);
            for (lag, value) in now.iter_mut().enumerate() {
                let later = later.get(lag).map_or(0.0, |later| kept * later);
                *value += (1.0 - kept) * self.means[time * order + lag] + later;
            }
        }
        for time in 0..self.first {
            variances[time] = variances[self.first];
            coefficients.copy_within(self.first * order..(self.first + 1) * order, time * order);
        }
    }

    /// Moves coefficients and a variance one time further past the data.
    ///
    /// Every step drifts as much as the first. `work` is as long as the coefficients.
    pub(crate) fn drift(
        &self,
        coefficients: &mut [f64],
        variance: &mut f64,
        work: &mut [f64],
        rng: &mut Rng,
    ) {
        let last = self.stages.len() - 1;
        let (kept, shape) = (self.variance_discount, 0.5 * self.stages[last].count);
        if kept < 1.0 {
            let shock = random::beta(rng, kept * shape, (1.0 - kept) * shape);
            *variance = (*variance * kept / shock).clamp(1e-280, 1e240);
        }
        if self.next_discount < 1.0 {
            self.disturbance(
                last,
                (self.next_discount.recip() - 1.0) * *variance,
                work,
                rng,
            );
            for (value, step) in coefficients.iter_mut().zip(work) {
                *value = (*value + *step).clamp(-1e100, 1e100);
            }
        }
    }
}

/// Replaces x by R⁻¹x, where `rows` are those of an [`Information`](super::Information).
fn back_substitute(rows: &[f64], x: &mut [f64]) {
    let order = x.len();
    for i in (0..order).rev() {
        let row = &rows[i * (order + 1)..][..order];
        let known = short_dot(&row[i + 1..], &x[i + 1..]);
        x[i] = (x[i] - known) * row[i].recip();
    }
}
