"""A predictive distribution, as simulated paths."""

from collections.abc import Hashable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast._util import arguments
from betacast._util.arguments import Seed
from betacast._util.bands import as_text, band_columns, mean_path, quantiles
from betacast._util.immutable import Immutable
from betacast._util.notebook import ShownAsTables
from betacast.data import Future, Observations
from betacast.data.counts import observed_proportions
from betacast.data.limits import MAX_TIMES
from betacast.data.times.calendar import Calendar
from betacast.data.times.spacing import arrange
from betacast.errors import DataError, UnsupportedError
from betacast.inference.capabilities import Explains, Finding
from betacast.inference.problem import Floats, Predictor
from betacast.plots.series import plot_fan
from betacast.results import findings, hubverse, resampling
from betacast.wording import quoted, quoted_list, time_label, time_list

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Subject:
    """What a forecast is of: series that were observed, or any quantities made from paths."""

    names: tuple[Hashable, ...]
    bounds: tuple[float, float] | None = None
    history: pd.DataFrame | None = None
    """The past to plot, with a column for each name."""
    trials: Floats | None = None
    """The trials behind the history, if it is made of counts."""
    links_times: bool = True
    """False if only each time's own distribution is known, so that the samples are no paths."""
    step: Any = None
    """That of the times, as in `Calendar`. Without it, it is found from them when needed."""

    @classmethod
    def of(cls, data: Observations, *, links_times: bool = True) -> Self:
        """The series of these observations."""
        history = pd.DataFrame(data.by_series, data.index)
        return cls(data.names, data.bounds, history, data.trials, links_times, data.calendar.step)

    @property
    def series(self) -> pd.Index:
        """The names as an index, in which a tuple is one label."""
        return pd.Index(self.names, tupleize_cols=False)

    def columns(self, positions: list[int]) -> Self:
        """The series at these positions."""
        history, trials = self.history, self.trials
        return replace(
            self,
            names=tuple(self.names[at] for at in positions),
            history=None if history is None else history.iloc[:, positions],
            trials=None if trials is None else trials.reshape(len(trials), -1)[:, positions],
        )


class Forecast(Immutable, ShownAsTables):
    """Joint paths of a series, or of a panel, in the units of the input. Immutable.

    Summaries are Series over time; for a panel they are DataFrames with a column per series.

    Attributes:
        index: The time of each step.

    Examples:
        >>> import betacast as bc
        >>> y = bc.datasets.load("us_unemployment")
        >>> forecast = bc.LogitAR(2).fit(y, seed=1).forecast(8)
        >>> each_quarter = forecast.prob_above(0.1)
        >>> in_any_quarter = (forecast.paths.max(axis=1) > 0.1).mean()
    """

    index: pd.Index
    _samples: Floats
    _data: Subject
    _explainer: Explains | None

    def __init__(
        self,
        paths: Floats,
        index: pd.Index,
        data: Subject | Observations,
        explainer: Explains | None = None,
    ) -> None:
        subject = data if isinstance(data, Subject) else Subject.of(data)
        self.__setstate__(
            {"_samples": paths.view(), "index": index, "_data": subject, "_explainer": explainer}
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._samples.flags.writeable = False

    def __len__(self) -> int:
        return len(self.index)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, Hashable) and name in self._data.names

    def __getitem__(self, names: Any) -> "Forecast":
        """The forecast of one series or total, or of a list of them, on the same paths."""
        known = self._data.names
        is_one = names in self or isinstance(names, tuple) or not arguments.is_sequence(names)
        wanted = [names] if is_one else list(names)
        if unknown := [name for name in wanted if name not in self]:
            raise KeyError(
                f"there is no series {quoted_list(unknown)}: there is {quoted_list(known)}"
            )
        if not wanted or len(set(wanted)) < len(wanted):
            raise ValueError(f"list at least one of {quoted_list(known)}, and none twice")
        columns = [known.index(name) for name in wanted]
        paths = self._by_series(self._samples)[..., columns[0] if is_one else columns]
        return Forecast(paths, self.index, self._data.columns(columns), self._explainer_of(columns))

    # Without this, Python would iterate by asking for the series 0, 1 and so on.
    __iter__ = None

    def __repr__(self) -> str:
        table = f"Forecast from {len(self._samples)} paths\n{as_text(self.to_frame())}"
        return "\n".join([table, "", *findings.as_lines(self._findings)]).rstrip()

    @cached_property
    def _findings(self) -> list[Finding]:
        return [] if self._explainer is None else self._explainer.findings()

    def _tables(self) -> dict[str, pd.DataFrame]:
        name = self._data.names[0] if self._samples.ndim == 2 else None
        subject = "Forecast" if name is None else f"Forecast of {name}"
        tables = {f"{subject} from {len(self._samples)} paths": self.to_frame()}
        return tables | what_was_found(self)

    @property
    def paths(self) -> NDArray[np.float64]:
        """A read-only array `(sample, time)`, or `(sample, time, series)`."""
        if not self._data.links_times:
            raise UnsupportedError(
                "this forecast comes from the quantiles of an External alone, which say nothing of "
                "the dependence between times, so it has no paths: use quantile or to_frame, or "
                "pool it with one of betacast's models in Auto"
            )
        return self._samples

    @property
    def mean(self) -> Any:
        """The mean at each time."""
        return self._labelled(mean_path(self._samples), "mean")

    def quantile(self, q: float | Iterable[float]) -> Any:
        """The `q` quantile at each time, for `q` from 0 to 1. Several give a column each."""
        several, given = arguments.is_sequence(q), arguments.as_list(q)
        levels = [arguments.finite("q", level) for level in given]
        if not levels or not all(0 <= level <= 1 for level in levels):
            raise ValueError(f"q must lie between 0 and 1; got {given if several else q}")
        values = quantiles(self._samples, levels)
        if several:
            return self._table(dict(zip(levels, values, strict=True)))
        return self._labelled(values[0], levels[0])

    def prob_above(self, x: float) -> Any:
        """The probability at each time of a value strictly above `x`."""
        return self._labelled(
            (self._samples > arguments.finite("x", x)).mean(axis=0), "probability"
        )

    def prob_below(self, x: float) -> Any:
        """The probability at each time of a value strictly below `x`."""
        return self._labelled(
            (self._samples < arguments.finite("x", x)).mean(axis=0), "probability"
        )

    def to_frame(self, levels: float | Iterable[float] = (80, 95)) -> pd.DataFrame:
        """The mean, the median and central intervals, as columns `lo_80`, `hi_80` and so on.

        A panel's rows are indexed by series and time.
        """
        return self._table(band_columns(self._samples, levels))

    def resample(self, rule: Any, weights: Any = None) -> "Forecast":
        """The forecast of each whole period's mean, such as next quarter's.

        A period that has begun takes its first values from the data, unless they have gaps or lack
        weights. Any other that the forecast covers only in part is left out.

        Args:
            rule: A pandas frequency, such as "W" or "QS", or a number of times.
            weights: The size of each time, such as its trials; by default all are alike. Dated
                ones are matched by date. A frame has a column for each series.
        """
        data, paths = self._data, self._by_series(self.paths)
        calendar, past = self._calendar()
        found = resampling.periods(calendar, len(past), rule)
        sizes = resampling.time_weights(weights, calendar, len(past), data.names)
        known = np.where(sizes[: len(past)] == 0, 0, past)
        means, history = {}, {}
        for rank, rows in enumerate(found.rows):
            total = sizes[rows].sum(axis=0)
            shares = sizes[rows] / np.where(total > 0, total, np.nan)
            seen = len(known[rows])
            begun = (shares[:seen] * known[rows]).sum(axis=0)
            if rows.stop <= len(past):
                history[rank] = begun
            elif (total == 0).any():
                when = time_label(found.labels[rank])
                raise DataError(f"weights is 0 throughout the period {when}: give a positive one")
            elif not np.isnan(begun).any():
                later = paths[:, rows.start + seen - len(past) : rows.stop - len(past)]
                means[rank] = begun + np.einsum("pts,ts->ps", later, shares[seen:])
        if not means:
            raise ValueError(
                f"the forecast's times ({time_list(self.index)}) complete no whole period of "
                f"{quoted(rule)}: forecast further ahead"
            )
        values = np.stack(list(means.values()), axis=1).clip(*data.bounds or (-np.inf, np.inf))
        before = np.reshape(list(history.values()), (-1, len(data.names)))
        subject = Subject(
            data.names, data.bounds, pd.DataFrame(before, found.labels[list(history)])
        )
        shaped = values if self._samples.ndim == 3 else values[..., 0]
        return Forecast(shaped, found.labels[list(means)], subject)

    def to_hubverse(
        self,
        target: str,
        *,
        quantiles: Iterable[float] = hubverse.QUANTILES,
        location: Any = None,
        **task_ids: Any,
    ) -> pd.DataFrame:
        """The long table of quantiles that forecast hubs take, in the hubverse's format.

        Its columns are `origin_date`, `target`, `horizon`, `location`, `target_end_date`,
        `output_type`, `output_type_id` and `value`.

        Args:
            target: The hub's name for what is forecast.
            quantiles: By default the 23 that most hubs ask for.
            location: A mapping from the series' names to the hub's codes, or one series' code. By
                default, the names.
            task_ids: Further columns, each with one value, such as `age_group="65+"`. One of
                `origin_date`, `reference_date` and `forecast_date` replaces the first column, and
                horizons count from it. By default they count from the data's last time.
        """
        if not isinstance(target, str):
            raise TypeError(f"target must be the hub's name for it, as text; got {quoted(target)}")
        table = self.quantile(sorted(set(arguments.as_list(quantiles))))
        values = table.to_numpy().reshape(-1, len(self), table.shape[1]).T
        calendar = Calendar(self.index, self._calendar()[0].step)
        codes = hubverse.locations(self._data.names, location)
        return hubverse.table(values, list(table), calendar, codes, {"target": target, **task_ids})

    def plot(
        self,
        *,
        ax: "Axes | None" = None,
        levels: float | Iterable[float] = (80, 95),
        history: int | None = None,
    ) -> Any:
        """Draw a fan chart after the last `history` observations, by default a readable stretch.

        Returns the axes, or for a panel a figure of small multiples, one for each series.
        """
        data, levels = self._data, arguments.interval_levels(levels)
        if history is not None:
            history = arguments.whole("history", history, 0, MAX_TIMES)
        paths = self._by_series(self._samples)
        observed = data.history
        if observed is None:
            observed = pd.DataFrame(np.empty((0, len(data.names))), self.index[:0])
        return plot_fan(self.index, paths, observed, data.names, ax, levels, history, data.trials)

    def _explainer_of(self, columns: list[int]) -> Explains | None:
        """What can explain the forecast of these series."""
        return self._explainer if len(self._data.names) == 1 else None

    @staticmethod
    def _by_series(paths: Floats) -> Floats:
        return paths if paths.ndim == 3 else paths[..., None]

    def _calendar(self) -> tuple[Calendar, Floats]:
        """The times of the history and of the forecast, and the values `(time, series)` known."""
        data = self._data
        past = pd.DataFrame(np.empty((0, len(data.names))), self.index[:0])
        if data.history is not None:
            past = data.history[data.history.index < self.index[0]]
        times = past.index.append(self.index) if len(past) else self.index
        if data.step is not None:
            calendar = Calendar(times[: max(len(past), 1)], data.step)
            later = len(times) - len(calendar)
            if not later or calendar.future(later).equals(times[-later:]):
                return Calendar(times, data.step), past.to_numpy()
        with suppress(DataError):
            calendar = arrange(times, len(times), 1)[0]
            first = len(calendar) - len(self)
            if calendar.index[first:].equals(self.index):
                return calendar, past.reindex(calendar.index[:first]).to_numpy()
        raise ValueError("this needs a forecast of consecutive times, so give it a horizon")

    def _labelled(self, values: NDArray[np.float64], name: str | float) -> pd.Series | pd.DataFrame:
        if values.ndim == 1:
            return pd.Series(values, self.index, name=name)
        return pd.DataFrame(values, self.index, self._data.series)

    def _table(self, columns: dict[Any, NDArray[np.float64]]) -> pd.DataFrame:
        index = self.index
        if self._samples.ndim == 3:
            index = pd.MultiIndex.from_product(
                [self._data.series, index], names=["series", index.name]
            )
        values = np.column_stack([column.T.ravel() for column in columns.values()])
        return pd.DataFrame(values, index, list(columns))


def what_was_found(forecast: Forecast) -> dict[str, pd.DataFrame]:
    """The findings that a forecast prints below its table, as a titled table, if it has any."""
    return findings.as_tables(forecast._findings)  # noqa: SLF001


def samples_of(forecast: Forecast) -> Floats:
    """Its paths, for a caller that takes each time by itself and so can do with any forecast."""
    return forecast._samples  # noqa: SLF001


def predict(predictor: Predictor, future: Future, seed: Seed = None) -> Floats:
    """Paths of what will be observed, one for each draw that was asked for."""
    run = predictor.run
    paths = predictor.paths(future, run.seed_for("forecast", seed), run.paths)
    if future.trials is None or predictor.includes_trial_noise:
        return paths
    return observed_proportions(paths, future.trials, run.seed_for("trials", seed))
