"""Wide and long tables as a frame with a column per series."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast.data.limits import check_size
from betacast.data.times.date_parts import is_part_of_time, lacks_only_year
from betacast.data.times.dates import Times
from betacast.data.times.spellings import is_date
from betacast.data.times.vocabulary import PERIOD_WORDS, Span, is_time_heading, names_classes, plain
from betacast.errors import DataError, DataNotice, Keyword, Message, warn
from betacast.io import roles
from betacast.io.cells import Column, Table, is_blank, is_number, level
from betacast.io.errors import no_year, several_tables
from betacast.io.selection import Selection
from betacast.io.times import check_rows, finest, without_events
from betacast.io.values import Notation, as_sizes
from betacast.wording import advice, listing, quoted_list, time_label


class Found(NamedTuple):
    """The series of a table, with what the file says of their units."""

    frame: pd.DataFrame
    signed: set[object]
    """The names of those whose cells have percent signs."""
    described: dict[object, str]
    """The headings and labels of each, except of the columns that are kept beside the series."""


def to_frame(table: Table, times: Times | None, selection: Selection, notation: Notation) -> Found:
    """The wanted series, or all, sorted by time."""
    if times is None:
        if selection.series is not None or selection.irregular:
            option = "freq" if selection.irregular else "series"
            raise DataError(
                advice("", f"`{option}` is given, but the file has no dates: pass `time` as well")
            )
        return _wide(table, None, selection, notation)
    # A year and its first month start together, but are different times.
    periods = pd.factorize(pd.factorize(times.starts)[0] * len(Span) + times.spans)[0]
    keys = [] if table.across else _keys(table.columns, periods.tolist(), selection)
    if not (keys or selection.irregular or table.across) and periods.max() + 1 < len(periods):
        table, times, periods = _without_idle_repeats(table, times, periods, selection)
    written = table.times or table.columns[0]
    labels = list(zip(*(key.cells for key in keys), strict=True)) or [()] * len(periods)
    series = pd.factorize(np.fromiter(labels, object, len(labels)))[0]
    check_rows(written, times, series, regular=not selection.irregular)
    if selection.irregular:
        periods = np.arange(len(periods))
    elif selection.series is None and not table.across:
        _check_cycles(table, times, periods, keys, series)
    if keys:
        found, rows = _long(table, times, periods, keys, selection, notation)
    else:
        _check_once(times.starts, periods, written.lines)
        found, rows = _wide(table, times, selection, notation), periods
    if selection.irregular:
        return found._replace(frame=found.frame.sort_index(kind="stable"))
    return found._replace(frame=without_events(finest(found.frame, times.spans[rows]).sort_index()))


def _without_idle_repeats(
    table: Table, times: Times, periods: NDArray[np.intp], selection: Selection
) -> tuple[Table, Times, NDArray[np.intp]]:
    """A table without the rows that repeat a time and hold no value, such as a logger's events."""
    asked = [c for c in table.columns if c.name in selection.wanted] or table.columns
    values = [c.cells for c in asked if roles.is_numeric(c) and not roles.counts_rows(c)]
    idle = np.array([all(map(is_blank, row)) for row in zip(*values, strict=True)], dtype=bool)
    if not idle.any() or table.times is None:
        return table, times, periods
    order = np.argsort(idle, kind="stable")
    rows = np.sort(order[~(idle[order] & pd.Index(periods[order]).duplicated())])
    columns = [c.at(rows) for c in table.columns if not roles.counts_rows(c)]
    table = replace(table, times=table.times.at(rows), columns=columns)
    return table, Times(times.starts[rows], times.spans[rows]), pd.factorize(periods[rows])[0]


def _check_cycles(
    table: Table,
    times: Times,
    periods: NDArray[np.intp],
    keys: list[Column],
    series: NDArray[np.intp],
) -> None:
    """Refuse a part of the time that is missing, or that would be taken for the series' names."""
    slots = pd.Index(periods * (series.max() + 1) + series)
    for key in keys:
        is_part = not times.spans.any() or all(map(is_part_of_time, set(key.cells)))
        if is_part and (is_time_heading(key.name) or plain(key.name or "") in PERIOD_WORDS[1:]):
            raise _cycle(key)
        if not times.spans.any() and _may_divide_years(key):
            notice = (
                f"{key.title} is taken to name series ({quoted_list(dict.fromkeys(key.cells))}); "
            )
            warn(advice(notice, "if it divides the year, head it Month or Quarter"), DataNotice)
    if slots.is_unique:
        if len(periods) < 1.3 * (periods.max() + 1) and len(periods) > 10 and series.max() > 1:
            notice = f"most times have one row, but {keys[0].title} is taken to name series; "
            warn(advice(notice, "if they are polls, pass `freq` and `source`"), DataNotice)
        return
    for column in table.columns:
        counts = sorted(int(c) if c.isdecimal() and len(c) < 4 else -1 for c in set(column.cells))
        is_count = counts[0] in (0, 1) and counts[-1] - counts[0] == len(counts) - 1
        is_cycle = (
            is_count and 2 * len(counts) <= len(periods) and 2 * slots.nunique() <= len(slots)
        )
        if is_cycle and len(set(zip(slots, column.cells, strict=True))) == len(slots):
            raise _cycle(column)
    row = int(slots.duplicated().argmax())
    again = row > 3 and slots[row : row + 3].isin(slots[:row]).sum() == 3
    if table.times and times.starts.dtype.kind == "i" and times.starts.max() <= 53 and again:
        raise DataError(
            f"the times start again ({table.times.cite([row])}), and no column gives their "
            "year: add one, or keep one table in the file"
        )


def _may_divide_years(key: Column) -> bool:
    """Whether labels could be months or quarters in an unknown language."""
    labels = set(key.cells)
    stems = {re.sub(r"\b(?:\d+|I{1,3}|IV)\b", "", label) for label in labels}
    is_as_many = len(labels) == 12 or (len(labels) == 4 and len(stems) == 1)
    in_turn = set(key.cells[: len(labels)]) == labels
    return is_as_many and in_turn and not names_classes(f"{key.name} {min(stems)}")


def _cycle(column: Column) -> DataError:
    return DataError(
        advice(
            f"{column.title} runs through {quoted_list(dict.fromkeys(column.cells))} at each "
            "time, and is not understood as a part of it: ",
            "write each row's whole date, or pass `series` if the column names series",
        )
    )


def _keys(columns: list[Column], periods: list[int], selection: Selection) -> list[Column]:
    """The columns that name the series, and any others whose labels are asked for."""
    headings = {column.name for column in columns}
    columns = [column for column in columns if not selection.is_reserved(column.name)]
    if selection.series is not None:
        keys = roles.named(columns, [selection.series], "series")
    else:
        keys = [] if selection.irregular else roles.key_columns(periods, columns)
    for name in (*selection.wanted, *selection.companions):
        for label in [] if name in headings else name.split(" / "):
            if not (is_number(label) or any(label in key.cells for key in keys)):
                keys += [c for c in columns if label in c.cells and all(c.cells)][:1]
    if selection.irregular and not keys:
        _check_pooled([c for c in columns if c.name not in selection.companions], periods)
    return sorted(keys, key=lambda key: key.position)


def _check_pooled(columns: list[Column], periods: list[int]) -> None:
    """Speak of labels that share most of their times, as the series of a long table do."""
    for column in roles.key_columns(periods, columns):
        if len(set(zip(periods, column.cells, strict=True))) > 1.5 * len(set(periods)):
            notice = f"rows that differ in {column.title} are read as one series; "
            remedy = "pass `series` if it names series, or `source` if it names their sources"
            warn(advice(notice, remedy), DataNotice)
            return


def _companions(columns: list[Column], companions: dict[str, str]) -> list[Column]:
    """The columns to keep beside the series."""
    return [
        as_sizes(column) if option == "sample_size" else column
        for name, option in companions.items()
        for column in roles.named(columns, [name], option)
    ]


def _holds_text(column: Column, selection: Selection) -> bool:
    option = selection.companions.get(column.name or "")
    return option == "source" or (option == "exog" and roles.is_text(column))


def _converted(
    columns: list[Column], text: list[bool], notation: Notation
) -> tuple[pd.DataFrame, NDArray[np.bool_]]:
    """A frame of numbers and text with numbered columns, and which cells have percent signs."""
    numeric = np.flatnonzero(np.logical_not(text))
    frame = pd.DataFrame(index=range(len(columns[0].cells)))
    signs = np.zeros((len(frame), len(columns)), bool)
    if len(numeric):
        values, signs[:, numeric] = notation.read([columns[at] for at in numeric])
        frame = pd.DataFrame(values, columns=numeric)
    for at in np.flatnonzero(text).tolist():
        frame.insert(at, at, [level(cell) for cell in columns[at].cells])
    return frame, signs


def _wide(table: Table, times: Times | None, selection: Selection, notation: Notation) -> Found:
    """A table that has a column per series already."""
    beside = _companions(table.columns, selection.companions)
    taken = {(column.position, column.lines[0]) for column in beside}
    others = [c for c in table.columns if (c.position, c.lines[0]) not in taken]
    if selection.wanted:
        placed = {(column.position, column.lines[0]): column for column in beside}
        chosen = roles.named(table.columns, selection.wanted, "columns")
        chosen = [placed.pop((c.position, c.lines[0]), c) for c in chosen] + [*placed.values()]
    elif table.across or not others:
        chosen = others + beside
    else:
        chosen = roles.value_columns(others, None if times is None else times.starts)
        if not selection.irregular:
            _check_labels([c for c in others if not any(c is other for other in chosen)], times)
        chosen += beside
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
    asked = [c for c in chosen if selection.wanted and c.name not in selection.companions]
    labels = {id(c) for c in asked if roles.is_text(c)} if any(map(roles.is_numeric, asked)) else ()
    text = [id(column) in labels or _holds_text(column, selection) for column in chosen]
    frame, signs = _converted(chosen, text, notation)
    frame = frame.set_axis(names, axis=1)
    signed = set[object](names[np.flatnonzero(signs.any(axis=0))])
    described: dict[object, str] = {
        name: "\n".join((column.name or "", *column.labels, column.unit))
        for name, column in zip(names, chosen, strict=True)
        if column.name not in selection.companions
    }
    if not table.across:
        shared = [
            c.cells[0] for c in others if not is_number(c.cells[0]) and len(set(c.cells)) == 1
        ]
        described = {name: "\n".join((text, *shared)) for name, text in described.items()}
    return Found(frame if times is None else frame.set_axis(times.starts), signed, described)


def _check_labels(columns: list[Column], times: Times | None) -> None:
    """Speak of text that changes from row to row, since it may be the times or name series."""
    labels = [c for c in columns if all(c.cells) and len(set(c.cells)) > 1]
    labels = [c for c in labels if times is None or not is_time_heading(c.name)]
    labels = [c for c in labels if not any(is_number(x) or is_date(x) for x in c.cells)]
    if labels and times is None:
        if all(map(lacks_only_year, set(labels[0].cells))):
            raise no_year(labels[0].cite([0]))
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
    selection: Selection,
    notation: Notation,
) -> tuple[Found, NDArray[np.intp]]:
    """A table with a row per series and time, and the first of its rows for each time.

    With several series and columns of values, the frame's columns have two levels: the heading,
    and then the series. Irregular rows stay one for one, so their companions stay plain columns.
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
    named = [name for name in selection.wanted if name not in headings]
    labelled = {n: option for n, option in selection.companions.items() if n not in headings}
    for name, option in labelled.items():
        _select(names, [name], option)
    chosen = _select(names, named and [*named, *labelled])
    titles = pd.Index(list(chosen.values()))
    place = pd.Index(list(chosen)).get_indexer(pd.Index(series))
    rows = np.flatnonzero(place >= 0)
    if selection.irregular:
        first_rows, periods = rows, np.cumsum(place >= 0) - 1
    else:
        first_rows = np.unique(periods, return_index=True)[1]
    measures = _measures(others, labels, times.starts, selection)
    spread = [m for m in measures if not (selection.irregular and m.name in selection.companions)]
    check_size(len(first_rows), len(chosen) * len(spread))
    cells, percent = _converted(
        [measure.at(rows) for measure in measures],
        [_holds_text(measure, selection) for measure in measures],
        notation,
    )
    values = cells.iloc[:, : len(spread)].to_numpy()
    shape = (len(first_rows), len(spread), len(chosen))
    grid, signs = np.full(shape, np.nan, values.dtype), np.zeros(shape, bool)
    grid[periods[rows], :, place[rows]] = values
    signs[periods[rows], :, place[rows]] = percent[:, : len(spread)]
    empty = np.asarray(pd.isna(grid[:, 0]).all(axis=0))
    if empty.any() and not named:
        if empty.all():
            fault = f"{measures[0].title} holds no values: "
            raise DataError(advice(fault, "pass `columns` to choose another"))
        warn(f"series without values are left out: {quoted_list(titles[empty])}", DataNotice)
        grid, signs, titles = grid[..., ~empty], signs[..., ~empty], titles[~empty]
    starts = np.unique(series, return_index=True)[1][list(chosen)]
    said = {
        title: "\n".join(c.cells[row] for c in table.columns if not is_number(c.cells[row]))
        for title, row in zip(chosen.values(), starts, strict=True)
    }
    texts = [
        None if m.name in selection.companions else f"{m.name}\n{m.unit}\n{said[title]}"
        for m in spread
        for title in titles
    ]
    if len(spread) > 1:
        heads = pd.Index([measure.name for measure in spread])
        titles = pd.MultiIndex.from_product([heads, titles]) if len(titles) > 1 else heads
    frame = pd.DataFrame(grid.reshape(len(grid), -1), columns=titles).infer_objects()
    for at in range(len(spread), len(measures)):
        frame[measures[at].name] = cells[at]
    signed = set[object](titles[signs.any(axis=0).ravel()])
    described: dict[object, str] = {t: text for t, text in zip(titles, texts, strict=True) if text}
    return Found(frame.set_axis(times.starts[first_rows]), signed, described), first_rows


def _measures(
    columns: list[Column], labels: Sequence[str], times: pd.Index, selection: Selection
) -> list[Column]:
    """A long table's columns of values: those asked for or its only one, and then companions."""
    rest = [column for column in columns if column.name not in selection.companions]
    headings = {column.name for column in columns}
    beside = _companions(columns, {n: o for n, o in selection.companions.items() if n in headings})
    if asked := [name for name in selection.wanted if any(name == c.name for c in rest)]:
        return roles.named(rest, asked, "columns") + beside
    if beside and not rest and not selection.irregular:
        return beside
    if len(found := roles.measure_columns(rest, labels, times)) > 1:
        raise DataError(
            advice(
                "the file has a row per series and date, and several columns of values "
                f"({quoted_list(c.name for c in found)}): ",
                "pass `columns` to choose among them",
            )
        )
    return found + beside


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
            "keep one row for each, pass `series` to name the column that tells several "
            "series apart, or pass `freq` if rows come at any times, as polls do",
        )
    )
