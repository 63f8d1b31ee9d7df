"""The result of `forecast_many`, how it is gathered, and the warnings that sum it up."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from betacast._util.bands import band_probabilities
from betacast._util.notebook import ShownAsTables
from betacast.data.requirements import PERCENT
from betacast.errors import ConvergenceWarning, DataNotice, Keyword, Message, Remedy, warn
from betacast.many.job import Summary
from betacast.wording import counted, quoted, quoted_list

_MAX_CELLS = 10**9


@dataclass(frozen=True, eq=False, repr=False)
class ManyForecasts(ShownAsTables):
    """The forecasts of many series, as pandas frames in the order in which the series came.

    Attributes:
        table: A row per series and future time: the id and time columns, then those of
            `Forecast.to_frame`.
        failures: The id of each series that has no forecast, and the `reason`.
        notices: The id, `kind` ("data" or "convergence") and `message` of each warning that
            fitting a series by itself would have given.
    """

    table: pd.DataFrame
    failures: pd.DataFrame
    notices: pd.DataFrame
    _reasons: tuple[str, ...]
    """The failures' reasons as they were raised, for the command line to reword."""

    def __repr__(self) -> str:
        return f"{self._title()}\n{self.table}"

    def _tables(self) -> dict[str, pd.DataFrame]:
        failures = {"Failures": self.failures} if len(self.failures) else {}
        return {self._title(): self.table, **failures}

    def _title(self) -> str:
        return (
            f"Forecasts of {self.table.iloc[:, 0].nunique():,} series, with "
            f"{counted(len(self.failures), 'failure')} and {counted(len(self.notices), 'notice')}"
        )


class Gathered:
    """The results so far, in little more memory than the final table."""

    def __init__(
        self, ids: pd.Index, time_col: str, horizon: int, levels: tuple[float, ...]
    ) -> None:
        self._columns = ["mean", *band_probabilities(levels)]
        if taken := {ids.name, time_col} & {*self._columns, "reason", "kind", "message"}:
            raise ValueError(f"the results have a column named {quoted_list(taken)}: rename yours")
        if len(ids) * horizon * len(self._columns) > _MAX_CELLS:
            raise ValueError(
                f"the table would hold more than {_MAX_CELLS:,} numbers: shorten the horizon, or "
                "forecast the series in parts"
            )
        self._ids, self._time_col, self._horizon = ids, time_col, horizon
        self._values = np.empty((len(ids), horizon, len(self._columns)))
        self._times: dict[int, pd.Index] = {}
        self._calendars: dict[tuple[Any, ...], pd.Index] = {}
        self._percent = np.zeros(len(ids), dtype=bool)
        self._failures: list[tuple[int, str]] = []
        self._notices: list[tuple[int, str, str]] = []

    def add(self, number: int, result: Summary | str) -> None:
        """Keep a series' summary, or the reason why it has none."""
        if isinstance(result, str):
            self._failures.append((number, result))
            return
        # Most series have the same future times, and an index outweighs a short forecast.
        key = (str(result.times.dtype), result.times.astype(np.int64).to_numpy().tobytes())
        self._times[number] = self._calendars.setdefault(key, result.times)
        self._values[number] = result.values
        self._percent[number] = result.bounds == PERCENT
        self._notices += [(number, "data", message) for message in result.notices]
        self._notices += [(number, "convergence", message) for message in result.warnings]

    def forecasts(self) -> ManyForecasts:
        """The results as tables."""
        numbers = sorted(self._times)
        values = self._values[numbers] if self._failures else self._values
        table = pd.DataFrame(
            values.reshape(-1, len(self._columns)), None, self._columns, copy=False
        )
        first, *rest = [self._times[number] for number in numbers] or [pd.Index([])]
        table.insert(0, self._time_col, first.append(rest))
        table.insert(0, self._ids.name, self._ids.take(numbers).repeat(self._horizon))
        failures = self._by_id(self._failures, ["reason"])
        notices = self._by_id(self._notices, ["kind", "message"])
        reasons = tuple(reason for _, reason in sorted(self._failures))
        return ManyForecasts(table, failures, notices, reasons)

    def warn_in_brief(self) -> None:
        """One warning for each kind of trouble, however many series have it."""
        data, convergence = (
            [(number, message) for number, found, message in self._notices if found == kind]
            for kind in ("data", "convergence")
        )
        troubles = [
            (self._failures, "could not be forecast", Remedy.SEE_FAILURES, DataNotice),
            (data, "came with notices", Remedy.SEE_NOTICES, DataNotice),
            (convergence, "had unreliable fits", Remedy.SEE_NOTICES, ConvergenceWarning),
        ]
        for rows, trouble, remedy, category in troubles:
            if rows:
                count, (first, text) = len(dict(rows)), min(rows, key=lambda row: row[0])
                opening = f"{count:,} of {len(self._ids):,} series {trouble}"
                warn(
                    Message(opening, remedy, f". For {quoted(self._ids[first])}, ", text), category
                )

    def warn_of_mixed_units(self) -> None:
        """Warn if some series were read as percent and others as proportions."""
        proportions = [number for number in sorted(self._times) if not self._percent[number]]
        if proportions and self._percent.any():
            warn(
                Message(
                    f"the series are read in different units: {self._percent.sum():,} as percent "
                    f"({quoted_list(self._ids[self._percent])}) and {len(proportions):,} not "
                    f"({quoted_list(self._ids.take(proportions))}), whose forecasts cannot pass 1. "
                    "If all are in percent, give ",
                    Keyword("bounds", (0, 100)),
                ),
                DataNotice,
            )

    def _by_id(self, rows: Iterable[tuple[Any, ...]], columns: list[str]) -> pd.DataFrame:
        ordered = sorted(rows, key=lambda row: row[0])
        table = pd.DataFrame(
            [[str(cell) for cell in row[1:]] for row in ordered], columns=columns, dtype=str
        )
        table.insert(0, self._ids.name, self._ids.take([row[0] for row in ordered]))
        return table
