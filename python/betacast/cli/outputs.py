"""Tables on the screen, and tables and pictures in files."""

import json
import math
import re
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

from betacast._util.atomic import check_writable, replacing
from betacast._util.extras import require
from betacast.cli.inputs import DATASET_PREFIX, given
from betacast.cli.messages import printable
from betacast.cli.options import UsageError

_TABLES = (".csv", ".json")
_ENDINGS = {"output": _TABLES, "details": _TABLES, "plot": (".png", ".svg", ".pdf"), "save": ()}
# Where a spreadsheet may begin a cell, whatever it takes for the delimiter, and then see a formula.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=\s*[=+\-@\uff1d\uff0b\uff0d\uff20])")


def check_destinations(options: Namespace) -> None:
    """Refuse, before any work, files that cannot be written or that would overwrite another."""
    taken = {}
    if options.file is None:
        taken["the input"] = Path(options.from_fit).expanduser()
    elif options.file != "-" and not options.file.startswith(DATASET_PREFIX):
        taken["the input"] = Path(options.file).expanduser()
    if getattr(options, "fit", None):
        taken["the fit"] = Path(options.fit).expanduser()
    if "=" not in (getattr(options, "weights", None) or "="):
        taken["the weights"] = Path(options.weights).expanduser()
    for name, text in given(options, *_ENDINGS).items():
        path = Path(text).expanduser()
        for owner, other in taken.items():
            both_exist = path.exists() and other.exists()
            if path.resolve() == other.resolve() or (both_exist and path.samefile(other)):
                raise UsageError(f"--{name} {text} would overwrite {owner}: choose another name")
        if _ENDINGS[name] and path.suffix.lower() not in _ENDINGS[name]:
            raise UsageError(f"--{name} must end in {' or '.join(_ENDINGS[name])}; got {text}")
        check_writable(text)
        taken[f"that of --{name}"] = path
        setattr(options, name, path)
    if options.plot:
        require("matplotlib", extra="plot").use("Agg")


def flattened(table: pd.DataFrame) -> pd.DataFrame:
    """A table with its index as columns, and its times as text."""
    flat = pd.DataFrame(table)
    if flat.index.names != [None] or not isinstance(flat.index, pd.RangeIndex):
        flat = flat.reset_index(allow_duplicates=True)
    columns: dict[str, Any] = {}
    # A file's own heading, such as "mean" above its dates, must not displace one of ours.
    for heading, column in reversed(list(flat.items())):
        name = str(heading) + "_" * (str(heading) in columns)
        columns[name] = column if column.dtype.kind in "fiub" else column.astype(str)
    return pd.DataFrame(dict(reversed(columns.items())))


def show(title: str, table: pd.DataFrame) -> None:
    """Print a table, with text to the left and numbers to the right."""
    columns = []
    for name, column in flattened(table).items():
        numeric = column.dtype.kind in "fiu"
        cells = _numbers(column.to_numpy()) if numeric else list(map(printable, column))
        cells.insert(0, printable(name))
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if numeric else cell.ljust(width) for cell in cells])
    lines = [printable(title), *("  ".join(row).rstrip() for row in zip(*columns, strict=True))]
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print("\n".join(lines).encode(encoding, "backslashreplace").decode(encoding), end="\n\n")


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Write CSV or JSON, with every digit."""
    flat = flattened(table)
    if path.suffix.lower() == ".json":
        records = [
            {
                k: None if isinstance(v, float) and not math.isfinite(v) else v
                for k, v in row.items()
            }
            for row in flat.to_dict("records")
        ]
        text = json.dumps(records, indent=1, allow_nan=False) + "\n"
    else:
        for name, column in flat.items():
            if column.dtype.kind not in "fiub":
                flat[name] = column.map(_inert)
        text = flat.rename(columns=_inert).to_csv(index=False, lineterminator="\r\n")
    with replacing(path) as file:
        file.write(text.encode())


def write_picture(path: Path, drawn: Any) -> None:
    """Write a figure, or the figure of some axes."""
    from matplotlib import pyplot

    figure = drawn if hasattr(drawn, "savefig") else drawn.figure
    try:
        with replacing(path) as file:
            figure.savefig(file, format=path.suffix[1:].lower(), dpi=150)
    finally:
        pyplot.close(figure)


def _inert(text: str) -> str:
    return _FORMULA.sub(r"\1'", text)


def _numbers(values: Any) -> list[str]:
    """A column to four significant digits, with its points aligned if its sizes are alike."""
    if values.dtype.kind != "f":
        return list(map(str, values))
    own = [_decimals(abs(value)) if value and math.isfinite(value) else None for value in values]
    known = [decimals for decimals in own if decimals is not None] or [0]
    if max(known) - min(known) <= 2:
        own = [max(known)] * len(values)
    return [
        f"{value:.{decimals or 0}f}" if not value or 1e-6 <= abs(value) < 1e9 else f"{value:.4g}"
        for value, decimals in zip(values, own, strict=True)
    ]


def _decimals(size: float) -> int:
    for bound in (1, 100):
        # Rates next to a bound differ only in the digits of their distance from it.
        if 0.999 * bound < size < bound:
            return min(1 - math.floor(math.log10(bound - size)), 12)
    return max(3 - math.floor(math.log10(size)), 1)
