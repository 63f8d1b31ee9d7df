"""The quick part of the battery of awkward series. `make battery` runs the whole of it."""

import numpy as np
import pytest

from battery import checks
from battery.kinds import KINDS, KNOWN_MISSES
from battery.regimes import Kind, noisy

pytestmark = pytest.mark.filterwarnings("ignore::betacast.DataNotice")


def short(most):
    return [name for name, kind in KINDS.items() if sum(n for n, _ in kind.stretches) <= most]


SOUND = [name for name in short(320) if name not in KNOWN_MISSES]


@pytest.mark.parametrize("name", KINDS)
def test_a_forecast(name):
    verdict = checks.judged(KINDS[name], "forecast", range(3 if name in short(500) else 1))
    if name in KNOWN_MISSES and not verdict.passes:
        assert verdict._replace(**{KNOWN_MISSES[name]: 0}).passes, verdict
        pytest.xfail(f"known to miss: {verdict}")
    assert verdict.passes, verdict


@pytest.mark.parametrize(
    ("route", "name"),
    [("update", name) for name in SOUND[::8]] + [("many", name) for name in SOUND[3::12]],
)
def test_another_route(route, name):
    verdict = checks.judged(KINDS[name], route, range(3))
    assert verdict.passes, verdict


@pytest.mark.parametrize(
    ("fault", "forecast"),
    [
        ("coverage", lambda futures: 0.3 + (futures - 0.3) / 2),
        ("crps_ratio", lambda futures: 0.3 + (futures - 0.3) * 6),
        ("stray", lambda futures: np.r_[futures, np.ones((20, 12))]),
    ],
)
def test_the_checks_fail_a_bad_forecast(fault, forecast, monkeypatch):
    kind = Kind("D", [(10, noisy(0.3, 0.01))])
    monkeypatch.setitem(checks.ROUTES, "true", lambda s, *_: checks.summary(s.futures))
    monkeypatch.setitem(checks.ROUTES, "bad", lambda s, *_: checks.summary(forecast(s.futures)))
    true, bad = (checks.judged(kind, route, [0]) for route in ("true", "bad"))
    assert true.passes
    assert not true._replace(**{fault: getattr(bad, fault)}).passes
