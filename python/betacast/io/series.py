"""Wide and long tables as a frame with a column per series."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast.data.limits import check_size
from betacast.data.times.dates import Times
from betacast.data.times.spellings import is_date
from betacast.data.times.vocabulary import Span, is_time_heading, plain
from betacast.errors import DataError, DataNotice, Keyword, Message, warn
from betacast.io import roles
from betacast.io.cells import Column, Table, is_number, level
from betacast.io.errors import several_tables
from betacast.io.times import finest
from betacast.io.values import Notation
from betacast.wording import advice, listing, quoted_list, time_label


def to_frame(
    table: Table,
    times: Times | None,
    wanted: Sequence[str],
    covariates: Sequence[str],
    series: str | None,
    notation: Notation,
) -> tuple[pd.DataFrame, set[object]]:
    """The wanted series, or all, and the names of those whose cells have percent signs."""
    if times is None:
        if series is not None:
            raise DataError(
                advice("", "`series` is given, but the file has no dates: pass `time` as well")
            )
        return _wide(table, None, wanted, covariates, notation)
    # A year and its first month start together, but are different times.
    periods = pd.factorize(pd.factorize(times.starts)[0] * len(Span) + times.spans)[0]
    keys = [] if table.across else _keys(table.columns, periods.tolist(), wanted, series)
    if keys:
        frame, percent = _long(table, times, periods, keys, wanted, covariates, notation)
    else:
        _check_once(times.starts, periods, (table.times or table.columns[0]).lines)
        frame, percent = _wide(table, times, wanted, covariates, notation)
    return finest(frame, times.spans[np.unique(periods, return_index=True)[1]]), percent


def _keys(
    columns: list[Column], periods: list[int], wanted: Sequence[str], series: str | None
) -> list[Column]:
    """The columns that name the series, and any others whose labels are asked for."""
    if series is not None:
        keys = roles.named(columns, [series], "series")
    else:
        keys = roles.key_columns(periods, columns)
    headings = {column.name for column in columns}
    for label in (part for name in wanted if name not in headings for part in name.split(" / ")):
        if not any(label in key.cells for key in keys):
            keys += [
                c for c in columns if label in c.cells and all(c.cells) and not is_number(label)
            ][:1]
    return sorted(keys, key=lambda key: key.position)


def _wide(
    table: Table,
    times: Times | None,
    wanted: Sequence[str],
    covariates: Sequence[str],
    notation: Notation,
) -> tuple[pd.DataFrame, set[object]]:
    """A table that has a column per series already."""
    drivers = roles.named(table.columns, covariates, "exog")
    others = [column for column in table.columns if not any(column is c for c in drivers)]
    if wanted:
        chosen = roles.named(table.columns, wanted, "columns")
    elif table.across or not others:
        chosen = table.columns
    else:
        chosen = roles.value_columns(others, table.times)
        _check_labels([c for c in others if not any(c is other for other in chosen)], times)
        chosen += drivers
    check_size(len(chosen[0].cells), len(chosen))
    names = pd.Index(
        [c.name or (f"column {i}" if len(chosen) > 1 else None) for i, c in enumerate(chosen, 1)]
    )
    if names.has_duplicates:
        raise DataError(
            advice(
                f"several series are named {quoted_list(names[names.duplicated()].unique())}: ",
                "rename them, or pass `columns` to choose others",
            )
        )
    may_be_text = chosen if wanted and any(map(roles.is_numeric, chosen)) else drivers
    text = set(map(id, filter(roles.is_text, may_be_text)))
    numeric = [at for at, column in enumerate(chosen) if id(column) not in text]
    frame, signed = pd.DataFrame(index=None if times is None else times.starts), set[object]()
    if numeric:
        values, percent = notation.read([chosen[at] for at in numeric])
        frame = pd.DataFrame(values, None if times is None else times.starts, names[numeric])
        signed = set(names[numeric][np.flatnonzero(percent.any(axis=0))])
    for at, column in enumerate(chosen):
        if id(column) in text:
            frame.insert(at, names[at], [level(cell) for cell in column.cells])
    return frame, signed


def _check_labels(columns: list[Column], times: Times | None) -> None:
    """Speak of text that changes from row to row, since it may be the times or name series."""
    labels = [c for c in columns if all(c.cells) and len(set(c.cells)) > 1]
    labels = [c for c in labels if times is None or not is_time_heading(c.name)]
    labels = [c for c in labels if not any(is_number(x) or is_date(x) for x in c.cells)]
    if labels and times is None:
        raise DataError(
            advice(
                f"{labels[0].title} holds text that is not a date ({labels[0].cite([0])}), "
                "and no other column holds dates: ",
                "write dates like 2020-03-31, 2020-03 or 2020Q1, or pass `columns` to read "
                "values in the order of the file",
            )
        )
    if labels:
        warn(
            advice(
                f"the text in {labels[0].title} is ignored; ",
                "pass `series` if it names series, or `exog` if it is a covariate",
            ),
            DataNotice,
        )


def _long(
    table: Table,
    times: Times,
    periods: NDArray[np.intp],
    keys: list[Column],
    wanted: Sequence[str],
    covariates: Sequence[str],
    notation: Notation,
) -> tuple[pd.DataFrame, set[object]]:
    """A table with a row per series and time. `wanted` names columns of values, or series.

    With several of each, the frame's columns have two levels: the heading, and then the series.
    """
    for key in keys:
        if blank := [row for row, cell in enumerate(key.cells) if not cell]:
            raise DataError(f"line {key.lines[blank[0]]} names no series in {key.title}: add it")
    labels = [" / ".join(cells) for cells in zip(*(key.cells for key in keys), strict=True)]
    series, names = pd.factorize(pd.Index(labels))
    _check_once(times.starts, periods * len(names) + series, keys[0].lines)

    spellings = pd.Index([re.sub(r"[\s'\u2019._-]", "", plain(name)) for name in names])
    if spellings.has_duplicates:
        alike = quoted_list(names[spellings.duplicated(keep=False)])
        warn(f"these are read as separate series, though spelt nearly alike: {alike}", DataNotice)

    others = [column for column in table.columns if not any(column is key for key in keys)]
    headings = {column.name for column in others}
    first_rows = np.unique(periods, return_index=True)[1]
    named = [name for name in wanted if name not in headings]
    chosen = _select(names, named)
    titles = pd.Index(list(chosen.values()))
    _select(titles, [name for name in covariates if name not in headings], "exog")
    measures = _measures(others, labels, table.times, wanted, covariates)
    check_size(len(first_rows), len(chosen) * len(measures))
    place = pd.Index(list(chosen)).get_indexer(pd.Index(series))
    rows = np.flatnonzero(place >= 0)
    values, percent = notation.read(
        [Column(m.name, [m.cells[r] for r in rows], [m.lines[r] for r in rows]) for m in measures]
    )
    shape = (len(first_rows), len(measures), len(chosen))
    grid, signs = np.full(shape, np.nan), np.zeros(shape, bool)
    grid[periods[rows], :, place[rows]], signs[periods[rows], :, place[rows]] = values, percent
    empty = np.isnan(grid[:, 0]).all(axis=0)
    if empty.any() and not named:
        if empty.all():
            fault = f"{measures[0].title} holds no values: "
            raise DataError(advice(fault, "pass `columns` to choose another"))
        warn(f"series without values are left out: {quoted_list(titles[empty])}", DataNotice)
        grid, signs, titles = grid[..., ~empty], signs[..., ~empty], titles[~empty]
    if len(measures) > 1:
        heads = pd.Index([measure.name for measure in measures])
        titles = pd.MultiIndex.from_product([heads, titles]) if len(titles) > 1 else heads
    frame = pd.DataFrame(grid.reshape(len(grid), -1), times.starts[first_rows], titles)
    return frame, set(titles[signs.any(axis=0).ravel()])


def _measures(
    columns: list[Column],
    labels: Sequence[str],
    times: Column | None,
    wanted: Sequence[str],
    covariates: Sequence[str],
) -> list[Column]:
    """A long table's columns of values: those asked for or its only one, and then covariates."""
    headings = {column.name for column in columns}
    drivers = roles.named(columns, [name for name in covariates if name in headings], "exog")
    asked = [name for name in wanted if name in headings and name not in covariates]
    rest = [column for column in columns if column.name not in covariates]
    if asked or (drivers and not rest):
        return roles.named(columns, asked, "columns") + drivers
    if len(found := roles.measure_columns(rest, labels, times)) > 1:
        raise DataError(
            advice(
                "the file has a row per series and date, and several columns of values "
                f"({quoted_list(c.name for c in found)}): ",
                "pass `columns` to choose among them",
            )
        )
    return found + drivers


def _select(names: pd.Index, wanted: list[str], option: str = "columns") -> dict[int, str]:
    """The series that have a wanted name, or have it among their labels, and what to call them."""
    chosen = {} if wanted else dict(enumerate(names))
    for name in wanted:
        parts = set(name.split(" / "))
        found = [i for i, other in enumerate(names) if other == name]
        found = found or [i for i, other in enumerate(names) if parts.issubset(other.split(" / "))]
        if not found:
            raise DataError(
                Message(
                    Keyword(option),
                    f" names {quoted_list([name])}, which the file lacks: its series are "
                    f"{quoted_list(names)}",
                )
            )
        chosen |= {i: name if len(found) == 1 else names[i] for i in found}
    return chosen


def _check_once(starts: pd.Index, slots: NDArray[np.intp], lines: list[int]) -> None:
    """Refuse rows that claim the same slot of the frame."""
    again = pd.Index(slots).duplicated()
    if not again.any():
        return
    row, usual = int(again.argmax()), min(b - a for a, b in pairwise(lines))
    if again[row : row + 2].sum() == 2 and lines[row] - lines[row - 1] > usual:
        raise several_tables(lines[row])
    rows = np.flatnonzero(pd.Index(slots).duplicated(keep=False))
    rows = rows[np.argsort(pd.factorize(slots[rows])[0], kind="stable")]
    where = listing(
        (f"{time_label(starts[r])} on line {lines[r]}" for r in map(int, rows)), len(rows)
    )
    raise DataError(
        advice(
            f"the file has duplicate dates ({where}): ",
            "keep one row for each, or pass `series` to name the column that tells "
            "several series apart",
        )
    )
