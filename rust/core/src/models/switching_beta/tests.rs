use super::density::Density;
use super::hidden_chain::HiddenChain;
use super::sampler::Chain;
use super::*;
use crate::mcmc::assert_gradient;
use crate::mcmc::draws::Recorder;
use crate::mcmc::geweke::{LIMIT, largest_z_score};

const SPEC: Specification = Specification {
    regimes: 2,
    order: 1,
    centre: -0.5,
    spread: 0.7,
    shift: Prior::Normal { mean: 0.0, sd: 0.4 },
    precision: Prior::LogNormal {
        mu: 3.5,
        sigma: 0.4,
    },
    largest_precision: 1e6,
    partial: Prior::Uniform {
        low: -0.3,
        high: 0.7,
    },
    stay: [4.0, 2.0],
};

#[test]
fn gradient_with_gaps_everywhere() {
    let rng = &mut random::stream(1, 0);
    for (regimes, order) in [(1, 1), (2, 0), (3, 3), (6, 4)] {
        let mut y: Vec<f64> = (0..20).map(|_| random::beta(rng, 4.0, 6.0)).collect();
        for gap in [0, 2, 9, 10, 19] {
            y[gap] = f64::NAN;
        }
        let model = SwitchingBeta::new(
            y,
            Specification {
                regimes,
                order,
                ..SPEC
            },
        )
        .unwrap();
        let mut density = Density::new(&model);
        let mut position: Vec<f64> = (0..density.layout.gaps.end)
            .map(|_| 0.4 * random::normal(rng))
            .collect();
        position[density.layout.precisions.clone()]
            .iter_mut()
            .for_each(|free| *free -= 10.0);
        assert_gradient(&mut density, &position);
    }
}

#[test]
fn partial_autocorrelations_come_back() {
    let (partials, mut values) = ([0.5, -0.3, 0.8, 0.1], [0.5, -0.3, 0.8, 0.1]);
    partials::expand(&mut values);
    partials::contract(&mut values);
    assert!(
        values
            .iter()
            .zip(partials)
            .all(|(found, given)| (found - given).abs() < 1e-12)
    );
}

#[test]
fn the_forward_algorithm_sums_over_every_path() {
    let (rng, mut chain) = (&mut random::stream(1, 0), HiddenChain::new(5, 3));
    chain.transition = vec![0.7, 0.2, 0.1, 0.3, 0.3, 0.4, 0.05, 0.15, 0.8];
    chain.densities.fill_with(|| random::exponential(rng));
    let (mut total, mut in_last_regime) = (0.0, 0.0);
    for code in 0..243_usize {
        let regime = |time: usize| code / 3_usize.pow(time as u32) % 3;
        let moves = (1..5).map(|time| chain.transition[3 * regime(time - 1) + regime(time)]);
        let densities = (0..5).map(|time| chain.densities[3 * time + regime(time)]);
        let mass = moves.chain(densities).product::<f64>() / 3.0;
        total += mass;
        in_last_regime += mass * f64::from(regime(1) == 2);
    }
    assert!((chain.filter() - total.ln()).abs() < 1e-12);
    chain.smooth();
    assert!((chain.smoothed[5] - in_last_regime / total).abs() < 1e-12);
}

const TIMES: usize = 6;
const GAP: usize = 2;

/// The intercepts, the coefficient, the precisions, the transition matrix and the regimes.
type State = [Vec<f64>; 5];

fn prior_state(rng: &mut Rng) -> State {
    let ar = random::uniform(rng) - 0.3;
    let mut intercepts = [(); 2].map(|()| SPEC.centre * (1.0 - ar) + 0.4 * random::normal(rng));
    intercepts.sort_by(f64::total_cmp);
    let precisions = [(); 2].map(|()| (3.5 + 0.4 * random::normal(rng)).exp());
    let stays = [(); 2].map(|()| random::beta(rng, 4.0, 2.0));
    let mut regimes = vec![random::index(rng, 2) as f64];
    for time in 1..TIMES {
        let stayed = random::uniform(rng) < stays[regimes[time - 1] as usize];
        regimes.push(if stayed {
            regimes[time - 1]
        } else {
            1.0 - regimes[time - 1]
        });
    }
    let transition = vec![stays[0], 1.0 - stays[0], 1.0 - stays[1], stays[1]];
    [
        intercepts.to_vec(),
        vec![ar],
        precisions.to_vec(),
        transition,
        regimes,
    ]
}

fn observe(
    [intercepts, ar, precisions, _, regimes]: &State,
    distortion: f64,
    rng: &mut Rng,
) -> Vec<f64> {
    let mut y = vec![0.4];
    for time in 1..TIMES {
        let regime = regimes[time] as usize;
        let mean = logistic(intercepts[regime] + ar[0] * logit(y[time - 1]));
        let precision = distortion * precisions[regime];
        y.push(random::beta(
            rng,
            mean * precision,
            (1.0 - mean) * precision,
        ));
    }
    y
}

fn statistics(state: &State, y: &[f64]) -> Vec<f64> {
    let [intercepts, ar, precisions, _, regimes] = state;
    let error = |time: usize| {
        let regime = regimes[time] as usize;
        let mean = logistic(intercepts[regime] + ar[0] * logit(y[time - 1]));
        (y[time] - mean).powi(2) * precisions[regime]
    };
    let stayed = f64::from(regimes[3] == regimes[4]);
    [
        &state.concat()[..],
        &[error(GAP), error(GAP + 1), error(5), stayed, ar[0] * ar[0]],
    ]
    .concat()
}

/// Geweke's test. The data's precision is `distortion` times the one that the sampler assumes.
fn joint_z_score(distortion: f64) -> f64 {
    let rng = &mut random::stream(1, 0);
    let bind = |y: &[f64]| {
        let mut seen = y.to_vec();
        seen[GAP] = f64::NAN;
        SwitchingBeta::new(seen, SPEC).unwrap()
    };
    let mut y = observe(&prior_state(rng), distortion, rng);
    let mut hamiltonian = {
        let model = bind(&y);
        let mut chain = Chain::new(&model, None, 300, rng).unwrap();
        (0..300).for_each(|_| chain.step(rng, true));
        chain.hamiltonian
    };
    let successive = || {
        let (model, mut position) = (bind(&y), hamiltonian.position().to_vec());
        let mut chain = Chain::new(&model, None, 0, rng).unwrap();
        position[chain.density.layout.gaps.start] = logit(y[GAP]) - SPEC.centre;
        chain.hamiltonian = hamiltonian.clone();
        assert!(chain.hamiltonian.place(&mut chain.density, &position));
        chain.step(rng, false);
        let variables = model.variables();
        let mut columns: Vec<_> = variables
            .iter()
            .map(|each| vec![0.0; each.size()])
            .collect();
        let slices = &mut columns
            .iter_mut()
            .map(Vec::as_mut_slice)
            .collect::<Vec<_>>();
        chain.record(&mut Recorder {
            variables: &variables,
            columns: slices,
            row: 0,
        });
        hamiltonian = chain.hamiltonian;
        y[GAP] = logistic(columns[5][0]);
        let state = std::array::from_fn(|index| columns[index].clone());
        let found = statistics(&state, &y);
        y = observe(&state, distortion, rng);
        found
    };
    let rng = &mut random::stream(1, 1);
    let independent = || {
        let state = prior_state(rng);
        statistics(&state, &observe(&state, 1.0, rng))
    };
    largest_z_score(20_000, independent, successive)
}

#[test]
fn joint_distribution() {
    let z_score = joint_z_score(1.0);
    assert!(z_score < LIMIT, "{z_score}");
}

#[test]
fn a_wrong_likelihood_is_noticed() {
    let z_score = joint_z_score(1.2);
    assert!(z_score > LIMIT, "{z_score}");
}
