"""The data and the model that a command line names."""

import csv
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, cast

import pandas as pd

import betacast
from betacast.auto import Auto
from betacast.cli.model_text import parse_model
from betacast.cli.options import UsageError
from betacast.cli.overview import overview
from betacast.data.keywords import DataKeywords
from betacast.errors import DataError, Keyword, Message, message_of
from betacast.models.base import Model
from betacast.wording import counted, quoted_list

DATASET_PREFIX = "dataset:"
READING = (
    "time",
    "series",
    "dayfirst",
    "decimal",
    "delimiter",
    "encoding",
    "sheet",
    "missing",
    "weeks",
)
SAMPLING = ("draws", "warmup", "chains", "thin", "threads")


class Inputs(NamedTuple):
    """The series of a file, with the data keywords that its other columns and the flags give."""

    y: pd.Series | pd.DataFrame
    keywords: DataKeywords


def given(options: Namespace, *names: str) -> dict[str, Any]:
    """Those of the named options that were given, as keyword arguments."""
    values = {name: getattr(options, name, None) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def refuse(options: Namespace, reason: str, *names: str) -> None:
    """Stop if any of the named options was given, rather than ignore it."""
    for name, value in given(options, *names).items():
        if value is not False or name == "dayfirst":
            flag = "monthfirst" if value is False else name.replace("_", "-")
            raise UsageError(f"--{flag} cannot be used {reason}")


def run_options(options: Namespace) -> dict[str, Any]:
    """The keyword arguments of the run, which every way of fitting takes."""
    return given(options, "seed", *SAMPLING)


def chosen_model(options: Namespace, text: str | None) -> Model:
    """The model that a `--model` names or, without one, that of `--shares` or the default."""
    default = "Shares" if options.shares else "Auto"
    model = parse_model(default if text is None else text)
    if model.requirements().shares:
        refuse(options, "with shares, whose parts are forecast together", "each")
    elif options.shares:
        raise UsageError(f"--shares cannot be used with {model!r}: leave --model out")
    model = _with_totals(options, model)
    if not options.holidays:
        return model
    if not hasattr(model, "holidays"):
        raise UsageError(f"--holidays needs Auto, RobustDLM or Shares, and not {model!r}")
    own: Any = model
    holidays = [*filter(None, [own.holidays]), *chosen_holidays(options)]
    return cast("Model", replace(own, holidays=holidays))


def chosen_holidays(options: Namespace) -> list[Any]:
    """The places that `--holidays` names, and the events of its files."""
    texts = options.holidays or ()
    return [_events(text) if text.lower().endswith(".csv") else text for text in texts]


def _events(path: str) -> pd.Series:
    """A file with a date and a name on each line, below a heading or without one."""
    with Path(path).expanduser().open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.reader(file) if any(row)]
    rows = rows[1:] if rows and not any(map(str.isdigit, rows[0][0])) else rows
    if not rows or any(len(row) != 2 for row in rows):
        raise DataError(f"{path} must have a date and a name on each line, as in 2024-11-29,Sale")
    return pd.Series([name.strip() for _, name in rows], [date for date, _ in rows])


def _with_totals(options: Namespace, model: Model) -> Model:
    if not given(options, "total", "weights"):
        return model
    if not isinstance(model, Auto):
        raise UsageError(f"--total and --weights need Auto, not {model!r}: leave them out")
    return replace(model, totals=_totals(options) or model.totals, **weights_of(options))


def weights_of(options: Namespace) -> dict[str, Any]:
    """The keyword of `--weights`, if it was given: pairs of a name and a number, or a file."""
    if options.weights is None:
        return {}
    if "=" not in options.weights:
        return {"weights": pd.DataFrame(betacast.read(options.weights))}
    pairs = [cell.rpartition("=") for cell in _cells(options.weights)]
    try:
        return {
            "weights": pd.Series([float(n) for _, _, n in pairs], [name for name, _, _ in pairs])
        }
    except ValueError:
        raise UsageError(f"write --weights like A=3,B=1; got {options.weights}") from None


def _totals(options: Namespace) -> list[tuple[str, bool | list[str]]]:
    """A name without members stands for all the series."""
    pairs = (text.partition("=") for text in options.total or ())
    return [
        (name or "total", _cells(members) if equals else True) for name, equals, members in pairs
    ]


def _cells(text: str) -> list[str]:
    """Names between commas. One that holds a comma stands in double quotes."""
    return [cell.strip() for cell in next(csv.reader([text], skipinitialspace=True), [])]


def load_inputs(options: Namespace) -> Inputs:
    """Read FILE. Rows after the series' last value hold the covariates and trials of its future."""
    y, keywords = _columns(options)
    freq = int(options.freq) if options.freq and options.freq.isdigit() else options.freq
    keywords = {**keywords, "bounds": options.bounds, "freq": freq}
    options.overview = overview(y, keywords, are_shares=getattr(options, "shares", False))
    return Inputs(y, keywords)


def _columns(options: Namespace) -> Inputs:
    drivers = list(dict.fromkeys(options.exog or ()))
    totals, sources = (
        options.trials or options.sample_size or [],
        [options.source] * bool(options.source),
    )
    flag = "--sample-size" if options.sample_size else "--trials"
    for other, names in (("--exog", drivers), (flag, totals), ("--source", sources)):
        if set(names) & set(options.column or ()):
            raise UsageError(f"a column cannot be both --column and {other}")
    companions = list(dict.fromkeys([*drivers, *totals, *sources]))
    try:
        data = _read(options, companions, exog=drivers, sample_size=totals)
    except DataError as error:
        # To `read`, trials are sample sizes.
        first, *rest = getattr(message_of(error), "parts", [None])
        if first == Keyword("sample_size"):
            raise DataError(Message(flag, *rest)) from None
        raise
    # Unlike the constructor, this keeps the marks that `read` left for percent signs.
    frame = data.to_frame() if isinstance(data, pd.Series) else data
    if not companions and not isinstance(frame.columns, pd.MultiIndex):
        return Inputs(data, {})
    keywords: DataKeywords = {}
    if isinstance(frame.columns, pd.MultiIndex):
        y, sizes = _by_heading(frame, drivers, sources, totals, flag)
        keywords["series_exog"] = {name: frame[name] for name in drivers} or None
    else:
        _check_columns(frame, companions)
        y = frame.drop(columns=companions)
        if y.shape[1] == 0 and totals:
            raise DataError(f"no column is left for the series: leave it out of {flag}")
        if y.shape[1] == 0:
            raise DataError("every column is a covariate: leave the series out of --exog")
        sizes = _trials_of(y.columns, frame[totals], flag) if totals else None
        keywords["exog"] = frame[drivers] if drivers else None
        keywords["source"] = frame[options.source] if sources else None
    keywords["sample_size" if options.sample_size else "trials"] = sizes
    y = y if options.freq else y.loc[: y.last_valid_index()]
    return Inputs(y.iloc[:, 0] if y.shape[1] == 1 else y, keywords)


def _by_heading(
    frame: pd.DataFrame, drivers: list[str], shared: list[str], totals: list[str], flag: str
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The values and denominators of a long file that has several series."""
    headings = [each for each in frame.columns.unique(0) if each not in drivers]
    if shared:
        raise DataError(
            f"each series has rows of its own, so they share no {quoted_list(shared)}: "
            "choose one series with --column"
        )
    if len(headings) != 1 + bool(totals) or totals != headings[1:]:
        raise UsageError(
            f"of the columns {quoted_list(headings)}, give one as --column, "
            f"and at most one as {flag}"
        )
    y, *sizes = (cast(pd.DataFrame, frame[heading]) for heading in headings)
    return y, next(iter(sizes), None)


def _trials_of(series: pd.Index, trials: pd.DataFrame, flag: str) -> pd.DataFrame:
    """A column of denominators under the name of each series."""
    if trials.shape[1] == 1:
        trials = trials.iloc[:, [0] * len(series)]
    if trials.shape[1] != len(series):
        raise UsageError(
            f"{flag} names {counted(trials.shape[1], 'column')} for the series "
            f"{quoted_list(series)}: give one for all, or one for each in their order"
        )
    return trials.set_axis(series, axis=1)


def _read(
    options: Namespace, companions: list[str], **beside: list[str]
) -> pd.Series | pd.DataFrame:
    columns = options.column
    if options.file.startswith(DATASET_PREFIX):
        refuse(options, "with a bundled data set", *READING)
        frame = pd.DataFrame(betacast.datasets.load(options.file.removeprefix(DATASET_PREFIX)))
        if columns:
            _check_columns(frame, columns + companions)
            frame = frame[list(dict.fromkeys(columns + companions))]
        return frame.iloc[:, 0] if frame.shape[1] == 1 else frame
    named: dict[str, Any] = {name: each or None for name, each in beside.items()}
    named |= given(options, *READING, "freq", "source")
    return betacast.read(options.file, columns=columns, **named)


def _check_columns(frame: pd.DataFrame, names: list[str]) -> None:
    if unknown := [name for name in names if name not in frame.columns]:
        raise DataError(
            f"the data has no column {quoted_list(unknown)}: it has {quoted_list(frame.columns)}"
        )
