"""`Fit.check`, and the command that runs it each morning."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import betacast as bc
from betacast.cli import main
from betacast.inference.capabilities import NextValue
from betacast.monitoring.mixtures import Mixtures
from support.panels import QUICK, shops

COLUMNS = ["value", "expected", "lo", "hi", "p", "alarm"]


@pytest.mark.parametrize(("trials", "mean", "sd"), [(5, -2, 0.3), (300, -4, 0.1), (10**6, 1, 0.2)])
def test_tails_and_limits_of_counts_agree_with_quadrature(trials, mean, sd):
    weights, means, sds = np.array([0.7, 0.3]), mean + np.array([0, sd]), sd * np.array([1, 2])
    nodes = stats.t.ppf((np.arange(20_000) + 0.5) / 20_000, 10)
    rates = special.expit(means[:, None] + sds[:, None] * nodes)

    def at_least(count):
        return weights @ stats.binom.sf(count - 1, trials, rates).mean(axis=1)

    mixture = Mixtures.of([NextValue(weights, means, sds**2, np.zeros(2), 0.0)])
    for count in np.rint(trials * special.expit(mean + sd * np.array([-4, 0, 3, 6]))):
        found = mixture.of_counts(np.array([count / trials]), np.array([trials * 1.0]), 0.01)
        tail = min(at_least(count), 1 - at_least(count + 1))
        # The tails of a large count come as near to each other as one likes.
        exact = 2 * tail
        if trials < 1000:
            upper = np.array([at_least(each) for each in range(min(trials, 40) + 2)])
            others = 1 - upper if tail == at_least(count) else upper
            exact = tail + others[others <= tail].max()
        assert found.p[0] == pytest.approx(min(exact, 1), rel=0.05)
    low, high = np.rint(np.array([found.lo[0], found.hi[0]]) * trials)
    assert 1 - at_least(low) + at_least(high + 1) <= 0.01 * 1.05
    assert 1 - at_least(low + 1) + at_least(high) > 0.01 / 1.05


def test_a_count_is_outside_the_limits_just_if_its_probability_is_small():
    counts = np.arange(41.0)
    for mean in (-5, -3.5, -2, 0):
        one = NextValue(np.ones(1), np.full(1, mean), np.full(1, 0.01), np.zeros(1), 0.0)
        found = Mixtures.of([one] * 41).of_counts(counts / 40, np.full(41, 40.0), 0.02)
        assert ((found.p <= 0.02) == ((counts / 40 < found.lo) | (counts / 40 > found.hi))).all()


def test_quiet_counts_seldom_alarm_and_a_tripled_rate_is_found():
    rng, count = np.random.default_rng(0), 200
    trials, rates = rng.integers(100, 2000, count), rng.uniform(0.003, 0.05, count)
    sizes = pd.DataFrame(np.tile(trials, (91, 1)))
    fit = bc.Auto().fit(
        pd.DataFrame(rng.binomial(trials, rates, (90, count))), trials=sizes, **QUICK
    )
    table = fit.check(rng.binomial(trials, rates))
    # Given the limits, the chance of an alarm is exact, so only the series are sampled.
    low, high = (np.rint(table[name].to_numpy() * trials) for name in ("lo", "hi"))
    quiet = stats.binom.cdf(low - 1, trials, rates) + stats.binom.sf(high, trials, rates)
    assert quiet.mean() <= 0.01 + 3 * quiet.std() / np.sqrt(count)
    best = stats.binom.sf(stats.binom.isf(0.005, trials, rates), trials, 3 * rates)
    assert stats.binom.sf(high, trials, 3 * rates).mean() > 0.95 * best.mean()


def test_quiet_rates_alarm_about_as_often_as_stated():
    y = shops(140, 20, step=0, season=0.2, own=0.03)
    table = bc.Auto().fit(y[:100], **QUICK).check(y[100:], false_alarms=0.1)
    assert 0.05 < table["alarm"].mean() < 0.1 + 3 * np.sqrt(0.09 / len(table))
    assert (table["alarm"] == (table["p"] <= 0.1)).all()
    assert (table["alarm"] == ~table["value"].between(table["lo"], table["hi"])).all()


def test_rows_are_judged_as_if_checked_and_updated_one_by_one():
    y = 100 * shops(40, 1)["a"]
    y.iloc[37], y.iloc[38] = np.nan, 3 * y.iloc[38]
    fit = bc.RobustDLM().fit(y[:36], bounds=(0, 100), **QUICK)
    table = fit.check(y[36:])
    assert table.columns.tolist() == COLUMNS
    assert table["alarm"].to_dict() == dict(zip(y.index[[36, 38, 39]], [0, 1, 0], strict=True))
    pd.testing.assert_frame_equal(
        table[1:2], fit.update(y[36:38]).check(y[38:39]), check_freq=False
    )


def test_the_same_proportion_is_more_telling_from_more_trials():
    y = np.random.default_rng(0).binomial(500, 0.05, 60)
    fit = bc.Auto().fit(y, trials=500, **QUICK)
    few, many = fit.check(3, trials=20), fit.check(150, trials=1000)
    assert few["p"].item() == pytest.approx(stats.binom.sf(2, 20, few["expected"].item()), rel=0.1)
    assert many["p"].item() < 1e-4
    assert fit.check(0, trials=1)["p"].item() == 1


def test_a_holiday_is_no_alarm():
    days = pd.date_range("2021-01-01", "2024-07-04")
    dip = (days.month == 7) & (days.day == 4)
    y = pd.Series(np.random.default_rng(0).normal(0.4, 0.005, len(days)) - 0.2 * dip, days)
    fit = bc.Auto(holidays="US").fit(y[:-1], **QUICK)
    assert not fit.check(y[-1:])["alarm"].item()
    assert fit.check(0.4)["alarm"].item()


def test_a_constant_is_trusted_only_as_far_as_its_length_allows():
    with pytest.warns(bc.DataNotice, match="constant"):
        short, long = (bc.Auto().fit([0.2] * count, **QUICK) for count in (5, 300))
    assert not short.check(0.3)["alarm"].item()
    assert long.check([0.2, 0.3])["alarm"].tolist() == [False, True]


@pytest.mark.filterwarnings("ignore::betacast.ConvergenceWarning")
@pytest.mark.parametrize(
    "model",
    [
        bc.LogitAR(1),
        bc.DynamicBeta(period=1),
        bc.External(
            lambda y, horizon, levels: y.mean() + y.std() * stats.norm.ppf(levels)[:, None]
        ),
    ],
    ids=["chains", "panel", "external"],
)
def test_any_model_is_checked_by_its_paths(model):
    y = shops(31, 2, season=0, step=0.01)
    y.iloc[-1, 0] = 0.6
    y = y if model.requirements().panel else y["a"]
    table = model.fit(y[:-2], **QUICK | {"draws": 50, "thin": 1}).check(y[-2:])
    assert table["alarm"].tolist() == (table["value"] == 0.6).tolist()


def test_false_alarms_must_be_a_share():
    with pytest.raises(ValueError, match="false_alarms is a share"):
        bc.Auto().fit(shops(9, 1), **QUICK).check(0.1, false_alarms=5)


@pytest.fixture
def morning(tmp_path, monkeypatch):
    """A saved fit to 36 months, and a function that checks a file of the first so many."""
    monkeypatch.chdir(tmp_path)
    y = shops(39, 2, step=0.01)
    y.iloc[37, 1] *= 3
    bc.Auto().fit(y[:36], **QUICK).save("fit")

    def run(rows, *flags):
        y[rows].to_csv("rates.csv")
        return main(["check", "fit", "rates.csv", *flags])

    return run


def test_the_command_checks_new_rows_updates_the_fit_and_has_a_status_for_alarms(morning, capsys):
    assert morning(slice(37)) == 0
    assert "0 alarms in 2 new values" in capsys.readouterr().out
    assert morning(slice(37, 38), "--dry-run") == 3
    assert len(bc.load("fit").data) == 37
    assert morning(slice(38), "--output", "out.csv") == 3
    assert pd.read_csv("out.csv").query("alarm")[["series", "month"]].to_numpy().tolist() == [
        ["b", "2018-02-01"]
    ]
    assert morning(slice(38)) == 0
    assert "no values after 2018-02-01" in capsys.readouterr().err
    assert morning(slice(39), "--save", "other") == 0
    assert [len(bc.load(name).data) for name in ("fit", "other")] == [38, 39]
    assert morning(slice(39), "--output", "fit") == 2


@pytest.mark.parametrize(("error", "status"), [(KeyboardInterrupt, 130), (OSError, 1)])
def test_a_run_that_fails_while_saving_leaves_the_fit_whole(
    morning, tmp_path, monkeypatch, error, status
):
    def fail(*_, **__):
        raise error

    before = (tmp_path / "fit").read_bytes()
    monkeypatch.setattr(np.lib.format, "write_array", fail)
    assert morning(slice(38)) == status
    assert (tmp_path / "fit").read_bytes() == before
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fit", "rates.csv"]


def test_the_command_warns_of_revised_counts_and_takes_totals(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table = (1000 * shops(20, 2)).round().astype(int).assign(n=1000)
    table[:19].to_csv("old.csv")
    flags = ["--trials", "n", "--total", "--total", "first=a", "--weights", "a=3,b=1"]
    assert main(["fit", "old.csv", *flags, "--save", "fit", "--seed", "1"]) == 0
    table.iloc[3, 0] += 1
    table.to_csv("new.csv")
    assert main(["check", "fit", "new.csv", "--trials", "n", "--false-alarms", "1e-6"]) == 0
    assert "the values at 2015-04-01 are not those in the fit" in capsys.readouterr().err
    paths = bc.load("fit").forecast(1).paths
    np.testing.assert_allclose(paths[..., 2:], paths[..., :2] @ [[0.75, 1], [0.25, 0]])


def test_rates_with_sample_sizes_are_checked_by_them():
    y = np.random.default_rng(0).binomial(2000, 0.3, 60) / 2000
    fit = bc.Auto().fit(y, sample_size=2000, **QUICK)
    assert fit.check([0.4, 0.4], sample_size=[20, 2000])["alarm"].tolist() == [False, True]
