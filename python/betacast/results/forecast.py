"""A predictive distribution, as simulated paths."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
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
from betacast.errors import UnsupportedError
from betacast.inference.capabilities import Explains, Finding
from betacast.inference.problem import Floats, Predictor
from betacast.plots.series import plot_fan
from betacast.results import findings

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

    @classmethod
    def of(cls, data: Observations, *, links_times: bool = True) -> Self:
        """The series of these observations."""
        history = pd.DataFrame(data.by_series, data.index)
        return cls(data.names, data.bounds, history, data.trials, links_times)

    @property
    def series(self) -> pd.Index:
        """The names as an index, in which a tuple is one label."""
        return pd.Index(self.names, tupleize_cols=False)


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

    def plot(
        self,
        *,
        ax: "Axes | None" = None,
        levels: float | Iterable[float] = (80, 95),
        history: int | None = None,
    ) -> Any:
        """Draw a fan chart after the last `history` observations, by default a readable stretch.

        Returns the axes, or for a panel a figure with one chart per series.
        """
        data, levels = self._data, arguments.interval_levels(levels)
        if history is not None:
            history = arguments.whole("history", history, 0, MAX_TIMES)
        paths = self._samples.reshape(*self._samples.shape[:2], -1)
        observed = data.history
        if observed is None:
            observed = pd.DataFrame(np.empty((0, len(data.names))), self.index[:0])
        return plot_fan(self.index, paths, observed, data.names, ax, levels, history, data.trials)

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
