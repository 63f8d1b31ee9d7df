"""Gathering rows, with `sample_size` and `source`, into the `Readings` of a fit or a forecast."""

from collections.abc import Hashable
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast.data import alignment, counts
from betacast.data.keywords import TimeKeywords
from betacast.data.observations import Observations
from betacast.data.readings import Readings
from betacast.data.tables import Table, as_table
from betacast.data.times import periods
from betacast.data.times.calendar import Calendar, as_instants
from betacast.data.times.spacing import check_present
from betacast.errors import DataError, Keyword, Message
from betacast.wording import counted, listing, place, time_label, time_list

MAX_SOURCES = 1000


class Rows(NamedTuple):
    """Where the rows that were given belong."""

    labels: pd.Index | None
    """Their times as given, by which sizes and sources are matched; None if they had none."""
    times: pd.Index
    calendar: Calendar
    """It reaches to the last of them."""
    places: NDArray[Any]
    """The position of each in the calendar."""
    is_irregular: bool

    @classmethod
    def regular(cls, index: pd.Index | None, calendar: Calendar, places: NDArray[Any]) -> Self:
        """Rows that each have a time of the calendar to themselves."""
        return cls(index, calendar.index[places], calendar, places, False)

    @classmethod
    def irregular(cls, table: Table, freq: object, earlier: Calendar | None = None) -> Self:
        """Rows at any times, in the periods of `freq` or of an `earlier` calendar."""
        if table.index is None:
            fault = (
                " puts rows into periods by their times, but the data has none: index it by date"
            )
            raise DataError(Message(Keyword("freq"), fault))
        check_present(table.index, "the data")
        times = as_instants(table.index)
        if earlier is not None:
            times = periods.like(earlier, times, "the new data")
        read = times[np.flatnonzero(~np.isnan(table.values).all(axis=1))]
        if earlier is None:
            calendar = periods.covering(read, freq)
        else:
            calendar = periods.reaching(earlier, read) if len(read) else earlier
        return cls(table.index, times, calendar, periods.located(calendar, times), True)


def named(keywords: TimeKeywords) -> list[str]:
    """Those of the keywords that were given and that call for readings."""
    return [name for name in ("freq", "sample_size", "source") if keywords.get(name) is not None]


def read(
    rows: Rows,
    values: NDArray[np.float64],
    names: tuple[Hashable, ...],
    keywords: TimeKeywords,
    earlier: Readings | None = None,
) -> Readings:
    """The readings of these rows alone. With trials, the `values` are counts of successes."""
    found = _described(rows, names, keywords, earlier)
    later = len(found.sizes) - len(values)
    sizes = found.sizes[: len(values)]
    if found.are_counts:
        values = counts.proportions(values, sizes, rows.times, names)
    elif len(empty := np.argwhere((sizes == 0) & ~np.isnan(values))):
        fault = (
            f" is zero at {time_label(rows.times[empty[0, 0]])}, which has a value: set the size "
            "to NaN if it is unknown, or the value if nobody was asked"
        )
        raise DataError(Message(Keyword("sample_size"), fault))
    is_read = ~np.isnan(values).all(axis=1)
    if (is_early := is_read & (rows.places < 0)).any():
        raise DataError(
            f"the new data has times before the fit's first ({time_list(rows.times[is_early])}): "
            "fit again to all the rows"
        )
    found = replace(found, values=np.pad(values, [(0, later), (0, 0)], constant_values=np.nan))
    is_planned = (found.sizes[len(values) :] > 0).any(axis=1) | found.has_sources
    return _without_zero_sizes(found).taken(np.concatenate([is_read, is_planned]))


def gathered(data: Observations, calendar: Calendar, new: Readings) -> Observations:
    """The observations on this calendar, with the `new` readings beside any that they have."""
    old = new.taken(slice(0)) if data.readings is None else data.readings
    # A planned row gives way to the reading that has come, or to a later plan.
    is_over = (old.periods < len(calendar)) | np.isin(old.periods, new.periods)
    old = old.taken(~(old.is_planned & is_over))
    _check_new(old, new, calendar)
    readings = old.joined(new)
    return replace(
        data, original=readings.means(len(calendar)), calendar=calendar, readings=readings
    )


def planned(data: Observations, rows: Rows, keywords: TimeKeywords) -> Readings | None:
    """The rows of a forecast: one at each of the times `at`, or else those that are described."""
    known = data.readings
    assert known is not None
    if rows.is_irregular:
        return _without_zero_sizes(_described(rows, data.names, keywords, known))
    if any(keywords.get(name) is not None for name in ("trials", "sample_size", "source")):
        found = _without_zero_sizes(_described(rows, data.names, keywords, known))
        is_described = (found.sizes > 0).any(axis=1) | (keywords.get("source") is not None)
    else:
        found, is_described = known, known.periods >= len(data)
    found = found.taken(np.flatnonzero(is_described & (found.periods < len(rows.calendar))))
    return found if len(found.periods) else None


def _described(
    rows: Rows, names: tuple[Hashable, ...], keywords: TimeKeywords, earlier: Readings | None
) -> Readings:
    """The rows with their sizes and sources, and any that those plan for later, without values."""
    are_counts = keywords.get("trials") is not None if earlier is None else earlier.are_counts
    if earlier is not None:
        _check_like(earlier, keywords)
    elif are_counts and keywords.get("sample_size") is not None:
        fault = " goes with rates, and trials with counts of successes: give one of them"
        raise DataError(Message(Keyword("sample_size"), fault))
    subject, source = "trials" if are_counts else "sample_size", keywords.get("source")
    sizes = _sizes_of(keywords.get(subject), subject, rows, names)
    if earlier is not None and keywords.get(subject) is None and not rows.is_irregular:
        foreseen = earlier.taken(earlier.is_planned)
        sizes = pd.DataFrame(foreseen.sizes, foreseen.periods).reindex(rows.places).to_numpy()
    cells = [] if source is None or isinstance(source, str | Real) else _sources_of(source, rows)
    later = max(len(sizes), len(cells)) - len(rows.times)
    sizes = np.pad(
        sizes, [(0, len(rows.times) + later - len(sizes)), (0, 0)], constant_values=np.nan
    )
    cells += [None if cells else source] * (len(sizes) - len(cells))
    labels = dict.fromkeys([*(earlier.labels if earlier else ()), *cells])
    if len(labels) > MAX_SOURCES:
        fault = f" has {len(labels):,} different labels, and the limit is {MAX_SOURCES:,}: "
        raise DataError(Message(Keyword("source"), fault, "give the rare ones one label"))
    ranks, times = {label: rank for rank, label in enumerate(labels)}, rows.times
    moments = (times.as_unit("us") if isinstance(times, pd.DatetimeIndex) else times).astype(
        np.int64
    )
    return Readings(
        np.pad(moments.to_numpy(), (0, later)),
        np.concatenate([rows.places, len(rows.calendar) + np.arange(later)]).astype(np.int64),
        np.full_like(sizes, np.nan),
        sizes,
        np.array([ranks[cell] for cell in cells], np.int64),
        tuple(labels),
        rows.is_irregular,
        are_counts,
    )


def _check_like(readings: Readings, keywords: TimeKeywords) -> None:
    """Refuse sizes or sources for later rows, if the fit has learnt nothing of them."""
    has = {"source": readings.has_sources, "trials": readings.are_counts}
    has["sample_size"] = readings.has_sizes and not readings.are_counts
    for name in (name for name in has if keywords.get(name) is not None and not has[name]):
        raise not_in_fit(name)


def not_in_fit(keyword: str) -> DataError:
    """The error for a keyword that later rows have, but that the fit was not given."""
    fault = " was given, but the fit had none: leave it out, or fit again with it"
    return DataError(Message(Keyword(keyword), fault))


def _without_zero_sizes(readings: Readings) -> Readings:
    return replace(readings, sizes=np.where(readings.sizes > 0, readings.sizes, np.nan))


def _sizes_of(
    given: object, subject: str, rows: Rows, names: tuple[Hashable, ...]
) -> NDArray[np.float64]:
    """The sample sizes or trials `(row, series)`, and any of later times; NaN if unknown."""
    if given is None or (isinstance(given, Real) and not isinstance(given, bool)):
        sizes = np.full((len(rows.times), len(names)), np.nan if given is None else float(given))
    else:
        table = as_table(given, companion=subject, time_name=getattr(rows.labels, "name", None))
        sizes = _matched(table, subject, rows)[:, counts.columns_for(table, names, subject)]
    is_wrong = (sizes < 0) | (sizes > counts.MAX_TRIALS)
    if subject == "trials":
        is_wrong |= ~np.isnan(sizes) & ~counts.are_valid(sizes)
    if len(wrong := np.argwhere(is_wrong)):
        index = rows.times if len(sizes) == len(rows.times) else None
        where = listing((f"{sizes[r, c]:.12g} at {place(index, r)}" for r, c in wrong), len(wrong))
        kinds = "negative, fractional" if subject == "trials" else "negative"
        fault = f" is {kinds} or above {counts.MAX_TRIALS:,.0f}"
        raise DataError(
            Message(Keyword(subject), f"{fault} ({where}): correct it, or set it to NaN")
        )
    return sizes


def _sources_of(given: Any, rows: Rows) -> list[Hashable]:
    """The label of each row, and of any later times; None where it has none."""
    table = as_table(
        given, companion="source", levels=True, time_name=getattr(rows.labels, "name", None)
    )
    if len(table.names) != 1:
        raise DataError(
            Message(Keyword("source"), f" has {len(table.names):,} columns: choose one")
        )
    labels: Any = table.labels[0].values if table.labels else None
    return [
        None
        if np.isnan(cell)
        else labels[int(cell)]
        if labels
        else int(cell)
        if cell % 1 == 0
        else cell
        for cell in _matched(table, "source", rows)[:, 0].tolist()
    ]


def _matched(table: Table, subject: str, rows: Rows) -> NDArray[np.float64]:
    """A companion's values for the rows: by time where that is clear, and otherwise in order."""
    given, index, spare = table.index, rows.labels, len(table.values) - len(rows.times)
    if (
        given is not None
        and index is not None
        and (given.dtype.kind == "i") == (index.dtype.kind == "i")
    ):
        if given.equals(index):
            return table.values
        if given.is_unique:
            at = alignment.positions(table, index, subject)
            if (at < 0).any():
                fault = (
                    f" has no row for {time_list(index[at < 0])}: add those, with NaN if unknown"
                )
                raise DataError(Message(Keyword(subject), fault))
            if not rows.is_irregular and spare > 0:
                later = alignment.positions(table, rows.calendar.future(spare), subject)
                at = np.concatenate([at, later[np.logical_and.accumulate(later >= 0)]])
            return table.values[at]
        fault = " has repeated times, which are not those of the rows in their order: "
        raise DataError(Message(Keyword(subject), fault, "take both from one table"))
    if spare == 0 or (spare > 0 and not rows.is_irregular):
        return table.values
    fault = f" has {counted(len(table.values), 'row')}, but needs {len(rows.times):,}"
    raise DataError(Message(Keyword(subject), fault, ": give one for each"))


def _check_new(old: Readings, new: Readings, calendar: Calendar) -> None:
    """Refuse rows that the fit has already, which would be counted twice."""
    if not len(old.periods):
        return
    known, added = (
        pd.DataFrame(np.c_[each.sources, each.values, each.sizes, each.periods]).assign(
            time=each.moments
        )
        for each in (old, new)
    )
    is_known = added.merge(known.drop_duplicates(), "left", indicator=True)["_merge"] == "both"
    if is_known.any():
        times = calendar.index[np.unique(new.periods[is_known.to_numpy()])]
        raise DataError(
            f"the fit already has {counted(int(is_known.sum()), 'row')} with the same time, value, "
            f"size and source ({time_list(times)}): give only new rows, or fit again to them all"
        )
