"""Awkward data and use, over every model: the outcome is a finite result or a clear error."""

import multiprocessing
import operator
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields, replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

import betacast as bc
from cases import EXAMPLES
from support.example import quick_fit

pytestmark = pytest.mark.filterwarnings("ignore::betacast.DataNotice")

PLAIN = [example for example in EXAMPLES if "exog" not in example.options]
RATES = [example for example in PLAIN if example.model.requirements().support == "unit"]
BRIEF = {"draws": 10, "warmup": 20, "chains": 1}
WIGGLE = np.exp(0.2 * np.sin(np.arange(48.0) ** 2))


def over(examples):
    return pytest.mark.parametrize("example", examples, ids=lambda example: example.name)


def assert_finite(fit, horizon=5, *, elpd=False):
    paths = fit.forecast(horizon).paths
    low, high = fit._data.bounds or (-np.inf, np.inf)
    assert np.isfinite(paths).all()
    assert low <= paths.min() <= paths.max() <= high
    assert np.isfinite(fit.forecast(horizon).to_frame()).all(axis=None)
    assert np.isfinite(fit.fitted().paths).all()
    assert np.isfinite(fit.residuals()).all()
    assert np.isfinite(list(fit.criteria(elpd=elpd).values())).all()
    assert fit.summary().notna().all(axis=None)


def like(example, values):
    """`values` in the place of the example's data, in every column."""
    y = example.data().astype(float)
    column = np.resize(values, len(y))
    return 0 * y + (column if y.ndim == 1 else column[:, None])


@over(PLAIN)
@pytest.mark.parametrize("seed", range(4))
def test_fitting_what_the_prior_simulated(example, seed):
    model = example.model
    if getattr(model, "harmonics", None) and model.period is None:
        model = replace(model, period=12)
    assert_finite(quick_fit(model, model.simulate(40, seed=seed), **BRIEF), elpd=seed == 0)


@pytest.mark.parametrize(
    ("model", "parameters"),
    [
        (bc.BetaProcess(2), {"a": 0.001, "b": 0.001}),
        (bc.BetaAR(1), {"precision": 0.01}),
        (bc.BetaARMA(1, 1), {"precision": 0.01}),
        (bc.LatentBetaAR(1), {"precision": 0.01}),
        (bc.DynamicBeta(), {"precision": 0.01}),
        (bc.StationaryAR1("beta"), {"a": 0.01, "b": 0.01}),
    ],
    ids=lambda value: type(value).__name__,
)
@pytest.mark.parametrize("seed", range(3))
def test_fitting_what_tiny_shapes_simulated(model, parameters, seed):
    assert_finite(quick_fit(model, model.simulate(40, seed=seed, **parameters), **BRIEF))


@over(RATES)
@pytest.mark.parametrize("side", [0, 1])
def test_series_near_a_bound(example, side):
    assert_finite(example.fit(like(example, np.abs(side - 1e-6 * WIGGLE)), **BRIEF))


@over(RATES)
def test_a_series_that_ends_far_from_its_mean(example):
    y = like(example, 0.05 * WIGGLE)
    y.iloc[-1] = 0.95
    assert_finite(example.fit(y, **BRIEF), horizon=50)


@over(EXAMPLES)
@pytest.mark.parametrize(("value", "message"), [(0.5, "constant"), (np.nan, "missing")])
def test_series_with_nothing_to_learn(example, value, message):
    counts = example.model.requirements().support == "count"
    if message == "constant" and example.model.requirements().constant:
        with pytest.warns(bc.DataNotice, match=message):
            assert (example.fit(like(example, value)).forecast(2).paths == value).all()
        return
    with pytest.raises(bc.DataError, match=message):
        example.fit(like(example, value * 2 if counts else value))


@over(RATES)
def test_only_zeros_and_ones(example):
    with pytest.raises(bc.DataError, match="only zeros and ones"):
        example.fit(like(example, [0, 1, 1]))


@over(RATES)
def test_an_exact_zero_is_modelled_or_the_error_says_by_what(example):
    y = example.data().copy()
    y.iloc[5] = 0
    if example.model.requirements().boundary:
        assert_finite(example.fit(y, **BRIEF))
    else:
        with pytest.raises(bc.DataError, match="BetaARMA, DynamicBeta"):
            example.fit(y)


@over(PLAIN)
def test_four_points(example):
    y = example.data()
    changed = (y.diff().iloc[1:] != 0).to_numpy().argmax() // (y.size // len(y))
    y = y.iloc[changed : changed + 4]
    try:
        assert_finite(example.fit(y, **BRIEF))
    except bc.DataError as error:
        if "too short" not in str(error):
            raise


@over(EXAMPLES)
@pytest.mark.parametrize("gaps", [slice(6), slice(-6, None)], ids=["leading", "trailing"])
def test_long_gaps_at_the_ends(example, gaps):
    y = example.data().astype(float)
    y.iloc[gaps] = np.nan
    fit = example.fit(y, **BRIEF)
    assert_finite(fit)
    assert fit.forecast(1).index[0] > y.index[-1]


@over(PLAIN)
def test_int8_arguments(example):
    model = example.model
    values = {field.name: getattr(model, field.name) for field in fields(model)}
    narrow = {
        name: np.int8(value) for name, value in values.items() if type(value) is int and value < 128
    }
    options = {"draws": 70, "warmup": 20, "chains": 2, "thin": 2, "seed": 3, "threads": 1}
    fit = replace(example, model=replace(model, **narrow)).fit(
        **{k: np.int8(v) for k, v in options.items()}
    )
    assert_array_equal(fit.forecast(np.int8(100)).paths, example.fit(**options).forecast(100).paths)


@over(PLAIN)
def test_a_horizon_of_1000_asked_twice(example):
    y = example.data()
    fit = example.fit(y.set_axis(pd.date_range("2000", periods=len(y), freq="MS")), **BRIEF)
    assert_finite(fit, horizon=1000)
    assert_array_equal(fit.forecast(1000).paths, fit.forecast(1000).paths)


@pytest.mark.parametrize(
    "model", [bc.DynamicBeta(), bc.DynamicBeta(dispersion="dynamic"), bc.Auto()], ids=repr
)
def test_a_ragged_panel(model):
    y = bc.datasets.load("us_industry_unemployment").iloc[-40:, :3].copy()
    y.iloc[:34, 0], y.iloc[10:, 1], y.iloc[::2, 2] = np.nan, np.nan, np.nan
    assert_finite(quick_fit(model, y, **BRIEF))


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_models_fits_and_errors_cross_processes(method):
    if method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this platform cannot {method}")
    jobs = [
        partial(quick_fit, each.model, each.data(), **each.options, **BRIEF) for each in EXAMPLES
    ]
    with multiprocessing.get_context(method).Pool(1) as pool:
        fits = pool.map_async(operator.call, jobs).get(timeout=600)
        with pytest.raises(bc.DataError, match="constant"):
            pool.apply(bc.BetaProcess().fit, ([0.5] * 9,))
    for job, fit in zip(jobs, fits, strict=True):
        assert_array_equal(fit.forecast(2).paths, job().forecast(2).paths)


@pytest.mark.parametrize("kind", [bc.DataError, bc.DataNotice, bc.ConvergenceWarning])
def test_exceptions_pickle(kind):
    copy = pickle.loads(pickle.dumps(kind("why")))
    assert (type(copy), copy.args) == (kind, ("why",))


@over(EXAMPLES)
@pytest.mark.filterwarnings("ignore::betacast.ConvergenceWarning")
def test_fits_from_several_threads_at_once(example):
    def paths(seed):
        options = example.options | BRIEF | {"thin": 1, "seed": seed % 2}
        return example.model.fit(example.data(), **options).forecast(2).paths

    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(paths, range(4)))
    assert_array_equal(found[:2], found[2:])


@over(EXAMPLES)
def test_requests_past_the_limits_are_refused(example):
    with pytest.raises(ValueError, match="GiB"):
        example.fit(draws=10_000_000, chains=256)
    with pytest.raises(ValueError, match="horizon"):
        example.fit(**BRIEF).forecast(10**7)
    with pytest.raises(bc.DataError, match="limit"):
        example.model.fit(np.broadcast_to(0.5, 10**9))
    if hasattr(example.model, "order"):
        with pytest.raises(ValueError, match="at most"):
            replace(example.model, order=10**6)


numbers = st.floats() | st.floats(0, 1) | st.sampled_from([0.0, 1.0, 1e-300, 1 - 1e-16, np.nan])
series = st.one_of(
    arrays(float, st.integers(0, 30), elements=elements, fill=st.nothing())
    for elements in (
        numbers,
        st.floats(0, 1, exclude_min=True, exclude_max=True),
        st.integers(0, 10**6),
    )
)
sizes = st.floats(1e-12, 1e12) | st.sampled_from([1e-200, 1e200])
priors = st.one_of(
    st.builds(bc.priors.HalfNormal, sizes),
    st.builds(bc.priors.Normal, st.floats(-1e6, 1e6), sizes),
    st.builds(bc.priors.LogNormal, st.floats(-50, 50), st.floats(1e-6, 50)),
    *(
        st.builds(kind, sizes, sizes)
        for kind in (bc.priors.Gamma, bc.priors.InverseGamma, bc.priors.Beta)
    ),
    st.builds(bc.priors.Uniform, st.floats(-1, 0), sizes),
)
anything = st.one_of(
    priors,
    numbers,
    sizes,
    st.integers(-2, 14),
    st.none(),
    st.booleans(),
    st.text(max_size=3),
    st.lists(st.integers(-1, 5), max_size=3),
)


def assert_finite_or_refused(work, *, elpd=False):
    """A panic would surface as a RuntimeError, and sloppy arithmetic as a RuntimeWarning."""
    try:
        assert_finite(work(), elpd=elpd)
    except (ValueError, TypeError, ArithmeticError) as error:
        if len(str(error).split()) < 4:
            raise


@over(PLAIN)
@settings(max_examples=25)
@given(y=series)
def test_arbitrary_arrays(example, y):
    assert_finite_or_refused(lambda: quick_fit(example.model, y, draws=4, warmup=8, chains=1))


@over(PLAIN)
@pytest.mark.parametrize("elpd", [False, pytest.param(True, marks=pytest.mark.slow)])
@settings(max_examples=40)
@given(choice=st.integers(0, 1000), value=anything)
def test_arbitrary_arguments(example, elpd, choice, value):
    names = [field.name for field in fields(example.model)]

    def work():
        changed = replace(
            example, model=replace(example.model, **{names[choice % len(names)]: value})
        )
        return changed.fit(example.data().iloc[-20:], draws=4, warmup=8, chains=1)

    assert_finite_or_refused(work, elpd=elpd)
