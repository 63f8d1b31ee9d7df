"""Rows at any times, with sample sizes and sources, from the data to the forecast."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import betacast as bc
from betacast.data import prepare
from betacast.models.readings.mixed_model import Layout, MixedModel, Variances
from support.polls import described, polls, reading

NEEDS = bc.Auto().requirements()
POLLS = polls(np.random.default_rng(1), rows=120, days=90, sources=5)


def fit(rows=POLLS, model=None, **keywords):
    keywords = described(rows) | {"freq": "D", "seed": 1, "draws": 250} | keywords
    return (model or bc.Auto()).fit(rows["y"], **keywords)


def test_the_mixed_model_agrees_with_dense_algebra():
    rng = np.random.default_rng(1)
    days = np.sort(rng.choice([0, 1, 4, 5, 9, 20], 30))
    occupied, periods = np.unique(days, return_inverse=True)
    sources, values, weights = rng.integers(3, size=30), rng.normal(size=30), rng.uniform(1, 9, 30)
    layout = Layout(periods, np.diff(occupied).astype(float), sources, 3)

    def dense(walk, shock, lean):
        # A first value of huge variance stands in for a flat prior.
        of_rate = 1e7 + walk * np.minimum.outer(days, days) + shock * np.equal.outer(days, days)
        total = of_rate + lean * np.equal.outer(sources, sources) + np.diag(1 / weights)
        solved = np.linalg.solve(total, values)
        deviance = values @ solved + np.linalg.slogdet(total)[1]
        return deviance, lean * np.bincount(sources, solved), of_rate @ solved

    settings = [(0.1, 0.3, 0.5), (0.02, 1.0, 0.1)]
    ours = [MixedModel(layout, values, weights, Variances(*each)) for each in settings]
    (first, leans, rates), (second, *_) = (dense(*each) for each in settings)
    assert ours[0].deviance - ours[1].deviance == pytest.approx(first - second, abs=1e-4)
    assert_allclose(ours[0].leans, leans, atol=1e-5)
    assert_allclose(ours[0].rates[periods], rates, atol=1e-5)


@pytest.mark.parametrize("kind", ["polls", "rare", "unsized", "small"])
def test_rows_of_known_and_new_sources_and_the_rate_are_covered_as_often_as_stated(kind):
    settings = {
        "rare": {"rate": 0.002, "lean": 0.3},
        "unsized": {"noise": 0.15},
        "small": {"sizes": (3, 12), "lean": 0.4},
    }.get(kind, {})
    rng, tries, ranks = np.random.default_rng(2), 30, []
    for _ in range(tries):
        rows = polls(rng, rows=170, days=100, sources=8, **settings)
        rows["n"] = np.nan if kind == "unsized" else rows["n"]
        is_later = rows.index > rows.index[-1] - pd.Timedelta(days=12)
        past = rows[~is_later & (rows["firm"] != "firm 0")]
        later = rows[is_later]
        new = later.iloc[[-1]].assign(firm="firm 0")
        fitted = fit(past)
        known = later[later["firm"] != "firm 0"].iloc[[0]]
        of_row = fitted.forecast(at=known.index, **described(known)).paths[:, 0]
        of_rate = fitted.forecast(at=known.index).paths[:, 0]
        of_new = fitted.forecast(at=new.index, **described(new)).paths[:, 0]
        (unseen,) = reading(rng, new, rows.attrs["leans"]["firm 0"], **settings)
        pairs = [(of_row, known["y"].iloc[0]), (of_rate, known["rate"].iloc[0]), (of_new, unseen)]
        ranks.append([np.mean(x < y) + rng.random() * np.mean(x == y) for x, y in pairs])
    inside = (np.abs(np.array(ranks) - 0.5) < 0.4).sum(axis=0)
    assert (inside >= stats.binom.ppf(1e-3, tries, 0.8)).all()
    # Intervals that were far too wide would keep the outcomes in their middle half.
    central = (np.abs(np.array(ranks) - 0.5) < 0.25).sum(axis=0)
    assert (central <= stats.binom.isf(1e-3, tries, 0.5)).all()


def test_simulated_leans_are_recovered_and_none_are_invented():
    rng, inside, errors = np.random.default_rng(4), [], []
    for lean in (0.1, 0.1, 0.1, 0.0):
        rows = polls(rng, rows=400, days=150, sources=20, lean=lean)
        effects, rate = fit(rows).effects(), rows["rate"].mean()
        leans = pd.Series(rows.attrs["leans"])[effects.index]
        true = special.expit(special.logit(rate) + leans) - rate
        inside.append(true.between(effects["lo_95"], effects["hi_95"]).mean())
        errors.append((effects["mean"] - true).std())
    # The sources of one fit share the error of their average, so the bound is a loose one.
    assert np.mean(inside) > 0.85
    # Twenty polls of about 1,700 people, with their noise, measure a lean to within 0.0034.
    assert max(errors) < 0.0034 * np.sqrt(stats.chi2.isf(1e-3, 19) / 19)
    # Where there are no leans, pooling must do better than that could by chance.
    assert errors[-1] < 0.0034 * np.sqrt(stats.chi2.ppf(1e-3, 19) / 19)


def test_each_row_counts_by_its_own_size():
    days = pd.date_range("2024", periods=40).repeat(2)
    sizes = np.tile([20_000, 20], 40)
    y = pd.Series(np.random.default_rng(1).binomial(sizes, 0.3) / sizes, days)
    fitted = bc.Auto().fit(y, freq="D", sample_size=sizes, seed=1)
    rate = fitted.forecast(1).paths
    assert abs(np.median(rate) - 0.3) < 4 * np.sqrt(0.21 / 20_000)
    rows = fitted.forecast(at=["2024-02-10"] * 2, sample_size=[20_000, 20]).paths
    spread = np.ptp(np.quantile(rows, [0.16, 0.84], axis=0), axis=0) / 2
    assert_allclose(spread, np.sqrt(0.21 / sizes[:2]), rtol=0.4)


def test_a_change_of_pollsters_is_no_change_of_opinion():
    rng, days = np.random.default_rng(1), pd.date_range("2024", periods=80).repeat(2)
    firms = np.r_[np.tile(["low", "high"], 60), ["high"] * 40]
    y = pd.Series(rng.binomial(2000, np.where(firms == "high", 0.45, 0.35)) / 2000, days)
    forecast = bc.forecast(y, 1, freq="D", sample_size=2000, source=firms, seed=1)
    assert forecast.quantile(0.5).iloc[0] == pytest.approx(0.4, abs=0.01)
    assert "Rows: 160 from 2 sources, in 80 periods." in repr(forecast)


def test_a_lean_that_wanders_is_followed():
    rng, days = np.random.default_rng(1), pd.date_range("2024", periods=150).repeat(3)
    firms = np.tile(list("abc"), 150)
    true = 0.4 + (firms == "a") * np.linspace(-0.03, 0.03, 450)
    y = pd.Series(rng.binomial(2000, true) / 2000, days)
    fitted = bc.Auto().fit(y, freq="D", sample_size=2000, source=firms, seed=1)
    a, b = fitted.forecast(at=["2024-05-30"] * 2, source=["a", "b"], sample_size=2000).mean
    # One poll of each would measure the gap to within 0.015, and a fixed lean would find none.
    assert a - b == pytest.approx(0.03, abs=0.015)


def test_rows_without_sizes_can_be_exactly_zero_again():
    rng = np.random.default_rng(1)
    y = pd.Series(rng.normal(0.01, 0.02, len(POLLS)).clip(0), POLLS.index)
    paths = bc.Auto().fit(y, freq="D", seed=1).forecast(at=["2024-04-02"]).paths
    # The true chance is 0.31, and 120 rows tell it to within 0.04.
    assert np.mean(paths == 0) == pytest.approx(0.31, abs=4 * 0.04)


def test_one_mistyped_row_among_several_moves_nothing():
    rows = polls(np.random.default_rng(3), rows=400, days=60, sources=5)
    slip = rows.copy()
    slip.iloc[-1, slip.columns.get_loc("y")] = 0.9
    clean, dirty = (fit(each).forecast(1).to_frame().iloc[0] for each in (rows.iloc[:-1], slip))
    assert clean["lo_80"] < dirty["median"] < clean["hi_80"]


def test_a_season_of_an_irregular_logger_is_found_and_not_taken_for_noise():
    rng = np.random.default_rng(1)
    times = pd.Timestamp("2024") + pd.to_timedelta(np.sort(rng.uniform(0, 24 * 20, 500)), "h")
    y = pd.Series(60 + 20 * np.sin(times.hour * np.pi / 12) + rng.normal(0, 1, 500), times)
    past, later = y[:"2024-01-19"], y["2024-01-20":]
    fitted = bc.RobustDLM().fit(past, freq="h", bounds=(0, 100), seed=1)
    table = fitted.forecast(at=later.index).to_frame()
    assert table.index.equals(later.index)
    assert np.sqrt(np.mean(np.square(table["median"] - later))) < 2
    assert (table["hi_80"] - table["lo_80"]).between(1.8, 6).all()
    assert fitted.components().loc["rate", "median"].between(35, 85).all()


@pytest.mark.parametrize(
    ("freq", "labels"),
    [
        ("D", ["2024-01-31", "2024-02-01", "2024-02-02"]),
        ("W", ["2024-02-04", "2024-02-11", "2024-02-18"]),
        ("M", ["2024-01-01", "2024-02-01", "2024-03-01"]),
        ("ME", ["2024-01-31", "2024-02-29", "2024-03-31"]),
        ("6h", ["2024-01-31 12:00", "2024-01-31 18:00", "2024-02-01 00:00"]),
        ("B", ["2024-01-31", "2024-02-01", "2024-02-02"]),
    ],
)
@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_periods_are_those_of_resample(freq, labels, zone):
    rng = np.random.default_rng(1)
    seconds = np.r_[0, rng.integers(0, 86_400 * 100, 200)]
    y = pd.Series(
        rng.random(201), pd.Timestamp("2024-01-31 13:10", tz=zone) + pd.to_timedelta(seconds, "s")
    )
    data = prepare(y, NEEDS, freq=freq)
    expected = y.resample({"M": "MS"}.get(freq, freq)).mean()
    assert list(data.index[:3]) == [pd.Timestamp(label, tz=zone) for label in labels]
    assert list(data.index) == list(expected.index)
    assert_allclose(data.original, expected)


def test_the_order_of_the_rows_and_the_units_do_not_matter():
    rows = POLLS[~POLLS.index.duplicated()]
    forecast = fit(rows).forecast(2)
    assert_array_equal(fit(rows.sample(frac=1, random_state=1)).forecast(2).paths, forecast.paths)
    percent = fit(rows.assign(y=100 * rows["y"]), bounds=(0, 100)).forecast(2)
    assert_allclose(percent.to_frame(), 100 * forecast.to_frame(), rtol=0.02)


def test_an_update_takes_late_rows_and_new_sources_and_is_a_fit_to_all(tmp_path):
    is_new = (np.arange(len(POLLS)) % 30 == 7) | (POLLS["firm"] == POLLS["firm"].iloc[-1])
    is_new.iloc[0] = False
    fit(POLLS[~is_new]).save(tmp_path / "fit")
    old, new = bc.load(tmp_path / "fit"), POLLS[is_new]
    assert_array_equal(old.forecast(2).paths, fit(POLLS[~is_new]).forecast(2).paths)
    updated = old.update(new["y"], seed=1, **described(new))
    assert_allclose(updated.data, fit().data)
    assert_allclose(updated.forecast(2).to_frame(), fit().forecast(2).to_frame(), atol=0.005)
    with pytest.raises(bc.DataError, match="already has 2 rows with the same time"):
        updated.update(new["y"].iloc[:2], **described(new.iloc[:2]))


def test_a_regular_rate_with_sample_sizes_is_like_its_counts():
    rng = np.random.default_rng(1)
    sizes = pd.Series(rng.integers(200, 2000, 62), pd.period_range("2020", periods=62, freq="M"))
    counts = pd.Series(rng.binomial(sizes[:60], 0.2), sizes.index[:60])
    rates = bc.forecast(counts / sizes[:60], 3, sample_size=sizes + 0.25, seed=1).to_frame()
    # Four standard errors of the difference of two 2.5% quantiles, and one step of the grid.
    tolerance = 4 * np.sqrt(2) * 2.7 * 0.03 / np.sqrt(4000) + 1 / sizes.iloc[60:].min()
    assert_allclose(rates, bc.forecast(counts, 3, trials=sizes, seed=1).to_frame(), atol=tolerance)
    y = counts / sizes[:60]
    updated = bc.Auto().fit(y[:59], sample_size=sizes).update(y.iloc[59], seed=1)
    assert_array_equal(
        updated.forecast(3).paths, bc.forecast(y, 3, sample_size=sizes, seed=1).paths
    )


def test_irregular_counts_stay_on_their_grid_and_a_frame_shares_its_rows():
    counts = (POLLS["y"] * 20).round()
    frame = pd.DataFrame({"yes": counts, "no": 20 - counts})
    fitted = bc.Auto().fit(frame, trials=20, freq="W", seed=1, draws=250)
    paths = fitted.forecast(at=[POLLS.index[-1], "2024-04-20"], trials=[5, 10]).paths
    assert paths.shape == (1000, 2, 2)
    assert_allclose(paths * 10, np.rint(paths * 10))
    assert_allclose(paths.mean(axis=0).sum(axis=-1), 1, atol=4 * 0.3 / np.sqrt(1000))


def test_a_backtest_knows_the_later_rows_sizes_and_sources_but_not_their_values():
    def run(rows):
        origin = [POLLS.index[-1].normalize() - pd.Timedelta(days=9)]
        keywords = described(rows) | {"freq": "D", "origins": origin, "seed": 1, "draws": 250}
        return bc.backtest(bc.Auto(), rows["y"], 9, **keywords).details

    is_later = POLLS.index > POLLS.index[-1] - pd.Timedelta(days=9)
    real, other = run(POLLS), run(POLLS.assign(y=POLLS["y"].mask(is_later, 0.9)))
    assert_array_equal(real["median"], other["median"])
    assert (np.abs(real["actual"] - real["median"]) < 0.06).all()
    wider = run(POLLS.assign(n=POLLS["n"].mask(is_later, 10)))
    assert ((wider["hi_80"] - wider["lo_80"]) > 3 * (real["hi_80"] - real["lo_80"])).all()


@pytest.mark.parametrize("value", [0.0, 0.5, 1.0])
@pytest.mark.parametrize("size", [None, 1, 1e9])
def test_rows_that_never_vary(value, size):
    fitted = (
        fit(POLLS.assign(y=value, n=size or np.nan), bounds=(0, 1), source=None) if size else None
    )
    if fitted is None:
        with pytest.warns(bc.DataNotice, match="constant"):
            fitted = fit(POLLS.assign(y=value, n=np.nan))
    assert np.median(fitted.forecast(2).paths) == pytest.approx(
        value, abs=0.1 if size == 1 else 1e-4
    )


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"freq": None}, "duplicate dates.*freq='D'"),
        ({"freq": "ms"}, "limit is 1,000,000.*coarser freq"),
        ({"freq": "Y"}, "count as one, so try a finer freq"),
        ({"freq": "fortnight"}, "freq must be a step"),
        ({"freq": 7}, "freq must be a step"),
        ({"sample_size": -POLLS["n"]}, "sample_size is negative"),
        ({"sample_size": 0}, "sample_size is zero at 2024"),
        ({"sample_size": [100, 200]}, "sample_size has 2 rows, but needs 120"),
        ({"sample_size": POLLS["n"].iloc[::-1]}, "repeated times"),
        ({"sample_size": POLLS["firm"]}, "sample_size holds text"),
        ({"source": POLLS["firm"].iloc[1:]}, "source has repeated times"),
        ({"trials": 100}, "give one of them"),
        ({"model": bc.LogitAR()}, "leave freq out, or use Auto or RobustDLM"),
        ({"rows": POLLS.reset_index(drop=True)}, "the data has none"),
        ({"rows": POLLS.assign(y=np.r_[-0.1, POLLS["y"].iloc[1:]])}, "-0.1"),
    ],
)
def test_bad_rows(keywords, message):
    with pytest.raises(bc.DataError, match=message):
        fit(**keywords)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "either a horizon"),
        ({"horizon": 1, "at": ["2025"]}, "either a horizon"),
        ({"at": ["2024-01-05"]}, "before the fit's last period"),
        ({"at": []}, "at is empty"),
        ({"at": [3]}, "times like the fit's"),
        ({"at": ["soon"]}, "times like the fit's"),
        ({"at": ["2024-05-01"], "source": ["a", "b"]}, "source has 2 rows, but needs 1"),
        ({"horizon": 1, "trials": 5}, "trials was given, but the fit had none"),
    ],
)
def test_bad_forecasts(keywords, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fit().forecast(**keywords)


def test_a_forecast_too_far_ahead_for_its_freq_is_refused_at_once():
    with pytest.raises(bc.DataError, match="limit is 1,000,000"):
        fit(POLLS.iloc[:12], freq="h").forecast(at=["2200"])


@pytest.mark.parametrize("keyword", ["trials", "sample_size"])
def test_inspections_that_pass_or_fail(keyword):
    rng = np.random.default_rng(1)
    days = pd.Timestamp("2024") + pd.to_timedelta(rng.integers(1, 5, 300).cumsum(), "D")
    y = pd.Series(rng.binomial(1, 0.8, 300), days)
    fitted = bc.Auto().fit(y[:-9], freq="D", seed=1, **{keyword: 1}).update(y[-9:], **{keyword: 1})
    rate = fitted.forecast(1).to_frame().iloc[0]
    assert 0.4 < rate["lo_95"] < 0.8 < rate["hi_95"]


def test_rare_events_are_not_taken_to_be_steadier_than_counts():
    counts = pd.Series(np.random.default_rng(0).binomial(POLLS["n"], 1e-4), POLLS.index)
    rate = fit(POLLS.assign(y=counts / POLLS["n"])).forecast(1).to_frame().iloc[0]
    assert 1e-5 < rate["lo_95"] < 1e-4 < rate["hi_95"] < 1e-3


def test_a_plain_fit_refuses_what_it_knows_nothing_of():
    plain = bc.Auto().fit(special.expit(np.arange(9.0) / 9), seed=1)
    with pytest.raises(bc.DataError, match="source was given, but the fit had none"):
        plain.update([0.5], source="a")
    with pytest.raises(bc.DataError, match="sample_size was given, but the fit had none"):
        plain.forecast(1, sample_size=10)
    with pytest.raises(bc.DataError, match="fit again with freq"):
        plain.forecast(at=[9])
