"""What each column is for: values, the names of series, or neither."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import pandas as pd

from betacast.data.times.spellings import is_date
from betacast.data.times.vocabulary import names_counts, plain, words
from betacast.errors import DataError, DataNotice, Keyword, Message, warn
from betacast.io.cells import Column, is_blank, is_missing, is_number, is_year_code, level
from betacast.io.restated import restates_time
from betacast.wording import advice, quoted_list

_VALUE_HEADINGS = ("y", "value", "obs_value", "obsvalue", "valor", "valeur", "valore", "wert")
_KEY_HEADING = re.compile(r"(?:^|[_ ])(?:id|code|series|fips|key)$")
_CODE_WORDS = {"id", "code", "codigo", "fips", "key", "decimals", "flag", "flags"}
_CODE_WORDS |= {"lat", "lon", "latitude", "longitude"}
_FIGURE = re.compile(r"[-<>~$€£ ]*\d")
_FLAGGED_DECIMAL = re.compile(r"-?\d+[.,]\d+ ?[^\d.,]{1,4}")


def named(columns: list[Column], names: Sequence[str], option: str) -> list[Column]:
    """The columns with these headings, or the rows of a table across with these labels."""
    chosen, unknown = [], []
    for name in names:
        found = [column for column in columns if column.name == name]
        if not found:
            found = [c for c in columns if set(name.split(" / ")).issubset(c.labels)]
            found = [replace(found[0], name=name)] if len(found) == 1 else found
        chosen += found
        unknown += [] if found else [name]
    if unknown:
        known = [_shortened(column.name) for column in columns if column.name]
        raise DataError(
            Message(
                Keyword(option),
                f" names {quoted_list(unknown)}, which the file lacks: ",
                f"it has {quoted_list(known)}" if known else "it has no headings",
            )
        )
    return list({id(column): column for column in chosen}.values())


def _shortened(name: str) -> str:
    """A heading of two rows, with the upper one cut so that the lower one shows in a message."""
    upper, _, lower = name.rpartition(" / ")
    return f"{upper[:20]}... / {lower}" if len(upper) > 23 and len(name) > 55 else name


def key_columns(times: list[int], columns: list[Column]) -> list[Column]:
    """The fewest columns that tell apart the rows of each time; none if the table is wide."""
    repeats = len(times) - len(set(times))
    if repeats == 0:
        return []
    labels = [c for c in columns if all(c.cells) and 1 < len(set(c.cells)) < len(times)]
    labels = [c for c in labels if not is_date(c.cells[0])]
    worded = [c for c in labels if not is_numeric(c) or _KEY_HEADING.search(plain(c.name or ""))]
    labels = worded + [c for c in labels if _is_coded(c) and c not in worded]
    labels = [c for c in labels if _lasts(c.cells, times)]
    if repeats == 1:  # More likely a slip than a series, if a label occurs only once.
        labels = [c for c in labels if min(Counter(c.cells).values()) > 1]

    def distinct(keys: Sequence[Column]) -> int:
        return len(set(zip(times, *(key.cells for key in keys), strict=True)))

    most = distinct(labels)
    if most == len(times) - repeats:
        return []
    # If even all the labels leave duplicates, those are the ones worth naming.
    for size in (1, 2, 3):
        for keys in combinations(labels[:12], size):
            if distinct(keys) == most:
                return list(keys)
    for label in labels[::-1]:
        if distinct(fewer := [other for other in labels if other is not label]) == most:
            labels = fewer
    return labels


def _lasts(labels: Sequence[object], times: list[int]) -> bool:
    """Whether labels recur at other times. A link or a poll's number does not."""
    spans = Counter(label for label, _ in set(zip(labels, times, strict=True)))
    return len(set(times)) == 1 or 4 * sum(spans[label] > 1 for label in labels) > len(labels)


def is_numeric(column: Column) -> bool:
    """Whether a column is meant to hold numbers, even if some of its cells are faulty."""
    present = [cell for cell in set(column.cells) if not is_missing(cell)]
    others = [cell for cell in present if not is_number(cell)]
    figures = len(present) - len(others)
    # Values with a unit or a sign such as "<" must be refused, not dropped as a column of text.
    near = [cell for cell in others if _FIGURE.match(cell) and not is_date(cell)]
    flagged = bool(near) and all(map(_FLAGGED_DECIMAL.fullmatch, others))
    return bool(present) and (2 * figures >= len(present) or flagged or min(figures, len(near)) > 0)


def is_text(column: Column) -> bool:
    """Whether a column holds levels, such as yes and no, rather than numbers or nothing."""
    return not is_numeric(column) and any(map(level, set(column.cells)))


def value_columns(columns: list[Column], times: pd.Index | None) -> list[Column]:
    """The columns of numbers that are neither codes nor further parts of the time."""
    numeric = [column for column in columns if is_numeric(column)]
    if not numeric:
        figures = [c for c in columns if any(any(map(str.isdigit, x)) for x in c.cells)]
        if not figures:
            raise DataError("the file has no column of numbers: check its delimiter and its cells")
        return figures[-1:]  # Converting it names the faulty cells.
    measured = [
        column
        for column in numeric
        if not restates_time(column, times) and not (column is columns[0] and counts_rows(column))
    ] or numeric
    has_value = any(plain(column.name or "") in _VALUE_HEADINGS for column in measured)
    chosen = [c for c in measured if not _is_code(c, beside_value=has_value)] or measured
    kept, known = set(map(id, chosen)), set(map(id, numeric))
    dropped = [c for c in measured if id(c) not in kept]
    dropped += [c for c in columns if id(c) not in known and _looks_like_data(c)]
    if dropped:
        names = quoted_list(column.name or "(no heading)" for column in dropped)
        fault = f"columns that are empty, constant, codes or mostly text are left out: {names}; "
        warn(advice(fault, "pass `columns` to keep any"), DataNotice)
    return chosen


def measure_columns(
    columns: list[Column], series: Sequence[object], times: pd.Index | None
) -> list[Column]:
    """The value columns of a long table: not those that merely describe each series."""
    usual = [c for c in columns if plain(c.name or "") in _VALUE_HEADINGS]
    if len(usual) == 1:
        return usual
    count = len(set(series))
    varying = [c for c in columns if len(set(zip(series, c.cells, strict=True))) > count]
    return value_columns(varying if any(map(is_numeric, varying)) else columns, times)


def counts_rows(column: Column) -> bool:
    """Whether a column is 0, 1, 2, ... or 1, 2, 3, ..."""
    start = column.cells[0] == "1"
    return all(cell == str(row) for row, cell in enumerate(column.cells, start))


def _is_coded(column: Column) -> bool:
    return not _CODE_WORDS.isdisjoint(words(column.name)[-1:])


def _is_code(column: Column, *, beside_value: bool) -> bool:
    # A sample may well have the same size each time.
    if plain(column.name or "") in _VALUE_HEADINGS or names_counts(
        " ".join(words(column.name)[-1:])
    ):
        return False
    distinct = set(column.cells)
    whole = all(cell.lstrip("-").isdecimal() or is_blank(cell) for cell in distinct)
    if _is_coded(column) and all(
        c.lstrip("-").replace(".", "").isdecimal() or is_blank(c) for c in distinct
    ):
        return True
    if len(distinct) == 1 and (beside_value or (whole and len(column.cells) > 2)):
        return True
    years = all(is_year_code(c) or is_blank(c) for c in distinct) and 4 * len(distinct) <= len(
        column.cells
    )
    return whole and years


def _looks_like_data(column: Column) -> bool:
    """Whether a user might miss a column that holds no numbers."""
    distinct = set(column.cells)
    if all(map(is_missing, distinct)):
        return bool(column.name)
    return len(distinct) > 1 and any(_FIGURE.match(c) and not is_date(c) for c in distinct)
