//! The posterior density, in coordinates that range over the whole line.
//!
//! A gap's coordinate is its linked value. That of a zero or one is the inverse softplus of its
//! linked value's depth past the threshold.

use super::BetaArma;
use super::fold::{Fold, Folded};
use super::history::Values;
use super::likelihood::Likelihood;
use super::series::{moments, uncensored};
use crate::law::Margin;
use crate::math::special::{logistic, softplus};
use crate::math::vector::dot;
use crate::mcmc::Target;
use crate::prior::{Parameter, Point};

pub(super) struct Density<'a> {
    model: &'a BetaArma,
    pub likelihood: Likelihood<'a>,
    /// About how closely the data decide the intercept, given the other parameters.
    drift_sd: f64,
    column_means: Vec<f64>,
    points: Vec<Point>,
    values: Vec<f64>,
    /// The values, with partial autocorrelations turned into coefficients.
    coefficients: Vec<f64>,
    scratch: Vec<f64>,
}

/// The intercept at its coordinate, which measures the drift away from the centre of the data.
///
/// With `reversion = 1 - sum(ar)`, the intercept is `reversion * centre + drift`. That takes out
/// the ridge between the intercept and the other coefficients. The sum is folded into the range of
/// the prior, whose bounds would otherwise be walls that the sampler runs into.
struct Intercept {
    point: Point,
    /// The derivative of the value in the centre.
    per_centre: f64,
    /// The derivative of the value in the reversion.
    per_reversion: f64,
    /// The derivative in the reversion of the part of the log prior that is not the value's.
    ln_prior_per_reversion: f64,
    /// The derivative of the log prior, with the fold's Jacobian, in the value.
    ln_prior_per_value: f64,
}

impl<'a> Density<'a> {
    pub fn new(model: &'a BetaArma, drift_sd: f64) -> Self {
        let mean = |column: &Vec<f64>| moments(&column[model.series.span.clone()]).0;
        Self {
            model,
            likelihood: Likelihood::new(model),
            drift_sd,
            column_means: model.columns.iter().map(mean).collect(),
            points: Vec::new(),
            values: Vec::new(),
            coefficients: Vec::new(),
            scratch: Vec::new(),
        }
    }

    /// The static parameters at a position.
    pub fn values(&mut self, position: &[f64]) -> Values {
        self.unpack(position);
        let layout = &self.model.layout;
        Values {
            coefficients: self.coefficients[..layout.coef.end].to_vec(),
            intercept: self.intercept(position[layout.intercept]).point.value,
            precision: self.values[layout.precision],
            margin: self.margin(),
        }
    }

    /// The linked value of a site at which `seen` was observed.
    pub fn linked(&self, coordinate: f64, seen: f64) -> f64 {
        if seen.is_nan() {
            return coordinate;
        }
        let threshold = self.model.link.apply(uncensored(seen, self.margin()));
        threshold + (2.0 * seen - 1.0) * softplus(coordinate)
    }

    /// Sets the intercept's coordinate so that the intercept is near `value`.
    pub fn place_intercept(&mut self, position: &mut [f64], value: impl FnOnce(f64) -> f64) {
        self.unpack(position);
        let (centre, reversion) = self.centre_and_reversion();
        let origin = reversion * centre;
        let (unfolded, slope) = match self.model.intercept {
            Some(prior) if prior.is_fixed() => return,
            Some(prior) => (self.fold(prior).invert(value(origin)), self.drift_sd),
            None => (value(origin), self.intercept(0.0).point.slope),
        };
        if slope > 0.0 {
            position[self.model.layout.intercept] = (unfolded - origin) / slope;
        }
    }

    fn fold(&self, prior: Parameter) -> Fold {
        Fold {
            bounds: prior.bounds(),
            width: self.drift_sd,
        }
    }

    fn margin(&self) -> Margin {
        Margin(self.model.layout.margin.map_or(0.0, |i| self.values[i]))
    }

    /// Works out the parameters and the polynomials, and says whether those are stable.
    fn unpack(&mut self, position: &[f64]) -> bool {
        let BetaArma {
            ar,
            ma,
            layout,
            parameters,
            ..
        } = self.model;
        self.points.clear();
        self.points
            .extend(parameters.iter().zip(position).map(|(p, &free)| p.at(free)));
        self.values.clear();
        self.values
            .extend(self.points.iter().map(|point| point.value));
        self.coefficients.clone_from(&self.values);
        let mut stable = true;
        for (polynomial, span, terms) in [
            (ar, &layout.ar, &mut self.likelihood.ar),
            (ma, &layout.ma, &mut self.likelihood.ma),
        ] {
            let coefficients = &mut self.coefficients[span.clone()];
            stable &= polynomial.expand(coefficients, &mut self.scratch);
            polynomial.multiply(coefficients, terms);
        }
        stable
    }

    /// The centre of the data less the mean of the regression, and `1 - sum(ar)`.
    fn centre_and_reversion(&self) -> (f64, f64) {
        let coef = &self.values[self.model.layout.coef.clone()];
        let centre = self.model.series.centre - dot(coef, &self.column_means);
        let memory: f64 = self.likelihood.ar.iter().map(|term| term.weight).sum();
        (centre, 1.0 - memory)
    }

    fn intercept(&self, free: f64) -> Intercept {
        let (centre, reversion) = self.centre_and_reversion();
        let mut found = Intercept {
            point: Point::default(),
            per_centre: reversion,
            per_reversion: centre,
            ln_prior_per_reversion: 0.0,
            ln_prior_per_value: 0.0,
        };
        match self.model.intercept {
            Some(prior) if prior.is_fixed() => {
                (found.point, found.per_centre, found.per_reversion) = (prior.at(free), 0.0, 0.0);
            }
            Some(prior) => {
                let Folded { value, slope, bend } = self
                    .fold(prior)
                    .apply(reversion * centre + self.drift_sd * free);
                found.point = Point {
                    value,
                    slope: self.drift_sd * slope,
                    ln_prior: prior.ln_density(value) + slope.ln(),
                    ln_prior_slope: 0.0,
                };
                found.per_centre *= slope;
                found.per_reversion *= slope;
                found.ln_prior_per_value = prior.prior().ln_kernel(value).1 + bend / slope;
            }
            None => {
                // The level is normal around the centre, so near a unit root the prior pins the
                // drift. The coordinate counts the drift's conditional standard deviations, which
                // leaves no funnel there.
                let level_sd = (2.5 * self.model.series.spread).hypot(0.5);
                let odds = level_sd / self.drift_sd;
                let weight = (1.0 + (odds * reversion).powi(2)).recip();
                let unit = level_sd * weight.sqrt();
                found.point = Point {
                    value: reversion * (centre + unit * free),
                    slope: reversion * unit,
                    ln_prior: 0.5 * (weight.ln() - weight * free * free),
                    ln_prior_slope: -weight * free,
                };
                found.per_reversion += weight * unit * free;
                found.ln_prior_per_reversion =
                    (weight * free * free - 1.0) * weight * odds * odds * reversion;
            }
        }
        found
    }

    fn interior(&self) -> impl Iterator<Item = (usize, f64)> + use<'a> {
        let series = &self.model.series;
        let values = series.y[series.span.clone()].iter().copied().enumerate();
        values.filter(|&(_, y)| 0.0 < y && y < 1.0)
    }

    /// Hands the likelihood every latent value that can move.
    fn set_latent(&mut self, coordinates: &[f64]) {
        let (model, margin) = (self.model, self.margin());
        self.likelihood.begin();
        if model.layout.margin.is_some() {
            for (time, y) in self.interior() {
                let share = uncensored(y, margin);
                self.likelihood.set(time, share, model.link.apply(share));
            }
        }
        for ((time, seen), &coordinate) in model.series.sites().zip(coordinates) {
            let linked = self.linked(coordinate, seen);
            self.likelihood.set(time, model.link.invert(linked), linked);
        }
    }

    /// The log Jacobians of the latent values, with the priors of those that have no law, and the
    /// whole derivative in the margin. Writes the whole derivative in each coordinate.
    fn latent_terms(&self, coordinates: &[f64], gradient: &mut [f64]) -> (f64, f64) {
        let BetaArma { link, series, .. } = self.model;
        let (margin, lead) = (self.margin(), self.model.ar.reach());
        let per_margin = |y: f64| (1.0 - 2.0 * y) / margin.stretch().powi(2);
        let (mut total, mut margin_slope) = (0.0, 0.0);
        for (k, (time, seen)) in series.sites().enumerate() {
            let (share, linked) = self.likelihood.latent(time);
            let (inverse_slope, bend) = link.slopes(linked, share);
            let mut slope = self.likelihood.linked_slope(time, inverse_slope);
            if time >= lead {
                total += inverse_slope.ln();
                slope += bend;
            }
            if seen.is_nan() {
                if time < lead {
                    let z = (linked - series.centre) / series.spread;
                    total -= 0.5 * z * z;
                    slope -= z / series.spread;
                }
                gradient[k] = slope;
                continue;
            }
            let edge = uncensored(seen, margin);
            margin_slope += slope * per_margin(seen) / link.slopes(link.apply(edge), edge).0;
            let per_coordinate = logistic(coordinates[k]);
            total += per_coordinate.ln();
            gradient[k] = (2.0 * seen - 1.0) * slope * per_coordinate + 1.0 - per_coordinate;
            if time < lead {
                total -= softplus(coordinates[k]);
                gradient[k] -= per_coordinate;
            }
        }
        if self.model.layout.margin.is_some() {
            let mut scored = 0.0;
            for (time, y) in self.interior() {
                let (share, linked) = self.likelihood.latent(time);
                let inverse_slope = link.slopes(linked, share).0;
                let slope = self.likelihood.linked_slope(time, inverse_slope);
                margin_slope += slope * per_margin(y) / inverse_slope;
                scored += f64::from(time >= lead);
            }
            total -= scored * margin.stretch().ln();
            margin_slope -= 2.0 * scored / margin.stretch();
        }
        (total, margin_slope)
    }
}

impl Target for Density<'_> {
    /// Where a polynomial is unstable the gradient is still written, for the search of the mode.
    fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> f64 {
        let BetaArma {
            ar,
            ma,
            layout,
            series,
            columns,
            ..
        } = self.model;
        let stable = self.unpack(position);
        let intercept = self.intercept(position[layout.intercept]);
        let coordinates = &position[layout.intercept + 1..];
        self.set_latent(coordinates);
        let (coef, precision) = (
            &self.values[layout.coef.clone()],
            self.values[layout.precision],
        );
        let mut total = self
            .likelihood
            .evaluate(intercept.point.value, coef, precision);
        let (latent, margin_slope) =
            self.latent_terms(coordinates, &mut gradient[layout.intercept + 1..]);
        total += latent + intercept.point.ln_prior;

        let likelihood = &self.likelihood;
        let intercept_slope = likelihood.intercept_slope() + intercept.ln_prior_per_value;
        gradient[layout.intercept] = intercept.point.gradient(intercept_slope);
        let reversion_slope =
            intercept_slope * intercept.per_reversion + intercept.ln_prior_per_reversion;
        let part = |span: &std::ops::Range<usize>| {
            [&self.values[span.clone()], &self.coefficients[span.clone()]]
        };
        let ar_slope = |lag| likelihood.ar_slope(lag) - reversion_slope;
        let ma_slope = |lag| likelihood.ma_slope(lag);
        let scratch = &mut self.scratch;
        ar.pull_back(
            part(&layout.ar),
            ar_slope,
            &mut gradient[layout.ar.clone()],
            scratch,
        );
        ma.pull_back(
            part(&layout.ma),
            ma_slope,
            &mut gradient[layout.ma.clone()],
            scratch,
        );
        for (k, slope) in gradient[layout.coef.clone()].iter_mut().enumerate() {
            *slope = -dot(
                &likelihood.deviation_slopes,
                &columns[k][series.span.clone()],
            ) - intercept_slope * intercept.per_centre * self.column_means[k];
        }
        gradient[layout.precision] = likelihood.precision_slope;
        if let Some(index) = layout.margin {
            gradient[index] = margin_slope;
        }
        for (point, slope) in self.points.iter().zip(gradient) {
            total += point.ln_prior;
            *slope = point.gradient(*slope);
        }
        if stable { total } else { f64::NEG_INFINITY }
    }
}
