//! How well each observation fits: likelihood terms, information criteria and residuals.
//!
//! Results cover the *scored* observations, those that are present and have a law, and come with
//! their positions in the data.

use super::{for_each_draw, without_nan};
use crate::control::Control;
use crate::error::within_budget;
use crate::math::beta::BetaData;
use crate::math::special::normal_quantile;
use crate::math::{random, vector};
use crate::mcmc::draws::Draws;
use crate::observation::{Beta, Law};
use crate::{Model, Result, memory};

/// The positions of the scored observations, with their laws under the first draw.
#[inline(never)]
fn scored<M: Model + ?Sized>(
    model: &M,
    draws: &Draws<'_>,
    control: &Control,
) -> Result<Vec<(usize, M::Law)>> {
    let y = model.observations();
    let mut found = Vec::new();
    for_each_draw(model, draws.iter().take(1), control, |_, laws| {
        let present = laws
            .iter()
            .enumerate()
            .filter(|&(index, _)| !y[index].is_nan());
        found.extend(present.filter_map(|(index, law)| Some((index, law.clone()?))));
    })?;
    Ok(found)
}

/// The scored observations with their laws under one draw.
fn pairs<'a, L>(y: &'a [f64], laws: &'a [Option<L>]) -> impl Iterator<Item = (f64, &'a L)> {
    let present = y.iter().zip(laws).filter(|(y, _)| !y.is_nan());
    present.filter_map(|(&y, law)| Some((y, law.as_ref()?)))
}

fn positions<L>(scored: &[(usize, L)]) -> Vec<usize> {
    scored.iter().map(|&(index, _)| index).collect()
}

/// The log likelihood of every scored observation under every draw, as `(draw, observation)`.
pub fn log_likelihood<M: Model + ?Sized>(
    model: &M,
    draws: &Draws<'_>,
    control: &Control,
) -> Result<(Vec<usize>, Vec<f64>)> {
    let scored = scored(model, draws, control)?;
    let shape = [draws.iter().len(), scored.len()];
    within_budget(
        &shape,
        "the pointwise log likelihood",
        "fit with fewer draws",
    )?;
    let mut terms = memory::with_capacity(shape.iter().product(), "the pointwise log likelihood")?;
    for_each_draw(model, draws.iter(), control, |_, laws| {
        terms.extend(pairs(model.observations(), laws).map(|(y, law)| law.ln_density(y)));
    })?;
    Ok((
        positions(&scored),
        without_nan(terms, "the log likelihood")?,
    ))
}

/// The log densities of one draw's scored observations, with those of betas computed in SIMD.
#[derive(Default)]
struct Terms {
    values: Vec<f64>,
    data: BetaData,
    /// The values and the shapes of the betas, with NaN for the value of any other law.
    betas: [Vec<f64>; 3],
}

impl Terms {
    fn of<L: Law>(&mut self, y: &[f64], laws: &[Option<L>]) -> &[f64] {
        self.betas.iter_mut().for_each(Vec::clear);
        let [points, first, second] = &mut self.betas;
        for (y, law) in pairs(y, laws) {
            let inside = law.as_beta(y).filter(|&(_, y)| 0.0 < y && y < 1.0);
            let (Beta { a, b }, point) = inside.unwrap_or((Beta { a: 1.0, b: 1.0 }, f64::NAN));
            points.push(point);
            first.push(a);
            second.push(b);
        }
        self.values.resize(points.len(), 0.0);
        if points.iter().any(|point| !point.is_nan()) {
            self.data.assign(points);
            self.data.ln_density(first, second, &mut self.values);
        }
        for ((value, point), (y, law)) in self.values.iter_mut().zip(&*points).zip(pairs(y, laws)) {
            if point.is_nan() {
                *value = law.ln_density(y);
            }
        }
        &self.values
    }
}

/// For each observation, running sums of `exp(x)` and `exp(2 x)` that cannot overflow.
struct ExpSums {
    peaks: Vec<f64>,
    first: Vec<f64>,
    second: Vec<f64>,
    work: [Vec<f64>; 2],
}

impl ExpSums {
    fn new(count: usize) -> Self {
        let zeros = || vec![0.0; count];
        Self {
            peaks: vec![f64::MIN; count],
            first: zeros(),
            second: zeros(),
            work: [zeros(), zeros()],
        }
    }

    /// Adds `sign` times each of `terms`.
    fn add(&mut self, sign: f64, terms: &[f64]) {
        let [excesses, exponentials] = &mut self.work;
        for (index, (peak, term)) in self.peaks.iter_mut().zip(terms).enumerate() {
            let x = sign * term;
            if x > *peak {
                let shrink = (*peak - x).exp();
                self.first[index] *= shrink;
                self.second[index] *= shrink * shrink;
                *peak = x;
            }
            excesses[index] = x - *peak;
        }
        vector::exp(excesses, exponentials);
        for ((first, second), term) in self
            .first
            .iter_mut()
            .zip(&mut self.second)
            .zip(&*exponentials)
        {
            *first += term;
            *second += term * term;
        }
    }

    fn ln_mean(&self, index: usize, count: f64) -> f64 {
        self.peaks[index] + (self.first[index] / count).ln()
    }
}

/// The ingredients of LPML, WAIC and DIC for one observation: the log conditional predictive
/// ordinate and the effective number of draws behind it; the log mean density; the mean and
/// variance of the log density; and the log density at the mean parameters.
pub const POINTWISE_COLUMNS: [&str; 6] = [
    "ln_cpo",
    "cpo_draws",
    "ln_mean",
    "mean",
    "variance",
    "plug_in",
];

/// A row of [`POINTWISE_COLUMNS`] per scored observation, in memory linear in the data.
pub fn pointwise_criteria<M: Model + ?Sized>(
    model: &M,
    draws: &Draws<'_>,
    control: &Control,
) -> Result<(Vec<usize>, Vec<f64>)> {
    let y = model.observations();
    let mut mean_laws = scored(model, draws, control)?;
    let [mut inverse, mut direct] = [mean_laws.len(); 2].map(ExpSums::new);
    let (mut moments, mut terms) = (vec![(0.0, 0.0); mean_laws.len()], Terms::default());
    let mut count = 0.0_f64;
    for_each_draw(model, draws.iter(), control, |_, laws| {
        count += 1.0;
        let (terms, share) = (terms.of(y, laws), count.recip());
        inverse.add(-1.0, terms);
        direct.add(1.0, terms);
        for ((mean, squares), term) in moments.iter_mut().zip(terms) {
            let deviation = term - *mean;
            *mean += deviation * share;
            *squares += deviation * (term - *mean);
        }
        for ((_, law), (_, mean_law)) in pairs(y, laws).zip(&mut mean_laws) {
            mean_law.blend(law, share);
        }
    })?;
    let rows = moments.iter().zip(&mean_laws).enumerate();
    let table = rows.flat_map(|(row, ((mean, squares), (index, mean_law)))| {
        [
            -inverse.ln_mean(row, count),
            inverse.first[row].powi(2) / inverse.second[row],
            direct.ln_mean(row, count),
            *mean,
            squares / (count - 1.0).max(1.0),
            mean_law.ln_density(y[*index]),
        ]
    });
    Ok((
        positions(&mean_laws),
        without_nan(table.collect(), "the criteria")?,
    ))
}

/// Normal scores of each observation's distribution function, averaged over draws.
///
/// At an atom the probability is drawn uniformly from the jump (Dunn and Smyth, 1996).
pub fn quantile_residuals<M: Model + ?Sized>(
    model: &M,
    draws: &Draws<'_>,
    seed: u64,
    control: &Control,
) -> Result<(Vec<usize>, Vec<f64>)> {
    // Distribution functions are slow, and this many draws settle their mean.
    const DRAWS_USED: usize = 1000;
    const TAIL: f64 = 1e-15;
    let scored = scored(model, draws, control)?;
    let rng = &mut random::stream(seed, 0);
    let jitter: Vec<f64> = scored.iter().map(|_| random::uniform(rng)).collect();
    let mut totals = vec![0.0; scored.len()];
    let used = draws
        .iter()
        .step_by(draws.iter().len().div_ceil(DRAWS_USED));
    let count = used.len() as f64;
    for_each_draw(model, used, control, |_, laws| {
        for (((y, law), total), share) in pairs(model.observations(), laws)
            .zip(&mut totals)
            .zip(&jitter)
        {
            let (below, up_to) = law.cdf(y);
            *total += below + share * (up_to - below);
        }
    })?;
    let scores = totals
        .iter()
        .map(|total| normal_quantile((total / count).clamp(TAIL, 1.0 - TAIL)));
    Ok((
        positions(&scored),
        without_nan(scores.collect(), "the residuals")?,
    ))
}
