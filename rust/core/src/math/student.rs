//! The multivariate t, as a function of the standardised distance from its centre.

use std::f64::consts::PI;

use super::random::{self, Rng};
use super::special::ln_gamma;

/// A multivariate t whose centre and scale matrix the caller applies.
#[derive(Debug, Clone)]
pub struct Student {
    df: f64,
    exponent: f64,
    ln_peak: f64,
}

impl Student {
    /// `ln_volume` is half the log determinant of the scale matrix.
    pub fn new(df: f64, dimension: usize, ln_volume: f64) -> Self {
        let half = 0.5 * dimension as f64;
        let exponent = 0.5 * df + half;
        Self {
            df,
            exponent,
            ln_peak: ln_gamma(exponent) - ln_gamma(0.5 * df) - half * (PI * df).ln() - ln_volume,
        }
    }

    /// The degrees of freedom.
    pub fn df(&self) -> f64 {
        self.df
    }

    /// The log density at this squared standardised distance from the centre.
    pub fn ln_density(&self, squared_distance: f64) -> f64 {
        self.ln_peak - self.exponent * (1.0 + squared_distance / self.df).ln()
    }

    /// A random factor that turns a normal vector into a draw of the t.
    pub fn stretch(&self, rng: &mut Rng) -> f64 {
        let half_df = 0.5 * self.df;
        (half_df / random::gamma(rng, half_df)).sqrt()
    }
}
