"""Information criteria of several models on the same observations."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import fields
from functools import reduce
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast._util import arguments
from betacast._util.arguments import Seed
from betacast._util.progress import Progress
from betacast.data import Observations
from betacast.data.preparation import prepare_quietly
from betacast.errors import ConvergenceWarning, DataError, DataNotice, Message, warn
from betacast.inference.criteria import total_criteria
from betacast.inference.problem import Forecaster, Posterior
from betacast.inference.request import checked_request
from betacast.models.base import Model, checked_model
from betacast.plots.comparison import plot_comparison
from betacast.wording import counted, quoted, quoted_list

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
    def of(cls, posterior: Posterior) -> Self:
        return cls(posterior.pointwise(), posterior.warnings(), posterior.problem.has_atoms)


def compare(
    models: Iterable[Model] | Mapping[Any, Model],
    y: Any,
    *,
    exog: Any = None,
    trials: Any = None,
    bounds: tuple[float, float] | None = None,
    draws: int = 1000,
    warmup: int | None = None,
    chains: int = 4,
    thin: int | None = None,
    seed: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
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
    labelled = _labelled(models)
    request = checked_request(draws, warmup, chains, thin, seed, threads)
    data = _prepare_each(labelled, y, exog, trials, bounds)
    evidence = {}
    for label, model in labelled.items():
        with Progress(progress, str(label)) as bar:
            evidence[label] = _Evidence.of(model.bind(data[label]).solve(request, bar))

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


def _labelled(models: Iterable[Model] | Mapping[Any, Model]) -> dict[Hashable, Model]:
    if not arguments.is_sequence(models):
        raise TypeError("models must be a list of models, or a mapping from labels to models")
    pairs = models.items() if isinstance(models, Mapping) else ((repr(m), m) for m in models)
    labelled: dict[Hashable, Model] = {}
    for label, model in pairs:
        if label in labelled:
            raise ValueError(f"{label} is given twice: leave one out")
        labelled[label] = checked_model("each of models", model)
    if not labelled:
        raise ValueError("models is empty: give at least one model")
    return labelled


def _prepare_each(
    models: dict[Hashable, Model], y: object, exog: object, trials: object, bounds: object
) -> dict[Hashable, Observations]:
    """The data for each model, all checked before any is fitted, with each notice given once."""
    without = [label for label, model in models.items() if not model.requirements().exog]
    data, notices = {}, []
    if exog is not None and 0 < len(without) < len(models):
        notices.append(f"these models take no covariates, and get none: {quoted_list(without)}")
    for label, model in models.items():
        spared = label in without and len(without) < len(models)
        data[label], found = prepare_quietly(
            y, model.requirements(), exog=None if spared else exog, trials=trials, bounds=bounds
        )
        notices += found
    for notice in dict.fromkeys(notices):
        warn(notice, DataNotice)
    return data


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
