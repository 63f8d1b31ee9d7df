//! What follows from the draws of any [`Model`].

mod criteria;
mod predictive;

pub use criteria::{POINTWISE_COLUMNS, log_likelihood, pointwise_criteria, quantile_residuals};
pub use predictive::{Future, fitted, forecast, forecast_density};

use crate::control::Control;
use crate::draws::Draw;
use crate::{Error, Model, Result};

/// Calls `visit` with each draw and the laws of the observations under it.
fn for_each_draw<'a, M: Model>(
    model: &M,
    draws: impl Iterator<Item = Draw<'a>>,
    control: &Control,
    mut visit: impl FnMut(Draw<'a>, &[Option<M::Law>]),
) -> Result<()> {
    let mut laws = vec![None; model.observations().len()];
    for draw in draws {
        control.check()?;
        model.laws(draw, &mut laws);
        visit(draw, &laws);
    }
    Ok(())
}

fn without_nan(values: Vec<f64>, what: &str) -> Result<Vec<f64>> {
    if values.iter().any(|value| value.is_nan()) {
        return Err(Error::Numerical(format!(
            "{what} could not be computed: some draws are too extreme; try firmer priors"
        )));
    }
    Ok(values)
}
