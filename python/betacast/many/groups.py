"""Groups of related series in a long frame, each of which is one task."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from betacast.data import Observations, Requirements
from betacast.data.keywords import DataKeywords
from betacast.data.preparation import prepare_quietly
from betacast.data.requirements import default_bounds
from betacast.data.tables import as_table
from betacast.data.times.spacing import check_distinct
from betacast.errors import DataError
from betacast.many.long_frame import Batch, LongFrame, Rows
from betacast.wording import quoted, quoted_list


class GroupedFrame:
    """The groups of a long frame, numbered in order of first appearance.

    Attributes:
        names: Each group's name. A series that has no group is one by itself, named None.
        members: The numbers of each group's series.
    """

    def __init__(self, series: LongFrame) -> None:
        self._series = series
        pairs = series.group_pairs()
        if (is_split := pairs["series"].duplicated()).any():
            raise DataError(
                f"the rows of {quoted_list(series.ids[pairs['series'][is_split].unique()])} are in "
                "several groups: give each series one group, and an id that no other group uses"
            )
        groups: dict[tuple[Hashable, int], list[int]] = {}
        for number, name in zip(pairs["series"].tolist(), pairs["group"].tolist(), strict=True):
            groups.setdefault((None, number) if pd.isna(name) else (name, -1), []).append(number)
        self.names, self.members = [name for name, _ in groups], list(groups.values())

    def __len__(self) -> int:
        return len(self.names)

    def batch(self, numbers: Sequence[int]) -> Batch:
        """A copy of the series of the groups with these numbers."""
        batch = self._series.batch([each for number in numbers for each in self.members[number]])
        return replace(batch, groups=[(self.names[at], len(self.members[at])) for at in numbers])


def side_by_side(
    members: Sequence[Rows], needs: Requirements, bounds: tuple[float, float] | None
) -> tuple[Observations | None, list[str], dict[Hashable, Exception]]:
    """The usable series of a group as one panel, its notices, and what is wrong with the others.

    Each is tried beside the longest sound one, whose spacing and covariates it must share.
    """
    tables = {}
    faults: dict[Hashable, Exception] = {}
    for rows in members:
        try:
            tables[rows.name] = _numeric(rows)
        except ValueError as error:
            faults[rows.name] = error
    # A part of a whole says nothing of its units until all the parts are there.
    pair_needs = replace(needs, shares=False, support="real") if needs.shares else needs
    shared = bounds
    if bounds is None and pair_needs.support == "unit" and tables and members[0].trials is None:
        shared = default_bounds(np.concatenate([rows.y for rows in tables.values()]))
    kept: list[Rows] = []
    step = None
    for rows in sorted(tables.values(), key=lambda rows: (-rows.y.count(), str(rows.name))):
        try:
            own = _prepared([*kept[:1], rows], pair_needs, shared)[0].calendar.step
            if kept and own != step:
                raise DataError(f"its times are not spaced like those of {quoted(kept[0].name)}")
        except (ValueError, TypeError) as error:
            faults[rows.name] = error
        else:
            step = own
            kept.append(rows)
    if not kept or (faults and needs.shares):
        lacking: Exception = DataError(f"its whole lacks {quoted_list(faults)}")
        return None, [], dict.fromkeys(tables, lacking) | faults
    return *_prepared(kept, needs, bounds), faults


def _numeric(rows: Rows) -> Rows:
    """One series, as numbers at distinct times."""
    if pd.isna(rows.name):
        raise DataError("these rows have no id: fill it in, or drop them")
    table = as_table(rows.y, booleans=rows.trials is not None)
    index = rows.y.index if table.index is None else table.index
    check_distinct(index, "the data")
    if np.isnan(table.values).all():
        raise DataError("all the values are missing")
    trials, exog = (None if part is None else part.set_axis(index) for part in rows[2:])
    return Rows(rows.name, pd.Series(table.values[:, 0], index), trials, exog)  # type: ignore[arg-type]


def _prepared(
    members: Sequence[Rows], needs: Requirements, bounds: tuple[float, float] | None
) -> tuple[Observations, list[str]]:
    def wide(columns: list[Any]) -> pd.DataFrame:
        names = pd.Index([rows.name for rows in members], tupleize_cols=False)
        frame: pd.DataFrame = pd.concat(columns, axis=1, ignore_index=True, sort=True)
        return frame.set_axis(names, axis=1)

    first, keywords = members[0], DataKeywords(bounds=bounds)
    if first.trials is not None:
        keywords["trials"] = wide([rows.trials for rows in members])
    if first.exog is not None:
        stacked = pd.concat([rows.exog for rows in members]).groupby(level=0)
        if (stacked.nunique() > 1).any(axis=None):
            raise DataError(
                f"its covariates differ from those of {quoted(first.name)}, but a group shares "
                "one set: leave group_col or exog_cols out"
            )
        keywords["exog"] = stacked.first()
    y, ends_with_future = wide([rows.y for rows in members]), len(keywords) > 1
    return prepare_quietly(y, needs, ends_with_future=ends_with_future, **keywords)
