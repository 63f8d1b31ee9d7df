"""Where a backtest cuts the data, and what a model sees at each cut."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast._util import arguments
from betacast.data import Observations, Requirements, prepare
from betacast.data.composition import as_read_then
from betacast.data.limits import MAX_TIMES
from betacast.data.requirements import PERCENT, default_bounds
from betacast.errors import DataError, Keyword, Message, message_of
from betacast.wording import counted, quoted, time_label

_USUAL_COUNT = 20


def training_lengths(
    data: Observations,
    needs: Requirements,
    horizon: int,
    origins: int | Iterable[Any] | None,
    step: int,
) -> list[int]:
    """The number of times that each fit sees, in increasing order."""
    step = arguments.whole("step", step, 1, MAX_TIMES)
    if arguments.is_sequence(origins):
        if step != 1:
            raise ValueError("step spaces a number of origins: leave it out when listing them")
        lengths = sorted({_position(data.index, origin) + 1 for origin in origins})
        if not lengths or lengths[-1] == len(data):
            raise ValueError("origins must list at least one time, all before the data's last")
        return lengths

    observed = ~np.isnan(data.by_series)
    seen = observed.cumsum(axis=0).max(axis=1)
    last = int(np.flatnonzero(observed.any(axis=1))[-1]) + 1 - horizon
    possible = range(last, int(seen.searchsorted(needs.min_observed)), -step)
    if not possible:
        raise DataError(
            f"the series is too short for a backtest: {needs.model} needs "
            f"{counted(needs.min_observed, 'observed value')} before the {horizon:,} held out; "
            "shorten the horizon, or give more data"
        )
    if origins is None:
        usual = [length for length in possible[:_USUAL_COUNT] if 2 * seen[length - 1] >= seen[-1]]
        return sorted(usual or [last])
    count = arguments.whole("origins", origins, 1, MAX_TIMES)
    if count > len(possible):
        raise DataError(
            f"the series has room for {counted(len(possible), 'origin')}, not {count:,}: "
            "ask for fewer, or shorten the step or the horizon"
        )
    return sorted(possible[:count])


def training_data(
    data: Observations, needs: Requirements, length: int
) -> tuple[Observations, NDArray[np.intp]]:
    """The first `length` times, checked afresh, and which of a panel's series they include.

    A series joins a panel once it has had two different values, or any two counts. The parts of a
    whole and the members of totals are all there from the start.
    """
    past, columns = data.head(length), np.arange(len(data.names))
    if needs.shares:
        past = as_read_then(past)
    elif data.is_panel and not needs.totals:
        begun = np.fmin.reduce(past.original) < np.fmax.reduce(past.original)
        if data.trials is not None:
            begun = np.count_nonzero(~np.isnan(past.original), axis=0) > 1
        if begun.any() and not begun.all():
            columns = np.flatnonzero(begun)
            past = past.columns(columns.tolist())
    try:
        return prepare(past, needs), columns
    except DataError as error:
        origin = time_label(past.index[-1])
        text = Message(f"up to the origin {origin}, ", message_of(error), "; or use later origins")
        raise DataError(text) from None


def check_origins(
    data: Observations, needs: Requirements, lengths: Iterable[int], bounds: object
) -> None:
    """Refuse, before any fit, an origin whose past the model cannot take.

    Without `bounds`, that past must also suggest the same units as the whole series did.
    """
    is_guessed = bounds is None and needs.support == "unit" and not needs.shares
    for past, _ in (training_data(data, needs, length) for length in lengths):
        if is_guessed:
            _check_units_were_known(data, past)


def _check_units_were_known(data: Observations, past: Observations) -> None:
    if default_bounds(past.original) != data.bounds:
        whole, part = ("percent", "proportions")[:: 1 if data.bounds == PERCENT else -1]
        raise DataError(
            Message(
                f"the whole series reads as {whole}, but up to the origin "
                f"{time_label(past.index[-1])} it reads as {part}, and later data must not shape "
                "a forecast: give ",
                Keyword("bounds", (0, 100)),
                " if it is in percent",
            )
        )


def _position(index: pd.Index, origin: Any) -> int:
    try:
        found = np.atleast_1d(np.arange(len(index))[index.get_loc(origin)])
    except (KeyError, TypeError, ValueError, pd.errors.InvalidIndexError):
        found = np.empty(0, dtype=int)
    if len(found) != 1:
        raise ValueError(
            f"the origin {quoted(origin)} is not one of the data's times, which run from "
            f"{time_label(index[0])} to {time_label(index[-1])}"
        )
    return int(found[0])
