use super::*;
use crate::math::random::{self, Rng};
use crate::statespace::{Loading, Shock, Slot, Solver, Timing, Update};

/// A damped trend, offsets, a season, a fading part and a coefficient, with starts of this spread.
fn system(times: usize, series: usize, spread: f64) -> (System, Offsets) {
    let mut system = System::new(times, series);
    let shock = |volatile, factor, entries: &[(Slot, f64)]| Shock {
        loadings: Vec::from_iter(entries.iter().map(|&(slot, weight)| Loading {
            slot,
            weight,
            factor,
        })),
        timing: if volatile {
            Timing::Volatile
        } else {
            Timing::Steady
        },
    };
    let (level, growth) = (system.add_state(-0.4, spread), system.add_state(0.1, 0.05));
    system.updates.push(Update {
        target: level,
        terms: vec![(level, 1.0), (growth, 1.0)],
    });
    let trend = [(Slot::At(level), 1.0), (Slot::At(growth), 1.0)];
    system.shocks = vec![shock(true, 0, &trend[..1]), shock(true, 1, &trend)];
    let offsets = Offsets {
        initial_shock: system.initial_shocks.len(),
        shock: system.shocks.len(),
    };
    let share = -1.0 / series as f64;
    for _ in 0..series {
        let own = system.add_state(0.0, 0.0);
        let start = vec![(own, spread), (level, share * spread)];
        system.initial_shocks.push(start);
        let entries = [(Slot::At(own), 1.0), (Slot::At(level), share)];
        system.shocks.push(shock(false, 2, &entries));
    }
    let first = system.dimension();
    (0..12).for_each(|_| _ = system.add_state(0.05, 1.0));
    system.ring = first..system.dimension();
    let season = [(Slot::Ring { lag: 0 }, 1.0), (Slot::Ring { lag: 11 }, -1.0)];
    system.shocks.push(shock(false, 3, &season));
    let (fading, coef) = (system.add_state(0.2, 0.3), system.add_state(0.3, 1.0));
    system
        .shocks
        .push(shock(true, 4, &[(Slot::At(fading), 1.0)]));
    system.decaying = vec![growth, fading];
    for time in 0..times {
        let season = system.index(Slot::Ring { lag: 0 }, time);
        for own in growth + 1..first {
            let ones = [level, own, season, fading].map(|state| (state, 1.0));
            system.add_observation(&[&ones[..], &[(coef, (time as f64).sin())]].concat());
        }
    }
    (system, offsets)
}

/// The log likelihood, then everything else that a solver gives, for random data in these units.
fn results(solver: &mut Solver<'_>, system: &System, unit: f64, rng: &mut Rng) -> Vec<Vec<f64>> {
    let (times, count) = (system.times, system.times * system.series);
    let mut normals = |count, sd: f64| Vec::from_iter((0..count).map(|_| sd * random::normal(rng)));
    let exp = |logs: Vec<f64>, scale: f64| Vec::from_iter(logs.iter().map(|x| scale * x.exp()));
    let mut values = Vec::from_iter(normals(count, unit).iter().map(|x| x - 3.0));
    // A series that starts late, a time without data, and scattered gaps.
    for (cell, value) in values.iter_mut().enumerate() {
        let (time, own) = (cell / system.series, cell % system.series);
        if (own == 1 && time < 6) || time == 3 || cell % 11 == 0 {
            *value = f64::NAN;
        }
    }
    let inputs = Inputs {
        // The level moves less than the offsets' mean would, so `K` is not positive definite.
        factors: &[0.05, 0.03, 0.8, 0.1, 0.02].map(|sd| sd * unit),
        decays: &[0.85, 0.4],
        volatility: &exp(normals(times, 0.3), 1.0),
        shocks: &normals(system.shock_count(), 1.0),
    };
    let observed = Observed {
        values: &values,
        variances: &exp(normals(count, 1.5), unit * unit),
        perturbations: &normals(count, unit),
    };
    let ln_likelihood = solver.run(inputs, observed);
    let lengths = [5, 2, times, system.shock_count(), count, count, count];
    let mut slopes = lengths.map(|length| vec![0.0; length]);
    let [
        factors,
        decays,
        volatility,
        shocks,
        values,
        variances,
        perturbations,
    ] = &mut slopes;
    solver.pull_back(
        inputs,
        &normals(count, unit),
        InputsGradient {
            factors,
            decays,
            volatility,
            shocks,
        },
        ObservedGradient {
            values,
            variances,
            perturbations,
        },
    );
    let draws = [&[ln_likelihood], solver.shocks(), solver.weights()].map(<[f64]>::to_vec);
    [&draws[..], &slopes].concat()
}

/// For each result, the largest difference from the Kalman filter's, relative to the largest value.
fn errors(times: usize, series: usize, spread: f64, unit: f64) -> Vec<f64> {
    let (system, offsets) = system(times, series, spread);
    let [expected, found] = [None, Some(&offsets)].map(|offsets| {
        let (solver, rng) = (
            &mut Solver::new(&system, offsets),
            &mut random::stream(1, 0),
        );
        // The second run shows that nothing of the first is left over.
        results(solver, &system, 2.0 * unit, rng);
        results(solver, &system, unit, rng)
    });
    let error = |(expected, found): (&Vec<f64>, &Vec<f64>)| {
        let largest = |all: &mut dyn Iterator<Item = f64>| all.map(f64::abs).max_by(f64::total_cmp);
        let differences = &mut expected.iter().zip(found).map(|(a, b)| a - b);
        largest(differences).unwrap() / largest(&mut expected.iter().copied()).unwrap()
    };
    expected.iter().zip(&found).map(error).collect()
}

#[test]
fn matches_the_kalman_filter() {
    for (times, series) in [(1, 3), (8, 2), (21, 9), (43, 17)] {
        let errors = errors(times, series, 2.0, 0.1);
        assert!(errors.iter().all(|&error| error < 1e-9), "{errors:?}");
    }
}

#[test]
fn draws_survive_starts_thousands_of_times_as_wide_as_the_noise() {
    let errors = errors(122, 20, 5.0, 0.002);
    assert!(errors[0] < 1e-8, "{errors:?}");
    assert!(errors[1..3].iter().all(|&error| error < 1e-4), "{errors:?}");
}
