//! Priors of scalar parameters, and the free coordinates in which samplers move them.

mod parameter;
#[cfg(test)]
mod tests;

pub(crate) use parameter::{Parameter, Point};

/// The prior of a scalar. The fields are those of the Python classes of the same names.
#[derive(Debug, Clone, Copy, PartialEq)]
#[allow(missing_docs)]
pub enum Prior {
    Fixed(f64),
    Uniform { low: f64, high: f64 },
    Gamma { shape: f64, rate: f64 },
    InverseGamma { shape: f64, scale: f64 },
    Normal { mean: f64, sd: f64 },
    HalfNormal { sd: f64 },
    LogNormal { mu: f64, sigma: f64 },
    Beta { a: f64, b: f64 },
}

impl Prior {
    /// A value in the bulk of its part above zero, or zero if it has none.
    pub fn typical_size(self) -> f64 {
        Parameter::positive("", self).map_or(0.0, |size| size.plausible(f64::NAN))
    }

    /// The log density inside the support, up to a constant, and its derivative.
    pub fn ln_kernel(&self, x: f64) -> (f64, f64) {
        match *self {
            Self::Fixed(_) | Self::Uniform { .. } => (0.0, 0.0),
            Self::Gamma { shape, rate } => {
                ((shape - 1.0) * x.ln() - rate * x, (shape - 1.0) / x - rate)
            }
            Self::InverseGamma { shape, scale } => (
                -(shape + 1.0) * x.ln() - scale / x,
                (scale / x - shape - 1.0) / x,
            ),
            Self::Normal { mean, sd } => {
                let z = (x - mean) / sd;
                (-0.5 * z * z, -z / sd)
            }
            Self::HalfNormal { sd } => Self::Normal { mean: 0.0, sd }.ln_kernel(x),
            Self::LogNormal { mu, sigma } => {
                let ln_x = x.ln();
                let z = (ln_x - mu) / sigma;
                (-0.5 * z * z - ln_x, -(z / sigma + 1.0) / x)
            }
            Self::Beta { a, b } => (
                (a - 1.0) * x.ln() + (b - 1.0) * (-x).ln_1p(),
                (a - 1.0) / x - (b - 1.0) / (1.0 - x),
            ),
        }
    }

    fn support(&self) -> (f64, f64) {
        match *self {
            Self::Fixed(value) => (value, value),
            Self::Uniform { low, high } => (low, high),
            Self::Normal { .. } => (f64::NEG_INFINITY, f64::INFINITY),
            Self::Beta { .. } => (0.0, 1.0),
            _ => (0.0, f64::INFINITY),
        }
    }

    /// A central value and a spread, for choosing where a chain starts.
    pub(crate) fn bulk(&self) -> (f64, f64) {
        match *self {
            Self::Fixed(value) => (value, 0.0),
            Self::Uniform { low, high } => (0.5 * (low + high), 0.5 * (high - low)),
            Self::Gamma { shape, rate } => (shape / rate, shape.sqrt() / rate),
            Self::InverseGamma { shape, scale } => (scale / shape, scale / shape.powf(1.5)),
            Self::Normal { mean, sd } => (mean, sd),
            Self::HalfNormal { sd } => (0.7 * sd, sd),
            Self::LogNormal { mu, sigma } => (mu.exp(), sigma * mu.exp()),
            Self::Beta { a, b } => (a / (a + b), (a + b + 1.0).sqrt().recip()),
        }
    }
}
