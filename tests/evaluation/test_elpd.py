"""Leave-future-out scores against refits at every time, and as a way to choose a model."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import betacast as bc
from betacast._util.progress import Progress
from betacast.data import Future
from betacast.inference import pareto
from betacast.inference.request import checked_request
from betacast.priors import HalfNormal, LogNormal
from support.example import quick_fit

pytestmark = pytest.mark.filterwarnings("ignore::betacast.ConvergenceWarning")

SILENT = Progress(False, "")
LENGTH = 28
RATES = bc.BetaARMA(1, 0).simulate(LENGTH, seed=1, intercept=-0.3, ar=[0.7], precision=60)
GAPPY = RATES.mask(RATES.index.isin([3, 13, 19, 20]))
WITH_ZEROS = (GAPPY - RATES.quantile(0.25)).clip(lower=0)
COUNTS = np.rint(40 * WITH_ZEROS)
NOISY = {"period": 1, "precision": LogNormal(4, 0.5)}


def case(name, model, y=GAPPY, *, slow=False, **options):
    return pytest.param(model, y, options, id=name, marks=[pytest.mark.slow] * slow)


CASES = [
    case("ar", bc.AR(2), bounds=(0, 1)),
    case("logit_ar", bc.LogitAR(2), 100 * GAPPY, bounds=(0, 100)),
    case("beta_ar", bc.BetaAR(range(1, 3))),
    case("beta_arma", bc.BetaARMA(1, 1)),
    case("beta_arma_zeros", bc.BetaARMA(1, 0, margin=0.1), WITH_ZEROS),
    case("beta_process", bc.BetaProcess(2), slow=True),
    case("stationary_ar1", bc.StationaryAR1("beta"), slow=True),
    case("discrete_ar1", bc.DiscreteAR1("poisson"), COUNTS),
    case("supplied_marginal", bc.DiscreteAR1(stats.poisson(3)), COUNTS),
    case("latent_beta_ar", bc.LatentBetaAR(1, precision=LogNormal(4, 0.5))),
    case("outlier_ar", bc.OutlierAR(1, level=-1.0, noise_variance=0.05), bounds=(0, 1)),
    case(
        "tvar",
        bc.TVAR(2, discount=0.95, variance_discount=0.9, level=-1, initial_variance=0.1),
        RATES,
        bounds=(0, 1),
    ),
    case("switching_beta", bc.SwitchingBeta(2, 1)),
    case("dynamic_beta", bc.DynamicBeta(**NOISY | {"period": 4}), slow=True),
    case("dynamic_beta_zeros", bc.DynamicBeta(1, margin=0.1, **NOISY), WITH_ZEROS, slow=True),
    case("dynamic_beta_counts", bc.DynamicBeta(1, **NOISY), COUNTS, trials=40),
    case("dynamic_beta_volatile", bc.DynamicBeta(1, volatility=True, **NOISY), slow=True),
    case(
        "dynamic_dispersion",
        bc.DynamicBeta(
            1,
            period=1,
            initial_dispersion_level=bc.priors.Normal(-4, 0.5),
            sd_series=HalfNormal(0.1),
        ),
        slow=True,
    ),
]


def by_refit(fit, time, draws=1000):
    """The log density of one value from a fit to those before it, and its Monte Carlo error.

    It averages over the model's simulated forecasts, and so shares no filter with the scores.
    """
    whole, data = fit._posterior, fit._data
    spec, head = whole.problem.spec.pinned(data), data.head(time)
    request = checked_request(draws, None, 2, whole.sampling.thin, time, 1)
    earlier = spec.bind(head, whole.problem.needs).solve(request, SILENT)
    terms = earlier.forecast_density(Future.after(head, 1, 1), data.values[time : time + 1])
    batches = np.exp(terms - terms.max()).reshape(20, -1).mean(axis=1)
    error = batches.std(ddof=1) / batches.mean() / np.sqrt(len(batches))
    return logsumexp(terms) - np.log(terms.size), error


@pytest.mark.parametrize(("model", "y", "options"), CASES)
def test_each_score_is_that_of_a_refit(model, y, options):
    fit = model.fit(y, seed=1, thin=1, threads=1, **options)
    positions, values, errors = fit._scores
    assert list(positions) == list(np.flatnonzero(y.notna())[10:])
    expected, their_errors = np.transpose([by_refit(fit, time) for time in positions])
    error = np.hypot(np.linalg.norm(errors, axis=1), their_errors)
    # The errors rest on 10 and 20 batches, so 5 of them are passed about once in 5,000 times.
    assert (np.abs(values - expected) < 5 * error + 1e-9).all(), (values - expected) / error
    assert abs((values - expected).sum()) < 4 * np.hypot(
        fit.criteria()["elpd_mcse"], np.linalg.norm(their_errors)
    )


def test_a_filter_scores_as_its_own_refits_do():
    y = bc.datasets.load("us_unemployment").iloc[:60]
    positions, values, _ = bc.RobustDLM().fit(y, seed=1)._scores

    def refit(time, seed):
        earlier = bc.RobustDLM().fit(y.iloc[:time], seed=seed)._posterior
        terms = earlier.forecast_density(Future.after(earlier.data, 1, 1), y.to_numpy()[[time]])
        return logsumexp(terms) - np.log(terms.size)

    gaps = values - [refit(time, 1) for time in positions]
    # Its priors follow the data between refits, so it agrees on average and not at each time.
    assert abs(gaps.mean()) < 3 * gaps.std(ddof=1) / np.sqrt(len(gaps))
    assert gaps.std() < values.std() / 2


@pytest.mark.parametrize(
    "model", [bc.LogitAR(), bc.TVAR(), bc.BetaAR(trend=True), bc.RobustDLM()], ids=repr
)
def test_no_score_depends_on_a_later_value(model):
    changed = RATES.copy()
    changed.iloc[-1] *= 1.3
    first, second = (quick_fit(model, y, bounds=(0, 1))._scores.values for y in (RATES, changed))
    assert first[:-1] == pytest.approx(second[:-1])
    assert first[-1] != second[-1]


def test_latent_states_give_a_wrong_model_no_lead():
    true, wrong = bc.BetaARMA(1, 0), bc.DynamicBeta(trend=1, period=1)
    y = true.simulate(150, seed=0, intercept=-0.1, ar=[0.5], precision=300)
    table = bc.compare({"wrong": wrong, "true": true}, y, seed=1, draws=500)
    assert table["lpml"].idxmax() == "wrong"
    assert table.index[0] == "true"
    assert (
        table.loc["true", "elpd"] - table.loc["wrong", "elpd"] > 2 * table.loc["wrong", "elpd_se"]
    )


def test_a_better_model_with_latent_states_is_seen_to_be():
    true = bc.DynamicBeta(trend=1, period=1)
    y = true.simulate(200, seed=0, initial_level=-1, sd_level=0.08, precision=100)
    table = bc.compare({"wrong": bc.BetaARMA(1, 0), "true": true}, y, seed=1, draws=500)
    assert (
        table.loc["true", "elpd"] - table.loc["wrong", "elpd"] > 2 * table.loc["wrong", "elpd_se"]
    )
    assert table.pointwise.sum().to_dict() == pytest.approx(table["elpd"].to_dict())
    assert table.pointwise.index.equals(y.index[50:])


def test_the_monte_carlo_error_is_the_spread_over_seeds():
    found = [bc.LogitAR(2).fit(GAPPY, seed=seed, draws=400).criteria() for seed in range(40)]
    spread = np.std([each["elpd"] for each in found], ddof=1)
    stated = np.sqrt(np.mean([each["elpd_mcse"] ** 2 for each in found]))
    # The spread of 40 values is known to 11%.
    assert 0.6 < spread / stated < 1.45


def test_a_covariate_that_starts_late_does_not_shorten_the_scores():
    step = (RATES.index >= 20).astype(float)
    fit = quick_fit(bc.BetaARMA(), RATES, exog=step)
    assert len(fit._scores.positions) == LENGTH - 10


def test_a_series_too_short_to_refit_is_ranked_by_lpml():
    models = [bc.LogitAR(1), bc.LogitAR(2)]
    with pytest.warns(bc.DataNotice, match="too short"):
        table = bc.compare(models, RATES.iloc[:4], seed=1, draws=50)
    assert "elpd" not in table
    assert "elpd" not in quick_fit(models[1], RATES.iloc[:4]).criteria()


def test_pareto_smoothing_finds_the_shape_and_keeps_the_bulk():
    rng = np.random.default_rng(1)
    weights = np.column_stack([stats.genpareto(k).rvs(40_000, rng) for k in (0.2, 0.9)])
    tamed, shapes = pareto.smoothed(weights)
    # The tail has 600 values, so a shape k has a standard error of (1 + k) / 24.5.
    assert shapes == pytest.approx([0.2, 0.9], abs=4 * 1.9 / 24.5)
    assert ((tamed != weights).sum(axis=0) <= 600).all()
    assert (tamed.max(axis=0) <= weights.max(axis=0)).all()


def test_the_tree_says_what_its_likelihood_is_conditional_on():
    def kind(model):
        return quick_fit(model, RATES).to_datatree()["log_likelihood"].attrs["kind"]

    assert "latent states" in kind(bc.LatentBetaAR())
    assert kind(bc.BetaARMA()).startswith("one step ahead")
    assert kind(bc.RobustDLM()).startswith("one step ahead")
