"""The keywords that accompany a series, declared once for every function that takes data."""

import functools
import inspect
from collections.abc import Callable, Collection
from typing import Any, ParamSpec, TypedDict, TypeVar

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


class TimeKeywords(TypedDict, total=False):
    """What is known of each time. Fits, updates and forecasts all take these."""

    exog: Any
    series_exog: Any
    trials: Any
    sample_size: Any
    source: Any


class ForecastKeywords(TimeKeywords, total=False):
    """With the times of the rows to forecast, in place of a horizon."""

    at: Any


class DataKeywords(TimeKeywords, total=False):
    """With those that a fit settles for good. `Model.fit` documents them all."""

    bounds: tuple[float, float] | None
    freq: Any


def takes(
    keywords: type[TimeKeywords], *, without: Collection[str] = ()
) -> Callable[[Callable[Parameters, Result]], Callable[Parameters, Result]]:
    """Make a function's `**` parameter stand for these keywords, each None by default.

    They appear by name in its signature, and any other keyword raises the usual `TypeError`.
    """

    def decorate(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        named = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in keywords.__annotations__.items()
            if name not in without
        ]
        known = {each.name for each in (*own, *named)}

        @functools.wraps(function)
        def checked(*values: Parameters.args, **options: Parameters.kwargs) -> Result:
            if unknown := [name for name in options if name not in known]:
                raise TypeError(
                    f"{function.__qualname__}() got an unexpected keyword argument {unknown[0]!r}"
                )
            return function(*values, **options)

        # They stand before the keywords of the run, which begin with `draws` or `seed`.
        at = next(at for at, each in enumerate(own) if each.name in ("draws", "seed"))
        listed = signature.replace(parameters=[*own[:at], *named, *own[at:]])
        checked.__dict__["__signature__"] = listed
        return checked

    return decorate
