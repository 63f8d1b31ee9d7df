//! The running scale, of which every variance of the filter is a multiple.
//!
//! It drifts by variance discounting. It also breaks, up or down, when a cumulative Bayes factor
//! says that the latest errors come from another scale (West 1986; West and Harrison 1997,
//! chapter 11). All that was learnt of the scale before a break is then forgotten.

use pulp::Simd;

use crate::math::lanes::Lanes;
use crate::math::series::Real;
use crate::models::robust_dlm::likelihood::{GOVERNED, Responses};

/// The discount factor of the long-run variance.
const LONG_RUN_DISCOUNT: f64 = 0.995;
/// Over a long constant stretch the scale falls to this share of its first value and no further,
/// since the covariance is kept in its units and a later jump must not exhaust its digits.
const LEAST_SCALE: f64 = 1e-7;
/// The most that an ordinary error and a jump count for, as squared standard deviations.
const ERROR_CAPS: [f64; 2] = [16.0, 4.0];
/// The most that one error multiplies the odds of a rise by, since a jump of any size explains it.
const MOST_FOR_A_RISE: f64 = 12.0;
/// The monitor of falls compares the scale with this share of itself.
const FALL: f64 = 1.0 / 16.0;
/// The share of a raised scale that is given up at a count that says nothing of it.
const CALMING: f64 = 0.2;
/// The calm scale rises by at most this factor at a time, so a lasting rise becomes the calm.
const CALM_GROWTH: f64 = 1.02;

/// What an observation is, as far as the scale is concerned.
#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    Measured,
    Filled,
    SmallCount,
}

/// The latest stretch of errors that favours another scale, as in Page's (1954) CUSUM.
#[derive(Clone, Copy)]
struct Run<S: Simd> {
    /// The Bayes factor for a break at its start: for a fall, the logarithm of that.
    support: Lanes<S>,
    /// How many observations' worth it holds.
    length: Lanes<S>,
    /// The sum of what each of them says that the scale is.
    total: Lanes<S>,
}

impl<S: Simd> Run<S> {
    /// Adds an observation, or starts afresh where the `support` has come down to `none`.
    #[inline(always)]
    fn extend(&mut self, support: Lanes<S>, none: f64, length: Lanes<S>, total: Lanes<S>) {
        let goes_on = support.at_least(none);
        self.support = goes_on.select(support, none);
        self.length = goes_on.select(self.length + length, 0.0);
        self.total = goes_on.select(self.total + total, 0.0);
    }
}

/// The scale of each lane. The fields down to `least` are settings.
#[derive(Clone, Copy)]
pub struct Scale<S: Simd> {
    discount: Lanes<S>,
    /// The Bayes factor that a rise needs, and the log Bayes factor that a fall needs.
    thresholds: [Lanes<S>; 2],
    least: Lanes<S>,

    pub long_run: Lanes<S>,
    /// How many observations' worth the long-run variance rests on.
    evidence: Lanes<S>,
    recent: Lanes<S>,
    /// Twice the long-run variance, as it was before any recent rise.
    calm: Lanes<S>,
    rise: Run<S>,
    /// The largest term of the rise's total.
    largest: Lanes<S>,
    fall: Run<S>,
}

impl<S: Simd> Scale<S> {
    /// The scale before any observation.
    #[inline(always)]
    pub fn new(
        initial: Lanes<S>,
        evidence: Lanes<S>,
        discount: Lanes<S>,
        thresholds: [Lanes<S>; 2],
    ) -> Self {
        let zero = initial.constant(0.0);
        let fall = Run {
            support: zero,
            length: zero,
            total: zero,
        };
        Self {
            discount,
            thresholds,
            least: initial * LEAST_SCALE,
            long_run: initial,
            evidence,
            recent: initial,
            calm: initial * 2.0,
            rise: Run {
                support: initial.constant(1.0),
                ..fall
            },
            largest: zero,
            fall,
        }
    }

    /// The scale of which the recent variance has the share `recency`.
    #[inline(always)]
    pub fn at(&self, recency: Lanes<S>) -> Lanes<S> {
        recency.times_plus(self.recent - self.long_run, self.long_run)
    }

    /// The share of the recent variance's excess that is expected to last one more time.
    #[inline(always)]
    pub fn fading(&self) -> Lanes<S> {
        1.0 - (1.0 - self.discount) * 0.5
    }

    /// Learns from one observation, which was `ordinary` with this probability and was predicted
    /// with this `variance` at this `scale`.
    #[inline(always)]
    pub fn observe(
        &mut self,
        responses: &Responses<S>,
        ordinary: Lanes<S>,
        variance: Lanes<S>,
        scale: Lanes<S>,
        source: Source,
    ) {
        let response = responses.ordinary;
        let information = response.information.max(1e-100);
        // Only the part of the predictive variance that the scale governs says anything about it.
        let governed = variance.min(scale * GOVERNED);
        let (share, squared) = (
            governed * information,
            governed * response.score * response.score,
        );

        // A rise predicts the errors that a jump does.
        let factor = (responses.jump.density / (response.density + 1e-300)).min(MOST_FOR_A_RISE);
        self.rise.extend(
            self.rise.support * factor,
            1.0,
            scale.constant(1.0),
            responses.excess,
        );
        self.largest = self.largest.max(responses.excess).min(self.rise.total);

        // A filled value has no noise, even while the states are still catching up with it.
        let error = if source == Source::Filled {
            scale.constant(0.0)
        } else {
            squared
        };
        // This is the log ratio of two normal densities, with a short series for its logarithm.
        let lost = share * (1.0 - FALL);
        let odd = lost / (2.0 - lost);
        let gain = odd * (odd * odd * 0.7 + 1.0) - error * (0.5 - 0.5 * FALL) / (1.0 - lost);
        // Errors cannot show a scale that is far below the variance of sampling or rounding.
        let hidden = governed * (1.0 - variance * information) * 0.3;
        self.fall
            .extend(self.fall.support + gain, 0.0, share, scale * error + hidden);

        let capped =
            ordinary * squared.min(ERROR_CAPS[0]) + (1.0 - ordinary) * squared.min(ERROR_CAPS[1]);
        self.evidence = self.evidence * (1.0 - share * (1.0 - LONG_RUN_DISCOUNT)) + share;
        self.long_run = self.long_run + (scale * capped - share * self.long_run) / self.evidence;
        self.recent = self.recent + (1.0 - self.discount) * (scale * capped - share * self.recent);
        if source == Source::SmallCount {
            // Small counts would take hundreds of times to show that a burst is over. So the scale
            // returns to its calm value, to the extent that the count says nothing of it.
            let kept = 1.0 - (1.0 - share) * CALMING;
            self.long_run = (self.long_run * kept).max(self.calm.min(self.long_run));
            self.recent = (self.recent * kept).max(self.calm.min(self.recent));
        }
        self.calm = (self.calm * CALM_GROWTH).min(self.long_run * 2.0);
        self.long_run = self.long_run.max(self.least);
        self.recent = self.recent.max(self.least);
    }

    /// Whether no lane has enough support for a break.
    #[inline(always)]
    pub fn holds(&self) -> bool {
        let [rise, fall] = self.thresholds;
        self.rise
            .support
            .below(rise)
            .and(self.fall.support.below(fall))
            .all()
    }

    /// Where a run has enough support, replaces the present `scale` with that run's.
    #[inline(always)]
    pub fn restart(&mut self, scale: Lanes<S>) {
        let no_rise = self.rise.support.below(self.thresholds[0]);
        let no_fall = self.fall.support.below(self.thresholds[1]);
        // The largest error of a rise may have been a jump, so it is left out. The scale is only
        // part of an error's variance, as the states are uncertain too.
        let risen = (self.rise.total - self.largest) / (self.rise.length - 1.0).max(1.0) * 0.6;
        // A little of the old scale is kept, so that one fall cannot reach zero.
        let fallen = (self.fall.total + scale * 0.05) / self.fall.length.max(1.0);
        let fresh = no_rise
            .select(fallen.min(scale), risen.max(scale))
            .max(self.least);
        let length = no_rise.select(self.fall.length, self.rise.length);
        let holds = no_rise.and(no_fall);
        self.long_run = holds.select(self.long_run, fresh);
        self.recent = holds.select(self.recent, fresh);
        self.evidence = holds.select(self.evidence, (length * 0.5).max(1.0));
        for (run, none) in [(&mut self.rise, 1.0), (&mut self.fall, 0.0)] {
            let zero = scale.constant(0.0);
            run.extend(holds.select(run.support, -1.0), none, zero, zero);
        }
        self.largest = self.largest.min(self.rise.total);
    }
}
