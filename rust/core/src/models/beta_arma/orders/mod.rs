//! A posterior over the orders of the ordinary autoregression and moving average.
//!
//! Each pair of orders is the largest model with its later partial autocorrelations held at zero.
//! So all condition on the same values and have the same coordinates, of which those that are not
//! in use are idle standard normals: the product space of Carlin and Chib (1995).

mod frame;
mod jumps;
#[cfg(test)]
mod tests;

use super::{BetaArma, Specification};
use crate::error::{ensure, within_budget};
use crate::math::random::Rng;
use crate::math::special::ln_sum_exp;
use crate::mcmc::Sampler;
use crate::mcmc::draws::{Draw, Variable};
use crate::model::{Prediction, Simulation};
use crate::observation::CensoredBeta;
use crate::prior::Parameter;
use crate::{Model, Result};

/// The names of the two orders.
const ORDERS: [&str; 2] = ["ar_order", "ma_order"];

/// The model with equally likely pairs of orders, bound to a series.
#[derive(Debug)]
pub struct UnknownOrders {
    /// The largest is the last.
    candidates: Vec<Candidate>,
}

#[derive(Debug)]
struct Candidate {
    orders: [usize; 2],
    model: BetaArma,
    /// The log integral of the kernel of its prior, up to a constant that all share.
    ln_normaliser: f64,
}

impl UnknownOrders {
    /// As [`BetaArma::new`], with orders from `lowest` up to those of `largest`.
    pub fn new(
        y: &[f64],
        exog: &[f64],
        largest: &Specification,
        lowest: [usize; 2],
    ) -> Result<Self> {
        let factors = [&largest.ar.factors[0], &largest.ma.factors[0]];
        let can_vary = |k: usize| factors[k].is_complete() && lowest[k] < factors[k].len();
        ensure(
            (0..2).all(|k| can_vary(k) || lowest[k] == factors[k].len()),
            || "an order can vary only below that of a polynomial with all its lags".into(),
        )?;
        let [ar, ma] = [0, 1].map(|k| lowest[k]..=factors[k].len());
        let shape = [
            ar.clone().count(),
            ma.clone().count(),
            y.len(),
            largest.coef.len() + 20,
        ];
        within_budget(&shape, "the models of all the orders", "use fewer orders")?;
        // What each lag gains when it takes the place of an idle coordinate.
        let gains = [0, 1].map(|k| {
            let optional = factors[k].parameters[lowest[k]..].iter();
            let idle = 0.5 * std::f64::consts::TAU.ln();
            optional
                .map(|lag| ln_integral(lag) - idle)
                .collect::<Vec<_>>()
        });
        let candidate = |orders: [usize; 2]| {
            let specification = Specification {
                ar: largest.ar.truncated(orders[0])?,
                ma: largest.ma.truncated(orders[1])?,
                ..largest.clone()
            };
            Ok(Candidate {
                orders,
                model: BetaArma::new(y.to_vec(), exog, specification)?,
                ln_normaliser: (0..2)
                    .flat_map(|k| &gains[k][..orders[k] - lowest[k]])
                    .sum(),
            })
        };
        let pairs = ar.flat_map(|p| ma.clone().map(move |q| [p, q]));
        Ok(Self {
            candidates: pairs.map(candidate).collect::<Result<_>>()?,
        })
    }

    /// Its recursion serves the draws of every order, which are padded with zeros.
    fn largest(&self) -> &Candidate {
        &self.candidates[self.candidates.len() - 1]
    }

    fn find(&self, orders: [usize; 2]) -> Option<usize> {
        self.candidates
            .iter()
            .position(|each| each.orders == orders)
    }
}

/// The log integral of a prior's kernel over its free coordinate, by the trapezoid rule.
///
/// The nodes draw apart exponentially from the prior's bulk, so they suit one of any width.
fn ln_integral(parameter: &Parameter) -> f64 {
    const FINEST: f64 = 1e-12;
    const SPACING: f64 = 0.02;
    let centre = parameter.free(parameter.plausible(f64::NAN));
    let ln_term = |node: i32| {
        let u = SPACING * f64::from(node);
        let ln_prior = parameter.at(centre + FINEST * u.sinh()).ln_prior;
        ln_prior + (FINEST * SPACING * u.cosh()).ln()
    };
    let terms = (-1750..=1750).map(ln_term).filter(|term| term.is_finite());
    ln_sum_exp(&terms.collect::<Vec<_>>())
}

impl Model for UnknownOrders {
    type Law = CensoredBeta;

    fn variables(&self) -> Vec<Variable> {
        let mut variables = self.largest().model.variables();
        variables.extend([0, 1].map(|k| Variable {
            is_static: self.candidates[0].orders[k] < self.largest().orders[k],
            ..Variable::parameter(ORDERS[k], &[]).integer()
        }));
        variables
    }

    fn observations(&self) -> &[f64] {
        self.largest().model.observations()
    }

    fn covariates(&self) -> usize {
        self.largest().model.covariates()
    }

    fn sampler(&self, warmup: usize, rng: &mut Rng) -> Result<Box<dyn Sampler + '_>> {
        Ok(Box::new(jumps::Chain::new(self, None, warmup, rng)?))
    }

    fn resumed_sampler(
        &self,
        last: Draw<'_>,
        warmup: usize,
        rng: &mut Rng,
    ) -> Result<Box<dyn Sampler + '_>> {
        let mut from = None;
        if let Some(index) = self.find(ORDERS.map(|name| last.scalar(name) as usize)) {
            let model = &self.candidates[index].model;
            let standard = super::resumption::standardise(model, model.start()?, last);
            from = standard.map(|standard| (index, standard));
        }
        Ok(Box::new(jumps::Chain::new(self, from, warmup, rng)?))
    }

    fn laws(&self, draw: Draw<'_>, laws: &mut [Option<CensoredBeta>]) {
        self.largest().model.laws(draw, laws);
    }

    fn predict(&self, draw: Draw<'_>, prediction: &mut Prediction<'_>) {
        self.largest().model.predict(draw, prediction);
    }

    fn replicate(&self, draw: Draw<'_>, simulation: &mut Simulation<'_>) {
        self.largest().model.replicate(draw, simulation);
    }

    fn forecast(&self, draw: Draw<'_>, simulation: &mut Simulation<'_>) {
        self.largest().model.forecast(draw, simulation);
    }

    fn conditioned_value(&self, draw: Draw<'_>, index: usize) -> f64 {
        self.largest().model.conditioned_value(draw, index)
    }
}
