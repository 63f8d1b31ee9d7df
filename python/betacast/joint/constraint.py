"""What the series of a `Joint` must satisfy together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from betacast.data import Future, Observations, Requirements, prepare
from betacast.errors import DataError, Message, message_of
from betacast.inference.capabilities import Explains, Finding
from betacast.inference.problem import Floats, Forecaster, Predictor
from betacast.inference.record import Record
from betacast.wording import quoted

_MOST_DESCRIBED = 5


class Task(NamedTuple):
    """One series, and what is to be fitted to it."""

    model: Forecaster
    data: Observations


@dataclass(frozen=True, eq=False)
class Constraint:
    """A constraint on these series. This base class asks nothing, and leaves them independent."""

    data: Observations

    adds_trial_noise: ClassVar[bool] = False
    """Whether its paths of counts are the observed proportions, whatever its predictors give."""

    @property
    def order(self) -> Sequence[int]:
        """The columns, in the order in which they get their seeds."""
        return range(len(self.data.names))

    @property
    def derived(self) -> Sequence[Observations]:
        """Series made from the data, such as log-ratios, that need predictors of their own."""
        return ()

    def tasks(self, model: Forecaster) -> list[Task]:
        """Each series in the order of the columns, and then each derived one."""
        needs = model.requirements()
        own = [Task(model, self.column(at, needs)) for at in range(len(self.data.names))]
        return own + [Task(model, data) for data in self.derived]

    def column(self, at: int, needs: Requirements) -> Observations:
        """One series, which must meet these requirements."""
        if not self.data.is_panel:
            return self.data.column(0)
        try:
            return prepare(self.data.column(at), needs)
        except DataError as error:
            where = f"in {quoted(self.data.names[at])}, "
            raise DataError(Message(where, message_of(error))) from None

    def with_totals(self, *, as_then: bool) -> Observations:
        """The series that its paths are of."""
        return self.data

    def after(self, earlier: "Constraint") -> "Constraint":
        """This constraint, with what an update keeps of the one on the earlier times."""
        return self

    def recorded(self, record: Record) -> Record:
        """The record of a `Joint`, with whatever `restored` cannot work out from the data."""
        return record

    def restored(self, record: Record) -> "Constraint":
        """The constraint that made this record."""
        return self

    def paths(
        self,
        series: Sequence[Predictor],
        derived: Sequence[Predictor],
        future: Future,
        seed: int,
        count: int,
    ) -> Floats:
        """Paths `(sample, time, series)` that meet the constraint; `(sample, time)` for one."""
        columns = [
            each.paths(future.column(at), seed ^ each.run.seed, count)
            for at, each in enumerate(series)
        ]
        return np.stack(columns, axis=-1) if self.data.is_panel else columns[0]

    def with_total_changes(self, changes: Floats, future: Future) -> Floats:
        """Changes `(sample, time, series)`, followed by those that they make to any totals."""
        return changes

    def findings(self, series: Sequence[Predictor]) -> list[Finding]:
        """What a forecast prints below its table: the findings of each of the first series."""
        found = [
            finding._replace(series=name) if self.data.is_panel else finding
            for name, each in zip(self.data.names[:_MOST_DESCRIBED], series, strict=False)
            for finding in (each.findings() if isinstance(each, Explains) else ())
        ]
        more = len(series) - _MOST_DESCRIBED
        return found + [Finding("Not described", f"{more:,} more series")] * (more > 0)


def canonical_order(data: Observations) -> list[int]:
    """The columns in an order of their values, so that seeds do not depend on the one given."""
    values = np.nan_to_num(data.values, nan=-1.0)
    keys = values if data.trials is None else np.vstack([data.trials, values])
    by_name = np.argsort([str(name) for name in data.names], kind="stable")
    return [int(at) for at in by_name[np.lexsort(keys[:, by_name])]]
