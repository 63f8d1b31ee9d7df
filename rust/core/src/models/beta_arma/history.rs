//! The recursion of one draw, a time after another: through the data and on into the future.

use super::BetaArma;
use super::polynomial::Term;
use super::series::uncensored;
use crate::math::random::Rng;
use crate::observation::Share;
use crate::observation::{Beta, CensoredBeta, Law, Margin};

/// The static parameters of a draw.
#[derive(Clone)]
pub(super) struct Values {
    /// Those of the lags and the regressors, in the order of the model's layout.
    pub coefficients: Vec<f64>,
    pub intercept: f64,
    pub precision: f64,
    pub margin: Margin,
}

#[derive(Clone)]
pub(super) struct History<'a> {
    model: &'a BetaArma,
    values: Values,
    ar: Vec<Term>,
    ma: Vec<Term>,
    deviations: Vec<f64>,
    /// Led by as many zeros as the moving average reaches back.
    errors: Vec<f64>,
    /// The range of the linked values that the recursion takes in after the last observation.
    ///
    /// The link of a beta variable with a small shape `a` falls about `1 / a` below that of its
    /// mean. That lowers the next shape, and unchecked it ends on the bound for ever.
    limits: (f64, f64),
}

impl<'a> History<'a> {
    /// The limits leave alone whatever was seen, and every value whose shapes would exceed this.
    const SMALL_SHAPE: f64 = 0.5;

    pub fn new(model: &'a BetaArma, values: Values) -> Self {
        let (mut ar, mut ma) = (Vec::new(), Vec::new());
        let layout = &model.layout;
        model
            .ar
            .multiply(&values.coefficients[layout.ar.clone()], &mut ar);
        model
            .ma
            .multiply(&values.coefficients[layout.ma.clone()], &mut ma);
        let edge = Share::new((Self::SMALL_SHAPE / values.precision).min(0.5));
        Self {
            limits: (model.link.apply(edge), model.link.apply(edge.mirrored())),
            deviations: Vec::with_capacity(model.series.y.len()),
            errors: vec![0.0; model.ma.reach()],
            model,
            values,
            ar,
            ma,
        }
    }

    /// Takes in the times before `end`, with `latent` as the linked values of the hidden ones.
    /// `visit` sees each time that has a law, with the link of its mean.
    pub fn replay(&mut self, latent: &[f64], end: usize, mut visit: impl FnMut(usize, &Self, f64)) {
        let (model, series) = (self.model, &self.model.series);
        let mut next = series.sampled.start;
        for time in series.span.start..end {
            let linked = if series.hidden.get(next) == Some(&time) {
                next += 1;
                latent[next - 1]
            } else if model.layout.margin.is_some() {
                model
                    .link
                    .apply(uncensored(series.y[time], self.values.margin))
            } else {
                series.linked[time]
            };
            let regression = self.regression(time);
            let mut predictor = linked;
            if self.deviations.len() >= model.ar.reach() {
                predictor = self.predict(regression);
                visit(time, self, predictor);
            }
            if time < series.span.end {
                self.push(linked, predictor, regression);
            } else {
                self.push_limited(linked, predictor, regression);
            }
        }
    }

    /// The regressors' part of the link of the mean at a time of the data.
    pub fn regression(&self, time: usize) -> f64 {
        let terms = self.coef().iter().zip(&self.model.columns);
        terms.map(|(coef, column)| coef * column[time]).sum()
    }

    /// The same for the next time, given its covariates.
    pub fn future_regression(&self, exog: &[f64]) -> f64 {
        let time = self.model.series.span.start + self.deviations.len();
        let waves = self.model.waves.iter().map(|wave| &wave[time % wave.len()]);
        let terms = self.coef().iter().zip(exog.iter().chain(waves));
        terms.map(|(coef, x)| coef * x).sum()
    }

    /// Draws the next latent value and takes it in. Returns it after its law.
    pub fn simulate(&mut self, regression: f64, rng: &mut Rng) -> (CensoredBeta, f64) {
        let predictor = self.predict(regression);
        let law = self.law(predictor);
        let latent = law.latent.sample(rng);
        let linked = self.model.link.apply(Share::new(latent));
        self.push_limited(linked, predictor, regression);
        (law, latent)
    }

    /// Takes in the next time of the data, drawing its latent value if that is hidden. Returns the
    /// log density of what was seen there.
    pub fn observe(&mut self, time: usize, rng: &mut Rng) -> f64 {
        let (y, regression) = (self.model.series.y[time], self.regression(time));
        if y.is_nan() {
            self.simulate(regression, rng);
            return 0.0;
        }
        let predictor = self.predict(regression);
        let law = self.law(predictor);
        let latent = if y <= 0.0 {
            Share::new(law.latent.sample_below(law.margin.threshold(), rng))
        } else if y >= 1.0 {
            let mirrored = Beta {
                a: law.latent.b,
                b: law.latent.a,
            };
            Share::new(mirrored.sample_below(law.margin.threshold(), rng)).mirrored()
        } else {
            uncensored(y, law.margin)
        };
        self.push(self.model.link.apply(latent), predictor, regression);
        law.ln_density(y)
    }

    /// Lets simulated values go wherever these linked ones went.
    pub fn widen_limits(&mut self, linked: &[f64]) {
        for &value in linked {
            self.limits = (self.limits.0.min(value), self.limits.1.max(value));
        }
    }

    pub fn law(&self, predictor: f64) -> CensoredBeta {
        let mean = self.model.link.invert(predictor);
        CensoredBeta {
            latent: Beta::from_mean(mean.value, mean.complement, self.values.precision),
            margin: self.values.margin,
        }
    }

    fn coef(&self) -> &[f64] {
        &self.values.coefficients[self.model.layout.coef.clone()]
    }

    fn predict(&self, regression: f64) -> f64 {
        let weigh = |terms: &[Term], past: &[f64]| -> f64 {
            terms
                .iter()
                .map(|term| term.weight * past[past.len() - term.lag])
                .sum()
        };
        let dynamics = weigh(&self.ar, &self.deviations) + weigh(&self.ma, &self.errors);
        self.values.intercept + regression + dynamics
    }

    fn push(&mut self, linked: f64, predictor: f64, regression: f64) {
        self.widen_limits(&[linked]);
        self.deviations.push(linked - regression);
        self.errors.push(linked - predictor);
    }

    fn push_limited(&mut self, linked: f64, predictor: f64, regression: f64) {
        let limited = |z: f64| z.max(self.limits.0).min(self.limits.1);
        // A value on the same side as its mean must not turn into an error of the other sign.
        let error = limited(linked) - limited(predictor);
        self.deviations.push(limited(linked) - regression);
        self.errors.push(error);
    }
}
