import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logit

import betacast as bc
from support.days import rates

pytestmark = pytest.mark.filterwarnings("ignore::betacast.ConvergenceWarning")

DAYS = pd.bdate_range("2024-01-01", periods=123)
RNG = np.random.default_rng(0)
EXOG = pd.DataFrame(
    {
        "promo": RNG.choice(["no", "yes"], len(DAYS)),
        "price": RNG.normal(10, 1, len(DAYS)),
        "weather": RNG.choice(["dry", "rain"], len(DAYS)),
    },
    DAYS,
)
Y = 100 * rates(DAYS, 0.3 * (EXOG["promo"] == "yes") - 0.1 * (EXOG["price"] - 10))[:-3]
SCENARIOS = {"exog": EXOG.assign(promo="yes"), "baseline": EXOG.assign(promo="no")}
MODELS = [
    bc.Auto(),
    bc.RobustDLM(),
    bc.BetaARMA(1, link="probit"),
    bc.DynamicBeta(period=1),
    bc.Auto(models=[bc.RobustDLM(), bc.BetaARMA(1)]),
]


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_every_model_gives_effects_in_points_under_the_users_names(model):
    fit = model.fit(Y, exog=EXOG, bounds=(0, 100), draws=150, chains=2, thin=1, seed=1)
    table = fit.effects()
    assert table.columns.equals(fit.forecast(1).to_frame().columns)
    truths = {"promo": 100 * (expit(-0.7) - expit(-1)), "price": -2.05, "weather=rain": 0}
    # Each has a standard error of about 0.2.
    assert table["mean"].to_dict() == pytest.approx(truths, abs=0.7)
    assert (table["hi_95"] - table["lo_95"]).max() < 1.2

    contrast = fit.contrast(3, **SCENARIOS)
    means = [fit.forecast(3, exog=each).mean for each in SCENARIOS.values()]
    np.testing.assert_allclose(contrast.mean, means[0] - means[1], atol=0.4)
    assert contrast.paths.std(axis=0).max() < 0.5
    assert not fit.contrast(3, baseline=EXOG).paths.any()


@pytest.mark.slow
def test_a_useless_promotion_is_seldom_seen_to_work():
    runs, holds = 200, []
    for seed in range(runs):
        rng = np.random.default_rng(seed + 1000)
        flag = np.repeat(rng.random(len(DAYS)) < 0.25, 4)[: len(DAYS)]
        y = rates(DAYS, rng.normal(0, 0.04, len(DAYS)).cumsum(), seed=seed)
        row = bc.RobustDLM().fit(y, exog=flag, draws=200, seed=seed, threads=1).effects().iloc[0]
        holds.append([row[f"lo_{level}"] < 0 < row[f"hi_{level}"] for level in (80, 95)])
    for count, level in zip(np.sum(holds, axis=0), (0.8, 0.95), strict=True):
        assert stats.binomtest(count, runs, level).pvalue > 0.003


def test_a_mild_occurrence_does_not_erase_a_flags_effect():
    days = pd.date_range("2021-01-01", periods=1001)
    flag = np.arange(len(days)) % 50 == 0
    effects = np.where(flag, np.random.default_rng(0).normal(-1.5, 0.4, len(days)), 0)
    effects[950] = -0.1
    paths = logit(bc.forecast(rates(days, effects)[:-1], 1, exog=flag, seed=1).paths) + 1
    assert np.median(paths) == pytest.approx(-1.5, abs=0.3)
    assert 0.25 < paths.std() < 0.7


def test_a_panel_has_effects_and_contrasts_for_each_series():
    fit = bc.Auto(totals=True).fit(
        pd.DataFrame({"a": Y, "b": 100 - Y}), exog=EXOG, bounds=(0, 100), seed=1
    )
    effects = fit.effects()["mean"]
    assert effects["a", "promo"] == pytest.approx(-effects["b", "promo"], abs=0.05)
    changes = fit.contrast(1, **SCENARIOS).mean.iloc[0]
    assert changes.to_dict() == pytest.approx({"a": 6, "b": -6, "total": 0}, abs=1)
    assert fit.plot_effects().get_yticklabels()[0].get_text() == "a: promo"


@pytest.mark.parametrize("model", [bc.Auto(), bc.LogitAR(1)], ids=repr)
def test_a_fit_without_covariates_says_so(model):
    fit = model.fit(Y / 100, draws=20, seed=1)
    with pytest.raises(ValueError, match="has no effects"):
        fit.effects()
    with pytest.raises(ValueError, match="no covariates to contrast"):
        fit.contrast(2, exog=[1, 1], baseline=[0, 0])
