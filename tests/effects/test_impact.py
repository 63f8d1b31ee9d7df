import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logit

import betacast as bc
from betacast.cli import main
from support.days import rates

DAYS, START = pd.date_range("2024-01-01", "2024-06-28", name="date"), "2024-06-15"
WALKS = np.random.default_rng(0).normal(0, 0.08, (len(DAYS), 12)).cumsum(axis=0)
CONTROLS = pd.DataFrame(expit(WALKS - 1), DAYS).add_prefix("c")
UNTREATED = rates(DAYS, WALKS[:, 0]).rename("y")
Y = expit(logit(UNTREATED) + 0.3 * (DAYS >= START))
TRUTH = (Y - UNTREATED)[START:]


def width(result):
    return np.ptp(result.summary().loc["average", ["lo_95", "hi_95"]])


@pytest.fixture(scope="module")
def result():
    return bc.impact(Y, START, controls=CONTROLS, seed=1)


def test_one_good_control_among_many_finds_the_effect(result):
    summary = result.summary(99.9)
    assert summary.loc["average", "lo_99.9"] < TRUTH.mean() < summary.loc["average", "hi_99.9"]
    assert summary.loc["total", "mean"] == pytest.approx(14 * summary.loc["average", "mean"])
    assert result.counterfactual.index.equals(TRUTH.index)
    assert width(result) < width(bc.impact(Y, START, seed=1)) / 4
    assert "The effect is clear" in repr(result)
    assert len(result.plot().axes) == 3


def test_no_later_value_reaches_the_counterfactual(result):
    other = Y.mask(DAYS >= START, 1.0).mask(DAYS == "2024-06-20")
    again = bc.impact(other, START, controls=CONTROLS, seed=1)
    np.testing.assert_array_equal(again.counterfactual.paths, result.counterfactual.paths)
    assert len(again.effect) == 13


def test_useless_controls_do_no_harm_and_gaps_little(result):
    y = rates(DAYS)
    alone, beside = (bc.impact(y, START, controls=x, seed=1) for x in (None, CONTROLS))
    assert width(beside) < 1.3 * width(alone)
    gappy = CONTROLS.mask(np.random.default_rng(1).random(CONTROLS.shape) < 0.1)
    assert width(bc.impact(Y, START, controls=gappy.ffill(limit=1), seed=1)) < 1.6 * width(result)


def test_counts_have_an_effect_in_successes():
    counts = pd.Series(np.random.default_rng(0).binomial(500, Y), DAYS)
    row = (
        bc.impact(counts, START, trials=500, controls=CONTROLS, seed=1)
        .summary([95, 99.9])
        .loc["successes"]
    )
    assert row["observed"] == pytest.approx(counts[START:].sum())
    assert row["lo_95"] > 0
    assert row["lo_99.9"] < 500 * TRUTH.sum() < row["hi_99.9"]
    sized = bc.impact(
        counts / 5, START, sample_size=500, bounds=(0, 100), controls=CONTROLS, seed=1
    )
    assert sized.summary().loc["successes", "mean"] == pytest.approx(row["mean"], rel=0.05)


def test_counts_of_nothing_have_a_small_counterfactual():
    result = bc.impact(0 * Y, START, trials=50, controls=CONTROLS, seed=1)
    assert result.summary().loc["successes", "lo_95"] > -5


def test_placebos_end_before_the_start_and_seldom_raise_alarms(result):
    table = result.placebos(3)
    assert table.index.tolist() == pd.date_range(end="2024-06-01", periods=3, freq="14D").tolist()
    assert table["false_alarm"].sum() <= 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "alternative",
    [
        "less",
        pytest.param("two-sided", marks=pytest.mark.xfail(reason="the intervals are too wide")),
    ],
)
def test_intervals_hold_a_zero_effect_as_often_as_they_say(alternative):
    runs, holds = 200, []
    for seed in range(runs):
        walk = np.random.default_rng(seed + 1000).normal(0, 0.03, len(DAYS)).cumsum()
        y = rates(DAYS, WALKS[:, 0] + walk, seed=seed)
        row = bc.impact(y, START, controls=CONTROLS, seed=seed).summary().loc["average"]
        holds.append([row[f"lo_{level}"] < 0 < row[f"hi_{level}"] for level in (80, 95)])
    for count, level in zip(np.sum(holds, axis=0), (0.8, 0.95), strict=True):
        assert stats.binomtest(count, runs, level, alternative).pvalue > 0.003


@pytest.mark.parametrize(
    ("index", "start", "first"),
    [
        (pd.date_range("2020-01", periods=30, freq="MS"), "2022-03-15", 26),
        (pd.date_range("2020-01", periods=30, freq="ME"), "2022-03", 26),
        (pd.period_range("2020-01", periods=30, freq="M"), pd.Timestamp("2022-03-15"), 26),
        (
            pd.date_range("2020-01", periods=30, freq="h", tz="Asia/Tokyo"),
            pd.Timestamp("2020-01-02"),
            24,
        ),
        (pd.RangeIndex(1990, 2020), 2015, 25),
        (pd.RangeIndex(30), 20, 20),
    ],
)
def test_the_period_that_holds_the_start_is_affected(index, start, first):
    y = pd.Series(Y.to_numpy()[:30], index)
    assert bc.impact(y, start, seed=1).counterfactual.index[0] == index[first]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "2025-01-01"}, "outside the data"),
        ({"start": "2023-01-01"}, "outside the data"),
        ({"start": "2024-01-05"}, "only 4 values before it"),
        ({"start": "soon"}, "must be a time like those of the data"),
        ({"start": 3}, "must be a time like those of the data"),
        ({"end": "2024-02-01"}, "before the start"),
        (
            {"controls": CONTROLS[:"2024-06-20"]},
            "ends at 2024-06-20, but is needed until 2024-06-28",
        ),
        ({"controls": CONTROLS.to_numpy()[:-5]}, "ends at 2024-06-23"),
        ({"controls": CONTROLS.assign(y=Y)}, "holds the series itself"),
        ({"controls": CONTROLS * 0}, "needs a column that varies"),
    ],
)
def test_bad_input_is_refused_by_its_cause(options, message):
    with pytest.raises(bc.DataError, match=message):
        bc.impact(Y, **{"start": START} | options)


def test_the_commands_take_controls_events_and_effects(result, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    CONTROLS.assign(y=Y).to_csv("all.csv")
    files = "--placebos 1 --output out.csv --details each.csv --plot impact.png"
    assert (
        main(shlex.split(f"impact all.csv --column y --start {START} --seed 1 --controls {files}"))
        == 0
    )
    assert "false alarms in 1" in capsys.readouterr().out
    np.testing.assert_allclose(pd.read_csv("out.csv", index_col=0), result.summary(), rtol=0.05)
    assert len(pd.read_csv("each.csv")) == 14
    assert main(shlex.split(f"impact all.csv --start {START}")) == 2
    assert "choose one with --column" in capsys.readouterr().err

    (tmp_path / "events.csv").write_text("date,name\n2024-03-05,Sale\n2024-05-07,Sale\n")
    holidays = "--holidays US --holidays events.csv"
    assert main(shlex.split(f"forecast all.csv --column y --horizon 2 {holidays} --effects")) == 0
    assert {"Sale", "Memorial"} <= set(capsys.readouterr().out.split())
