"""What each command does. Each returns the exit status."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd

import betacast
from betacast._util.arguments import interval_levels
from betacast.cli import intervention, messages, monitoring, outputs
from betacast.cli.inputs import (
    READING,
    SAMPLING,
    chosen_model,
    given,
    load_inputs,
    refuse,
    run_options,
)
from betacast.cli.model_text import parse_model
from betacast.cli.options import UsageError
from betacast.data import percent
from betacast.data.keywords import DataKeywords
from betacast.data.times.calendar import checked_horizon
from betacast.errors import DataNotice, warn
from betacast.evaluation.results import Race, titled_tables
from betacast.inference.request import CHAINS, DRAWS
from betacast.models.base import Model, prepare_to_forecast
from betacast.results.fit import Fit, findings_for_summary
from betacast.results.forecast import what_was_found
from betacast.wording import counted, quoted


def _forecast(options: Namespace) -> int:
    if (options.file is None) == (options.from_fit is None):
        raise UsageError("give either FILE or --from-fit (see betacast forecast --help)")
    outputs.check_destinations(options)
    checked_horizon(options.horizon)
    levels = given(options, "levels")
    interval_levels(options.levels or ())
    if options.from_fit is not None:
        settled = ("model", "shares", *DataKeywords.__annotations__, "column", "each", *READING)
        refuse(
            options,
            "with --from-fit, which holds its model and data",
            *settled,
            "holidays",
            *SAMPLING,
        )
        refuse(options, "with --from-fit, which holds its totals", "total", "weights")
        fit = betacast.load(options.from_fit)
    else:
        model, (y, keywords) = chosen_model(options, options.model), load_inputs(options)
        if options.each or (isinstance(y, pd.DataFrame) and not model.requirements().panel):
            return _forecast_each(options, model, pd.DataFrame(y), keywords)
        if options.save:
            # The fit is worth saving even if this forecast then cannot be made.
            fit = model.fit(y, **keywords, **run_options(options))
        else:
            paths = (options.chains or CHAINS) * (options.draws or DRAWS)
            data = prepare_to_forecast(model, y, options.horizon, paths, **keywords)
            fit = model.fit(data, **run_options(options))
    if options.save:
        fit.save(options.save)
    forecast = fit.forecast(options.horizon, seed=options.seed)

    table = _with_time_named(forecast.to_frame(**levels))
    shown = {f"Summary of {_subject(fit)}": fit.summary()} if options.summary else {}
    shown |= _effects(options, fit) | what_was_found(forecast)
    with _showing({**shown, f"Forecast by {_subject(fit)}": table}):
        _write(options, table, lambda: forecast.plot(**levels))
    return 0


def _forecast_each(
    options: Namespace,
    model: Model,
    y: pd.DataFrame,
    keywords: DataKeywords,
) -> int:
    exog, trials, bounds = keywords.get("exog"), keywords.get("trials"), keywords.get("bounds")
    reason = "when each series is fitted by itself: choose one with --column"
    refuse(
        options,
        reason,
        "plot",
        "save",
        "summary",
        "effects",
        "freq",
        "sample_size",
        "source",
        "total",
    )
    for companion in (exog, trials):
        y = y if companion is None else y.reindex(companion.index)
    # A series' own first rows may be blank only because another starts earlier.
    series = {name: column.loc[column.first_valid_index() :] for name, column in y.items()}
    drivers = [] if exog is None else list(exog)
    id_col, time_col, target_col, trials_col = (
        _unlike(name, drivers) for name in ("series", "time", "y", "trials")
    )
    long = pd.concat(series, names=[id_col, time_col]).rename(target_col).reset_index()
    settings = given(options, "levels") | run_options(options)
    if exog is not None:
        long, settings["exog_cols"] = long.join(exog, on=time_col), drivers
    if trials is not None:
        long[trials_col] = pd.concat(
            [trials[name].loc[series[name].index] for name in y]
        ).to_numpy()
        settings["trials_col"] = trials_col
    if bounds is None and trials is None and model.requirements().support == "unit":
        # The series of one file share their unit, so it is decided for them all together.
        implied, notices = percent.implied_bounds(y, y.to_numpy(), tuple(y))
        bounds = None if implied == (0, 1) else implied
        for notice in notices:
            warn(notice, DataNotice)
    result = betacast.forecast_many(
        long,
        options.horizon,
        model=model,
        bounds=bounds,
        id_col=id_col,
        time_col=time_col,
        target_col=target_col,
        **settings,
    )
    if len(result.table):
        table = result.table.rename(columns={id_col: "series", time_col: y.index.name or "time"})
        with _showing({f"Forecast by {model!r} of each series": table}):
            _write(options, table, None)
    reasons = result._reasons  # noqa: SLF001
    for name, why in zip(result.failures[id_col], reasons, strict=True):
        messages.report("error", f"no forecast of {quoted(name)}: {messages.with_flags(why)}")
    return 1 if len(result.failures) else 0


def _unlike(name: str, taken: list[Any]) -> str:
    return _unlike(name + "_", taken) if name in taken else name


def _fit(options: Namespace) -> int:
    outputs.check_destinations(options)
    model, (y, keywords) = chosen_model(options, options.model), load_inputs(options)
    fit = model.fit(y, **keywords, **run_options(options))
    shown = {f"Summary of {_subject(fit)}": fit.summary()}
    if (found := findings_for_summary(fit)) is not None:
        note = "short runs serve forecasts only; for inference on parameters, give --model"
        messages.report("note", f"{type(model).__name__}'s {note}")
        shown = found or shown
    with _showing(shown | _effects(options, fit)):
        if options.save:
            fit.save(options.save)
        _write(options, fit.summary(), fit.plot)
    return 0


def _compare(options: Namespace) -> int:
    outputs.check_destinations(options)
    variants = [{"order": order} for order in options.orders] if options.orders else [{}]
    models = [parse_model(text, **variant) for text in options.model for variant in variants]
    y, keywords = load_inputs(options)
    table = betacast.compare(models, y, **keywords, **run_options(options))
    with _showing({"Models, best first (by elpd; higher elpd and lpml are better)": table}):
        _write(options, table, table.plot)
    return 0


def _backtest(options: Namespace) -> int:
    outputs.check_destinations(options)
    models = [chosen_model(options, text) for text in options.model or [None]]
    model, (y, keywords) = models if len(models) > 1 else models[0], load_inputs(options)
    settings = given(options, "origins", "step", "levels") | run_options(options)
    result = betacast.backtest(model, y, options.horizon, **keywords, **settings)
    with _showing(titled_tables(result)):
        if options.details:
            outputs.write_table(options.details, result.details)
        _write(options, result.table, result.plot)
    return 1 if isinstance(result, Race) and len(result.failures) else 0


COMMANDS: dict[str, Callable[[Namespace], int]] = {
    "forecast": _forecast,
    "fit": _fit,
    "compare": _compare,
    "backtest": _backtest,
    "check": monitoring.check,
    "impact": intervention.impact,
}


@contextmanager
def _showing(tables: dict[str, pd.DataFrame]) -> Iterator[None]:
    """Print after writing files, so that neither a closed pipe nor a full disk loses all."""
    try:
        yield
    finally:
        for title, table in tables.items():
            outputs.show(title, table)


def _write(options: Namespace, table: pd.DataFrame, draw: Callable[[], Any] | None) -> None:
    if options.output:
        outputs.write_table(options.output, table)
    if options.plot and draw:
        outputs.write_picture(options.plot, draw())


def _effects(options: Namespace, fit: Fit) -> dict[str, pd.DataFrame]:
    return (
        {"Effects on the rate": fit.effects(**given(options, "levels"))} if options.effects else {}
    )


def _subject(fit: Fit) -> str:
    data = fit.data
    name = (
        f"{data.shape[1]} series" if isinstance(data, pd.DataFrame) else data.name or "the series"
    )
    return f"{fit.model!r} for {name} ({counted(len(data), 'time')})"


def _with_time_named(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename_axis([name or "time" for name in table.index.names])
