"""Naming rows, dates and columns in messages."""

import ast
from collections.abc import Iterable
from itertools import islice

import pandas as pd

from betacast.errors import Keyword, Message

_SHOWN = 5
_LONGEST = 60


def advice(fault: str, remedy: str) -> Message:
    """A message whose remedy names arguments as `sheet` or `dayfirst=True`, and quotes no data."""
    parts: list[str | Keyword] = [fault]
    for i, piece in enumerate(remedy.split("`")):
        name, _, value = piece.partition("=")
        parts.append(Keyword(name, ast.literal_eval(value or "None")) if i % 2 else piece)
    return Message(*parts)


def listing(items: Iterable[str], total: int) -> str:
    """The first few of `total` items, and how many more there are."""
    shown = ", ".join(islice(items, _SHOWN))
    return shown if total <= _SHOWN else f"{shown} and {total - _SHOWN:,} more"


def quoted(value: object) -> str:
    """A name or a cell on one short line."""
    text = repr(str(value)) if isinstance(value, str) else " ".join(str(value).split())
    return text if len(text) <= _LONGEST else text[: _LONGEST - 3] + "..."


def quoted_list(values: Iterable[object]) -> str:
    """The first few of some names or cells."""
    items = list(values)
    return listing(map(quoted, items), len(items))


def time_label(time: object) -> str:
    """A date without a needless midnight, or a step number."""
    if isinstance(time, pd.Timestamp) and not (time.hour or time.minute or time.second):
        return str(time).partition(" ")[0]
    return str(time)


def time_list(index: pd.Index) -> str:
    """The first few times of an index."""
    return listing(map(time_label, index[:_SHOWN]), len(index))


def place(index: pd.Index | None, row: int) -> str:
    """Where a row is: its date, or its number if rows are merely counted."""
    if index is None or (isinstance(index, pd.RangeIndex) and index.start == 0):
        return f"row {row if index is None else index[row]}"
    return time_label(index[row])


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 value" or "2 values"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
