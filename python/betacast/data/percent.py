"""The unit of a rate: by its size, its name, or what its file said, which pandas carries along."""

import re
from collections.abc import Collection, Hashable, Mapping
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast.data.requirements import PERCENT, default_bounds
from betacast.data.times.vocabulary import words
from betacast.errors import DataNotice, Keyword, Message, warn
from betacast.wording import advice, quoted_list

_KEY = "betacast_percent"
_ALL_SIGNED = "betacast_all_percent"
_RANGES = "betacast_percent_ranges"
_DENOMINATORS = "betacast_denominators"
_POWERS = {"": 0, "k": 3, "thousand": 3, "mil": 3, "mille": 3, "lakh": 5, "million": 6, "mio": 6}
_POWERS |= {"hundred thousand": 5, "ten thousand": 4, "millions": 6}
_PER = re.compile(
    r"\b(?:per|pro|por|pour|par|pr|je|na|op|cada) ?(?=\w)(1(?: ?0)*)? ?"
    rf"({'|'.join(sorted(_POWERS, key=len, reverse=True))})\b"
)
_PERCENT_WORDS = re.compile(r"%|\b(?:per ?cent(?:age)?|pct|prozent|pourcentage|porcentaje)\b")


def implied_bounds(
    given: object, values: NDArray[np.float64], names: tuple[Hashable, ...]
) -> tuple[tuple[float, float], list[str]]:
    """The bounds of rates `(time, series)` that were `given` without any, and the notices."""
    stated = given.attrs.get(_DENOMINATORS) if isinstance(given, pd.Series | pd.DataFrame) else None
    each = [
        _denominator(str(name)) or (stated.get(str(name)) if isinstance(stated, dict) else stated)
        for name in names
    ]
    if not (found := {per for per in each if per}) or _is_all_signed(given):
        return _bounds_by_size(given, values, names)
    per = max(found)
    if set(each) == {per} and not ((values < 0) | (values > per)).any():
        notice = f"the heading says per {per:,}, so the values and results are in that unit; give "
        remedy = " to confirm this, or other bounds to change it"
        return (0.0, float(per)), [Message(notice, Keyword("bounds", (0, per)), remedy)]
    bounds, notices = _bounds_by_size(given, values, names)
    apart = quoted_list(name for name, own in zip(names, each, strict=True) if own)
    notice = f"the heading of {apart} states a unit that does not fit all the values; "
    return bounds, [*notices, advice(notice, "give `bounds`, and series of one unit")]


def _bounds_by_size(
    given: object, values: NDArray[np.float64], names: tuple[Hashable, ...]
) -> tuple[tuple[float, float], list[str]]:
    if (bounds := default_bounds(values)) != PERCENT:
        if _is_marked(given):
            return PERCENT, ["the file had percent signs, so the values and results are in percent"]
        return bounds, []
    notice = Message(
        "the values lie mostly above 1, so they are read as percent and results are in percent; "
        "give ",
        Keyword("bounds", (0, 100)),
        " to confirm this, or other bounds to change it",
    )
    if small := [names[i] for i in np.flatnonzero(np.fmax.reduce(values) <= 1)]:
        also = f". That includes {quoted_list(small)}, where no value is above 1"
        return PERCENT, [Message(notice, also)]
    return PERCENT, [] if _is_all_signed(given) else [notice]


def mark(data: pd.Series | pd.DataFrame, names: Collection[object]) -> None:
    """Record in `data.attrs` that these series are in percent, with the largest value of each."""
    if not names:
        return
    frame = data.to_frame(name=data.name) if isinstance(data, pd.Series) else data
    signed = frame if isinstance(data, pd.Series) else frame.loc[:, frame.columns.isin(names)]
    # Text is not copied at each operation, as a list would be.
    data.attrs[_RANGES] = _ranges(signed).tobytes().hex()
    if signed.shape == frame.shape:
        data.attrs[_ALL_SIGNED] = True
    if isinstance(signed.columns, pd.MultiIndex):
        signed = signed.droplevel(0, axis=1)
    peaks = signed.max()[(signed <= 1).any()]
    if peaks.empty:
        return
    # A lone series keeps its unit under any name.
    data.attrs[_KEY] = float(peaks.iloc[0]) if isinstance(data, pd.Series) else peaks.to_dict()
    if (small := signed.median() <= 1).any():
        subject = "the series is" if data.ndim == 1 else f"{quoted_list(small.index[small])} are"
        warn(
            advice(
                f"{subject} in percent, though mostly below 1. Models take that from the "
                "result of read; ",
                "with values that you compute from it, give `bounds=(0, 100)`",
            ),
            DataNotice,
        )


def written_with_signs(data: object) -> list[Hashable]:
    """The names of the series whose cells had percent signs in the file, whatever their size.

    A series is known by its least and greatest values, so it may be renamed or taken out of its
    frame. Values that were computed from it are not included.
    """
    if not isinstance(data, pd.Series | pd.DataFrame) or _RANGES not in data.attrs:
        return []
    frame = data.to_frame(name=data.name) if isinstance(data, pd.Series) else data
    frame = frame.select_dtypes("number")
    known = np.frombuffer(bytes.fromhex(data.attrs[_RANGES]), np.complex128)
    return list(frame.columns[np.isin(_ranges(frame), known)])


def _ranges(frame: pd.DataFrame) -> NDArray[np.complex128]:
    """The least and greatest value of each column, paired as one number."""
    return np.asarray(frame.min().to_numpy(float) + 1j * frame.max().to_numpy(float))


def mark_stated(
    data: pd.Series | pd.DataFrame, described: Mapping[object, str], titles: str
) -> None:
    """Record units such as "per 1,000" from each series' headings and labels, or else the titles.

    A % over values below 1 gets only a notice, since people write it over proportions too.
    """
    each, doubtful = {}, []
    for name, text in described.items():
        if isinstance(data, pd.DataFrame) and name not in data.columns:
            continue
        lines = [line for line in text.split("\n") if _denominator(line) or _says_percent(line)]
        unit = lines[0] if lines else titles
        if _says_percent(unit) and (data if data.ndim == 1 else data[name]).max() <= 1:  # type: ignore[call-overload]
            doubtful.append("the series" if name is None else name)
        per = None if _says_percent(unit) else _denominator(unit)
        each[str(name[-1] if isinstance(name, tuple) else name)] = per
    if any(found := set(each.values())):
        is_shared = len(found) == 1 and _RANGES not in data.attrs
        data.attrs[_DENOMINATORS] = found.pop() if is_shared else each
    if doubtful:
        fault = f"{quoted_list(doubtful)} has no value above 1, so models take it for proportions; "
        warn(advice(fault, "if it is in percent, give `bounds=(0, 100)`"), DataNotice)


@lru_cache(256)
def _denominator(text: str) -> int | None:
    """The 100,000 of "deaths per 100,000", "cases_per_100k" or "rate/100 000", and 1,000 for ‰."""
    spelt = re.sub("‰", " per 1000 ", re.sub(r"/(?=1)", " per ", text))
    spelt = re.sub(r"(?<![a-z])(per|Per)(?=\d)|(?<=[a-z])(Per)(?=\d)", " per ", spelt)
    for match in _PER.finditer(" ".join(words(spelt))):
        if (power := (match[1] or "").count("0") + _POWERS[match[2]]) in range(2, 10):
            return int(10**power)
    return None


@lru_cache(256)
def _says_percent(text: str) -> bool:
    """Whether text gives percent as the unit. The 95% of an interval is none."""
    return bool(_PERCENT_WORDS.search(" ".join(words(re.sub(r"\d ?%", "", text)))))


def _is_all_signed(data: object) -> bool:
    """Whether every series was read with percent signs, so that percent is no guess."""
    return isinstance(data, pd.Series | pd.DataFrame) and _ALL_SIGNED in data.attrs


def _is_marked(data: object) -> bool:
    """Whether data was read with percent signs, and has not been made into proportions since."""
    if not isinstance(data, pd.Series | pd.DataFrame) or _KEY not in data.attrs:
        return False
    peaks = data.attrs[_KEY]
    columns = [(data.name, data)] if isinstance(data, pd.Series) else data.items()
    for name, column in columns:
        peak = peaks.get(name) if isinstance(peaks, dict) else peaks
        # pandas keeps attrs through arithmetic, division by 100 included.
        if peak and column.dtype.kind == "f" and peak / 99 < column.max() <= peak:
            return True
    return False
