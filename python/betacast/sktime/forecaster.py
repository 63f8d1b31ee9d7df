"""The forecaster."""

from contextlib import suppress
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sktime.forecasting.base import BaseForecaster

from betacast._util.bands import mean_path, quantiles
from betacast.auto import Auto
from betacast.data.limits import check_size
from betacast.errors import DataError
from betacast.models.base import Model, checked_model
from betacast.results.fit import Fit
from betacast.results.forecast import samples_of
from betacast.sktime.bounds import wide_bounds
from betacast.wording import time_list


class BetacastForecaster(BaseForecaster):  # type: ignore[misc]
    """Any betacast model as an sktime forecaster, with quantiles, intervals and updates.

    Point forecasts are means. Predictions within the sample are those of `Fit.fitted`.

    Parameters
    ----------
    model : betacast.Model, optional
        By default ``Auto()``.
    bounds : pair of floats, optional
        The range of the series. By default (0, 1), or (0, 100) for percent; other data gets wide
        bounds, with a notice.
    draws, warmup, chains, thin, threads : int, optional
        As for ``Model.fit``.
    random_state : int, numpy Generator or RandomState, optional
        The seed.

    Attributes
    ----------
    fit_ : betacast.Fit
        The fit to all the data seen so far.

    Examples
    --------
    >>> import betacast as bc
    >>> from betacast.sktime import BetacastForecaster
    >>> y = bc.datasets.load("us_unemployment").to_period("Q")
    >>> forecaster = BetacastForecaster(bc.LogitAR(2), random_state=1).fit(y)
    >>> forecaster.predict_interval(fh=[1, 2], coverage=0.9).shape
    (2, 2)
    """

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "betacast",
        "maintainers": "betacast",
        "y_inner_mtype": "pd.DataFrame",
        "requires-fh-in-fit": False,
        "X-y-must-have-same-index": False,
        "capability:missing_values": True,
        "capability:multivariate": True,
        "capability:non_contiguous_X": False,
        "capability:pred_int": True,
        "capability:random_state": True,
        "capability:update": True,
        "property:randomness": "derandomized",
    }

    fit_: Fit

    def __init__(
        self,
        model: Model | None = None,
        bounds: tuple[float, float] | None = None,
        draws: int = 1000,
        warmup: int | None = None,
        chains: int = 4,
        thin: int | None = None,
        threads: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.model, self.bounds, self.random_state = model, bounds, random_state
        self.draws, self.warmup, self.chains, self.thin = draws, warmup, chains, thin
        self.threads = threads
        super().__init__()
        needs = self._model().requirements()
        self.set_tags(
            **{"capability:multivariate": needs.panel, "capability:exogenous": needs.exog}
        )

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """The settings on which sktime's checks run."""
        from betacast.models.logit_ar import LogitAR

        quick = {"draws": 50, "warmup": 20, "chains": 1, "thin": 1, "threads": 1}
        return [quick, {**quick, "model": LogitAR(1), "bounds": (-1e4, 1e4)}]

    def _model(self) -> Model:
        return checked_model("model", Auto() if self.model is None else self.model)

    def _fit(self, y: pd.DataFrame, X: pd.DataFrame | None, fh: Any) -> Self:
        model, bounds, seed = self._model(), self.bounds, self.random_state
        needs = model.requirements()
        if bounds is None and needs.support == "unit" and not needs.shares:
            bounds = wide_bounds(y.to_numpy(dtype=float, na_value=np.nan))
        if isinstance(seed, np.random.RandomState):
            seed = int(seed.randint(2**31))
        self.fit_ = model.fit(
            _in_unit_steps(y),
            exog=self._covariates(X),
            bounds=bounds,
            draws=self.draws,
            chains=self.chains,
            seed=seed,
            **self._run_options(),
        )
        self._seen = self._known = y.copy(), None if X is None else X.copy()
        return self

    def _update(
        self, y: pd.DataFrame, X: pd.DataFrame | None = None, update_params: bool = True
    ) -> Self:
        """A posterior has no parameters apart from its states, so both are always updated.

        sktime moves the cutoff to the end of `y`, even backwards. The fit then stops there, but the
        later values are kept, and count again once the cutoff has passed them.
        """
        known_y, known_x = self._known
        known_y = y.combine_first(known_y)[known_y.columns]
        if X is not None and known_x is not None:
            known_x = X.combine_first(known_x)[known_x.columns]
        self._fit_up_to(known_y.loc[: y.index[-1]], known_x)
        self._known = known_y, known_x
        return self

    def _fit_up_to(self, all_y: pd.DataFrame, all_x: pd.DataFrame | None) -> None:
        """Update the fit if this data only adds to what it has seen, and otherwise fit afresh."""
        old_y, old_x = self._seen
        if _starts_with(all_y, old_y) and (
            old_x is None or all_x is None or _starts_with(all_x, old_x.loc[: old_y.index[-1]])
        ):
            later = all_y.iloc[len(old_y) :]
            # New values may need what an update keeps, such as other bounds.
            with suppress(DataError):
                if len(later):
                    exog, options = self._covariates(all_x), self._run_options()
                    self.fit_ = self.fit_.update(_in_unit_steps(later), exog=exog, **options)
                self._seen = all_y, all_x
                return
        self._fit(all_y, all_x, None)

    def _predict(self, fh: Any, X: pd.DataFrame | None) -> pd.DataFrame:
        paths, index = self._paths(fh, X)
        return pd.DataFrame(mean_path(paths), index, self._seen[0].columns)

    def _predict_quantiles(
        self, fh: Any, X: pd.DataFrame | None, alpha: list[float]
    ) -> pd.DataFrame:
        paths, index = self._paths(fh, X)
        values = np.moveaxis(quantiles(paths, alpha), 0, -1).reshape(len(index), -1)
        return pd.DataFrame(values, index, self._get_columns("predict_quantiles", alpha=alpha))

    def _predict_var(self, fh: Any, X: pd.DataFrame | None, cov: bool = False) -> pd.DataFrame:
        paths, index = self._paths(fh, X, joint=cov)
        if cov and paths.shape[2] == 1:
            covariance = np.atleast_2d(np.cov(paths[..., 0], rowvar=False, bias=True))
            return pd.DataFrame(covariance, index, index)
        return pd.DataFrame(paths.var(axis=0), index, self._get_columns("predict_var"))

    def _predict_proba(self, fh: Any, X: pd.DataFrame | None, marginal: bool = True) -> Any:
        from betacast.sktime.distribution import PathDistribution

        paths, index = self._paths(fh, X, joint=not marginal)
        return PathDistribution(np.moveaxis(paths, 0, -1), index, pd.Index(self._get_columns()))

    def _paths(
        self, fh: Any, X: pd.DataFrame | None, *, joint: bool = False
    ) -> tuple[NDArray[np.float64], pd.Index]:
        """The simulations `(sample, time, series)` at the times of `fh`, and those times."""
        wanted = fh.to_absolute_index(self.cutoff)
        steps = np.asarray(fh.to_relative(self.cutoff).to_pandas())
        parts = [self.fit_.fitted()] if steps.min() <= 0 else []
        if steps.max() > 0:
            exog = None if self._seen[1] is None else self._covariates(X)
            parts.append(self.fit_.forecast(int(steps.max()), exog=exog))
        positions = parts[0].index.append([part.index for part in parts[1:]]).get_indexer(wanted)
        if (positions < 0).any():
            raise DataError(
                f"fh asks for times that lie before the data or off its spacing "
                f"({time_list(wanted[positions < 0])}): choose others"
            )
        samples = [part.paths if joint else samples_of(part) for part in parts]
        # A pool makes fewer replicates of the past than paths of the future.
        samples = [np.resize(each, (len(samples[-1]), *each.shape[1:])) for each in samples]
        paths = np.concatenate(samples, axis=1)[:, positions]
        return paths.reshape(len(paths), len(wanted), -1), wanted

    def _covariates(self, X: pd.DataFrame | None) -> pd.DataFrame | None:
        """sktime's convention is that a forecaster which takes no covariates ignores them."""
        takes_them = self.get_tag("capability:exogenous")
        return _in_unit_steps(X) if X is not None and X.shape[1] and takes_them else None

    def _run_options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("warmup", "thin", "threads")} | {
            "progress": False
        }


def _in_unit_steps(frame: pd.DataFrame) -> pd.DataFrame:
    """To sktime, periods and whole numbers are steps of one, even if the data skips some."""
    if isinstance(frame.index, pd.PeriodIndex):
        first, last = frame.index[0], frame.index[-1]
        check_size(
            (last.ordinal - first.ordinal) // first.freq.n, frame.shape[1], counting_gaps=True
        )
        return frame.reindex(pd.period_range(first, last, name=frame.index.name))
    if frame.index.dtype.kind not in "iu":
        return frame
    # Without a name, a range is never read as dates, but one from 0 would merely count the rows.
    start = int(frame.index[0])
    steps = pd.RangeIndex(start, frame.index[-1] + 1, name=None if start else "step")
    check_size(len(steps), frame.shape[1], counting_gaps=True)
    return frame.reindex(steps).set_axis(steps)


def _starts_with(frame: pd.DataFrame, start: pd.DataFrame) -> bool:
    head = frame.iloc[: len(start)]
    return head.index.equals(start.index) and head.astype(object).equals(start.astype(object))
