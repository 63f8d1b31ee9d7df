"""A fitted model."""

import os
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self, Unpack

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast._util import arguments, description
from betacast._util.arguments import Seed
from betacast._util.immutable import Immutable
from betacast._util.notebook import ShownAsTables
from betacast._util.progress import Progress
from betacast.data import Future, Observations, prepare
from betacast.data.keywords import ForecastKeywords, TimeKeywords, takes
from betacast.errors import UnsupportedError
from betacast.inference.capabilities import (
    Contrasts,
    Explains,
    HasChains,
    HasDraws,
    HasEffects,
    HasLikelihood,
    Savable,
    require,
)
from betacast.inference.criteria import total_criteria
from betacast.inference.draws import Draws
from betacast.inference.drift import ks_diagnostic
from betacast.inference.leave_future_out import Scores, scores_of
from betacast.inference.problem import Floats, Predictor, fitted_for_user
from betacast.inference.replication import Simulator
from betacast.inference.request import checked_request
from betacast.monitoring.checking import check, checked_false_alarms
from betacast.plots.effects import plot_effects
from betacast.plots.parameters import plot_posterior, plot_trace
from betacast.plots.residuals import plot_residuals
from betacast.results import archive, findings
from betacast.results.datatree import check_comparable, to_datatree
from betacast.results.effects import effects_table
from betacast.results.forecast import Forecast, Subject, predict
from betacast.results.replicates import Replicates, replicates_of
from betacast.wording import counted

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Fit(Immutable, ShownAsTables):
    """The posterior of a model given data. Immutable; made by `Model.fit` or `betacast.load`.

    Attributes:
        model: The model that was fitted.

    Examples:
        >>> import betacast as bc
        >>> y = bc.datasets.load("us_unemployment")
        >>> fit = bc.LogitAR(2).fit(y.iloc[:-4], seed=1)
        >>> fit.draws["beta"].shape
        (4, 1000, 3)
        >>> forecast = fit.update(y.iloc[-4:]).forecast(8)
    """

    model: Any
    _posterior: Predictor
    _data: Observations

    _per_series: ClassVar[frozenset[str]] = frozenset()
    """The variables whose last axis runs over the series of a panel."""

    def __init__(self, model: object, posterior: Predictor) -> None:
        self.__dict__.update(model=model, _posterior=posterior, _data=posterior.data)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.model, self._posterior)

    def __repr__(self) -> str:
        return f"<{self._title()}>"

    def _tables(self) -> dict[str, pd.DataFrame]:
        try:
            return {self._title(): self.draws.summary}
        except UnsupportedError:
            return {self._title(): pd.DataFrame()}

    def _title(self) -> str:
        title = f"Fit of {self.model!r} to {len(self._data)} times"
        if isinstance(self._posterior, HasChains):
            title += ": {} chains of {} draws".format(*self.draws.shape)
            if count := self._posterior.sampling.divergences:
                title += f", {counted(count, 'divergence')}"
        return title

    @property
    def draws(self) -> Draws:
        """Read-only arrays `(chain, draw, ...)` by name."""
        return require(self._posterior, HasDraws).draws

    @property
    def data(self) -> pd.Series | pd.DataFrame:
        """The data as it was fitted: sorted, with gaps as NaN, in the units of the input."""
        return self._data.to_pandas()

    @property
    def acceptance_rates(self) -> pd.Series:
        """The share of proposals that each Metropolis move accepted after warm-up."""
        posterior = self._posterior
        rates = posterior.sampling.acceptance_rates if isinstance(posterior, HasChains) else ()
        return pd.Series(dict(rates), dtype=float, name="acceptance")

    def summary(self) -> pd.DataFrame:
        """A row per static parameter: moments, quantiles and convergence diagnostics.

        `mcse` is the Monte Carlo error of the mean. `ess_bulk`, `ess_tail` and `r_hat` are the
        rank-normalised split diagnostics of Vehtari et al. (2021).
        """
        return self.draws.summary.copy()

    def ks_diagnostic(self, batch: int | None = None) -> pd.DataFrame:
        """The Kolmogorov-Smirnov test between the chains' first and second halves, by parameter.

        A small `p_value` suggests that the chains were still drifting. The test needs independent
        draws, so it takes one in every `batch`: by default, twice the autocorrelation time.
        """
        return ks_diagnostic(self.draws, batch)

    @takes(ForecastKeywords)
    def forecast(
        self, horizon: int | None = None, *, seed: Seed = None, **keywords: Unpack[ForecastKeywords]
    ) -> Forecast:
        """Simulate the next `horizon` times, one path per draw.

        `exog` holds the covariates of those times. With `seed=None` the paths follow from the fit's
        own seed, so asking twice gives the same answer.

        After a fit to counts, `trials` are those of the future times. Where they are positive the
        paths are the proportion that will be observed, and elsewhere the underlying rate. After a
        fit with `sample_size` or `source`, those keywords do the same.

        After a fit with `freq`, `at` may list the times of rows in place of a horizon. They may
        repeat. Without a `source` or a `sample_size`, the forecast is of the underlying rate.
        """
        explainer = self._posterior if isinstance(self._posterior, Explains) else None
        return Forecast(*self._predicted(horizon, seed, keywords), self._subject, explainer)

    @takes(TimeKeywords)
    def update(
        self,
        y: Any,
        *,
        draws: int | None = None,
        warmup: int | None = None,
        thin: int | None = None,
        seed: Seed = None,
        threads: int | None = None,
        progress: bool | None = None,
        **keywords: Unpack[TimeKeywords],
    ) -> Self:
        """A new fit that also has the later observations `y`. This one stays as it is.

        The model, its priors, the units and the number of chains are this fit's. Priors that were
        scaled to the data are not scaled again, except by `RobustDLM` when it fits afresh.
        Each chain goes on from its last draw.

        Args:
            y: One value, or a series or frame as for `Model.fit`. Values without dates take the
                next times, and skipped dates are gaps. A panel's columns are matched by name.
            exog: The covariates of the new times, unless the fit was already given them.
            series_exog: Likewise each series' own.
            trials: Likewise their trials, after a fit to counts. `y` then counts successes.
            sample_size: Likewise their sample sizes.
            source: Likewise their sources. After a fit with `freq`, rows may also come late.
            draws: Draws kept per chain; by default as many as this fit has.
            warmup: As for `Model.fit`, but by default no shorter than this fit's.
            thin: As for `Model.fit`.
            seed: By default it follows from this fit's, so asking twice gives the same answer.
            threads: The most threads to use; by default one per core.
            progress: Whether to show a bar. By default, in a terminal or notebook on a long run.

        Raises:
            DataError: A date is not later than the fit's last, or the model cannot take the data.

        Warns:
            ConvergenceWarning: As for `Model.fit`.
        """
        old = self._posterior
        chains, kept = old.run.shape
        seed = old.run.seed_for("update") if seed is None else seed
        request = checked_request(
            kept if draws is None else draws, warmup, chains, thin, seed, threads
        )
        data = prepare(y, old.problem.needs, self._data, **keywords)
        return type(self)(self.model, fitted_for_user(self.model, data, request, progress, old))

    def effects(self, levels: float | Iterable[float] = (80, 95)) -> pd.DataFrame:
        """The change in the rate, in the units of the input, by each covariate and holiday.

        That of a holiday, a level or a covariate of 0 and 1 is against its absence, averaged over
        the times that had it. That of any other covariate is for one unit more, averaged over all
        times. The columns are those of `Forecast.to_frame`. A panel's rows are indexed by series
        first. A `source` has its lean, which is against the average source.
        """
        found = require(self._posterior, HasEffects).effects(self._posterior.run.paths)
        if not found:
            raise UnsupportedError(
                "this fit has no effects: it has no covariates, and no holidays that could be "
                "learned. Fit again with exog, or with a model that has holidays"
            )
        return effects_table(found, levels)

    def contrast(
        self, horizon: int, *, exog: Any = None, baseline: Any = None, seed: Seed = None
    ) -> Forecast:
        """The rate under the covariates `exog`, less that under those of `baseline`.

        Both scenarios share each path's future, so only what the covariates change is uncertain.
        Each is given as for `forecast`. One may be left out, if the fit has rows for those times.
        """
        data, run = self._data, self._posterior.run
        if not data.exog_names:
            raise UnsupportedError("this fit has no covariates to contrast: fit again with exog")
        if exog is None and baseline is None:
            raise TypeError("contrast needs two scenarios: give exog, baseline or both")
        future, other = (Future.after(data, horizon, run.paths, exog=x) for x in (exog, baseline))
        predictor, seed = require(self._posterior, Contrasts), run.seed_for("forecast", seed)
        paths = predictor.contrast(future, other, seed, run.paths)
        return Forecast(paths, future.times, Subject(self._subject.names))

    def plot_effects(
        self, *, ax: "Axes | None" = None, levels: float | Iterable[float] = (80, 95)
    ) -> "Axes":
        """Plot the `effects` with their intervals."""
        levels = arguments.interval_levels(levels)
        return plot_effects(self.effects(levels), levels, ax)

    @takes(TimeKeywords)
    def check(
        self,
        y: Any,
        *,
        false_alarms: float = 0.01,
        seed: Seed = None,
        **keywords: Unpack[TimeKeywords],
    ) -> pd.DataFrame:
        """Say of each later observation whether it is out of line. The fit stays as it is.

        Each is judged by the forecast from all the times before it, as if the fit had been checked
        and updated row by row.

        Args:
            y: The new values, as for `update`.
            exog: Their covariates, unless the fit was already given them.
            trials: Likewise their trials, after a fit to counts. `y` then counts successes.
            sample_size: Likewise their sample sizes.
            source: Likewise their sources. The rows of one period are checked as their mean.
            false_alarms: The share of quiet values that may raise an alarm.
            seed: For models whose forecasts are simulated. By default it follows from the fit's.

        Returns:
            A row for each value, by time and for a panel first by series: the `value`, the
            `expected` median, the limits `lo` and `hi`, the two-sided tail probability `p`, and
            `alarm`. That is true if `p` is at most `false_alarms`, and so the value is outside the
            limits. Counts are shown as proportions.
        """
        rate, old = checked_false_alarms(false_alarms), self._posterior
        data = prepare(y, old.problem.needs, self._data, **keywords)
        return check(old, data, rate, old.run.seed_for("check", seed))

    def fitted(self) -> Forecast:
        """Replicates of the data given each draw, for every observed time and gap.

        Values on which the likelihood conditions, such as an autoregression's first, are repeated
        as they are. For counts with trials, the paths are the underlying rate instead.
        """
        paths = self._likelihood.replicates(self._posterior.run.paths)
        return Forecast(paths, self._data.index, self._data)

    def residuals(self) -> pd.Series:
        """Quantile residuals: the normal score of each observation in its `fitted` distribution.

        Gaps and values on which the likelihood conditions have none, and are left out. A panel's
        are indexed by series and time. Latent states adapt to the data, so a model that has them
        gives residuals narrower than standard normal; the PIT of `betacast.backtest` is not.
        """
        positions, scores = self._likelihood.residuals()
        residuals = pd.Series(scores, labels_of(self._data, positions), name="residual")
        order = np.argsort(positions % len(self._data.names), kind="stable")
        return residuals.iloc[order]

    def criteria(self, *, elpd: bool = True) -> dict[str, float]:
        """`elpd` and `lpml` (higher is better), `dic` and `waic` (lower is), for `y` in its units.

        `elpd` sums each value's log density given only the values before it, with latent states
        integrated out, over all but the first quarter of the series. `elpd_se` is its standard
        error over times, and `elpd_mcse` its Monte Carlo error. It takes a few short refits, which
        `elpd=False` skips. A series that is too short for any refit has none.

        The other three are conditional on any latent states, so they favour models that have them.
        """
        found = total_criteria(self._pointwise)
        if not (arguments.flag("elpd", elpd) and len(self._scores.positions)):
            return found
        return {
            "elpd": self._scores.total,
            "elpd_se": self._scores.standard_error(len(self._data.names)),
            "elpd_mcse": self._scores.monte_carlo_error,
        } | found

    def replicate(self, count: int = 1000, *, seed: Seed = None) -> Replicates:
        """Simulate `count` whole series afresh from the posterior, to check the model against.

        Unlike `fitted`, each follows its own past and has its own latent states. It starts as the
        data does, with the same covariates and trials. See `Replicates.plot_statistics`.
        """
        count, run = self._checked_count(count), self._posterior.run
        rates = self._simulator.replicated(self._posterior, count, run.seed_for("replicate", seed))
        return replicates_of(self._data, rates, run.seed_for("replicate trials", seed))

    def prior_predictive(self, count: int = 200, *, seed: Seed = None) -> Replicates:
        """Simulate `count` series from `priors`, with the data's times, covariates and trials.

        The priors of `AR` and `TVAR` cannot be drawn from.
        """
        count, run = self._checked_count(count), self._posterior.run
        rng = np.random.default_rng(run.seed_for("prior", seed))
        rates = [self._simulator.prior_series(self._posterior.problem, rng) for _ in range(count)]
        return replicates_of(self._data, np.array(rates), run.seed_for("prior trials", seed))

    @property
    def priors(self) -> dict[str, Any]:
        """The priors in use by name, with the defaults as they were scaled to the data.

        A number is a fixed value, and a tuple has one prior for each element. The automatic
        forecasters and `RobustDLM` have none to choose.
        """
        return self._simulator.scaled_priors(self._posterior)

    def plot(self, *, ax: "Axes | None" = None, levels: float | Iterable[float] = (80, 95)) -> Any:
        """Plot the data over the bands of `fitted`. Returns the axes, or a figure for a panel."""
        return self.fitted().plot(ax=ax, levels=levels)

    def plot_trace(self, parameters: str | Sequence[str] | None = None) -> "Figure":
        """Plot each chain's draws of the static parameters, or of those named."""
        return plot_trace(self.draws.scalars(), parameters)

    def plot_posterior(self, parameters: str | Sequence[str] | None = None) -> "Figure":
        """Plot histograms of the static parameters, or of those named."""
        return plot_posterior(self.draws.scalars(), parameters)

    def plot_residuals(self) -> "Figure":
        """Plot the residuals over time, their autocorrelation and their normal quantiles."""
        return plot_residuals(self.residuals(), self._data.index)

    def to_datatree(self, *, compared_with: "Fit | Iterable[Fit]" = ()) -> "xarray.DataTree":
        """The fit in ArviZ's groups, with the log likelihood and `sample_stats`. Needs xarray.

        ArviZ 1 takes the tree as it is. With ArviZ 0.x, use `arviz.from_datatree(tree)`.

        The attribute `kind` of the log likelihood says what each term is conditional on. ArviZ's
        leave-one-out criteria cannot rank models of different kinds, for which use `compare`.

        Args:
            compared_with: Fits to the same data. Only the observations that all of them score are
                kept, as `arviz.compare` needs when they condition on different first values.
        """
        shared = None
        for other in arguments.as_list(compared_with):
            if not isinstance(other, Fit):
                raise TypeError(f"compared_with must hold fits; got {type(other).__name__}")
            scored = other._positions_scored_in(self._data)  # noqa: SLF001
            shared = scored if shared is None else np.intersect1d(shared, scored)
        return to_datatree(self._posterior, self._per_series, shared)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, with its model and data, to one file that `betacast.load` opens."""
        record = require(self._posterior, Savable).record()
        archive.write(path, self._data, record.noting(model=description.encode(self.model)))

    def _predicted(
        self, horizon: int | None, seed: Seed, given: ForecastKeywords
    ) -> tuple[Floats, pd.Index]:
        """The paths of a forecast, and its times."""
        future = Future.after(self._data, horizon, self._posterior.run.paths, **given)
        return predict(self._posterior, future, seed), future.index

    @property
    def _subject(self) -> Subject:
        data = self._posterior.problem.with_totals(self._data, as_then=True)
        return Subject.of(data, links_times=self._posterior.links_times)

    @property
    def _likelihood(self) -> HasLikelihood:
        return require(self._posterior, HasLikelihood)

    @cached_property
    def _pointwise(self) -> pd.DataFrame:
        return self._likelihood.pointwise()

    @cached_property
    def _scores(self) -> Scores:
        with Progress(None, "elpd") as bar:
            return scores_of(self._posterior, self.model, arguments.thread_count(None), bar)

    @property
    def _simulator(self) -> Simulator:
        simulator: Simulator = self.model
        return simulator

    def _checked_count(self, count: int) -> int:
        count = arguments.whole("count", count, 1, arguments.MAX_DRAWS)
        arguments.check_memory(count * self._data.original.size, "the replicates", "lower count")
        return count

    def _positions_scored_in(self, data: Observations) -> NDArray[np.int64]:
        check_comparable(data, self._data)
        return self._pointwise.index.to_numpy(np.int64)


def labels_of(data: Observations, positions: NDArray[Any]) -> pd.Index:
    """The time of each position in the flattened data, after its series in a panel."""
    rows, columns = np.divmod(positions.astype(np.int64), len(data.names))
    times = data.index[rows]
    if not data.is_panel:
        return times
    return pd.MultiIndex.from_arrays([data.series[columns], times], names=["series", times.name])


def findings_for_summary(fit: Fit) -> dict[str, pd.DataFrame] | None:
    """What a fit found, as titled tables, if its draws serve only to forecast; otherwise None."""
    posterior = fit._posterior  # noqa: SLF001
    if isinstance(posterior, HasDraws) and posterior.serves_inference:
        return None
    return findings.as_tables(posterior.findings() if isinstance(posterior, Explains) else [])
