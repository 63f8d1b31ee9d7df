"""Cells as numbers: the decimal mark, flags, percent signs and codes for missing values."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from betacast.errors import DataError, DataNotice, warn
from betacast.io.cells import (
    NUMBERS,
    PLAIN_NUMBER,
    Column,
    Stored,
    bare_number,
    has_flag,
    has_percent,
    is_blank,
    is_missing,
    is_number,
)
from betacast.wording import advice, listing

_UNGROUPED = {mark: str.maketrans(mark, ".", groups + " '\u2019") for mark, groups in (".,", ",.")}
_NINES = re.compile(r"-?99+\.9*0?")
_DECLARED = re.compile(r"(?:missing|no.?data|fill.?value)[^\n]*?(-\d+(?:\.\d+)?)\b(?![-/])", re.I)
_WHOLE_SIZE = re.compile(r"\d+|[1-9]\d?[.,]\d{3}|[1-9]\d{0,2}(?:,\d{3})+", re.ASCII)
_BOUND = re.compile(r"[<>≤≥]=? ?[-+.,]?\d.*")


class Numbers(NamedTuple):
    """Columns of numbers, in the units in which they are shown: 7.5% is 7.5."""

    values: NDArray[np.float64]
    """`(row, column)`, with NaN for missing values."""
    percent: NDArray[np.bool_]
    """Which of them have a percent sign."""


@dataclass(frozen=True)
class Notation:
    """How a file writes its numbers, as far as is known before they are read."""

    decimal: str | None
    delimiter: str | None
    codes: frozenset[float]
    """The numbers that the user has declared to mean a missing value."""
    notes: str
    """Titles, which may declare more."""

    def read(self, columns: list[Column]) -> Numbers:
        """Convert columns with one decimal mark, and with one notice for all their flags."""
        decimal = self.decimal or _decimal_mark(columns, self.delimiter)
        declared = [float(code) for code in _DECLARED.findall(self.notes) if float(code) <= -9]
        shape = (len(columns[0].cells), len(columns))
        numbers = Numbers(np.full(shape, np.nan), np.zeros(shape, dtype=bool))
        flagged: list[tuple[Column, int]] = []
        gaps: list[tuple[Column, int]] = []
        for column, values, percent in zip(
            columns, numbers.values.T, numbers.percent.T, strict=True
        ):
            marked = _convert(column, decimal, values, percent)
            values[np.isin(values, list(self.codes))] = np.nan
            coded = np.flatnonzero(np.isin(values, [*declared, *_sentinels(values)])).tolist()
            values[coded] = np.nan
            _check_percent(column, values, percent)
            for row in marked + coded:
                (gaps if np.isnan(values[row]) else flagged).append((column, row))
        clauses = [
            f"{meaning} ({listing((column.cite([row]) for column, row in cells), len(cells))})"
            for meaning, cells in (
                ("the flags after values are ignored", flagged),
                ("marks and codes are read as missing values", gaps),
            )
            if cells
        ]
        if clauses:
            warn("; ".join(clauses), DataNotice)
        return numbers


def as_sizes(column: Column) -> Column:
    """Sample sizes without the marks between their thousands: nobody asks 1.004 people."""
    present = {cell for cell in column.cells if not is_missing(cell)}
    if not all(_WHOLE_SIZE.fullmatch(cell) and not isinstance(cell, Stored) for cell in present):
        return column
    bare = {cell: re.sub("[.,]", "", cell) for cell in present}
    return replace(column, cells=[bare.get(cell, cell) for cell in column.cells])


def _decimal_mark(columns: list[Column], delimiter: str | None) -> str:
    """The decimal mark that the numbers show, or an error if they leave it open."""
    proof: dict[str, str] = {}
    unclear: dict[str, str] = {}
    for column in columns:
        for row, cell in enumerate(column.cells):
            if isinstance(cell, Stored) or ("," not in cell and ("." in proof or "." not in cell)):
                continue
            marks = [mark for mark in ".," if NUMBERS[mark].fullmatch(bare_number(cell))]
            if len(marks) == 2 and "%" not in cell:
                unclear.setdefault("," if "," in cell else ".", column.cite([row]))
            elif marks:
                mark = marks[0] if len(marks) == 1 else "," if "," in cell else "."
                proof.setdefault(mark, column.cite([row]))
    if len(proof) == 2:
        raise DataError(
            f"the file mixes decimal points ({proof['.']}) and decimal commas ({proof[',']}): "
            "use one of them throughout"
        )
    remedy = "pass `decimal=','` if the decimal mark is a comma, or `decimal='.'` if it is a point"
    if proof:
        (mark,) = proof
        # Among rates such as 7,5 a lone 7.125 is far more likely a slip than seven thousand.
        if other := unclear.get("," if mark == "." else "."):
            raise DataError(
                advice(f"the number {other} is ambiguous beside {proof[mark]}: ", remedy)
            )
        return mark
    if "," in unclear and (delimiter != ";" or "." in unclear):
        raise DataError(advice(f"the number {unclear[',']} is ambiguous: ", remedy))
    if "." in unclear and delimiter == ";":
        notice = f"the point in {unclear['.']} is read as a decimal point; "
        warn(advice(notice, "pass `decimal=','` if it separates thousands"), DataNotice)
    return "," if "," in unclear else "."


def _convert(
    column: Column, decimal: str, values: NDArray[np.float64], percent: NDArray[np.bool_]
) -> list[int]:
    """Fill in `values` and `percent`, and return the rows that have a flag."""
    wrong: list[int] = []
    flagged: list[int] = []
    for row, cell in enumerate(column.cells):
        mark = "." if isinstance(cell, Stored) else decimal
        if mark == "." and PLAIN_NUMBER.fullmatch(cell):
            values[row] = float(cell)
        elif is_blank(cell):
            continue
        elif NUMBERS[mark].fullmatch(digits := bare_number(cell)):
            values[row], percent[row] = float(digits.translate(_UNGROUPED[mark])), has_percent(cell)
            if has_flag(cell):
                flagged.append(row)
        else:
            (flagged if is_missing(cell) else wrong).append(row)
    if wrong := wrong or np.flatnonzero(np.isinf(values)).tolist():
        cell = column.cells[wrong[0]]
        fault = "a limit in place of a value" if _BOUND.fullmatch(cell) else "what is not a number"
        remedy = "correct it, or pass `missing` to name marks that stand for a missing value"
        if is_number(cell) and not np.isinf(values[wrong[0]]):
            remedy = f"the decimal mark is taken to be {decimal!r}; correct it, or pass `decimal`"
        raise DataError(advice(f"{column.title} holds {fault} ({column.cite(wrong)}): ", remedy))
    return flagged


def _sentinels(values: NDArray[np.float64]) -> list[float]:
    """Numbers such as -999 or 999.9, where they lie far from all the other values."""
    extremes = np.unique(values[np.abs(values) >= 99])
    nines = [
        x for x in {*extremes[:3].tolist(), *extremes[-3:].tolist()} if _NINES.fullmatch(repr(x))
    ]
    nines = [x for x in nines if not 0 < x < 999]
    others = values[~np.isnan(values) & ~np.isin(values, nines)]
    low, high = others.min(initial=0), others.max(initial=0)
    return [x for x in nines if x < 3 * low or x > 9 * high]


def _check_percent(column: Column, values: NDArray[np.float64], percent: NDArray[np.bool_]) -> None:
    fractions = (values != 0) & (np.abs(values) < 1) & ~percent
    if percent.any() and fractions.any():
        raise DataError(
            f"{column.title} mixes percentages ({column.cite([int(percent.argmax())])}) with what "
            f"may be proportions ({column.cite(np.flatnonzero(fractions).tolist())}): "
            "write them all in one way"
        )
