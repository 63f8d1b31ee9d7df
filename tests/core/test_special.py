"""The special functions and the beta kernels against mpmath."""

import itertools

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from betacast import _core

INF, NAN = np.inf, np.nan
POSITIVE = np.concatenate(
    [np.geomspace(1e-10, 1e10, 241), np.linspace(0.1, 20, 200), [1e-150, 1e300]]
)
SIGNED = np.concatenate([np.linspace(-700, 700, 141), np.linspace(-9, 9, 200), [-1e-10, 1e-10]])
SHAPES = [1e-10, 1e-3, 0.5, 1.0, 7.9, 8.0, 31.4, 470.0, 1e4, 3.3e6, 1e10]
CDF_SHAPES = [1e-10, 9e-5, 2e-4, 0.5, 3.0, 470.0, 9.9e4, 1.1e5, 1e8, 1e12]


@pytest.fixture(autouse=True)
def _working_precision():
    with mp.workdps(40):
        yield


def exactly(function, *arguments):
    return np.array([float(function(*map(mp.mpf, row))) for row in zip(*arguments, strict=True)])


def logistic(x):
    return 1 / (1 + mp.exp(-x))


def ln_beta(a, b):
    return mp.loggamma(a) + mp.loggamma(b) - mp.loggamma(a + b)


def ln_density(y, a, b):
    return (a - 1) * mp.log(y) + (b - 1) * mp.log1p(-y) - ln_beta(a, b)


def beta_points(shapes, distances, extremes=()):
    """Each pair of shapes, with points some standard deviations from its mean."""
    rows = []
    for a, b in itertools.product(shapes, repeat=2):
        sd = np.sqrt(a * b / (a + b + 1)) / (a + b)
        points = [a / (a + b) + distance * sd for distance in distances] + list(extremes)
        rows += [(y, a, b) for y in points if 0 < y < 1]
    return np.array(rows).T


@pytest.mark.parametrize("module", ["special", "vector"])
@pytest.mark.parametrize(
    ("name", "reference", "x", "rtol", "atol"),
    [
        ("ln_gamma", mp.loggamma, POSITIVE, 1e-15, 1e-14),
        ("digamma", mp.digamma, POSITIVE, 1e-15, 3e-15),
        ("trigamma", lambda x: mp.psi(1, x), POSITIVE, 1e-14, 0),
        ("logistic", logistic, SIGNED, 1e-15, 0),
        # Rounding x alone moves the far tail by x² units in the last place.
        ("normal_cdf", mp.ncdf, np.linspace(-37, 0, 300), 37**2 * 2.3e-16, 0),
        ("normal_cdf", mp.ncdf, np.linspace(-9, 9, 500), 0, 1e-15),
    ],
)
def test_scalar_and_vector_functions(module, name, reference, x, rtol, atol):
    values = _core.special_function(f"{module}::{name}", x)
    assert_allclose(values, exactly(reference, x), rtol=rtol, atol=atol)


@pytest.mark.parametrize(
    ("name", "reference", "x"),
    [
        ("vector::ln", mp.log, [*POSITIVE, 5e-324, 1e-310, 1.7e308, 1 - 1e-16, 1 + 1e-12]),
        ("vector::exp", mp.exp, [*SIGNED, 709.7, -745.0]),
        ("special::softplus", lambda x: mp.log1p(mp.exp(x)), SIGNED),
        ("special::logit", lambda p: mp.log(p / (1 - p)), [1e-300, 0.1, 0.5, 0.75, 1 - 1e-16]),
    ],
)
def test_elementary_functions(name, reference, x):
    assert_allclose(_core.special_function(name, x), exactly(reference, x), rtol=7e-16)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ln", [NAN, NAN, NAN, -INF, INF]),
        ("exp", [NAN, 0, 0, 1, INF]),
        ("logistic", [NAN, 0, 0, 0.5, 1]),
        ("normal_cdf", [NAN, 0, 0, 0.5, 1]),
        ("ln_gamma", [NAN, NAN, NAN, INF, INF]),
        ("digamma", [NAN, NAN, NAN, -INF, INF]),
        ("trigamma", [NAN, NAN, NAN, INF, 0]),
    ],
)
def test_edges_of_the_domain(name, expected):
    for module in ["vector"] if name in ("ln", "exp") else ["vector", "special"]:
        values = _core.special_function(f"{module}::{name}", [NAN, -INF, -1000.5, 0, INF])
        assert_allclose(values, expected, rtol=1e-15)


def test_normal_quantile():
    p = np.concatenate([np.geomspace(1e-300, 0.01, 150), np.linspace(0.01, 0.999, 150)])
    x = _core.normal_quantile(p)
    newton_step = exactly(lambda x, p: (mp.ncdf(x) - p) / mp.npdf(x), x, p)
    assert_allclose(x, x - newton_step, rtol=2e-15)
    edges = _core.normal_quantile(np.array([[0, 0.5, 1], [-0.1, NAN, 1.1]]))
    assert_array_equal(edges, [[-INF, 0, INF], [NAN, NAN, NAN]])


def test_ln_beta():
    y, a, b = beta_points(SHAPES, [], [0.5])
    values = _core.beta_function("special::ln_beta", y, a, b)
    assert_allclose(values, exactly(ln_beta, a, b), rtol=1e-14, atol=3e-14)


@pytest.mark.parametrize("name", ["special::beta_ln_density", "beta::ln_density"])
@pytest.mark.parametrize(
    ("shapes", "extremes"),
    [(SHAPES, [1e-300, 1e-9, 0.3, 1 - 1e-16]), ([1e-200, 1e-29, 2.0, 9e14, 1e18], [1e-320, 0.3])],
)
def test_beta_density(name, shapes, extremes):
    y, a, b = beta_points(shapes, [-3, 0, 0.7] if shapes is SHAPES else [], extremes)
    values = _core.beta_function(name, y, a, b)
    assert_allclose(values, exactly(ln_density, y, a, b), rtol=1e-13, atol=2e-10)


def test_beta_score():
    y, a, b = beta_points(SHAPES, [-3, 0, 0.7], [1e-300, 0.3, 1 - 1e-16])
    for name, shape, ln_y in [("a", a, mp.log), ("b", b, lambda y: mp.log1p(-y))]:
        expected = exactly(ln_y, y) + exactly(
            lambda shape, a, b: mp.digamma(a + b) - mp.digamma(shape), shape, a, b
        )
        error = _core.beta_function(f"beta::score_{name}", y, a, b) - expected
        # The score is a difference of terms as large as 1 / shape and ln y.
        assert np.all(np.abs(error) < 1e-14 * (1 + 1 / shape + np.abs(exactly(ln_y, y))))


def integral_up_to(ln_integrand, end, width):
    """Integrate from minus infinity, on panels that double in width away from `end`."""
    nodes, weights = np.polynomial.legendre.leggauss(12)
    total = 0
    while True:
        points = [end - width * mp.mpf(node + 1) / 2 for node in nodes]
        panel = width / 2 * mp.fdot(weights, [mp.exp(ln_integrand(x)) for x in points])
        total += panel
        if panel < 1e-14 * total:
            return total
        end, width = end - width, 2 * width


def beta_cdf(y, a, b):
    """mpmath's series stalls at large shapes, so there the density of the logit is integrated."""
    if a + b < 1000:
        return mp.betainc(a, b, 0, y, regularized=True)
    if y * (a + b) < a + 30 and min(a, b) < 100 and a < b:
        series = mp.hyp2f1(a + b, 1, a + 1, y)
        return mp.exp(ln_density(y, a, b)) * y * (1 - y) / a * series
    if min(a, b) < 100 and a > b:
        return 1 - beta_cdf(1 - y, b, a)
    if y > a / (a + b):
        return 1 - beta_cdf(1 - y, b, a)
    constant = ln_beta(a, b)
    return integral_up_to(
        lambda x: a * x - (a + b) * mp.log1p(mp.exp(x)) - constant,
        mp.log(y / (1 - y)),
        mp.sqrt(1 / a + 1 / b) / 4,
    )


def gamma_cdf(x, shape):
    if shape < 1000:
        return mp.gammainc(shape, 0, x, regularized=True)
    sign, constant = (1 if x < shape else -1), mp.loggamma(shape)
    tail = integral_up_to(
        lambda t: shape * sign * t - mp.exp(sign * t) - constant,
        sign * mp.log(x),
        1 / mp.sqrt(shape) / 4,
    )
    return tail if x < shape else 1 - tail


def assert_probabilities(values, expected):
    assert_allclose(values, expected, rtol=0, atol=1e-9)
    assert_allclose(values, expected, rtol=1e-8, atol=1e-300)


def test_beta_cdf():
    y, a, b = beta_points(CDF_SHAPES, [-12, -0.6, 0, 2])
    assert_probabilities(
        _core.beta_function("incomplete::beta_cdf", y, a, b), exactly(beta_cdf, y, a, b)
    )


def test_beta_cdf_far_from_the_mean():
    y, a, b = beta_points(CDF_SHAPES[:6], [], [1e-300, 1e-9, 0.3, 0.6, 0.999, 1 - 1e-16])
    assert_probabilities(
        _core.beta_function("incomplete::beta_cdf", y, a, b), exactly(beta_cdf, y, a, b)
    )


def test_gamma_cdf():
    rows = [(a + z * a**0.5, a) for a in CDF_SHAPES for z in [-20, -3, -0.5, 0, 1e-4, 0.5, 4]]
    rows += itertools.product([1e-300, 1e-5, 0.9, 1.1, 30, 1e4], CDF_SHAPES[:6])
    x, shape = np.array([row for row in rows if row[0] > 0]).T
    values = _core.beta_function("incomplete::gamma_cdf", x, shape, shape)
    assert_probabilities(values, exactly(gamma_cdf, x, shape))


@pytest.mark.parametrize("name", ["incomplete::beta_cdf", "incomplete::gamma_cdf"])
def test_distribution_functions_rise_from_zero_to_one(name):
    y = [-1, 0, 5e-324, *np.geomspace(1e-300, 0.5, 40), *(1 - np.geomspace(0.4, 1e-16, 40)), INF]
    for a, b in itertools.product([1e-300, *CDF_SHAPES, 1e300], repeat=2):
        values = _core.beta_function(name, y, [a] * len(y), [b] * len(y))
        assert (values[0], values[-1]) == (0, 1)
        assert np.all(np.diff(values) > -1e-12), (a, b)


@pytest.mark.parametrize("shape", [0, -0.5, -20, NAN, INF])
@pytest.mark.parametrize(
    "name",
    [
        "special::ln_beta",
        "special::beta_ln_density",
        "incomplete::beta_cdf",
        "incomplete::gamma_cdf",
    ],
)
def test_invalid_shapes_give_nan(name, shape):
    assert np.isnan(_core.beta_function(name, [0.3], [shape], [2.0])[0])
