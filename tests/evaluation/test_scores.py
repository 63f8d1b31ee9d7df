import numpy as np
import pytest
from scipy import stats

from betacast.evaluation import scores
from betacast.evaluation.naive import naive_samples
from betacast.evaluation.scores import Support

SIZE = 4000
LEVELS = (np.arange(SIZE) + 0.5) / SIZE


def test_crps_matches_its_definition_and_the_normal_closed_form():
    sample = np.sort(np.random.default_rng(1).integers(0, 9, 50).astype(float))
    by_pairs = np.abs(sample - 3).mean() - np.abs(sample[:, None] - sample).mean() / 2
    assert scores.crps(sample, 3.0) == pytest.approx(by_pairs)
    z = 0.7
    exact = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi)
    assert scores.crps(stats.norm.ppf(LEVELS), z) == pytest.approx(exact, abs=1 / SIZE)


def test_pit_is_uniform_with_atoms():
    rng = np.random.default_rng(2)
    draws = np.clip(rng.normal(0.2, 0.6, (3000, 20)), 0, 1)
    values = [scores.pit(np.sort(row[1:]), row[0], rng.random()) for row in draws]
    assert stats.kstest(values, "uniform").pvalue > 0.001


@pytest.mark.parametrize(
    ("law", "support"),
    [
        (stats.norm(3, 1e-5), Support()),
        (stats.t(4), Support()),
        (stats.gamma(0.7), Support(low=0)),
        (stats.beta(0.5, 8, scale=100), Support(0, 100)),
        (stats.beta(1e5, 2, loc=-1, scale=2), Support(-1, 1)),
    ],
)
def test_smoothed_density_is_close_in_the_body_and_the_tails(law, support):
    # The sample is free of noise, so this bounds the bias.
    for level, tolerance in {0.002: 0.25, 0.05: 0.05, 0.5: 0.05, 0.9: 0.05, 0.999: 0.25}.items():
        outcome = law.ppf(level)
        found = scores.log_score(law.ppf(LEVELS), outcome, support)
        assert found.smoothed
        assert found.value == pytest.approx(law.logpdf(outcome), abs=tolerance)


def test_smoothed_density_and_atoms_add_up_to_one():
    sample = np.sort(np.clip(np.random.default_rng(3).normal(0.2, 0.4, SIZE), 0, 1))
    sample[1500:2000] = atom = sample[1500]
    support = Support(0, 1, atom=atom)

    def density(x):
        return np.exp(scores.log_score(sample, x, support).value)

    grid = (np.arange(500) + 0.5) / 500
    total = np.mean([density(x) for x in grid]) + density(0.0) + density(1.0) + density(atom)
    assert density(0.0) == pytest.approx((sample == 0).mean(), abs=1 / SIZE)
    assert total == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("outcome", [0.0, 1e-300, 0.3, 0.5, 1 - 1e-16, 1.0])
@pytest.mark.parametrize("sample", [[0, 0, 0, 0], [0.5] * 4, [0, 0.2, 0.2, 0.5], [0.1, 0.2, 1, 1]])
def test_log_score_is_finite_for_degenerate_samples(sample, outcome):
    assert np.isfinite(scores.log_score(np.array(sample, float), outcome, Support(0, 1)).value)


@pytest.mark.parametrize(("noise", "smoothed"), [(1.0, False), (1e-3, True)])
def test_path_densities_are_used_only_while_many_paths_share_the_weight(noise, smoothed):
    rng = np.random.default_rng(4)
    states = rng.normal(size=SIZE)
    sample = np.sort(rng.normal(states, noise))
    found = scores.log_score(sample, 0.5, Support(), stats.norm.logpdf(0.5, states, noise))
    assert found.smoothed == smoothed
    # The kernel estimate has a standard error of 0.035 here, and the average a smaller one.
    assert found.value == pytest.approx(stats.norm.logpdf(0.5, 0, np.hypot(1, noise)), abs=0.14)


def test_naive_forecast_is_calibrated_on_a_random_walk_with_gaps():
    rng, support, values = np.random.default_rng(5), Support(0, 100), []
    for _ in range(400):
        walk = support.from_line(rng.normal(0, 0.1, 102).cumsum() - 2)
        history = walk[:100].copy()
        history[[7, 40, 41, 99]] = np.nan
        sample = np.sort(naive_samples(history, 2, support, rng)[:, 1])
        values.append(scores.pit(sample, walk[101], 0.5))
    assert stats.kstest(values, "uniform").pvalue > 0.001


def test_naive_forecast_keeps_to_the_support():
    rng = np.random.default_rng(6)
    shares = naive_samples(np.array([0.2, 0, 0.5, 0.1]), 9, Support(0, 1), rng)
    assert (shares.min(), shares.max()) == (0, 1)
    counts = naive_samples(np.array([2.0, 5, 1]), 3, Support(low=0, counts=True), rng)
    assert counts.min() == 0
    assert (counts % 1 == 0).all()
