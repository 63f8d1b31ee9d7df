"""The weights of a user's pool, seen through rivals whose forecasts are known."""

import numpy as np
import pytest
from scipy import stats

import betacast as bc
from support.example import quick_fit, unemployment

Y = unemployment()
MONTHS = bc.datasets.load("us_industry_unemployment")["Construction"]


def missing_by(error, y, calls=None):
    """A rival that is sure of values this far above the true ones."""

    def quantiles(past, horizon, levels):
        if calls is not None:
            calls.append((len(past), horizon))
        return np.tile(np.asarray(y)[len(past) :][:horizon] + error, (len(levels), 1))

    return bc.External(quantiles, f"off by {error}")


def steady(y, horizon, levels):
    return np.tile(stats.norm.ppf(levels, y.iloc[-1], 0.004)[:, None], horizon)


@pytest.mark.parametrize(("length", "origins"), [(14, 0), (16, 1), (20, 2), (48, 3)])
def test_twice_the_loss_gets_an_eighth_of_the_weight(length, origins):
    calls = []
    pool = bc.Auto(models=[missing_by(0.01, Y, calls), missing_by(0.02, Y)])
    weights = quick_fit(pool, Y.iloc[:length]).weights
    assert calls == [(length - 4 * (rank + 1), 4) for rank in range(origins)]
    assert weights.iloc[0] / weights.iloc[1] == pytest.approx(8 if origins else 1)


@pytest.mark.parametrize(
    ("model", "y", "horizon"),
    [
        (bc.DynamicBeta(period=7), Y, 7),
        (bc.BetaARMA(period=7), Y.to_numpy(), 7),
        (bc.RobustDLM(7), Y, 7),
        (bc.RobustDLM([5, 9.5]), Y.to_numpy(), 9),
        (bc.RobustDLM(), Y, 4),
        (bc.LogitAR(), MONTHS, 12),
    ],
)
def test_the_weights_rest_on_forecasts_a_period_long(model, y, horizon):
    calls = []
    pool = bc.Auto(models=[model, missing_by(0.01, y, calls)])
    quick_fit(pool, y, draws=4, warmup=2, chains=1)
    assert {found for _, found in calls} == {horizon}


def test_a_rival_takes_the_dependence_between_times_from_its_fellows():
    fit = bc.Auto(models=[bc.External(steady), bc.LogitAR(1)]).fit(Y, seed=1)
    assert fit.weights.min() > 0.1
    pooled, own = (each.forecast(8).paths[:, -2:] for each in (fit, fit.members[1]))
    assert stats.spearmanr(pooled).statistic == pytest.approx(
        stats.spearmanr(own).statistic, abs=4 * (1 - 0.9**2) / np.sqrt(len(own))
    )
    assert fit.update([0.2]).forecast(1).quantile(0.5).iloc[0] > 0.15
    assert {name.partition(".")[0] for name in fit.draws} == {"1"}


@pytest.mark.parametrize("fellows", [None, [], [bc.LogitAR(1)]])
def test_what_a_rival_lacks_is_a_clear_error(fellows, tmp_path):
    rival = bc.External(steady)
    fit = quick_fit(rival if fellows is None else bc.Auto(models=[rival, *fellows]), Y)
    for ask in (fit.criteria, fit.residuals, fit.fitted, fit.to_datatree):
        with pytest.raises(ValueError, match=r"External\('steady'\) has no likelihood"):
            ask()
    with pytest.raises(ValueError, match="has no saved form"):
        fit.save(tmp_path / "fit")
    assert list(tmp_path.iterdir()) == []
    assert "steady" in fit._repr_html_()
    if fellows:
        return
    forecast = fit.forecast(2)
    assert forecast.quantile(0.9).iloc[1] == pytest.approx(Y.iloc[-1] + 0.004 * 1.2816, rel=0.01)
    with pytest.raises(ValueError, match="dependence between times"):
        _ = forecast.paths
    with pytest.raises(ValueError, match="has no parameters"):
        fit.summary()
    with pytest.raises(ValueError, match="no equations to simulate"):
        fit.model.simulate(5)
    with pytest.raises(ValueError, match="has no likelihood"):
        bc.compare([bc.LogitAR(), rival], Y)


def test_rivals_in_one_pool_need_different_names():
    with pytest.raises(ValueError, match="share a name"):
        bc.Auto(models=[bc.External(lambda *_: 0), bc.External(lambda *_: 1)])
    with pytest.raises(TypeError, match="must be callable"):
        bc.External("ets")
