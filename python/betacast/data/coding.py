"""Categorical, text and yes/no covariates as numbers, by treatment coding.

A covariate with levels becomes a column of zeros and ones for each level but its first. Until
then, *codes* stand for its cells: the position of each one's level, as a float, or NaN.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast.data import records
from betacast.data.limits import check_size
from betacast.data.tables import Table
from betacast.errors import DataError
from betacast.wording import place, quoted, quoted_list

Floats: TypeAlias = NDArray[np.float64]
Levels: TypeAlias = tuple[str, ...]

MAX_LEVELS = 200

_NO_YES = ("no", "yes")
_ANSWERS = dict.fromkeys(("no", "n", "false", "off", "0"), "no")
_ANSWERS |= dict.fromkeys(("yes", "y", "true", "on", "1"), "yes")


class Unseen(NamedTuple):
    """A level that the data of a fit never has."""

    covariate: int
    level: str


@dataclass(frozen=True)
class Coding:
    """The covariates as the user gives them."""

    names: tuple[Hashable, ...]
    levels: tuple[Levels | None, ...]
    """None for a covariate that is a number."""
    unseen: Unseen | None = None
    """What cut short the covariates that are known for later times, if a new level did."""

    @classmethod
    def of(cls, table: Table) -> tuple[Self, Floats]:
        """A coding with every level of the table, and the table's values and codes."""
        levels = tuple(_levels(table, column) for column in range(len(table.names)))
        return cls(table.names, levels).matched(table, range(len(levels)))

    @property
    def columns(self) -> tuple[Hashable, ...]:
        """The name of each column that a model gets, such as "weather=rain"."""
        names: list[Hashable] = []
        for name, levels in zip(self.names, self.levels, strict=True):
            prefix = "" if name is None else f"{name}="
            names += [name] if levels is None else [prefix + level for level in levels[1:]]
        return tuple(names)

    @property
    def labels(self) -> tuple[Hashable, ...]:
        """The `columns` as a user would call them: one that is yes or no keeps its bare name."""
        labels: list[Hashable] = []
        for name, levels in zip(self.names, self.levels, strict=True):
            if levels is None or levels == _NO_YES:
                labels.append("exog" if name is None else name)
            else:
                labels += Coding((name,), (levels,)).columns
        return tuple(labels)

    def matched(self, table: Table, columns: Sequence[int]) -> tuple[Self, Floats]:
        """This coding with any new levels at the ends of its lists, and those columns in it."""
        values, widened = table.values[:, list(columns)], list(self.levels)
        for at, (column, known) in enumerate(zip(columns, self.levels, strict=True)):
            if column in table.labels:
                codes, labels = values[:, at], table.labels[column].values
            elif known is None:
                continue
            else:
                found, distinct = pd.factorize(values[:, at])
                codes, labels = np.where(found < 0, np.nan, found), list(distinct)
            if known is None:
                meanings = [self._number(at, label) for label in labels]
            else:
                places = {level: float(code) for code, level in enumerate(known)}
                spelt = (_spelling(label, is_answer=set(known) <= set(_NO_YES)) for label in labels)
                meanings = [places.setdefault(level, len(places)) for level in spelt]
                widened[at] = tuple(places)
            values[:, at] = _looked_up(codes, meanings)
        return replace(self, levels=tuple(widened)), values

    def narrowed(self, values: Floats, times: int) -> tuple[Self, Floats]:
        """Only the levels of the first `times` rows, and the rows before any other, as columns."""
        if not any(self.levels):
            return self, values
        values, seen, reordered = values.copy(), list(self.levels), list(self.levels)
        for at, levels in enumerate(self.levels):
            if levels is not None:
                used = np.isin(np.arange(len(levels)), values[:times, at])
                order = np.argsort(~used, kind="stable")
                values[:, at] = _looked_up(values[:, at], np.argsort(order).tolist())
                reordered[at] = ordered = tuple(levels[code] for code in order)
                seen[at] = ordered[: used.sum()]
        narrow = replace(self, levels=tuple(seen))
        return narrow.up_to_unseen(replace(self, levels=tuple(reordered)), values)

    def up_to_unseen(self, widened: "Coding", values: Floats) -> tuple[Self, Floats]:
        """The rows before the first level that only `widened` has, as the models' columns."""
        is_new = values >= [np.inf if levels is None else len(levels) for levels in self.levels]
        if not is_new.any():
            return self, self._expanded(values)
        row, at = map(int, np.argwhere(is_new)[0])
        unseen = Unseen(at, (widened.levels[at] or ())[int(values[row, at])])
        return replace(self, unseen=unseen), self._expanded(values[:row])

    def collapsed(self, columns: Floats) -> Floats:
        """The values and codes that the models' columns stand for."""
        if not any(self.levels):
            return columns
        values, start = np.empty((len(columns), len(self.names))), 0
        for at, levels in enumerate(self.levels):
            weights = np.arange(1, 2 if levels is None else len(levels))
            values[:, at] = columns[:, start : start + len(weights)] @ weights
            start += len(weights)
        return values

    def check_unseen(self, times: pd.Index) -> None:
        """Raise if a new level is why covariates are lacking from the first of these times."""
        if self.unseen is not None:
            at, level = self.unseen
            raise DataError(
                f"{self._subject(at)} has the level {quoted(level)} at {place(times, 0)}, but the "
                f"fitted data has only {quoted_list(self.levels[at] or ())}, so its effect is "
                "unknown: replace it by one of those, or fit to data that has it"
            )

    def check_levels(self, times: int) -> None:
        """Refuse a column of identifiers or remarks, from which nothing can be learned."""
        for at, levels in enumerate(self.levels):
            if levels is not None and 2 < times <= len(levels):
                raise DataError(
                    f"{self._subject(at)} has another level at every time "
                    f"({quoted_list(levels)}): group its levels, or drop it"
                )

    def notices(self, columns: Floats) -> list[str]:
        """A notice for each covariate that never varies in these columns of the fitted times."""
        notices = []
        for at, values in enumerate(self.collapsed(columns).T):
            subject, levels = self._subject(at), self.levels[at]
            if levels is not None and len(levels) == 1:
                notices.append(
                    f"{subject} is always {quoted(levels[0])} in the data, so it has no effect"
                )
            elif levels is None and values.min() == values.max():
                notices.append(
                    f"{subject} is always {values[0]:g} in the data, so the effect of any other "
                    "value is unknown"
                )
        return notices

    def to_record(self) -> dict[str, Any]:
        """As JSON."""
        return {key: records.encode(value) for key, value in vars(self).items()}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        """The inverse of `to_record`."""
        names, levels, unseen = (records.decode(record[k]) for k in ("names", "levels", "unseen"))
        if unseen is not None and levels[unseen[0]] is None:
            raise ValueError("a covariate without levels has a new one")
        return cls(names, levels, unseen and Unseen(*unseen))

    def _expanded(self, values: Floats) -> Floats:
        if not any(self.levels):
            return np.ascontiguousarray(values)
        check_size(len(values), len(self.columns))
        blocks = [
            column[:, None] if levels is None else column[:, None] == np.arange(1, len(levels))
            for column, levels in zip(values.T, self.levels, strict=True)
        ]
        return np.hstack(blocks, dtype=np.float64)

    def _number(self, at: int, label: object) -> float:
        if isinstance(label, Real | np.bool_):
            return float(label)
        if (answer := _spelling(label, is_answer=True)) not in _NO_YES:
            raise DataError(
                f"{self._subject(at)} holds text ({quoted(label)}), but it was a number in the "
                "fit: give numbers"
            )
        return _NO_YES.index(answer)

    def _subject(self, at: int) -> str:
        return _subject(self.names[at])


def _levels(table: Table, column: int) -> Levels | None:
    """A categorical's levels in its own order, and those of text in alphabetical order."""
    if column not in table.labels:
        return None
    (labels, is_declared), subject = table.labels[column], _subject(table.names[column])
    if labels and all(_spelling(label, is_answer=True) in _NO_YES for label in labels):
        return _NO_YES
    levels = list(dict.fromkeys(_spelling(label, is_answer=False) for label in labels))
    if not is_declared:
        levels.sort(key=lambda level: (level.casefold(), level))
        figures = [level for level in levels if _is_figure(level)]
        if figures and 2 * len(figures) >= len(levels):
            examples = [level for level in levels if not _is_figure(level)] or figures
            raise DataError(
                f"{subject} holds text ({quoted_list(examples)}) where numbers seem to be meant: "
                'convert it to numbers, or with .astype("category") if these are levels'
            )
    if len(levels) > MAX_LEVELS:
        raise DataError(
            f"{subject} has {len(levels):,} levels ({quoted_list(levels)}), and the limit is "
            f"{MAX_LEVELS}: group them, or drop it"
        )
    return tuple(levels) or None


def _spelling(label: object, *, is_answer: bool) -> str:
    """A level as text. One missing value makes floats of whole numbers, and must not matter."""
    text = str(int(label) if isinstance(label, float) and label.is_integer() else label).strip()
    return _ANSWERS.get(text.lower(), text) if is_answer else text


def _is_figure(text: str) -> bool:
    try:
        float(text.removesuffix("%").replace(",", ""))
    except ValueError:
        return False
    return True


def _looked_up(codes: Floats, meanings: Sequence[float]) -> Floats:
    return np.array([*meanings, np.nan])[np.nan_to_num(codes, nan=-1).astype(np.intp)]


def _subject(name: Hashable) -> str:
    return "exog" if name is None else f"column {quoted(name)} of exog"
