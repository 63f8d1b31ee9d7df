"""Numbers that stand for times, such as 201202 or 2012.25.

No single one tells what it means: 201202 may be a month, a quarter or a week. The heading and
the way in which the numbers turn over at the end of a year do.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from betacast.data.times.vocabulary import Span, heading_span, is_time_heading
from betacast.errors import DataNotice, warn

_CODE = re.compile(r"((?:1[5-9]|2[0-2])\d\d)([-/.,: ]?)(\d{1,3})", re.ASCII)
_TWO_YEARS = re.compile(r"(?:1[5-9]|2[0-2])\d\d(?:\d\d){1,2}", re.ASCII)
_DECIMAL_YEAR = re.compile(r"(?:1[5-9]|2[0-2])\d\d(?:\.\d+)?", re.ASCII)
# How each part of a year is spelt, and the numbers that the last of a year may have.
_PARTS = {
    Span.HALF: ("-H", (2,)),
    Span.QUARTER: ("-Q", (4,)),
    Span.MONTH: ("-M", (12, 13)),
    Span.WEEK: (" wk", (52, 53)),
    Span.DAY: ("-D", (365, 366)),
}
# The orders in which dates are written without marks, by their number of digits.
_UNMARKED = {
    4: ("%y%m",),
    6: ("%Y%m", "%m%Y", "%y%m%d", "%d%m%y"),
    8: ("%Y%m%d", "%d%m%Y", "%m%d%Y"),
}
_UNMARKED |= {10: ("%Y%m%d%H",), 12: ("%Y%m%d%H%M",), 14: ("%Y%m%d%H%M%S",)}
# Unix times: their range, unit, units per day and name.
_UNIX = (
    (10**8, 5 * 10**9, "s", 86_400, "Unix times in seconds"),
    (10**11, 5 * 10**12, "ms", 86_400_000, "Unix times in milliseconds"),
)


class Decoded(NamedTuple):
    """Codes in a spelling that leaves no doubt."""

    texts: list[str]
    guess: Span | None = None
    """The span, if nothing but the pattern of the numbers showed it."""


def decode(texts: Sequence[str], heading: object) -> Decoded | None:
    """Spell out a column of years with numbered parts, or of years with decimals."""
    if years := split_years(texts, heading):
        return Decoded(years)
    is_code = texts and (_CODE.fullmatch(texts[0]) or _DECIMAL_YEAR.fullmatch(texts[0]))
    found = (_numbered_parts(texts, heading) or _decimal_years(texts, heading)) if is_code else None
    return found or _without_marks(texts, heading)


def split_years(texts: Sequence[str], heading: object) -> list[str] | None:
    """School or fiscal years that are coded as 200607 or 20062007, spelt as 2006/07."""
    span = heading_span(heading)
    for text in texts:
        if not (_TWO_YEARS.fullmatch(text) and str(int(text[:4]) + 1).endswith(text[4:])):
            return None
    if span is Span.YEAR or (span is None and len(set(texts)) > 1):
        return [f"{text[:4]}/{text[-2:]}" for text in texts]
    return None


def part_ending(span: Span, number: int) -> str:
    """What follows the year in the spelling of one of its parts."""
    return f"{_PARTS[span][0]}{number}"


def unix_dates(numbers: pd.Index) -> pd.Index:
    """Unix times as dates. Other numbers stay as they are."""
    counts = numbers.to_numpy()
    for low, high, unit, per_day, meaning in _UNIX:
        largest = np.abs(counts).max()
        # Before 1973 a Unix time is small or negative, and only whole days give it away.
        whole_days = not (counts % per_day).any()
        if low <= (largest if whole_days else counts.min()) and largest <= high:
            moments = np.datetime64(0, "us") + counts.astype(f"m8[{unit}]")
            dates = pd.DatetimeIndex(moments)
            warn(f"the times are read as {meaning}: {numbers[0]} is {dates[0]}", DataNotice)
            return dates
    return numbers


def are_unix_times(texts: Sequence[str]) -> bool:
    """Whether numbers run like Unix times: in order, and by whole minutes."""
    if not all(len(text) in (9, 10, 12, 13) and text.isdecimal() for text in texts):
        return False
    steps = np.diff([int(text) for text in dict.fromkeys(texts)])
    in_order = (steps > 0).all() or (steps < 0).all()
    return len(steps) > 1 and bool(in_order and not (steps % 60).any())


def _without_marks(texts: Sequence[str], heading: object) -> Decoded | None:
    """Dates such as 31012020 or 2020013123, if as dates they step evenly, in the rows' order."""
    if not is_time_heading(heading) or heading_span(heading) in (Span.YEAR, Span.WEEK):
        return None
    distinct = list(dict.fromkeys(texts))
    if len(distinct) < 6 or not all(text.isdecimal() and len(text) < 15 for text in distinct):
        return None
    width = max(map(len, distinct))
    width += width % 2
    if width < 10 and len(set(np.diff(list(map(int, distinct))))) == 1:
        return None
    padded = pd.Index(distinct).str.zfill(width)
    for form in _UNMARKED.get(width, ()):
        dates = pd.to_datetime(padded, format=form, errors="coerce")
        if dates.hasnans or not 1900 <= dates.year.min() <= dates.year.max() < 2100:
            continue
        steps = np.asarray((dates[1:] - dates[:-1]).total_seconds())
        is_even = np.mean(np.abs(steps - np.median(steps)) <= 0.11 * abs(np.median(steps))) > 0.75
        if width >= 10 or (is_even and abs(np.sign(steps).sum()) == len(steps)):
            if form.startswith("%Y") and width < 10:
                return None  # The usual forms need no help.
            spelt = dict(zip(distinct, dates.strftime("%Y-%m-%d %H:%M:%S"), strict=True))
            return Decoded([spelt[text] for text in texts], Span.DAY if width < 10 else None)
    return None


def _numbered_parts(texts: Sequence[str], heading: object) -> Decoded | None:
    matches = [match for text in texts if (match := _CODE.fullmatch(text))]
    if len(matches) < len(texts) or len({match[2] for match in matches}) > 1:
        return None
    mark, parts = matches[0][2].replace(",", "."), [match[3] for match in matches]
    if mark == "." and any(part[0] == "0" and int(part) for part in parts):
        parts = [part.ljust(2, "0") for part in parts]  # As a number, 2012.10 loses its zero.
    codes = [(int(match[1]), int(part)) for match, part in zip(matches, parts, strict=True)]
    known, numbers = set(codes), {number for _, number in codes}
    width, top = max(map(len, parts)), max(numbers)

    def fits(span: Span) -> bool:
        if mark == "" and width != {Span.DAY: 3, Span.MONTH: 2, Span.WEEK: 2}.get(span, width):
            return False
        return (
            min(numbers) > 0 and top <= _PARTS[span][1][-1] and (width == 3) == (span is Span.DAY)
        )

    def turns_over(span: Span) -> bool:
        return any(n in _PARTS[span][1] and (year + 1, 1) in known for year, n in known)

    named = heading_span(heading)
    if width == 3 and mark == "" and is_time_heading(heading):
        named = Span.DAY
    if named in _PARTS and (fits(named) or (named is Span.WEEK and width == 2)):
        span, guess = named, None
    else:
        # 2012-04 is a month wherever a month is possible.
        least = Span.MONTH if mark in ("-", "/") and width == 2 else Span.HALF
        found = (s for s in _PARTS if s >= least and fits(s) and turns_over(s))
        dotted = mark in (".", ":") and width == 2 and fits(Span.MONTH)
        if (shown := next(found, Span.MONTH if dotted else None)) is None:
            return None
        span, guess = shown, None if shown is Span.MONTH else shown
    return Decoded([f"{year}{part_ending(span, number)}" for year, number in codes], guess)


def _decimal_years(texts: Sequence[str], heading: object) -> Decoded | None:
    """Years with a fraction that marks the start, or else the middle, of each month."""
    if not (is_time_heading(heading) and all(map(_DECIMAL_YEAR.fullmatch, texts))):
        return None
    elapsed = 12 * np.array(texts, dtype=float)
    for shift in (0, 0.5) if (elapsed % 12).any() else ():
        months = np.round(elapsed - shift)
        if np.abs(elapsed - shift - months).max() < 0.1:
            return Decoded([f"{m // 12}-M{m % 12 + 1}" for m in months.astype(int)], Span.MONTH)
    return None
