"""Comparisons with the posteriors that `benches/write_references.py` has stored."""

import json
import re
from pathlib import Path

import numpy as np

from support import monte_carlo

FOLDER = Path(__file__).parents[1] / "fixtures" / "references"


def load(name):
    """The data, and the estimates by label."""
    stored = json.loads((FOLDER / f"{name}.json").read_text())
    estimates = {label: monte_carlo.Estimate(*pair) for label, pair in stored["estimates"].items()}
    return np.array(stored["y"], dtype=float), estimates


def estimate(fit, label):
    """What a label such as `dic`, `sd of mu[3]` or `mean of order == 2` names."""
    if label in ("dic", "lpml"):
        terms = fit.to_datatree()["log_likelihood"]["y"].to_numpy()
        error = monte_carlo.dic_error(terms) if label == "dic" else monte_carlo.lpml(terms).error
        return monte_carlo.Estimate(fit.criteria(elpd=False)[label], error)
    moment, name, at, equal = re.fullmatch(r"(\w+) of (\w+)(\[.*])?(?: == (\d+))?", label).groups()
    values = fit.draws[name][:, :, *json.loads(at or "[]")]
    return getattr(monte_carlo, moment)(values if equal is None else values == int(equal))


def discrepancies(fit, estimates):
    """How far the fit lies from each estimate, in Monte Carlo errors of both runs together."""
    found = {label: estimate(fit, label) for label in estimates}
    return {
        label: abs(found[label].value - value) / np.hypot(found[label].error, error)
        for label, (value, error) in estimates.items()
    }
