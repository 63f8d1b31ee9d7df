//! A known linear trend, taken off before the autoregression and put back after it (section 6.2).

use crate::math::random::Rng;
use crate::observation::{Beta, Law, blend};

/// What is added to the autoregression at each time. The default adds nothing.
#[derive(Debug, Clone, Copy, Default)]
pub struct Trend {
    /// Its value at time zero.
    pub start: f64,
    /// Its change from one time to the next.
    pub step: f64,
}

impl Trend {
    pub(super) fn at(&self, time: usize) -> f64 {
        self.start + self.step * time as f64
    }
}

/// A beta variable plus a constant. Values that this carries past a bound stop just short of it.
#[derive(Debug, Clone, Copy)]
pub struct ShiftedBeta {
    pub(super) law: Beta,
    pub(super) shift: f64,
}

impl ShiftedBeta {
    pub(super) fn observed(&self, value: f64) -> f64 {
        (value + self.shift).clamp(f64::MIN_POSITIVE, 1.0_f64.next_down())
    }
}

impl Law for ShiftedBeta {
    fn as_beta(&self, y: f64) -> Option<(Beta, f64)> {
        Some((self.law, y - self.shift))
    }

    fn ln_density(&self, y: f64) -> f64 {
        self.law.ln_density(y - self.shift)
    }

    fn cdf(&self, y: f64) -> (f64, f64) {
        self.law.cdf((y - self.shift).clamp(0.0, 1.0))
    }

    fn sample(&self, rng: &mut Rng) -> f64 {
        self.observed(self.law.sample(rng))
    }

    fn blend(&mut self, other: &Self, weight: f64) {
        self.law.blend(&other.law, weight);
        blend(&mut self.shift, other.shift, weight);
    }
}
