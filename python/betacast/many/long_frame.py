"""A frame with a row per series and time, cut into its series."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from betacast.data.tables import from_narwhals, with_categories
from betacast.errors import DataError
from betacast.wording import quoted, quoted_list


class Rows(NamedTuple):
    """One series, indexed by time."""

    name: Any
    y: pd.Series
    trials: pd.Series | None
    exog: pd.DataFrame | None


@dataclass(frozen=True)
class Batch:
    """A few series, end to end: all the data that a task carries."""

    ids: list[Hashable]
    lengths: list[int]
    values: pd.Series
    """Indexed by time."""
    trials: pd.Series | None = None
    exog: pd.DataFrame | None = None
    groups: list[tuple[Hashable, int]] | None = None
    """The name and the number of series of each group, if the series come in groups."""

    def each(self) -> Iterator[Rows]:
        """The series one by one."""
        ends = accumulate(self.lengths)
        for name, length, end in zip(self.ids, self.lengths, ends, strict=True):
            rows = slice(end - length, end)
            trials = None if self.trials is None else self.trials.iloc[rows]
            exog = None if self.exog is None else self.exog.iloc[rows]
            yield Rows(name, self.values.iloc[rows], trials, exog)


class LongFrame:
    """The series of a long frame, numbered in order of first appearance.

    Attributes:
        ignored: The columns that no argument names.
    """

    def __init__(
        self,
        frame: Any,
        id_col: str,
        time_col: str,
        target_col: str,
        trials_col: str | None = None,
        exog_cols: Sequence[str] = (),
        group_col: str | None = None,
    ) -> None:
        names = {"id_col": id_col, "time_col": time_col, "target_col": target_col}
        for option, name in (names | {"trials_col": trials_col}).items():
            if not isinstance(name, Hashable):
                raise TypeError(
                    f"{option} must name one column; got {name!r}. To name a series by several, "
                    'join them first, as in frame["region"] + "/" + frame["shop"]'
                )
        if len(set(names.values())) < len(names):
            raise ValueError("id_col, time_col and target_col must name three different columns")
        if trials_col in names.values():
            raise ValueError("trials_col must name a column of its own")
        if trials_col is not None:
            names["trials_col"] = trials_col
        if group_col in names.values():
            raise ValueError("group_col must name a column of its own")
        if group_col is not None:
            names["group_col"] = group_col
        if len({*exog_cols, *names.values()}) < len(exog_cols) + len(names):
            raise ValueError("exog_cols must name columns of their own, each once")
        columns, self.ignored = _columns(
            frame, [*names.items(), *(("exog_cols", name) for name in exog_cols)]
        )
        ids, times, values = columns[id_col], columns[time_col], columns[target_col]
        if not len(ids):
            raise DataError("the frame has no rows: give a row per series and time")
        codes, distinct = pd.factorize(ids, use_na_sentinel=False)
        self.ids = pd.Index(distinct, name=id_col, tupleize_cols=False)
        self._values = pd.Series(values.array, pd.Index(times, name=time_col), copy=False)
        self._trials = (
            None if trials_col is None else columns[trials_col].set_axis(self._values.index)
        )
        covariates = {name: columns[name].array for name in exog_cols}
        self._exog = pd.DataFrame(covariates, self._values.index) if covariates else None
        self._groups = None if group_col is None else columns[group_col]
        self._rows = np.argsort(codes, kind="stable")
        self._starts = np.concatenate([[0], np.bincount(codes).cumsum()])

    def __len__(self) -> int:
        return len(self.ids)

    def group_pairs(self) -> pd.DataFrame:
        """The distinct pairs of a `series`' number and a `group`'s name."""
        assert self._groups is not None
        numbers = np.repeat(np.arange(len(self)), np.diff(self._starts))
        pairs = pd.DataFrame({"series": numbers, "group": self._groups.array.take(self._rows)})
        return pairs.drop_duplicates()

    def batch(self, numbers: Sequence[int]) -> Batch:
        """A copy of the series with these numbers."""
        rows = [self._rows[self._starts[number] : self._starts[number + 1]] for number in numbers]
        ids = [self.ids[number] for number in numbers]
        taken = np.concatenate(rows)
        trials = None if self._trials is None else self._trials.take(taken)
        exog = None if self._exog is None else self._exog.take(taken)
        return Batch(ids, list(map(len, rows)), self._values.take(taken), trials, exog)


def _columns(
    frame: Any, names: list[tuple[str, str]]
) -> tuple[dict[str, pd.Series], list[Hashable]]:
    """The columns that these options name, and the names of the others."""
    if isinstance(frame, pd.DataFrame):
        wanted = [name for _, name in names if name not in frame.columns]
        if levels := [name for name in frame.index.names if name is not None and name in wanted]:
            frame = frame.reset_index(levels)
        others = _other_names(list(frame.columns), names)
        return {name: frame[name] for _, name in names}, others

    import narwhals as nw

    wrapped = nw.from_native(frame, pass_through=True)
    if isinstance(wrapped, nw.LazyFrame):
        raise DataError("the frame is lazy: collect it first")
    if not isinstance(wrapped, nw.DataFrame):
        raise TypeError(
            "frame must be a pandas, polars or pyarrow table with a row per series and time; "
            f"got {type(frame).__name__}"
        )
    others = _other_names(wrapped.columns, names)
    return {
        name: (with_categories if option == "exog_cols" else from_narwhals)(wrapped[name])
        for option, name in names
    }, others


def _other_names(present: Sequence[Hashable], names: list[tuple[str, str]]) -> list[Hashable]:
    """The columns that no option names, once each that is named has been found."""
    for option, name in names:
        if name not in present:
            raise DataError(
                f"the frame has no column {quoted(name)}, only {quoted_list(present)}: name the "
                f"right one as {option}. A frame with a column per series needs .melt() first"
            )
        if present.count(name) > 1:
            raise DataError(f"the frame has several columns named {quoted(name)}: keep one")
    named = {name for _, name in names}
    return [name for name in present if name not in named]
