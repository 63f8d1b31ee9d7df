"""DiscreteAR1 with a marginal from SciPy."""

import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import betacast as bc
from betacast.cli.model_text import parse_model
from betacast.data import Future
from betacast.priors import Beta, Normal, Uniform
from support import monte_carlo

LOGNORMAL = stats.lognorm(0.5, scale=2)
HISTOGRAM = stats.rv_histogram(([1, 3, 2], [0, 1, 2, 4]), density=False)


def with_gaps(y):
    return y.mask(y.index.isin([0, 7, 8, 30, len(y) - 1]))


@pytest.mark.parametrize(("a", "b", "n"), [(2, 3, 40), (0.5, 0.5, 8), (1, 1, 20_000)])
def test_the_posterior_under_a_continuous_marginal_is_conjugate(a, b, n):
    model = bc.DiscreteAR1(LOGNORMAL, rho=Beta(a, b))
    y = model.simulate(n, seed=1, rho=0.3)
    repeats = (y.diff() == 0).sum()
    rho = model.fit(y, draws=20_000, seed=1).draws["rho"].ravel()
    assert stats.kstest(rho, stats.beta(a + repeats, b + n - 1 - repeats).cdf).pvalue > 1e-4


def largest_z_score(model, shown=lambda y: y):
    """Geweke's test. The draws are independent, so one step stands for the alternating chain.

    Putting a draw from the posterior in place of the true rho must keep its joint distribution with
    the data. Short series of zeros and ones are few, so each is fitted only once.
    """
    rng, count = np.random.default_rng(1), 40_000
    rho = rng.beta(3, 2, count)
    y = (rng.random((count, 7)) < 0.3).astype(float)
    for time in range(1, 7):
        y[:, time] = np.where(rng.random(count) < rho, y[:, time - 1], y[:, time])
    y[:, 2:4] = -1
    # A constant series is refused. A choice by the data alone leaves their posterior as it is.
    varies = (y == 0).any(axis=1) & (y == 1).any(axis=1)
    y, rho = y[varies], rho[varies]
    redrawn = np.empty_like(rho)
    for seed, series in enumerate(np.unique(y, axis=0)):
        same = (y == series).all(axis=1)
        given = shown(np.where(series < 0, np.nan, series))
        fit = model.fit(given, chains=1, draws=max(same.sum(), 4), seed=seed)
        redrawn[same] = fit.draws["rho"][0, : same.sum()]
    of_data = [1, y[:, 0] == y[:, 1], y[:, 1] == y[:, 4], y[:, 4] * y[:, 5]]
    changes = [(redrawn**power - rho**power) * each for power in (1, 2) for each in of_data]
    return max(abs(each.mean()) / stats.sem(each) for each in changes)


def test_a_draw_keeps_the_joint_distribution_and_faults_are_noticed():
    model = bc.DiscreteAR1(stats.bernoulli(0.3), rho=Beta(3, 2))
    assert largest_z_score(model) < 4
    assert largest_z_score(model, shown=lambda y: y[~np.isnan(y)]) > 4
    # Lowering both shapes by one is exactly dropping the Jacobian of the logit.
    assert largest_z_score(bc.DiscreteAR1(stats.bernoulli(0.3), rho=Beta(2, 1))) > 4


@pytest.mark.parametrize(
    ("law", "named"),
    [
        (stats.nbinom(2, 0.4), bc.DiscreteAR1("negative_binomial", mean=3, shape=2)),
        (stats.gamma(3, scale=0.5), bc.DiscreteAR1("gamma", shape=3, rate=2)),
    ],
)
def test_it_agrees_with_the_same_marginal_by_name(law, named):
    model = bc.DiscreteAR1(law)
    y = with_gaps(named.simulate(60, seed=1, rho=0.5))
    fits = [each.fit(y, draws=2000, seed=1) for each in (model, named)]
    for quantity in (
        lambda fit: fit.draws["rho"],
        lambda fit: fit.forecast(3).paths[:, 0] == y.iloc[-2],
        lambda fit: np.diff(fit.forecast(3).paths)[:, 1] == 0,
        lambda fit: fit.forecast(3).paths[:, 2],
        lambda fit: fit.fitted().paths[:, 9] == y[6],
        lambda fit: fit.to_datatree()["log_likelihood"]["y"].values.sum(axis=2),
    ):
        first, second = (monte_carlo.mean(quantity(fit).reshape(4, -1)) for fit in fits)
        assert abs(first.value - second.value) < 4 * np.hypot(first.error, second.error)
    for method in ("em", "ml"):
        found, expected = model.estimate(y, method), named.estimate(y, method)
        assert found.log_likelihood == pytest.approx(expected.log_likelihood)
        assert_allclose(found.summary().loc["rho"], expected.summary().loc["rho"], rtol=1e-3)
    for formula in ("conditional_mean", "conditional_variance"):
        assert_allclose(*(getattr(each, formula)([1, 4], rho=0.3) for each in (model, named)))
    assert_allclose(*(each.transition_density([1, 4], 4, rho=0.3) for each in (model, named)))


def test_forecast_densities_agree_with_the_same_marginal_by_name():
    models = bc.DiscreteAR1(stats.poisson(3), rho=0.6), bc.DiscreteAR1("poisson", mean=3, rho=0.6)
    y = with_gaps(models[0].simulate(40, seed=1))
    outcomes = np.array([y.iloc[-2], 9, y.iloc[-2]])
    fits = [each.fit(y, seed=1)._posterior for each in models]
    future = Future.after(fits[0].data, len(outcomes), 1)
    assert_allclose(*(each.forecast_density(future, outcomes) for each in fits))


@pytest.mark.parametrize("law", [HISTOGRAM, stats.randint(-2, 3)])
def test_residuals_are_standard_normal(law):
    model = bc.DiscreteAR1(law, rho=0.6)
    residuals = model.fit(with_gaps(model.simulate(3000, seed=1)), draws=4, seed=1).residuals()
    assert stats.kstest(residuals, "norm").pvalue > 1e-4


def test_it_is_a_value_that_is_saved_updated_and_read_from_text(tmp_path):
    model = bc.DiscreteAR1(LOGNORMAL)
    assert model == bc.DiscreteAR1(stats.lognorm(s=0.5, loc=0, scale=2.0))
    assert model == parse_model(repr(model)) == pickle.loads(pickle.dumps(model))
    y = model.simulate(50, seed=1, rho=0.5)
    fit = model.fit(y[:45], seed=1)
    fit.save(tmp_path / "fit.betacast")
    loaded = bc.load(tmp_path / "fit.betacast")
    assert loaded.model == model
    assert_array_equal(loaded.forecast(3).paths, fit.forecast(3).paths)
    updated = loaded.update(y[45:], seed=2)
    pd.testing.assert_frame_equal(updated.summary(), model.fit(y, seed=2).summary())
    with pytest.raises(bc.DataError, match="no positive, finite density"):
        loaded.update(-1.0)


def test_a_distribution_of_ones_own_is_refused_on_save(tmp_path):
    fit = bc.DiscreteAR1(HISTOGRAM).fit([1.5, 1.5, 0.2, 3], seed=1)
    with pytest.raises(TypeError, match="rv_histogram cannot be saved"):
        fit.save(tmp_path / "fit.betacast")
    assert list(tmp_path.iterdir()) == []


def test_a_file_can_name_only_a_distribution(tmp_path):
    bc.DiscreteAR1(LOGNORMAL).fit([1.5, 1.5, 0.2, 3], seed=1).save(tmp_path / "old")
    with zipfile.ZipFile(tmp_path / "old") as old, zipfile.ZipFile(tmp_path / "new", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'"lognorm"', b'"describe"'))
    with pytest.raises(bc.DataError, match="no distribution of one variable called 'describe'"):
        bc.load(tmp_path / "new")


def test_bounds_change_no_units():
    model, y = bc.DiscreteAR1(stats.beta(2, 9, scale=100)), [12.0, 12, 30, 8, 8]
    fits = [model.fit(y, bounds=bounds, seed=1) for bounds in (None, (0, 100))]
    assert_array_equal(*(fit.forecast(2).paths for fit in fits))
    assert fits[0].criteria() == fits[1].criteria()
    with pytest.raises(bc.DataError, match="mass outside"):
        model.fit(y, bounds=(0, 40))


def test_narrow_priors_are_resolved_and_binding_ones_warn():
    y = bc.DiscreteAR1(LOGNORMAL).simulate(200, seed=1, rho=0.8)
    rho = bc.DiscreteAR1(LOGNORMAL, rho=Normal(0.3, 1e-7)).fit(y, seed=1).draws["rho"]
    assert stats.kstest(rho.ravel(), stats.norm(0.3, 1e-7).cdf).pvalue > 1e-4
    with pytest.warns(bc.ConvergenceWarning, match="piles"):
        bc.DiscreteAR1(LOGNORMAL, rho=Uniform(0, 0.5)).fit(y, seed=1)


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: bc.DiscreteAR1(stats.gamma), TypeError, "frozen"),
        (lambda: bc.DiscreteAR1(stats.multivariate_normal([0, 0])), TypeError, "one variable"),
        (lambda: bc.DiscreteAR1(stats.norm([0, 1])), TypeError, "loc"),
        (lambda: bc.DiscreteAR1(stats.gamma(-1)), ValueError, "outside their range"),
        (lambda: bc.DiscreteAR1(LOGNORMAL, mean=2), ValueError, "it takes none"),
        (lambda: bc.StationaryAR1(LOGNORMAL), ValueError, "use DiscreteAR1"),
        (lambda: parse_model("DiscreteAR1(stats.gamma())"), ValueError, "takes the numbers a"),
    ],
)
def test_bad_marginals_are_named(build, error, message):
    with pytest.raises(error, match=message):
        build()
