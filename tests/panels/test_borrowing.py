"""Who borrows from whom, and whether that helps, on panels whose truth is known."""

import numpy as np
import pytest
from scipy.special import expit

import betacast as bc
from betacast.data import prepare
from betacast.evaluation.scores import crps
from betacast.panels.families import NONE
from betacast.panels.relations import Relations
from support.panels import QUICK, frame, logits, shops


def families(values):
    return Relations.of(prepare(frame(expit(values)), bc.Auto().requirements())).family


def score(paths, outcomes):
    return np.mean([crps(np.sort(own), x) for own, x in zip(paths.T, outcomes, strict=True)])


def test_two_families_and_a_stranger_are_told_apart():
    rng = np.random.default_rng(0)
    parts = [logits(rng, 120, 5), logits(rng, 120, 4, season=-0.3), logits(rng, 120, 1, season=0)]
    values = np.hstack(parts)
    values[:-10, [0, 5]] = np.nan
    found = families(values)
    assert [len(set(found[:5])), len(set(found[5:9])), found[9]] == [1, 1, NONE]
    assert len(set(found)) == 3


def test_independent_walks_seldom_make_a_family():
    rng = np.random.default_rng(0)
    sizes = [(times, count) for times in (24, 100) for count in (3, 20, 100)] * 5
    made = [(families(rng.normal(0, 0.05, size).cumsum(axis=0)) != NONE).any() for size in sizes]
    # At a rate of 5%, more than 5 of 30 would have a probability of 0.003.
    assert sum(made) <= 5


@pytest.mark.parametrize("trials", [None, 2000])
def test_young_and_late_series_gain_from_their_relatives(trials):
    gaps = []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        values = logits(rng, 56, 6, step=0.03)
        # The level shifts while "b" is late.
        values[46:, :] += 0.5
        rates = frame(expit(values))
        y = rates[:50] if trials is None else frame(rng.binomial(trials, rates[:50]) * 1.0)
        y.iloc[:-4, 0] = y.iloc[-4:, 1] = np.nan
        joint = bc.Auto().fit(y, trials=trials, **QUICK).forecast(6)
        for name in "ab":
            alone = bc.Auto().fit(y[name], trials=trials, **QUICK).forecast(6)
            own, borrowed = (score(each.paths, rates[name][50:]) for each in (alone, joint[name]))
            gaps.append(np.log(borrowed / own))
    assert np.mean(gaps) < -3 * np.std(gaps, ddof=1) / np.sqrt(len(gaps))


def test_a_stranger_keeps_its_own_forecast():
    y = shops(72, 5).assign(stranger=expit(np.random.default_rng(1).normal(0, 0.1, 72)))
    fit = bc.Auto().fit(y, **QUICK)
    assert "In no family: 'stranger'" in repr(fit.forecast(2))
    joint, own = fit._posterior, fit._posterior.series[-1]
    future = bc.data.Future.after(joint.data, 4, 500)
    paths = own.paths(future, 7 ^ own.run.seed, 500)
    np.testing.assert_array_equal(
        np.sort(joint.paths(future, 7, 500)[..., -1], 0), np.sort(paths, 0)
    )


def test_the_mean_of_the_paths_is_as_uncertain_as_the_true_mean():
    """Independent paths would make its interval less than half as wide."""
    ratios = []
    for seed in range(6):
        y = shops(80, 8, seed, season=0, noise=0.01)
        means = np.log(bc.Auto().fit(y, **QUICK).forecast(1).paths.mean(axis=-1))
        spread = np.diff(np.quantile(means, [0.16, 0.84]))[0] / 2
        ratios.append(np.log(spread / (0.08 * (1 - y.iloc[-1].mean()))))
    # The spread of one series is itself only estimated, from some 40 recent values.
    assert abs(np.mean(ratios)) < 3 * np.sqrt(1 / 80 / 6) + 0.1


def test_series_that_move_against_each_other_do_so_in_the_paths():
    walk = np.random.default_rng(0).normal(0, 0.1, (100, 3)).cumsum(axis=0)
    y = frame(expit(np.column_stack([walk[:, 0], 0.2 * walk[:, 1] - walk[:, 0], walk[:, 2]])))
    paths = bc.Auto().fit(y, **QUICK).forecast(3).paths[:, -1]
    correlations = np.corrcoef(paths.argsort(axis=0).argsort(axis=0).T)
    assert correlations[0, 1] < -0.7
    assert abs(correlations[0, 2]) < 4 / np.sqrt(len(paths))


def test_each_series_has_binomial_noise_of_its_own():
    y = frame(np.random.default_rng(0).binomial(20, 0.2, (40, 3)))
    paths = bc.Auto().fit(y, trials=20, **QUICK).forecast(1, trials=20).paths[:, 0]
    assert np.abs(np.corrcoef(paths.T) - np.eye(3)).max() < 4 / np.sqrt(len(paths))


def test_exact_zeros_survive():
    y = (shops(60, 4) - 0.1).clip(lower=0)
    y.iloc[-3:] = 0
    paths = bc.Auto(totals=True).fit(y, **QUICK).forecast(1).paths
    assert ((paths == 0).mean(axis=0) > 0.1).all()


def test_series_too_short_for_a_model_do_not_lose_the_rest(tmp_path):
    truth = shops(54, 6, step=0.01)
    y = truth[:48].copy()
    y.iloc[:-1, 0] = y.iloc[:, 1] = np.nan
    with pytest.warns(bc.DataNotice, match="'a', 'b' have fewer than 3 values"):
        fit = bc.Auto().fit(y, **QUICK)
    table = fit.forecast(6).to_frame(95)
    assert table.loc["a", "median"].corr(truth["a"][48:]) > 0.8
    widths = (table["hi_95"] - table["lo_95"]).groupby("series").mean()
    assert widths["b"] > 2 * widths["a"]
    assert fit.components().index.unique("series").tolist() == list("cdef")
    assert np.isfinite([*fit.criteria().values(), *fit.residuals(), *fit.fitted().mean["b"]]).all()
    assert fit.weights.loc["Newcomer()"].tolist() == [1, 1, 0, 0, 0, 0]
    assert fit._posterior.log_likelihood().values.shape[-1] == len(fit.residuals())
    fit.save(tmp_path / "fit")
    np.testing.assert_array_equal(
        bc.load(tmp_path / "fit").forecast(6).paths, fit.forecast(6).paths
    )
    assert "Newcomer()" not in fit.update(truth[48:]).weights.index


def test_an_update_carries_the_common_part_on():
    y = shops(50, 4)
    fit = bc.Auto().fit(y[:48], **QUICK)
    before, after = (each._posterior.constraint.relations for each in (fit, fit.update(y[48:])))
    np.testing.assert_array_equal(after.commons[:48], before.commons)
    fresh = bc.Auto().fit(y, **QUICK)._posterior.constraint.relations
    np.testing.assert_allclose(
        np.diff(after.commons[47:, 0]), np.diff(fresh.commons[47:, 0]), atol=0.02
    )
