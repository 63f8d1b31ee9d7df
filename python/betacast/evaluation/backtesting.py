"""Rolling-origin evaluation of forecasts."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from betacast._util import arguments
from betacast._util.arguments import Seed
from betacast._util.parallel import Threads, completed
from betacast._util.progress import Progress
from betacast.data import Observations, prepare
from betacast.data.keywords import DataKeywords, takes
from betacast.data.preparation import prepare_for_each
from betacast.data.times.calendar import checked_horizon
from betacast.errors import ConvergenceWarning, DataError, Message, Remedy, message_of, warn
from betacast.evaluation.folds import Folds, FoldScores
from betacast.evaluation.origins import check_origins, training_lengths
from betacast.evaluation.results import Backtest, raced, scored
from betacast.inference.request import checked_request
from betacast.models.base import Model, checked_model, labelled_models
from betacast.wording import counted, quoted, time_label, time_list


@takes(DataKeywords)
def backtest(
    model: Model | Mapping[Any, Model] | Iterable[Model],
    y: Any,
    horizon: int,
    *,
    origins: int | Iterable[Any] | None = None,
    step: int = 1,
    levels: float | Iterable[float] = (80, 95),
    draws: int = 1000,
    warmup: int | None = None,
    chains: int = 4,
    thin: int | None = None,
    seed: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
    **keywords: Unpack[DataKeywords],
) -> Backtest:
    """Fit the data up to each of several origins, forecast what followed, and score it.

    A forecast depends only on the seed, the data up to its origin and the covariates and trials of
    its times. The arguments not listed here are those of `Model.fit`.

    Args:
        model: The model, which is fitted afresh at each origin. Several, in a list or a mapping
            from labels, all get the same origins and seed, and the result is a `Race`.
        y: The series, or a panel.
        horizon: The number of times to forecast from each origin.
        origins: How many, the last being `horizon` times before the last observation; or a list of
            times, each the last that its fit sees. By default up to 20, in the data's second half.
        step: The number of times between origins.
        levels: The coverages of the intervals, in percent.

    Warns:
        ConvergenceWarning: Once for each model, if any of its fits is unreliable.
        UserWarning: One of several models failed. The scores of the others are kept.

    Examples:
        >>> import betacast as bc
        >>> y = bc.datasets.load("us_unemployment")
        >>> result = bc.backtest(bc.LogitAR(2), y, horizon=4, origins=8, seed=1)
        >>> against_naive = result.table["crps_ratio"]

    References:
        Gneiting and Raftery (2007). Strictly proper scoring rules, prediction, and estimation.
        Journal of the American Statistical Association 102(477), 359-378.
    """
    is_race = arguments.is_sequence(model)
    models = labelled_models(model if is_race else [checked_model("model", model)])
    horizon, levels = checked_horizon(horizon), arguments.interval_levels(levels)
    request = checked_request(draws, warmup, chains, thin, seed, threads)
    needs = {label: each.requirements() for label, each in models.items()}
    if len({each.shares for each in needs.values()}) > 1:
        # Amounts become shares for all the models, so that all forecast the same outcomes.
        y = prepare(y, max(needs.values(), key=lambda each: each.shares)).to_pandas()
    data = prepare_for_each(y, needs, **keywords)
    neediest = max(needs, key=lambda label: needs[label].min_observed)
    lengths = training_lengths(data[neediest], needs[neediest], horizon, origins, step)
    for label in models:
        check_origins(data[label], needs[label], lengths, keywords.get("bounds"))

    results = {}
    failures: list[tuple[Hashable, object, str]] = []
    for label, entrant in models.items():
        folds, found = Folds(entrant, data[label], horizon, levels, request), {}
        try:
            with Progress(progress, str(label) if is_race else "backtest", "origin") as bar:
                for length, scores in _in_order(folds, lengths):
                    found[length] = scores
                    bar(len(found), len(lengths))
        except (ValueError, ArithmeticError) as error:
            if len(failures) + 1 == len(models):
                raise
            failures.append((label, data[label].index[lengths[len(found)] - 1], message_of(error)))
            left_out = f"{quoted(label)} is left out of the scores"
            warn(Message(left_out, Remedy.SEE_FAILURES, ": ", message_of(error)), UserWarning)
            continue
        whole = data[label]
        if needs[label].totals:
            whole = entrant.bind(whole).with_totals(whole)
        details = _details([row for each in found.values() for row in each.rows], whole)
        _warn_of_fits(found, data[label], quoted(label) if is_race else needs[label].model)
        results[label] = scored(str(label), details, whole.to_pandas(), levels)
    if is_race:
        return raced(results, pd.DataFrame(failures, columns=["model", "origin", "reason"]))
    return results[repr(model)]


def _in_order(folds: Folds, lengths: list[int]) -> Iterator[tuple[int, FoldScores]]:
    """The scores of each fold, earliest first, so that an error is that of the first to fail."""
    threads = folds.request.threads
    if not folds.model.requirements().concurrent:
        # A function that keeps a state has then seen nothing later than its origin.
        yield from ((length, folds.run(length, Progress(False, ""))) for length in lengths)
        return
    each = replace(folds, request=folds.request._replace(threads=max(threads // len(lengths), 1)))
    waiting, done = lengths[::-1], {}
    with Threads(threads) as pool:
        for length, future in completed(
            partial(pool.submit, each.run), lengths, lambda: 2 * threads
        ):
            done[length] = future
            while waiting and waiting[-1] in done:
                yield waiting[-1], done.pop(waiting.pop()).result()


def _warn_of_fits(found: dict[int, FoldScores], data: Observations, subject: str) -> None:
    if unreliable := [length for length, each in found.items() if each.warnings]:
        times = data.index[np.array(unreliable) - 1]
        opening = (
            f"{subject}: the fits at {len(unreliable)} of {counted(len(found), 'origin')} "
            f"are unreliable ({time_list(times)}). At {time_label(times[0])}, "
        )
        warn(Message(opening, found[unreliable[0]].warnings[0]), ConvergenceWarning)


def _details(rows: list[dict[str, Any]], data: Observations) -> pd.DataFrame:
    """The rows as a frame, with labels in place of positions."""
    if not rows:
        raise DataError("only gaps follow the origins, so there is nothing to score: choose others")
    details = pd.DataFrame(rows)
    for name in ("origin", "time"):
        details[name] = data.index.take(details[name].to_numpy())
    if not data.is_panel:
        return details.drop(columns="series")
    return details.assign(series=data.series.take(details["series"].to_numpy()))
