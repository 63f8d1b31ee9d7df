//! Chains that go on from the last draws of a fit to fewer times.

use super::Model;
use crate::Result;
use crate::control::Control;
use crate::error::ensure;
use crate::math::random::{self, Rng};
use crate::mcmc::draws::{Draw, Draws, Recorder, Variable};
use crate::mcmc::{self, Run, Settings};

/// Samples the posterior of `model`, with each chain starting from its own one of `last`.
///
/// Those are draws of the same model given the first times of its data.
pub fn resume<M: Model + ?Sized>(
    model: &M,
    last: &Draws<'_>,
    settings: Settings,
    control: &Control,
) -> Result<Run> {
    let variables = model.variables();
    let last = checked(&variables, last)?;
    ensure(last.len() == settings.chains, || {
        "each chain needs one draw to start from".into()
    })?;
    let start =
        |chain: usize, rng: &mut Rng| model.resumed_sampler(last[chain], settings.warmup, rng);
    mcmc::run(&variables, &start, model.workspace(), settings, control)
}

/// Where the chains of [`resume`] stand before their first step: each variable, as `(chain, ...)`.
pub fn resumed_states<M: Model + ?Sized>(
    model: &M,
    last: &Draws<'_>,
    seed: u64,
) -> Result<Vec<Vec<f64>>> {
    let variables = model.variables();
    let last = checked(&variables, last)?;
    let empty = |variable: &Variable| vec![0.0; last.len() * variable.size()];
    let mut columns: Vec<_> = variables.iter().map(empty).collect();
    let mut slices: Vec<_> = columns.iter_mut().map(Vec::as_mut_slice).collect();
    for (row, &draw) in last.iter().enumerate() {
        let mut sampler = model.resumed_sampler(draw, 0, &mut random::stream(seed, row as u64))?;
        sampler.record(&mut Recorder {
            variables: &variables,
            columns: &mut slices,
            row,
        });
    }
    Ok(columns)
}

/// The draws, if they have these variables with at most the first axis of a state shorter.
pub(super) fn checked<'a>(variables: &[Variable], last: &'a Draws<'_>) -> Result<Vec<Draw<'a>>> {
    let leads_to = |(old, new): (&Variable, &Variable)| {
        let grows =
            !new.is_static && old.shape.get(1..) == new.shape.get(1..) && old.size() < new.size();
        old.name == new.name && (old.shape == new.shape || grows)
    };
    let earlier = last.variables();
    ensure(
        earlier.len() == variables.len() && earlier.iter().zip(variables).all(leads_to),
        || "the draws to start from are not those of this model on fewer times".into(),
    )?;
    Ok(last.iter().collect())
}
