"""A column of times as an index: the one reading that files and data in memory share."""

import datetime
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast.data.times import day_numbers, numeric
from betacast.data.times.order import counted_on, is_ordered
from betacast.data.times.spellings import ISO_DATE, Written, take_apart, whole_year
from betacast.data.times.vocabulary import (
    MONTHS,
    Span,
    heading_span,
    is_time_heading,
    names_dates,
    names_steps,
)
from betacast.data.times.weeks import WeekSystem, week_start, week_system
from betacast.data.times.years import settle_years
from betacast.errors import DataError, DataNotice, warn
from betacast.wording import advice, quoted

_WHOLE = re.compile(r"(-?\d{1,18})(?:\.0+)?", re.ASCII)
_YEAR = re.compile(r"[12]\d{3}", re.ASCII)


class Times(NamedTuple):
    """Times, and how long a period each stands for."""

    starts: pd.Index
    """A DatetimeIndex, or whole numbers for years and steps."""
    spans: NDArray[np.int8]


def parse_times(
    texts: Sequence[str],
    heading: object,
    *,
    remedy: str,
    lines: Sequence[int] | None = None,
    dayfirst: bool | None = None,
    weeks: WeekSystem | None = None,
    context: str = "",
) -> Times:
    """Read the times under a heading. Months, quarters and weeks become their first day.

    Args:
        texts: The times as they are written.
        heading: The name of their column, which may say what a code such as 202003 means.
        remedy: What to advise for a text that is no date.
        lines: The lines of a file that the texts come from. Without them, messages are worded
            for data in memory.
        dayfirst: Whether 01/02/2020 is the first of February.
        weeks: How weeks are numbered.
        context: Titles and other headings, which may say how weeks are numbered.
    """
    if all(map(ISO_DATE.fullmatch, texts)):
        try:
            return _alike(pd.DatetimeIndex(np.array(texts, dtype="M8[us]")), Span.DAY)
        except ValueError:
            pass  # The general path names the impossible date.
    named = list(map(whole_year, numeric.split_years(texts, heading) or texts))
    # By itself, or under a heading for months, 2002-03 is more likely a month.
    may_be_months = len(set(texts)) == 1 or (heading_span(heading) or Span.YEAR) > Span.YEAR
    if all(named) and not (
        may_be_months and heading_span(heading) is not Span.YEAR and all(map(take_apart, texts))
    ):
        warn(f"times such as {quoted(texts[0])} are read as years, by their first", DataNotice)
        return _alike(pd.Index(named, dtype=np.int64), Span.YEAR)

    whole = [match[1] for text in texts if (match := _WHOLE.fullmatch(text.strip()))]
    spelt = whole if len(whole) == len(texts) else texts
    if not names_steps(heading) and (decoded := numeric.decode(spelt, heading)):
        spelt = decoded.texts
        if decoded.guess:
            meaning = f"{decoded.guess.name.lower()}s of the year".replace("halfs", "halves")
            meaning = "dates" if ":" in spelt[0] else meaning
            warn(f"the times are read as {meaning}: {texts[0]} is {spelt[0]}", DataNotice)
    elif _may_count_days(texts, heading, lines) and (days := day_numbers.read(texts)) is not None:
        return _alike(days, Span.DAY)
    elif spelt is whole and not all(map(take_apart, whole)):
        numbers = pd.Index([int(number) for number in whole], dtype=np.int64)
        if not names_steps(heading) and (lines or is_time_heading(heading)):
            numbers = numeric.unix_dates(counted_on(numbers, heading_span(heading)))
        return _alike(numbers, Span.YEAR)

    def cite(row: int) -> str:
        return f"{quoted(texts[row])} " + (f"on line {lines[row]}" if lines else f"at row {row}")

    written = []
    for row, text in enumerate(spelt):
        parts = Written({"year": text}, {}) if _YEAR.fullmatch(text) else take_apart(text)
        if parts is None and (year := whole_year(text)):
            parts = Written({"year": str(year)}, {})
        if parts is None:
            if 2 * len(whole) >= len(texts) and _WHOLE.fullmatch(text.strip()):
                row = next(
                    r for r, other in enumerate(texts) if not _WHOLE.fullmatch(other.strip())
                )
            among = "a date among whole years or steps" if take_apart(texts[row]) else "not a date"
            raise DataError(f"{cite(row)} is {among}: {remedy}")
        written.append(parts)
    _settle_quarters(written)
    settle_years([parts.date for parts in written], texts)
    if ends := [text for parts, text in zip(written, texts, strict=True) if "until" in parts.date]:
        warn(f"periods such as {quoted(ends[0])} are dated by their end", DataNotice)
    if dayfirst is None:
        _settle_year_first(written, texts)
        dayfirst = _day_comes_first(written, texts, from_file=lines is not None)
    weeks = weeks or _week_system(written, f"{heading} {context}", from_file=lines is not None)
    years = _full_years(written)
    moments = []
    for row, parts in enumerate(written):
        try:
            moments.append(_at_clock(_day(parts, years, dayfirst, weeks), parts.clock))
        except (OverflowError, ValueError):
            order = f" with the {'day' if dayfirst else 'month'} first" * ("one" in parts.date)
            kind = "week" if "week" in parts.date else "date"
            raise DataError(f"{cite(row)} is not a possible {kind}{order}: {remedy}") from None

    spans = np.array([parts.span for parts in written], dtype=np.int8)
    if not spans.any():
        return Times(pd.Index([moment.year for moment in moments], dtype=np.int64), spans)
    dated = np.flatnonzero(spans).tolist()
    # A file may stack its frequencies, but a lone date among years is a slip.
    if len(dated) < len(spans) and (lines is None or len(dated) == 1):
        raise DataError(f"{cite(dated[0])} is a date among whole years or steps: {remedy}")
    return Times(_index(moments), spans)


def _may_count_days(texts: Sequence[str], heading: object, lines: Sequence[int] | None) -> bool:
    """In memory, five digits are as likely to be what is left of row numbers."""
    if names_steps(heading):
        return False
    return bool(lines) or names_dates(heading) or day_numbers.are_months(texts)


def _alike(starts: pd.Index, span: Span) -> Times:
    return Times(starts, np.full(len(starts), span, dtype=np.int8))


def _settle_quarters(written: list[Written]) -> None:
    """Recognise the quarters that only the whole column gives away."""
    # KW is a German week, and a Dutch quarter.
    either = [parts.date for parts in written if parts.date.get("mark") == "kw"]
    if len({date["year"] for date in either}) > 1 and all(int(d["week"]) <= 4 for d in either):
        for date in either:
            date["quarter"] = date.pop("week")


def _settle_year_first(written: list[Written], texts: Sequence[str]) -> None:
    """Read 20-01-31 as year, month and day, if only that keeps the order of the rows."""
    dates = [parts.date for parts in written]
    if not all("one" in date and len(date["year"]) == 2 for date in dates):
        return
    cells = [(int(date["one"]), int(date["other"]), int(date["year"])) for date in dates]
    if not all(1 <= month <= 12 and 1 <= day <= 31 for _, month, day in cells):
        return

    def in_order(year: int, month: int, day: int) -> bool:
        codes = [(c[year] + 50) % 100 * 10**4 + 100 * c[month] + c[day] for c in cells]
        return is_ordered(codes) and all(c[month] <= 12 for c in cells)

    if len(cells) > 5 and in_order(0, 1, 2) and not (in_order(2, 1, 0) or in_order(2, 0, 1)):
        warn(f"dates such as {quoted(texts[0])} are read with the year first", DataNotice)
        for date in dates:
            date.update(day=date["year"], year=date.pop("one").zfill(2), month=date.pop("other"))


def _week_system(written: list[Written], context: str, *, from_file: bool) -> WeekSystem:
    dates = [parts.date for parts in written if "week" in parts.date]
    if not dates:
        return "iso"
    if all(date["mark"] in ("-w", "w") for date in dates):
        context = "ISO 8601"
    remedy = "pass `weeks='{}'`" if from_file else 'name the times "{}_week"'
    return week_system({(int(date["year"]), int(date["week"])) for date in dates}, context, remedy)


def _day_comes_first(written: list[Written], texts: Sequence[str], *, from_file: bool) -> bool:
    """Settle 01/02/2020 from the other dates, or refuse to guess."""
    pairs = [
        (int(parts.date["one"]), int(parts.date["other"]), text)
        for parts, text in zip(written, texts, strict=True)
        if "one" in parts.date
    ]
    day_first = sum(one > 12 >= other for one, other, _ in pairs)
    month_first = sum(other > 12 >= one for one, other, _ in pairs)
    unclear = next((text for one, other, text in pairs if one != other), None)
    if day_first or month_first or unclear is None:
        return day_first >= month_first
    dates = [parts.date for parts in written if "one" in parts.date]
    by_day, by_month = (
        is_ordered([10**4 * int(d["year"]) + 100 * int(d[month]) + int(d[day]) for d in dates])
        for month, day in (("other", "one"), ("one", "other"))
    )
    # A spreadsheet may have sorted the dates as text.
    if by_day != by_month and len({*texts}) > 5 and not is_ordered(texts):
        first = "day" if by_day else "month"
        warn(
            f"only with the {first} first are dates such as {quoted(unclear)} in order, "
            "so they are read that way",
            DataNotice,
        )
        return by_day
    remedy = (
        "pass `dayfirst=True` if the day comes first, or `dayfirst=False` if the month does"
        if from_file
        else "convert the dates with pandas.to_datetime(..., dayfirst=True) or dayfirst=False"
    )
    raise DataError(
        advice(f"the order of day and month is ambiguous in {quoted(unclear)}: ", remedy)
    )


def _full_years(written: list[Written]) -> dict[str, int]:
    """Years of two digits, in the shortest span of years that ends between 1950 and 2049."""
    short = sorted({int(parts.date["year"]) for parts in written if len(parts.date["year"]) == 2})
    if not short:
        return {}
    last = short[int(np.diff([*short, short[0] + 100]).argmax())]
    end = last + (2000 if last < 50 else 1900)
    years = {f"{year:02}": end - (last - year) % 100 for year in short}
    warn(f"years of two digits are read as {min(years.values())} to {end}", DataNotice)
    return years


def _day(
    parts: Written, years: dict[str, int], dayfirst: bool, weeks: WeekSystem
) -> datetime.datetime:
    """The first day of a period."""
    date = parts.date
    year = years.get(date["year"]) or int(date["year"])
    month, day = int(date.get("month", 1)), int(date.get("day") or date.get("start", "1"))
    if parts.span is Span.YEAR:
        month = 1
    elif "week" in date:
        start = week_start(year, int(date["week"]), weeks)
        return start + datetime.timedelta(days=int(date.get("weekday", 1)) - 1)
    elif "ordinal" in date:
        moment = datetime.datetime(year, 1, 1) + datetime.timedelta(days=int(date["ordinal"]) - 1)
        if moment.year != year:
            raise ValueError(f"{year} has no day {date['ordinal']}")
        return moment
    elif "name" in date:
        month = MONTHS[date["name"]]
    elif "one" in date:
        day, month = (int(date["one"]), int(date["other"]))[:: 1 if dayfirst else -1]
    elif "quarter" in date:
        month = 3 * int(date["quarter"]) - 2
    elif "half" in date:
        month = 6 * int(date["half"]) - 5
    return datetime.datetime(year, month, day)


def _at_clock(moment: datetime.datetime, clock: dict[str, str]) -> datetime.datetime:
    if not clock:
        return moment
    hour = int(clock["hour"])
    if "noon" in clock:
        hour = hour % 12 + 12 * (clock["noon"] == "pm")
    zone = clock.get("zone", "")
    time = datetime.time.fromisoformat(
        f"{hour % 24 if hour == 24 else hour:02}:{clock['minute']}:{clock.get('second', '00')}"
        f".{clock.get('fraction', '0')}{'Z' if zone.isalpha() else zone}"
    )
    return moment.combine(moment + datetime.timedelta(days=hour == 24), time)


def _index(moments: list[datetime.datetime]) -> pd.DatetimeIndex:
    zones = {moment.tzinfo for moment in moments}
    if None in zones and len(zones) > 1:
        raise DataError("only some dates have a time zone: give all of them one, or none")
    local = pd.DatetimeIndex(np.array([m.replace(tzinfo=None) for m in moments], dtype="M8[us]"))
    if len(zones) == 1:
        return local.tz_localize(zones.pop())
    # Offsets that change with the season name no zone. Daily and longer series keep their local
    # dates; shorter steps are even only in UTC.
    if len({moment.time() for moment in moments}) == 1:
        return local
    shifts = np.array([moment.utcoffset() for moment in moments], dtype="m8[us]")
    return pd.DatetimeIndex(local.to_numpy() - shifts, tz="UTC")
