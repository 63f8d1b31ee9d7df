"""The library's errors and warnings, as single lines that speak of flags."""

import sys
import unicodedata

from betacast.errors import DataNotice, Keyword, Message, Remedy, message_of

_READING = ("time", "series", "sheet", "encoding", "delimiter", "decimal", "missing", "weeks")
_RUN = ("horizon", "draws", "warmup", "chains", "thin", "seed", "threads", "origins", "step")
_DATA = ("bounds", "exog", "trials", "source", "freq", "holidays")
_FLAGS = {name: f"--{name}" for name in (*_READING, *_RUN, *_DATA, "levels")} | {
    "columns": "--column",
    "totals": "--total",
    "weights": "--weights",
    "false_alarms": "--false-alarms",
    "controls": "--controls",
    "start": "--start",
    "end": "--end",
    "exog_cols": "--exog",
    "series_exog": "--exog",
    "sample_size": "--sample-size",
    "dayfirst": "--dayfirst",
}
_REMEDIES = {
    Remedy.CHOOSE_ONE_SERIES: "choose one with --column",
    Remedy.DROP_OTHER_COUNTS: "choose the column of successes with --column",
    Remedy.DROP_OTHER_COLUMNS: "choose the series with --column",
    Remedy.GIVE_FUTURE_SERIES_COVARIATES: "fit to a file with those rows and no value in them",
    Remedy.GIVE_FUTURE_COVARIATES: (
        "fit to a file that has rows for them, with the series left blank"
    ),
    Remedy.OPEN_SAVED_FIT: "use betacast forecast --from-fit",
    Remedy.SEE_FAILURES: "",
    Remedy.SEE_NOTICES: "",
    Remedy.USE_MODEL_OF_COUNTS: "use DynamicBeta, RobustDLM or Auto",
    Remedy.USE_FLEXIBLE_MODEL: "use BetaARMA, DynamicBeta or Auto",
}


def with_flags(message: str) -> str:
    """A message with its keywords as the command's flags, and its remedies in their terms."""
    return _worded(message).strip()


def _worded(part: str | Keyword | Remedy) -> str:
    match part:
        case Message():
            return "".join(map(_worded, part.parts))
        case Remedy():
            return _REMEDIES[part]
        case Keyword("dayfirst", False):
            return "--monthfirst"
        case Keyword(name, None | True) if name in _FLAGS:
            return _FLAGS[name]
        case Keyword(name, tuple() as values) if name in _FLAGS:
            return " ".join([_FLAGS[name], *(str(value).upper() for value in values)])
        case Keyword(name, value) if name in _FLAGS:
            return f"{_FLAGS[name]} {value!r}"
    return str(part)


def printable(text: object) -> str:
    """Text from a file on one line, with nothing in it that a terminal would obey."""
    return "".join(
        repr(letter)[1:-1] if unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") else letter
        for letter in str(text)
    )


def describe(error: Exception) -> str:
    """What to tell the user of an exception."""
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, MemoryError):
        return "out of memory: use fewer --draws, a shorter --horizon or less data"
    # The library reports an overflow as a bare ArithmeticError; its subclasses would be bugs.
    overflowed = type(error) is ArithmeticError
    if overflowed or isinstance(error, ValueError | TypeError | OSError | ImportError | Warning):
        return with_flags(message_of(error))
    return f"internal error, please report it ({type(error).__name__}: {error})"


def report(kind: str, message: str) -> None:
    """Write a line to standard error."""
    print(f"betacast: {kind}: {printable(message)}", file=sys.stderr)


def show_warning(
    message: Warning | str,
    category: type[Warning],
    filename: str,
    lineno: int,
    file: object = None,
    line: str | None = None,
) -> None:
    """Stands in for `warnings.showwarning`."""
    report(
        "note" if issubclass(category, DataNotice) else "warning", with_flags(message_of(message))
    )
