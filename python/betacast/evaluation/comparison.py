"""Predictive scores and information criteria of several models on the same observations."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import fields
from functools import reduce
from operator import or_
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias, Unpack

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast._util.arguments import Seed
from betacast._util.progress import Progress
from betacast.data import Observations
from betacast.data.keywords import DataKeywords, takes
from betacast.data.preparation import prepare_for_each
from betacast.errors import ConvergenceWarning, DataError, DataNotice, Message, warn
from betacast.inference.capabilities import HasLikelihood, require
from betacast.inference.criteria import total_criteria
from betacast.inference.leave_future_out import Scores, in_common, scores_of
from betacast.inference.problem import Forecaster, Predictor, fitted
from betacast.inference.request import checked_request
from betacast.models.base import Model, labelled_models
from betacast.plots.comparison import plot_comparison
from betacast.results.fit import labels_of
from betacast.wording import counted, quoted

# Below this, the Monte Carlo error of a log CPO passes 0.2.
_LEAST_CPO_DRAWS = 25
# The rule of Vehtari, Gelman and Gabry (2017).
_MOST_VARIANCE = 0.4
# A Monte Carlo error of elpd matters if it passes this, and four of it could close a gap.
_MOST_ERROR = 1.0

_Rows: TypeAlias = dict[Hashable, dict[str, Any]]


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
    """The table of `compare`: a DataFrame whose bare `plot()` draws the criteria.

    Attributes:
        pointwise: The terms of `elpd`, with a row per value and a column per model.
    """

    _metadata: ClassVar[list[str]] = ["_models", "pointwise"]
    pointwise: pd.DataFrame
    _models: dict[Hashable, Model]

    @property
    def plot(self) -> Any:
        """`plot()` draws the criteria against order or model. Other uses are those of pandas."""
        return _Plots(self, self._models)


class _Evidence(NamedTuple):
    """What is kept of a fit, so that only one set of draws is in memory at a time."""

    pointwise: pd.DataFrame
    scores: Scores
    warnings: list[str]
    has_atoms: bool

    @classmethod
    def of(cls, model: Model, posterior: Predictor, threads: int, progress: Progress) -> Self:
        pointwise = require(posterior, HasLikelihood).pointwise()
        scores = scores_of(posterior, model, threads, progress)
        return cls(pointwise, scores, posterior.warnings(), posterior.problem.has_atoms)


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
    """Fit several models, and rank them by how well they predict each value from those before it.

    `elpd` sums those log densities over all but the first quarter of the series. Latent states are
    integrated out, and parameters are learnt from the earlier values alone, so any two models can
    be compared. A gap of less than about twice `elpd_se` is no evidence either way.

    `models` is a sequence, or a mapping from labels. `exog` goes to the models that take
    covariates, while all must take `trials` if they are given. The other arguments are those of
    `Model.fit`, and every model gets the same seed.

    Returns:
        A DataFrame with a row per model, best first, for `y` in its own units. It has `elpd`
        (higher is better); `elpd_se`, the standard error of the gap to the best model;
        `elpd_mcse`, the Monte Carlo error; and `warning`, which names what makes the row
        unreliable, if anything does. `lpml` (higher is better), `dic` and `waic` (lower is better)
        are the papers' criteria, which are conditional on latent states, with `lpml_se`, the
        number of their `observations`, and which of them are `unstable`. `plot()` draws all four.

    Warns:
        ConvergenceWarning: Once, if any row is unreliable.

    Examples:
        >>> import betacast as bc
        >>> y = bc.datasets.load("us_unemployment")
        >>> table = bc.compare({"one lag": bc.LogitAR(1), "two lags": bc.LogitAR(2)}, y, seed=1)
        >>> table.index[0]
        'two lags'

    References:
        Bürkner, Gabry and Vehtari (2020). Approximate leave-future-out cross-validation for
        Bayesian time series models. Journal of Statistical Computation and Simulation 90(14).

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
            posterior = fitted(model, data[label], request, bar.part(0, 2))
            evidence[label] = _Evidence.of(model, posterior, request.threads, bar.part(1, 2))

    shared = reduce(np.intersect1d, (each.pointwise.index.to_numpy() for each in evidence.values()))
    if not len(shared):
        raise DataError("no observation is scored by all the models: lower their orders")
    terms = {label: each.pointwise.loc[shared] for label, each in evidence.items()}
    scores = dict(zip(evidence, in_common([e.scores for e in evidence.values()]), strict=True))
    common = next(iter(data.values()))
    columns = [_fit_criteria(terms)]
    if len(scored := next(iter(scores.values())).positions):
        columns.insert(0, _predictive_criteria(scores, len(common.names)))
    else:
        warn(
            "not every model can be scored by refits, as when the series is too short, so there is "
            "no elpd and lpml ranks the models",
            DataNotice,
        )
    rows = {label: reduce(or_, (each[label] for each in columns)) for label in labelled}
    ranked = sorted(rows, key=lambda label: -rows[label]["elpd" if len(scored) else "lpml"])

    masses = {label: _have_mass(labelled[label], data[label])[shared] for label in ranked}
    flags = {}
    for label in ranked:
        raised = {
            "atoms": evidence[label].has_atoms or (masses[label] != masses[ranked[0]]).any(),
            "fit": bool(evidence[label].warnings),
            "elpd": len(scored) > 0 and _error_matters(label, ranked, scores),
        }
        flags[label] = [flag for flag, is_raised in raised.items() if is_raised]
    index = pd.Index(ranked, name="model", tupleize_cols=False)
    table = Comparison([rows[each] | {"warning": ", ".join(flags[each])} for each in ranked], index)
    table._models = labelled  # noqa: SLF001
    values = np.column_stack([scores[label].values for label in ranked])
    table.pointwise = pd.DataFrame(values, labels_of(common, scored), index)
    _warn_of_flags(flags, evidence)
    return table


def _predictive_criteria(scores: Mapping[Hashable, Scores], series: int) -> _Rows:
    best = max(scores.values(), key=lambda each: each.total)
    return {
        label: {
            "elpd": each.total,
            "elpd_se": each.standard_error(series, best),
            "elpd_mcse": each.monte_carlo_error,
        }
        for label, each in scores.items()
    }


def _fit_criteria(terms: Mapping[Hashable, pd.DataFrame]) -> _Rows:
    best = max((each["ln_cpo"].to_numpy() for each in terms.values()), key=np.sum)
    rows: _Rows = {}
    for label, each in terms.items():
        unstable = {
            "lpml": (each["cpo_draws"] < _LEAST_CPO_DRAWS).any(),
            "waic": (each["variance"] > _MOST_VARIANCE).any(),
        }
        rows[label] = {
            **total_criteria(each),
            "lpml_se": float(np.sqrt(len(each) * (best - each["ln_cpo"].to_numpy()).var())),
            "observations": len(each),
            "unstable": ", ".join(name for name, is_so in unstable.items() if is_so),
        }
    return rows


def _error_matters(
    label: Hashable, ranked: list[Hashable], scores: Mapping[Hashable, Scores]
) -> bool:
    """Whether a row's Monte Carlo error is large, and could change which model leads."""
    rivals = (scores[other].total for other in ranked if other != label)
    gap, error = (
        abs(next(rivals, scores[label].total) - scores[label].total),
        scores[label].monte_carlo_error,
    )
    return error > max(_MOST_ERROR, gap / 4)


def _have_mass(model: Forecaster, data: Observations) -> NDArray[np.bool_]:
    """Which of the flattened data the model gives a probability rather than a density."""
    values = data.original.ravel()
    discrete = model.requirements().support == "count" or data.trials is not None
    return np.isin(values, data.bounds or ()) | discrete


def _warn_of_flags(flags: dict[Hashable, list[str]], evidence: dict[Hashable, _Evidence]) -> None:
    flagged = [label for label in flags if flags[label]]
    if not flagged:
        return
    meanings = {
        "atoms": "the criteria hold probabilities where other models' hold densities",
        "elpd": "the Monte Carlo error of elpd could change the ranking, which more draws may mend",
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
