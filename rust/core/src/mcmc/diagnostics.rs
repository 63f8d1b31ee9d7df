//! Posterior summaries and convergence diagnostics.
//!
//! The definitions are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021),
//! Bayesian Analysis 16, with the conventions of ArviZ. Draws must be finite and stored
//! chain after chain, with at least four in each chain.

use realfft::RealFftPlanner;

use crate::math::special::normal_quantile;
use crate::math::vector::{dot, sum};

/// Beyond this many lags one Fourier transform is cheaper than more inner products.
const MOST_DIRECT_LAGS: usize = 128;

/// Half chains up to this long never repay the planning of a transform.
const SHORT_HALF: usize = 1024;

/// The posterior of one parameter, and how well the draws estimate it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Summary {
    /// The mean.
    pub mean: f64,
    /// The standard deviation.
    pub sd: f64,
    /// The 2.5% quantile.
    pub q2_5: f64,
    /// The median.
    pub q50: f64,
    /// The 97.5% quantile.
    pub q97_5: f64,
    /// The Monte Carlo standard error of the mean.
    pub mcse: f64,
    /// See [`Convergence::ess_bulk`].
    pub ess_bulk: f64,
    /// See [`Convergence::ess_tail`].
    pub ess_tail: f64,
    /// See [`Convergence::r_hat`].
    pub r_hat: f64,
}

/// How well the chains of one parameter have mixed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Convergence {
    /// The effective sample size of the rank-normalised draws.
    pub ess_bulk: f64,
    /// The smaller of the effective sample sizes of the 5% and 95% quantiles.
    pub ess_tail: f64,
    /// The larger of the rank-normalised split R-hats of the draws and of their distances
    /// from the median. It is 1 for a constant, and infinite for chains stuck apart.
    pub r_hat: f64,
}

/// Summarises one parameter.
pub fn summarise(draws: &[f64], chains: usize) -> Summary {
    let sample = Sample::new(draws, chains);
    let Convergence {
        ess_bulk,
        ess_tail,
        r_hat,
    } = sample.convergence();
    let median = sample.quantile(0.5);
    // Standardising keeps squares in range, and makes the moments of a constant exact.
    let scale = (sample.quantile(1.0) - sample.quantile(0.0)).max(f64::MIN_POSITIVE);
    let mut scaled: Vec<f64> = draws.iter().map(|x| (x - median) / scale).collect();
    let mean = median + scale * centre(&mut scaled);
    let sd = scale * (dot(&scaled, &scaled) / (draws.len() - 1) as f64).sqrt();
    Summary {
        mean,
        sd,
        q2_5: sample.quantile(0.025),
        q50: median,
        q97_5: sample.quantile(0.975),
        mcse: sd / sample.split(scaled).effective_size().sqrt(),
        ess_bulk,
        ess_tail,
        r_hat,
    }
}

/// Diagnoses one parameter.
pub fn convergence(draws: &[f64], chains: usize) -> Convergence {
    Sample::new(draws, chains).convergence()
}

/// Subtracts the mean, and returns it.
fn centre(values: &mut [f64]) -> f64 {
    let constant = values.iter().all(|&value| value == values[0]);
    let mean = if constant {
        values[0]
    } else {
        sum(values) / values.len() as f64
    };
    values.iter_mut().for_each(|value| *value -= mean);
    mean
}

/// A value, and the position of the draw that it belongs to.
type Placed = (f64, usize);

/// Draws, sorted once for all the ranks and quantiles.
struct Sample<'a> {
    draws: &'a [f64],
    chain_length: usize,
    sorted: Vec<Placed>,
}

impl<'a> Sample<'a> {
    fn new(draws: &'a [f64], chains: usize) -> Self {
        let chain_length = draws.len() / chains.max(1);
        assert!(
            chain_length >= 4 && chain_length * chains == draws.len(),
            "diagnostics need equal chains of at least four draws"
        );
        Self {
            draws,
            chain_length,
            sorted: sort(draws),
        }
    }

    fn quantile(&self, probability: f64) -> f64 {
        let position = probability * (self.sorted.len() - 1) as f64;
        let (below, above) = (
            self.sorted[position as usize].0,
            self.sorted[position.ceil() as usize].0,
        );
        below + position.fract() * (above - below)
    }

    /// Cuts one value per draw into half chains, without the middle of a chain of odd length.
    fn split(&self, mut values: Vec<f64>) -> Halves {
        let length = self.chain_length / 2;
        if self.chain_length % 2 == 1 {
            let mut positions = (0..self.chain_length).cycle();
            values.retain(|_| positions.next() != Some(length));
        }
        Halves::new(values, length)
    }

    fn convergence(&self) -> Convergence {
        if self.quantile(0.0) == self.quantile(1.0) {
            let count = self.draws.len() as f64;
            return Convergence {
                ess_bulk: count,
                ess_tail: count,
                r_hat: 1.0,
            };
        }
        let mut kept = self.sorted.clone();
        if self.chain_length % 2 == 1 {
            kept.retain(|(_, position)| position % self.chain_length != self.chain_length / 2);
        }
        let scores = NormalScores::new(kept.len());
        let bulk = self.split(scores.assign(&kept, self.draws.len()));
        let folded = self.split(scores.assign(&fold(&kept), self.draws.len()));
        let tail = |probability| {
            let limit = self.quantile(probability);
            self.split(self.draws.iter().map(|&x| f64::from(x <= limit)).collect())
                .effective_size()
        };
        Convergence {
            ess_bulk: bulk.effective_size(),
            ess_tail: tail(0.05).min(tail(0.95)),
            r_hat: bulk.r_hat().max(folded.r_hat()),
        }
    }
}

/// The draws in ascending order.
fn sort(draws: &[f64]) -> Vec<Placed> {
    // Plain integers sort several times faster than pairs, so the position replaces the
    // lowest bits of an order-preserving key. A second, adaptive sort repairs near ties.
    let low_bits = draws.len().next_power_of_two() as u64 - 1;
    let ordered = |x: f64| {
        if x.is_sign_negative() {
            !x.to_bits()
        } else {
            x.to_bits() | 1 << 63
        }
    };
    let mut keys: Vec<u64> = draws
        .iter()
        .zip(0..)
        .map(|(&x, position)| ordered(x) & !low_bits | position)
        .collect();
    keys.sort_unstable();
    let positions = keys.iter().map(|key| (key & low_bits) as usize);
    let mut sorted: Vec<Placed> = positions
        .map(|position| (draws[position], position))
        .collect();
    sorted.sort_by(|left, right| left.0.total_cmp(&right.0));
    sorted
}

/// The distances of an even number of sorted values from their median, in ascending order.
fn fold(sorted: &[Placed]) -> Vec<Placed> {
    let middle = sorted.len() / 2;
    let median = sorted[middle - 1].0.midpoint(sorted[middle].0);
    let mut folded = sorted.to_vec();
    // The farthest value left is always at one end or the other.
    let (mut low, mut high) = (0, sorted.len());
    for slot in folded.iter_mut().rev() {
        let take_low = median - sorted[low].0 > sorted[high - 1].0 - median;
        let (value, position) = sorted[if take_low { low } else { high - 1 }];
        *slot = ((value - median).abs(), position);
        low += usize::from(take_low);
        high -= usize::from(!take_low);
    }
    folded
}

/// Blom's normal scores of the ranks of an even number of values.
struct NormalScores(Vec<f64>);

impl NormalScores {
    fn new(count: usize) -> Self {
        let mut scores = vec![0.0; count];
        for rank in 0..count / 2 {
            scores[rank] = Self::at(rank as f64, count);
            scores[count - 1 - rank] = -scores[rank];
        }
        Self(scores)
    }

    /// The score of a rank counted from zero.
    fn at(rank: f64, count: usize) -> f64 {
        normal_quantile((rank + 0.625) / (count as f64 + 0.25))
    }

    /// The score of each of `length` positions. Tied values share their mean rank.
    fn assign(&self, sorted: &[Placed], length: usize) -> Vec<f64> {
        let mut scores = vec![0.0; length];
        let mut rank = 0;
        for tied in sorted.chunk_by(|left, right| left.0 == right.0) {
            let score = if tied.len() % 2 == 1 {
                self.0[rank + tied.len() / 2]
            } else {
                Self::at((rank + tied.len() / 2) as f64 - 0.5, sorted.len())
            };
            tied.iter()
                .for_each(|&(_, position)| scores[position] = score);
            rank += tied.len();
        }
        scores
    }
}

/// Half chains, each centred on its own mean.
struct Halves {
    centred: Vec<f64>,
    length: usize,
    /// The mean of the variances within the halves.
    within: f64,
    /// The estimate of the posterior variance that also counts the spread between halves.
    pooled: f64,
}

impl Halves {
    fn new(mut values: Vec<f64>, length: usize) -> Self {
        let mut means: Vec<f64> = values.chunks_exact_mut(length).map(centre).collect();
        centre(&mut means);
        let squares = dot(&values, &values);
        Self {
            within: squares / (values.len() - means.len()) as f64,
            pooled: squares / values.len() as f64 + dot(&means, &means) / (means.len() - 1) as f64,
            centred: values,
            length,
        }
    }

    fn r_hat(&self) -> f64 {
        if self.pooled == 0.0 {
            1.0
        } else {
            (self.pooled / self.within).sqrt()
        }
    }

    /// The effective sample size, by Geyer's initial monotone sequence.
    fn effective_size(&self) -> f64 {
        let count = self.centred.len() as f64;
        if self.pooled == 0.0 {
            return count;
        }
        let mut spectral = None;
        let mut correlation = |lag: usize| {
            let products = if lag < MOST_DIRECT_LAGS || self.length <= SHORT_HALF {
                self.centred
                    .chunks_exact(self.length)
                    .map(|half| dot(&half[lag..], &half[..self.length - lag]))
                    .sum()
            } else {
                spectral.get_or_insert_with(|| self.lagged_products())[lag]
            };
            1.0 - (self.within - products / count) / self.pooled
        };
        let (mut even, mut pair) = (1.0, 1.0 + correlation(1));
        let (mut total, mut smallest, mut lag) = (0.0, f64::INFINITY, 2);
        while lag + 2 < self.length && pair > 0.0 {
            smallest = pair.min(smallest);
            total += smallest;
            even = correlation(lag);
            pair = even + correlation(lag + 1);
            lag += 2;
        }
        let last = if pair >= 0.0 { even } else { even.max(0.0) };
        count / (2.0 * total - 1.0 + last).max(1.0 / count.log10())
    }

    /// The sum over the halves of the products at every lag, by Fourier transform.
    fn lagged_products(&self) -> Vec<f64> {
        const SIZED: &str = "the plan made the buffers";
        let size = (2 * self.length).next_power_of_two();
        let mut planner = RealFftPlanner::<f64>::new();
        let forward = planner.plan_fft_forward(size);
        let mut signal = forward.make_input_vec();
        let (mut spectrum, mut power) = (forward.make_output_vec(), forward.make_output_vec());
        for half in self.centred.chunks_exact(self.length) {
            signal[..self.length].copy_from_slice(half);
            signal[self.length..].fill(0.0);
            forward.process(&mut signal, &mut spectrum).expect(SIZED);
            for (power, amplitude) in power.iter_mut().zip(&spectrum) {
                power.re += amplitude.norm_sqr() / size as f64;
            }
        }
        planner
            .plan_fft_inverse(size)
            .process(&mut power, &mut signal)
            .expect(SIZED);
        signal
    }
}
