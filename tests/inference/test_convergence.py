"""Divergences and latent states: counted, warned of, saved and exported."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import betacast as bc
from betacast.inference.convergence import divergences, poor_mixing
from betacast.inference.draws import summarise
from betacast.inference.sampling import Sampling, WorstState
from betacast.priors import Uniform
from support.example import quick_fit, unemployment

Y = unemployment()
# Eight unrestrained coefficients for a few censored values make a posterior of thin ridges.
RIDGED = bc.BetaARMA(4, 4, ar_prior=Uniform(-1, 1), ma_prior=Uniform(-1, 1))
SPARSE = np.resize([0, 0, 0.3, 1, 0, 0.01], 24)


def test_divergences_are_counted_warned_of_exported_and_saved(tmp_path):
    fit = quick_fit(RIDGED, SPARSE, chains=4, draws=100, thin=2)
    stats = fit.to_datatree()["sample_stats"]
    count = int(stats["divergences"].sum())
    assert stats["diverging"].dims == ("chain", "draw")
    assert_array_equal(stats["diverging"], stats["divergences"] > 0)
    assert {"energy", "n_steps", "step_size", "acceptance_rate"} < set(stats)
    assert f"{count} divergences" in repr(fit)
    assert any(f"{count} of 800 Hamiltonian" in warning for warning in fit._posterior.warnings())
    fit.save(tmp_path / "fit")
    loaded = bc.load(tmp_path / "fit")
    assert loaded.to_datatree()["sample_stats"].equals(stats)
    assert loaded._posterior.warnings() == fit._posterior.warnings()


def test_a_pool_has_its_members_divergences(tmp_path):
    quick_fit(bc.Auto(models=[RIDGED]), SPARSE, draws=1000, thin=2).save(tmp_path / "fit")
    fit = bc.load(tmp_path / "fit")
    own, first = (each.to_datatree()["sample_stats"]["diverging"] for each in (fit, fit.members[0]))
    assert own.any()
    assert_array_equal(own, first)


@pytest.mark.parametrize(("model", "warns"), [(bc.DynamicBeta(), True), (bc.BetaProcess(), False)])
def test_divergences_on_a_surrogate_cost_only_speed(model, warns):
    # BetaProcess takes its Hamiltonian move on short series only.
    posterior = quick_fit(model, Y[:30], draws=4)._posterior
    always = {"divergences": np.ones_like(posterior.sampling.statistics["divergences"])}
    warnings = replace(
        posterior, sampling=replace(posterior.sampling, statistics=always)
    ).warnings()
    assert any("diverged" in warning for warning in warnings) == warns


def test_a_sampler_without_paths_has_no_statistics():
    assert "sample_stats" not in quick_fit(bc.LogitAR(), Y).to_datatree()


@pytest.mark.parametrize(
    ("count", "thin", "warned"), [(10, 1, False), (11, 1, True), (11, 2, False)]
)
def test_divergences_matter_by_their_share_of_all_transitions(count, thin, warned):
    counts = (np.arange(1000) < count).astype(int).reshape(2, 500)
    sampling = Sampling(100, thin, 1, statistics={"divergences": counts})
    assert bool(list(divergences(sampling))) == warned


def test_a_state_is_warned_of_though_the_parameters_have_converged():
    summary = summarise({"a": np.random.default_rng(1).normal(size=(4, 1000))})
    mixed = Sampling(100, 1, 1, worst_state=WorstState("the latent mu[3]", 1.02, 1.03))
    stuck = replace(mixed, worst_state=mixed.worst_state._replace(r_hat=1.2))
    assert list(poor_mixing(summary, mixed, (4, 1000))) == []
    assert "R-hat is 1.200 for the latent mu[3]" in next(poor_mixing(summary, stuck, (4, 1000)))


def test_the_worst_state_is_named_by_its_place_in_the_draws():
    panel = bc.datasets.load("us_industry_unemployment").iloc[:12, :2]
    fit = quick_fit(bc.DynamicBeta(), panel)
    label, r_hat, _ = fit._posterior.sampling.worst_state
    name, _, place = label.removeprefix("the latent ").partition("[")
    values = fit.draws[name][:, :, *map(int, place.rstrip("]").split(","))]
    halves = values.reshape(4, 25)
    within = halves.var(axis=1, ddof=1).mean()
    assert r_hat == pytest.approx(np.sqrt(24 / 25 + halves.mean(axis=1).var(ddof=1) / within))
