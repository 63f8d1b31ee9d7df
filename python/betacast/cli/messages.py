"""The library's errors and warnings, as single lines that speak of flags."""

import re
import sys
import unicodedata

from betacast.errors import DataNotice

_READ = "time|series|sheet|encoding|delimiter|decimal"
_NUMBERS = "horizon|draws|warmup|chains|thin|seed|threads|origins|step"
_FLAGS = {
    r"\bdayfirst=True": "--dayfirst",
    r"\bdayfirst=False": "--monthfirst",
    r"\bbounds=\(low, high\)": "--bounds LOW HIGH",
    r"\bbounds=\((\d+), (\d+)\)": r"--bounds \1 \2",
    r"^bounds must be two finite numbers .*;": "--bounds must be finite, the lower first;",
    r"^levels are": "--levels are",
    r"\b(pass) columns\b|^columns(?= names)": r"\1 --column",
    rf"\bpass (?:its )?({_READ})\b(?!=)": r"pass --\1",
    rf"\b({_READ}|thin|warmup|draws)=": r"--\1 ",
    r"(?<=\d), --warmup": " --warmup",
    rf"^({_READ}|{_NUMBERS})(?= names| is given| must)": r"--\1",
    r"\bleave (exog|bounds) out": r"leave --\1 out",
    r"choose one, or use DynamicBeta or betacast\.forecast_many": "choose one with --column",
    r"pass them as exog": "fit to a file that has rows for them, with the series left blank",
    r"drop the columns that are not rates": "choose the series with --column",
    r"open it with betacast\.load": "use betacast forecast --from-fit",
    r" \((betacast\.forecast|see \.failures|see \.notices)\)": "",
}


def with_flags(message: str) -> str:
    """A message with the library's keyword arguments turned into the command's flags."""
    for pattern, flag in _FLAGS.items():
        message = re.sub(pattern, flag, message)
    return message.strip()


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
        return with_flags(str(error))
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
    report("note" if issubclass(category, DataNotice) else "warning", with_flags(str(message)))
