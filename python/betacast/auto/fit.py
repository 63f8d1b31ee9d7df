"""A fitted pool, and its forecast."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, Unpack

import pandas as pd

from betacast._util.arguments import Seed
from betacast.data import Observations
from betacast.data.keywords import ForecastKeywords, TimeKeywords, takes
from betacast.errors import DataError, Keyword, Message
from betacast.inference.capabilities import Decomposes, Explains
from betacast.inference.problem import Floats
from betacast.joint.predictor import Joint
from betacast.models.base import as_fit
from betacast.panels.related import Related
from betacast.panels.weights import Weights
from betacast.plots.components import plot_components
from betacast.results.fit import Fit
from betacast.results.forecast import Forecast, Subject

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_REPLICATES = 1000


class AutoForecast(Forecast):
    """A forecast that combines several models.

    Attributes:
        weights: Each model's weight, indexed by its description; for a frame, a column per series.
    """

    weights: pd.Series | pd.DataFrame

    def __init__(
        self,
        paths: Floats,
        index: pd.Index,
        data: Subject | Observations,
        explainer: Explains | None = None,
        weights: pd.Series | pd.DataFrame | None = None,
    ) -> None:
        super().__init__(paths, index, data, explainer)
        self.__dict__["weights"] = pd.Series(dtype=float) if weights is None else weights

    def _explainer_of(self, columns: list[int]) -> Explains | None:
        series = self._explainer.series if isinstance(self._explainer, Joint) else ()
        own = series[columns[0]] if len(columns) == 1 and columns[0] < len(series) else None
        return own if isinstance(own, Explains) else None


class AutoFit(Fit):
    """A fitted `Auto`. Its `draws` are its members', with names such as `"0.sd_level"`.

    `fitted`, `residuals` and `criteria` are those of the weighted mixture of the members.
    """

    _posterior: Joint

    @cached_property
    def members(self) -> tuple[Fit, ...]:
        """The fit of each model, in the order in which `draws` numbers them."""
        pools = self._posterior.members()
        return tuple(as_fit(each.model, each.posterior) for pool in pools for each in pool)

    @property
    def weights(self) -> pd.Series | pd.DataFrame:
        """Each model's weight, indexed by its description; for a frame, a column per series."""
        columns = [
            pd.Series({repr(member.model): member.weight for member in pool}, name="weight")
            for pool in self._posterior.members()
        ]
        if not self._data.is_panel:
            return columns[0].rename_axis("model")
        table = pd.concat(columns, axis=1, keys=range(len(columns))).fillna(0.0)
        return table.set_axis(self._data.series, axis=1).rename_axis("model")

    @takes(ForecastKeywords)
    def forecast(
        self,
        horizon: int | None = None,
        *,
        weights: Any = None,
        seed: Seed = None,
        **keywords: Unpack[ForecastKeywords],
    ) -> AutoForecast:
        """Simulate the next `horizon` times, by combining the members' forecasts.

        The paths of a frame are joint, and its totals follow its series. `weights` replace the
        model's for these times.
        """
        paths, times = self._reweighted(weights)._predicted(horizon, seed, keywords)  # noqa: SLF001
        return AutoForecast(paths, times, self._subject, self._posterior, self.weights)

    @takes(TimeKeywords)
    def update(
        self,
        y: Any,
        *,
        weights: Any = None,
        draws: int | None = None,
        warmup: int | None = None,
        thin: int | None = None,
        seed: Seed = None,
        threads: int | None = None,
        progress: bool | None = None,
        **keywords: Unpack[TimeKeywords],
    ) -> Self:
        """As `Fit.update`. Any `weights` replace the model's from the first new time on."""
        run: dict[str, Any] = {"draws": draws, "warmup": warmup, "thin": thin, "seed": seed}
        start = self._reweighted(weights)
        return Fit.update(start, y, threads=threads, progress=progress, **run, **keywords)

    def fitted(self) -> Forecast:
        """Replicates of the data, from each member in proportion to its weight."""
        count = min(self._posterior.run.paths, _MOST_REPLICATES)
        return Forecast(self._posterior.replicates(count), self._data.index, self._data)

    def components(self, levels: float | Iterable[float] = (80, 95)) -> pd.DataFrame:
        """Those of `RobustDLMFit.components`. A frame's are indexed by series first."""
        return self._of_each_series(lambda each: each.components(levels))

    def anomalies(self) -> pd.DataFrame:
        """Those of `RobustDLMFit.anomalies`. A frame's are indexed by series first."""
        return self._of_each_series(lambda each: each.anomalies())

    def plot_components(self) -> "Figure":
        """Plot the data with its trend and anomalies, and each effect with its bands."""
        if self._data.is_panel:
            raise ValueError(
                "components are plotted for one series at a time: fit that column alone, or call "
                "plot_components on its RobustDLM among the members"
            )
        only = self._filters()[0]
        return plot_components(
            self.components(), self.anomalies(), only.cycles, self._data.names[0]
        )

    def _reweighted(self, given: Any) -> Self:
        """The same fit, with other weights for the times after its data."""
        if given is None:
            return self
        related = self._posterior.constraint
        if not isinstance(related, Related) or related.weights is None:
            fault = (
                " were given, but the model was fitted without any: leave them out, or fit again"
            )
            raise DataError(Message(Keyword("weights"), fault))
        weights = related.weights.then(Weights.of(given), self._data)
        model, constraint = replace(self.model, weights=weights), related.reweighted(weights)
        joint = replace(self._posterior, problem=model.bind(self._data), constraint=constraint)
        return type(self)(model, joint)

    def _title(self) -> str:
        names = dict.fromkeys(type(member.model).__name__ for member in self.members)
        return f"Fit of {self.model!r} to {len(self._data)} times: {', '.join(names)}"

    def _of_each_series(self, table: Callable[[Decomposes], pd.DataFrame]) -> pd.DataFrame:
        tables = {at: table(each) for at, each in self._filters().items()}
        if not self._data.is_panel:
            return tables[0]
        joined = pd.concat(tables.values(), keys=range(len(tables)), names=["series"])
        index: Any = joined.index
        return joined.set_axis(index.set_levels(self._data.series[list(tables)], level=0))

    def _filters(self) -> dict[int, Decomposes]:
        """By column, the weightiest member that can decompose the series. A newcomer has none."""
        found = {}
        for at, pool in enumerate(self._posterior.members()):
            by_weight = (each.posterior for each in sorted(pool, key=lambda each: each.weight))
            if filters := [each for each in by_weight if isinstance(each, Decomposes)]:
                found[at] = filters[-1]
        if not found:
            raise ValueError(
                "components and anomalies come from RobustDLM, which is not in this fit's pool: "
                "fit RobustDLM or Auto() to the data"
            )
        return found
