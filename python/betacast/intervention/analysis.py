"""The function `impact`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

from betacast._util import arguments
from betacast._util.arguments import Seed
from betacast.auto import Auto
from betacast.data import prepare
from betacast.data.keywords import DataKeywords, takes
from betacast.data.requirements import default_bounds
from betacast.errors import DataError, Keyword, Message
from betacast.intervention.controls import aligned
from betacast.intervention.counterfactual import Study
from betacast.intervention.result import Impact
from betacast.intervention.window import window_of


@takes(DataKeywords, without=("source", "freq", "series_exog"))
def impact(
    y: Any,
    start: Any,
    *,
    end: Any = None,
    controls: Any = None,
    period: float | Sequence[float] | None = None,
    holidays: Any = None,
    seed: Seed = None,
    **keywords: Unpack[DataKeywords],
) -> Impact:
    """Estimate what an intervention did to a rate, by forecasting what it would have been without.

    No value of `y` from `start` on reaches that forecast. The difference is the intervention's
    effect only if nothing else changed at the same time, the controls and covariates were not
    affected, and `y` would have kept to its past relation with them. `Impact.placebos` shows how
    often the analysis finds an effect where there was none.

    Args:
        y: One series, before and after the intervention, as for `Model.fit`.
        start: The first time that the intervention affects, as a label of `y`'s index.
        end: The last time to include; by default the last of `y`.
        controls: Series that the intervention did not affect, such as other regions, up to `end`.
            They may be many, in any units, and have gaps.
        period: As for `Auto`.
        holidays: As for `Auto`, such as "US".
        exog: Covariates, for all the times of `y`.
        trials: The denominators, if `y` counts successes.
        sample_size: The denominators, if `y` is a rate.
        bounds: The range of the series. By default (0, 1), or (0, 100) for percent.
        seed: The same seed gives the same result.

    Raises:
        DataError: `start` is outside the data or has too short a past, or the controls end early.

    Examples:
        >>> import betacast as bc
        >>> states = bc.datasets.load("us_state_unemployment")
        >>> others = states.drop(columns="Michigan")
        >>> result = bc.impact(states["Michigan"], states.index[-6], controls=others, seed=1)
        >>> result.summary().index.tolist()
        ['average', 'total']

    References:
        Brodersen, Gallusser, Koehler, Remy and Scott (2015). Inferring causal impact using
        Bayesian structural time-series models. Annals of Applied Statistics 9(1), 247-274.
    """
    model, root = Auto(period, holidays=holidays), arguments.root_seed(seed)
    data = prepare(y, replace(model.requirements(), model="impact", panel=False), **keywords)
    window = window_of(data, start, end)
    is_guessed = keywords.get("bounds") is None and data.trials is None
    if is_guessed and default_bounds(data.original[: window.start]) != default_bounds(
        data.original
    ):
        fault = "only the values before the start, or only all of them, read as percent: give "
        raise DataError(Message(fault, Keyword("bounds"), " to settle the units"))
    given = None if controls is None else aligned(controls, data, window)
    return Impact(Study(data, given, model, root), window)
