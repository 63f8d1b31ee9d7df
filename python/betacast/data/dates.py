"""Dates as people write them."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from betacast.data.wording import quoted
from betacast.errors import DataError, DataNotice, warn

_TIME_HEADING = re.compile(
    "dates?|datetime|timestamp|time|t|ds|step|period|time_period|years?|yr|quarter|month|week|day"
    "|observation_date|ano|anno|annee|jahr|fecha|datum|mes|mois|monat|periodo|periode"
)
# English, then French, German, Spanish, Portuguese, Italian and Dutch, without accents.
_MONTH_NAMES = (
    "january janvier januar janner enero janeiro gennaio januari",
    "february fevrier februar febrero fevereiro febbraio februari",
    "march mars marz mrz marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juin juni junio junho giugno",
    "july juillet juli julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october octobre oktober octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dezembro dicembre",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}

_YEAR, _SHORT_YEAR = r"(?P<year>[12]\d{3})", r"'?(?P<year>[12]\d{3}|\d\d)"
_NAME, _DAY = r"(?P<name>[a-z]{3,10})\.?", r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_GAP = r"(?: de |[-/., ] ?)?"
_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        rf"{_YEAR}(?P<mark>[-/. ]) ?(?P<month>\d\d?)(?P=mark) ?(?P<day>\d\d?)\.?",
        rf"(?P<one>\d\d?)(?P<mark>[-/. ]) ?(?P<other>\d\d?)(?P=mark) ?{_SHORT_YEAR}",
        rf"{_YEAR}(?:[-/]|[-: ]?m|\.(?=\d\d))(?P<month>\d\d?)",
        rf"(?:m(?=\d+ )|)(?P<month>\d\d?)[-/. ]{_YEAR}",
        rf"{_YEAR}[-/:. ]?[qt](?P<quarter>[1-4])",
        rf"[qt](?P<quarter>[1-4])[-/ ]?{_SHORT_YEAR}",
        rf"(?P<quarter>[1-4])[qt][-/ ]?{_SHORT_YEAR}",
        rf"{_YEAR}[-/ ]?[hs](?P<half>[12])",
        rf"[hs](?P<half>[12])[-/ ]?{_YEAR}",
        rf"{_YEAR}[- ]?w(?P<week>\d\d?)(?:-(?P<weekday>[1-7]))?",
        rf"{_NAME}{_GAP}{_SHORT_YEAR}",
        rf"{_YEAR}{_GAP}{_NAME}(?:{_GAP}{_DAY})?",
        rf"{_DAY}{_GAP}{_NAME}{_GAP}{_SHORT_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}[-/, ] ?{_SHORT_YEAR}",
        rf"{_YEAR} ?年 ?(?P<month>\d\d?) ?月(?: ?(?P<day>\d\d?) ?日)?",
        rf"{_YEAR}(?P<month>0[1-9]|1[0-2])(?P<day>[0-3]\d)?",
    )
]
_WEEKDAY = re.compile(r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\.?,? ")
_CLOCK = re.compile(
    r"(?:t|,? )(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?"
    r" ?(?P<noon>[ap]m)? ?(?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?)?$",
    re.ASCII,
)
_WHOLE = re.compile(r"(-?\d{1,18})(?:\.0+)?", re.ASCII)
_ISO = re.compile(r"[12]\d{3}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?)?", re.ASCII)
_SPLIT_YEAR = re.compile(rf"{_YEAR} ?[-/] ?(?P<next>\d\d|\d{{4}})", re.ASCII)
_LONGEST = 64


class _Written(NamedTuple):
    """The parts of a date, and of its time of day, by the names of the patterns' groups."""

    date: dict[str, str]
    clock: dict[str, str]


def is_time_heading(name: object) -> bool:
    """Whether a column's name says that it holds times."""
    return isinstance(name, str) and bool(_TIME_HEADING.fullmatch(plain(name).replace(" ", "_")))


def is_date(text: str) -> bool:
    """Whether text has the form of a date. A bare number has not."""
    if _ISO.fullmatch(text):
        return True
    if text.strip().replace(".", "", 1).isdecimal():
        return False
    return _split(text) is not None or _split_year(text) is not None


def month_number(text: str) -> int | None:
    """The month that a name or an abbreviation stands for."""
    return _MONTHS.get(plain(text).removesuffix("."))


def parse_dates(
    texts: Sequence[str],
    *,
    remedy: str,
    dayfirst: bool | None = None,
    lines: Sequence[int] | None = None,
) -> pd.Index:
    """Text as a DatetimeIndex, or as whole numbers if it holds years or steps.

    Months, quarters and weeks become their first day. `lines` are the lines of a file that the
    texts come from; without them, messages are worded for data in memory.
    """
    if all(map(_ISO.fullmatch, texts)):
        try:
            return pd.DatetimeIndex(np.array(texts, dtype="M8[us]"))
        except ValueError:
            pass  # The general path names the impossible date.
    # By itself, 2002-03 is more likely a month.
    if all(map(_split_year, texts)) and len(set(texts)) > 1:
        warn(f"times such as {quoted(texts[0])} are read as years, by their first", DataNotice)
        return pd.Index(list(map(_split_year, texts)), dtype=np.int64)
    whole = [match[1] for text in texts if (match := _WHOLE.fullmatch(text.strip()))]
    if len(whole) == len(texts):
        if not all(map(_split, whole)):
            return pd.Index([int(number) for number in whole], dtype=np.int64)
        texts = whole

    def cite(row: int) -> str:
        return f"{quoted(texts[row])} " + (f"on line {lines[row]}" if lines else f"at row {row}")

    written = []
    for row, text in enumerate(texts):
        if parts := _split(text):
            written.append(parts)
        elif len(whole) * 2 < len(texts) or not _WHOLE.fullmatch(text.strip()):
            raise DataError(f"{cite(row)} is not a date: {remedy}")
    if len(written) < len(texts):
        row = next(row for row, text in enumerate(texts) if _split(text))
        raise DataError(f"{cite(row)} is a date among whole years or steps: {remedy}")
    if dayfirst is None:
        dayfirst = _day_comes_first(written, texts, from_file=lines is not None)
    years = _full_years(written)
    moments = []
    for row, parts in enumerate(written):
        try:
            moments.append(_moment(parts, years, dayfirst))
        except (OverflowError, ValueError):
            order = f" with the {'day' if dayfirst else 'month'} first" * ("one" in parts.date)
            raise DataError(f"{cite(row)} is not a possible date{order}: {remedy}") from None
    return _index(moments)


def plain(text: str) -> str:
    """Lower case, without accents, and with plain dashes and single spaces."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(
            "-" if unicodedata.category(c) == "Pd" else c
            for c in letters
            if unicodedata.category(c) not in ("Mn", "Cf")
        )
    return " ".join(text.lower().split())


def _split(text: str) -> _Written | None:
    if len(text) > _LONGEST:
        return None
    text, clock = _WEEKDAY.sub("", plain(text)), {}
    if match := _CLOCK.search(text):
        text, clock = text[: match.start()], {k: v for k, v in match.groupdict().items() if v}
    for form in _FORMS:
        if match := form.fullmatch(text):
            date = {k: v for k, v in match.groupdict().items() if v}
            if "name" not in date or date["name"] in _MONTHS:
                return _Written(date, clock)
    return None


def _split_year(text: str) -> int | None:
    """The first year of 2002-03, 2015/16 or 1999/2000."""
    match = _SPLIT_YEAR.fullmatch(plain(text)) if len(text) <= _LONGEST else None
    if match and str(int(match["year"]) + 1).endswith(match["next"]):
        return int(match["year"])
    return None


def _day_comes_first(written: list[_Written], texts: Sequence[str], *, from_file: bool) -> bool:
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
    remedy = (
        "pass dayfirst=True if the day comes first, or dayfirst=False if the month does"
        if from_file
        else "convert the dates with pandas.to_datetime(..., dayfirst=True) or dayfirst=False"
    )
    raise DataError(f"the order of day and month is ambiguous in {quoted(unclear)}: {remedy}")


def _full_years(written: list[_Written]) -> dict[str, int]:
    """Years of two digits, in the shortest span of years that ends between 1950 and 2049."""
    short = sorted({int(parts.date["year"]) for parts in written if len(parts.date["year"]) == 2})
    if not short:
        return {}
    last = short[int(np.diff([*short, short[0] + 100]).argmax())]
    end = last + (2000 if last < 50 else 1900)
    years = {f"{year:02}": end - (last - year) % 100 for year in short}
    warn(f"years of two digits are read as {min(years.values())} to {end}", DataNotice)
    return years


def _moment(parts: _Written, years: dict[str, int], dayfirst: bool) -> datetime.datetime:
    date, clock = parts
    year = years.get(date["year"]) or int(date["year"])
    month, day = int(date.get("month", 1)), int(date.get("day", 1))
    if "name" in date:
        month = _MONTHS[date["name"]]
    elif "one" in date:
        day, month = (int(date["one"]), int(date["other"]))[:: 1 if dayfirst else -1]
    elif "quarter" in date:
        month = 3 * int(date["quarter"]) - 2
    elif "half" in date:
        month = 6 * int(date["half"]) - 5
    moment = datetime.datetime(year, month, day)
    if "week" in date:
        moment = moment.fromisocalendar(year, int(date["week"]), int(date.get("weekday", 1)))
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
