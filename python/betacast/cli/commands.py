"""What each command does. Each returns the exit status."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd

import betacast
from betacast._util.arguments import interval_levels
from betacast.auto.fit import what_was_fitted
from betacast.cli import messages, outputs
from betacast.cli.inputs import (
    READING,
    SAMPLING,
    chosen_model,
    fit_options,
    given,
    load_inputs,
    refuse,
)
from betacast.cli.model_text import parse_model
from betacast.cli.options import UsageError
from betacast.data import percent, prepare
from betacast.data.requirements import PERCENT, default_bounds
from betacast.data.times.calendar import checked_horizon
from betacast.evaluation.backtesting import titled_tables
from betacast.models.base import Model
from betacast.results.fit import Fit
from betacast.results.forecast import check_forecast, what_was_found
from betacast.wording import counted, quoted


def _forecast(options: Namespace) -> int:
    if (options.file is None) == (options.from_fit is None):
        raise UsageError("give either FILE or --from-fit (see betacast forecast --help)")
    outputs.check_destinations(options)
    checked_horizon(options.horizon)
    levels = given(options, "levels")
    interval_levels(options.levels or ())
    if options.from_fit is not None:
        settled = ("model", "shares", "bounds", "exog", "trials", "column", "each", *READING)
        refuse(options, "with --from-fit, which holds its model and data", *settled, *SAMPLING)
        fit = betacast.load(options.from_fit)
    else:
        model, (y, exog, trials) = chosen_model(options), load_inputs(options)
        if options.each or (isinstance(y, pd.DataFrame) and not model.requirements().panel):
            return _forecast_each(options, model, pd.DataFrame(y), exog, trials)
        data = prepare(y, model.requirements(), exog=exog, trials=trials, bounds=options.bounds)
        # A forecast that cannot be made should fail before the fit, unless that is to be saved.
        if not options.save:
            check_forecast(data, options.horizon, (options.chains or 4) * (options.draws or 1000))
            data.future_exog(None, options.horizon)
        fit = model.fit(data, **given(options, "seed", *SAMPLING))
    if options.save:
        fit.save(options.save)
    forecast = fit.forecast(options.horizon, seed=options.seed)

    table = _with_time_named(forecast.to_frame(**levels))
    shown = {f"Summary of {_subject(fit)}": fit.summary()} if options.summary else {}
    shown |= what_was_found(forecast)
    with _showing({**shown, f"Forecast by {_subject(fit)}": table}):
        _write(options, table, lambda: forecast.plot(**levels))
    return 0


def _forecast_each(
    options: Namespace,
    model: Model,
    y: pd.DataFrame,
    exog: pd.DataFrame | None,
    trials: pd.DataFrame | None,
) -> int:
    reason = "when each series is fitted by itself: choose one with --column"
    refuse(options, reason, "plot", "save", "summary")
    for companion in (exog, trials):
        y = y if companion is None else y.reindex(companion.index)
    # A series' own first rows may be blank only because another starts earlier.
    series = {name: column.loc[column.first_valid_index() :] for name, column in y.items()}
    drivers = [] if exog is None else list(exog)
    id_col, time_col, target_col, trials_col = (
        _unlike(name, drivers) for name in ("series", "time", "y", "trials")
    )
    long = pd.concat(series, names=[id_col, time_col]).rename(target_col).reset_index()
    settings = given(options, "levels") | fit_options(options)
    if exog is not None:
        long, settings["exog_cols"] = long.join(exog, on=time_col), drivers
    if trials is not None:
        long[trials_col] = pd.concat(
            [trials[name].loc[series[name].index] for name in y]
        ).to_numpy()
        settings["trials_col"] = trials_col
    is_rate = model.requirements().support == "unit" and trials is None
    if options.bounds is None and is_rate and default_bounds(y.to_numpy()) == PERCENT:
        settings["bounds"] = PERCENT
        if not percent.is_all_signed(y):
            note = "the values lie mostly above 1, so every series is read as percent"
            messages.report("note", f"{note}; give --bounds to confirm or change this")
    elif options.bounds is None and is_rate and percent.is_marked(y):
        settings["bounds"] = PERCENT
        messages.report("note", "the file has percent signs, so every series is read as percent")
    result = betacast.forecast_many(
        long,
        options.horizon,
        model=model,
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
    model, (y, exog, trials) = chosen_model(options), load_inputs(options)
    fit = model.fit(y, exog=exog, trials=trials, **fit_options(options))
    shown = {f"Summary of {_subject(fit)}": fit.summary()}
    if isinstance(fit, betacast.AutoFit):
        note = "short runs serve forecasts only; for inference on parameters, give --model"
        messages.report("note", f"{type(model).__name__}'s {note}")
        shown = what_was_fitted(fit) or shown
    with _showing(shown):
        if options.save:
            fit.save(options.save)
        _write(options, fit.summary(), fit.plot)
    return 0


def _compare(options: Namespace) -> int:
    outputs.check_destinations(options)
    variants = [{"order": order} for order in options.orders] if options.orders else [{}]
    models = [parse_model(text, **variant) for text in options.model for variant in variants]
    y, exog, trials = load_inputs(options)
    table = betacast.compare(models, y, exog=exog, trials=trials, **fit_options(options))
    with _showing({"Models, best first (higher lpml and lower dic and waic are better)": table}):
        _write(options, table, table.plot)
    return 0


def _backtest(options: Namespace) -> int:
    outputs.check_destinations(options)
    model, (y, exog, trials) = chosen_model(options), load_inputs(options)
    settings = given(options, "origins", "step", "levels") | fit_options(options)
    result = betacast.backtest(model, y, options.horizon, exog=exog, trials=trials, **settings)
    with _showing(titled_tables(model, result.table, result.details)):
        if options.details:
            outputs.write_table(options.details, result.details)
        _write(options, result.table, result.plot)
    return 0


COMMANDS: dict[str, Callable[[Namespace], int]] = {
    "forecast": _forecast,
    "fit": _fit,
    "compare": _compare,
    "backtest": _backtest,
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


def _subject(fit: Fit) -> str:
    data = fit.data
    name = (
        f"{data.shape[1]} series" if isinstance(data, pd.DataFrame) else data.name or "the series"
    )
    return f"{fit.model!r} for {name} ({counted(len(data), 'time')})"


def _with_time_named(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename_axis([name or "time" for name in table.index.names])
