"""Information criteria of several models on the same observations."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import fields
from functools import reduce
from typing import Any, ClassVar, NamedTuple, Self, Unpack

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast._util.arguments import Seed
from betacast._util.progress import Progress
from betacast.data import Observations
from betacast.data.keywords import DataKeywords, takes
from betacast.data.preparation import prepare_for_each
from betacast.errors import ConvergenceWarning, DataError, Message, warn
from betacast.inference.capabilities import HasLikelihood, require
from betacast.inference.criteria import total_criteria
from betacast.inference.problem import Forecaster, Predictor, fitted
from betacast.inference.request import checked_request
from betacast.models.base import Model, labelled_models
from betacast.plots.comparison import plot_comparison
from betacast.wording import counted, quoted

# Below this, the Monte Carlo error of a log CPO passes 0.2.
_LEAST_CPO_DRAWS = 25
# The rule of Vehtari, Gelman and Gabry (2017).
_MOST_VARIANCE = 0.4


class _Plots(pd.plotting.PlotAccessor):
    def __init__(self, table: pd.DataFrame, models: Mapping[Hashable, Model]) -> None:
        super().__init__(table)
        self._table, self._models = table, models

    def __call__(self, *args: Any, **options: Any) -> Any:
        """Without arguments, a figure of the criteria; with any, pandas' own plot."""
        if args or options:
            return super().__call__(*args, **options)
        return plot_comparison(self._table, _families(self._table.index, self._models))


class Comparison(pd.DataFrame):
    """The table of `compare`: a DataFrame whose bare `plot()` draws the criteria."""

    _metadata: ClassVar[list[str]] = ["_models"]
    _models: dict[Hashable, Model]

    @property
    def plot(self) -> Any:
        """`plot()` draws the criteria against order or model. Other uses are those of pandas."""
        return _Plots(self, self._models)


class _Evidence(NamedTuple):
    """What is kept of a fit, so that only one set of draws is in memory at a time."""

    pointwise: pd.DataFrame
    warnings: list[str]
    has_atoms: bool

    @classmethod
    def of(cls, posterior: Predictor) -> Self:
        pointwise = require(posterior, HasLikelihood).pointwise()
        return cls(pointwise, posterior.warnings(), posterior.problem.has_atoms)


@takes(DataKeywords)
def compare(
    models: Iterable[Model] | Mapping[Any, Model],
    y: Any,
    *,
    draws: int = 1000,
    warmup: int | None = None,
    chains: int = 4,
    thin: int | None = None,
    seed: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
    **keywords: Unpack[DataKeywords],
) -> Comparison:
    """Fit several models, and rank them by LPML on the observations that all of them score.

    `models` is a sequence, or a mapping from labels. `exog` goes to the models that take
    covariates, while all must take `trials` if they are given. The other arguments are those of
    `Model.fit`, and every model gets the same seed.

    Returns:
        A DataFrame with a row per model, best first: `lpml` (higher is better), `dic` and `waic`
        (lower is better) for `y` in its own units; `lpml_se`, the standard error of the gap in
        LPML to the best model; the number of `observations`; and `warning`, which names what is
        unreliable in the row, if anything is. Its `plot()` draws the criteria.

    Warns:
        ConvergenceWarning: Once, if any row is unreliable.

    Examples:
        >>> import betacast as bc
        >>> y = bc.datasets.load("us_unemployment")
        >>> table = bc.compare({"one lag": bc.LogitAR(1), "two lags": bc.LogitAR(2)}, y, seed=1)
        >>> table.index[0]
        'two lags'

    References:
        Vehtari, Gelman and Gabry (2017). Practical Bayesian model evaluation using leave-one-out
        cross-validation and WAIC. Statistics and Computing 27(5), 1413-1432.
    """
    labelled = labelled_models(models)
    request = checked_request(draws, warmup, chains, thin, seed, threads)
    needs = {label: model.requirements() for label, model in labelled.items()}
    data = prepare_for_each(y, needs, **keywords)
    evidence = {}
    for label, model in labelled.items():
        with Progress(progress, str(label)) as bar:
            evidence[label] = _Evidence.of(fitted(model, data[label], request, bar))

    shared = reduce(np.intersect1d, (each.pointwise.index.to_numpy() for each in evidence.values()))
    if not len(shared):
        raise DataError("no observation is scored by all the models: lower their orders")
    terms = {label: each.pointwise.loc[shared] for label, each in evidence.items()}
    ranked = sorted(terms, key=lambda label: -terms[label]["ln_cpo"].sum())
    best = ranked[0]
    masses = {label: _have_mass(labelled[label], data[label])[shared] for label in ranked}

    rows, flags = [], {}
    for label in ranked:
        repeats = evidence[label].has_atoms
        comparable = not repeats and (masses[label] == masses[best]).all()
        flags[label] = _flags(terms[label], evidence[label], comparable=comparable)
        gaps = terms[best]["ln_cpo"].to_numpy() - terms[label]["ln_cpo"].to_numpy()
        rows.append(
            total_criteria(terms[label])
            | {"lpml_se": float(np.sqrt(len(shared) * gaps.var()))}
            | {"observations": len(shared), "warning": ", ".join(flags[label])}
        )
    table = Comparison(rows, pd.Index(ranked, name="model", tupleize_cols=False))
    table._models = labelled  # noqa: SLF001
    _warn_of_flags(flags, evidence)
    return table


def _have_mass(model: Forecaster, data: Observations) -> NDArray[np.bool_]:
    """Which of the flattened data the model gives a probability rather than a density."""
    values = data.original.ravel()
    discrete = model.requirements().support == "count" or data.trials is not None
    return np.isin(values, data.bounds or ()) | discrete


def _flags(terms: pd.DataFrame, evidence: _Evidence, *, comparable: bool) -> list[str]:
    raised = {
        "atoms": not comparable,
        "fit": bool(evidence.warnings),
        "lpml": (terms["cpo_draws"] < _LEAST_CPO_DRAWS).any(),
        "waic": (terms["variance"] > _MOST_VARIANCE).any(),
    }
    return [flag for flag, is_raised in raised.items() if is_raised]


def _warn_of_flags(flags: dict[Hashable, list[str]], evidence: dict[Hashable, _Evidence]) -> None:
    flagged = [label for label in flags if flags[label]]
    if not flagged:
        return
    meanings = {
        "atoms": "the criteria hold probabilities where other models' hold densities",
        "lpml": f"an observation's CPO rests on fewer than {_LEAST_CPO_DRAWS} effective draws",
        "waic": f"an observation's log density has a variance above {_MOST_VARIANCE}",
    }
    for label in flagged:
        for warning in evidence[label].warnings:
            meaning = Message(f"the fit is unreliable (for {quoted(label)}, ", warning, ")")
            meanings.setdefault("fit", meaning)
    used = (flag for flag in meanings if any(flag in flags[label] for label in flagged))
    legend = (
        Message("; " if rank else "", f'"{flag}" means that ', meanings[flag])
        for rank, flag in enumerate(used)
    )
    opening = (
        f"the criteria of {len(flagged)} of {counted(len(flags), 'model')} are unreliable, so "
        "settle close calls with a backtest. In the warning column, "
    )
    warn(Message(opening, *legend), ConvergenceWarning)


def _families(labels: pd.Index, models: Mapping[Hashable, Model]) -> dict[str, dict[int, int]]:
    """The row of each order of each class; empty unless class and order tell the models apart."""
    families: dict[str, dict[int, int]] = {}
    settings: dict[str, list[object]] = {}
    for row, label in enumerate(labels):
        model = models.get(label)
        order = getattr(model, "order", None)
        if model is None or not isinstance(order, int):
            return {}
        name = type(model).__name__
        others = [getattr(model, field.name) for field in fields(model) if field.name != "order"]
        if settings.setdefault(name, others) != others or order in families.get(name, {}):
            return {}
        families.setdefault(name, {})[order] = row
    if len(families) == len(labels):
        return {}
    return {name: dict(sorted(orders.items())) for name, orders in sorted(families.items())}
