"""`Fit.update` for the models that have an engine."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import betacast as bc
from betacast._util.progress import Progress
from betacast.data import prepare
from betacast.inference.engine import EngineProblem
from betacast.inference.request import checked_request
from cases import CALIBRATIONS, EXAMPLES
from support import monte_carlo
from support.example import unemployment

pytestmark = pytest.mark.filterwarnings("ignore::betacast.ConvergenceWarning")

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1"
Y = unemployment()
TINY = {"draws": 4, "warmup": 30, "chains": 2, "thin": 1, "seed": 1}


def has_engine(example):
    options = {key: example.options.get(key) for key in ("exog", "bounds")}
    if "trials" in example.options:
        return False
    data = prepare(example.data(), example.model.requirements(), **options)
    return isinstance(example.model.bind(data), EngineProblem)


each_example = pytest.mark.parametrize(
    "example", list(filter(has_engine, EXAMPLES)), ids=lambda e: e.name
)


def split(example, **run):
    """A fit to all but the last three times, and those."""
    y = example.data()
    return example.model.fit(y.iloc[:-3], **example.options, **run), y.iloc[-3:]


def assert_same_draws(first, second):
    assert list(first.draws) == list(second.draws)
    for name in first.draws:
        np.testing.assert_array_equal(first.draws[name], second.draws[name])


@each_example
def test_an_update_agrees_with_a_fresh_fit_under_the_same_priors(example):
    old, later = split(example, **TINY)
    thin = 4 if isinstance(example.model, bc.BetaProcess) else 1
    updated = old.update(later, draws=640, warmup=200, thin=thin)._posterior
    problem = old._posterior.problem
    whole = prepare(example.data(), problem.needs, **example.options)
    request = checked_request(640, 200, 2, thin, 2, 1)
    fresh = problem.spec.bind(whole, problem.needs).solve(request, Progress(False, ""))
    assert updated.problem.spec == problem.spec

    ours, theirs = updated.draws.scalars(), fresh.draws.scalars()
    for scalars, posterior in ((ours, updated), (theirs, fresh)):
        scalars["last"] = posterior.replicates(2 * 640)[:, -1].reshape(2, 640, -1)[..., 0]
    # Ranks, as some posteriors have no variance. The errors rest on about 30 degrees of freedom.
    limit = stats.t.isf(1e-4 / len(ours), 30)
    for name in ours:
        ranks = stats.rankdata([ours[name], theirs[name]]).reshape(2, 2, 640)
        first, second = map(monte_carlo.mean, ranks)
        assert abs(first.value - second.value) <= limit * np.hypot(first.error, second.error), name


# DynamicBeta draws its mean's states afresh given the rest.
REDRAWN = {"level", "growth", "offset", "season", "transient", "state", "logit_mean", "coef"}
REDRAWN |= {"series_coef", "series_slope"}


def assert_resumed_in_place(model, data):
    problem = model.bind(data.head(len(data) - 2))
    if isinstance(model, bc.TVAR) or not hasattr(problem, "engine"):
        pytest.skip("its draws are independent")
    old = problem.solve(checked_request(4, 40, 3, 1, 1, 1), Progress(False, ""))
    engine = problem.spec.for_longer(data).bind(data, problem.needs).engine
    last = old.draws.last(3)
    if [each.name for each in engine.variables()] != list(last):
        pytest.skip("the later times bring a margin")
    for each, flat in zip(engine.variables(), engine.resumed_states(last, 5), strict=True):
        name, is_dynamic = each.name, isinstance(model, bc.DynamicBeta)
        if is_dynamic and (name in REDRAWN or name.endswith("_state")):
            continue
        if isinstance(model, bc.SwitchingBeta) and name == "regime":
            continue  # The regimes are summed out of the chain, and drawn afresh for each draw.
        before = last[name].reshape(3, -1)
        after = flat.reshape(3, -1)[:, : before.shape[1]]
        np.testing.assert_allclose(after, before, rtol=1e-6, atol=1e-7, err_msg=name)


@each_example
def test_chains_start_where_they_were(example):
    # Before the recession, whose jumps can leave a draw so far in a tail that it is given up.
    y = example.data().iloc[:-10].astype(float)
    y.iloc[[15, 16, -3]] = np.nan
    assert_resumed_in_place(
        example.model, prepare(y, example.model.requirements(), **example.options)
    )


@pytest.mark.parametrize("case", CALIBRATIONS, ids=lambda case: case.name)
def test_chains_start_where_they_were_under_every_prior(case):
    y = case.model.simulate(case.length, seed=3, **case.simulate)
    data = prepare(y, case.model.requirements(), **case.fit)
    assert_resumed_in_place(case.model, data)


def test_an_update_needs_no_warm_up_to_be_where_the_fit_was():
    # The counts move slowly, so they show which chain went on from which.
    old = bc.BetaProcess(3, c=2000).fit(Y[:-1], draws=4, warmup=200, thin=1, seed=1)
    new = old.update(Y[-1:], warmup=0, thin=1)
    ends, starts = old.draws["u"][:, -1], new.draws["u"][:, 0, :-1]
    distances = np.abs(starts[:, None] - ends).sum(axis=-1)
    assert list(distances.argmin(axis=1)) == [0, 1, 2, 3]


def test_draws_of_another_model_are_no_start():
    first, second = (bc.LogitAR(order).fit(Y, **TINY)._posterior for order in (1, 2))
    with pytest.raises(ValueError, match="not those of this model"):
        second.problem.engine.resumed_states(first.draws.last(2), 0)


@each_example
def test_the_old_fit_is_left_alone_and_a_loaded_one_updates_alike(example, tmp_path):
    old, later = split(example, **TINY)
    old.save(tmp_path / "before")
    new = old.update(later, warmup=5, thin=1, threads=1)
    old.save(tmp_path / "after")
    assert (tmp_path / "before").read_bytes() == (tmp_path / "after").read_bytes()
    assert (type(new), new.model, new.draws.shape) == (type(old), old.model, old.draws.shape)
    np.testing.assert_array_equal(new.data, example.data())
    assert_same_draws(new, bc.load(tmp_path / "before").update(later, warmup=5, thin=1, threads=2))

    new.save(tmp_path / "new")
    assert bc.load(tmp_path / "new")._posterior.problem.spec == old._posterior.problem.spec


@pytest.mark.parametrize(
    "path",
    [path for path in sorted(FORMAT_1.glob("*.betacast")) if "auto" not in path.name],
    ids=lambda path: path.stem,
)
def test_a_fit_of_format_1_updates_under_its_own_priors(path):
    old = bc.load(path)
    exog = None if old._data.exog is None else old._data.exog[-1:]
    new = old.update(old.data.to_numpy()[-1:], exog=exog, warmup=5, thin=1)
    assert len(new.data) == len(old.data) + 1
    assert new._posterior.problem.spec == old._posterior.problem.spec


@pytest.mark.parametrize("model", [bc.AR(1), bc.TVAR(1, discount=1), bc.BetaAR(1)], ids=repr)
def test_the_law_of_an_early_gap_stays_scaled_to_the_first_data(model):
    rng = np.random.default_rng(1)
    calm = np.append(np.nan, 0.3 + 0.001 * rng.normal(size=30))
    new = model.fit(calm, seed=1, draws=100).update(rng.uniform(0.1, 0.9, 30), thin=1)
    assert new.fitted().paths[:, 0].std() < 0.002


@pytest.mark.parametrize("model", [bc.BetaARMA, bc.DynamicBeta])
def test_a_first_zero_brings_a_margin_unless_that_was_ruled_out(model):
    old = model().fit(Y, **TINY)
    new = old.update(0.0, thin=1)
    assert "margin" in set(new.draws) - set(old.draws)
    assert "margin" in new.update(0.01, thin=1).draws
    with pytest.raises(bc.DataError, match="margin=0 rules out"):
        model(margin=0).fit(Y, **TINY).update(0.0)


def test_the_last_fixed_trials_hold_in_an_update():
    old = bc.BetaProcess(1, c=list(range(10, 21))).fit(Y[:10], **TINY)
    assert list(old.update(Y[10:13], thin=1).draws["c"][0, 0, -4:]) == [19, 20, 20, 20]


def test_forecasts_follow_the_new_data_in_the_units_of_the_old():
    old = bc.LogitAR(1).fit(100 * Y, bounds=(0, 100), seed=1)
    forecast = old.update([14, 15]).forecast(1)
    pd.testing.assert_index_equal(forecast.index, old.forecast(3).index[2:])
    assert 12 < forecast.mean.iloc[0] < 18


def test_the_run_is_checked_and_its_warnings_are_given():
    old = bc.BetaAR(1).fit(Y, **TINY)
    with pytest.raises(ValueError, match="draws must"):
        old.update(0.05, draws=1)
    with pytest.raises(bc.DataError, match="not later"):
        old.update(Y[-2:])
    with pytest.warns(bc.ConvergenceWarning, match="BetaAR: the chains"):
        old.update(0.05)
    assert not np.array_equal(*(old.update(0.05, seed=s).draws["precision"] for s in (1, 2)))
