"""One date as people write it, taken apart."""

import re
from typing import NamedTuple

from betacast.data.times.vocabulary import MONTHS, SPAN_WORDS, Span, plain

_YEAR, _SHORT_YEAR = r"(?P<year>[12]\d{3})", r"'?(?P<year>[12]\d{3}|\d\d)"
_NAME, _DAY = r"(?P<name>[a-z]{3,10})\.?", r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_GAP = r"(?: de | of |[-/.,_ ] ?| - )?"
_MONTH_RANGE = r"(?P<opening>[a-z]{3,10})(?: ?[-/] ?| to )(?:[a-z]{3}[-/])?" + _NAME
_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        rf"{_YEAR}(?P<mark>[-/. ]) ?(?P<month>\d\d?)(?P=mark) ?(?P<day>\d\d?)\.?",
        rf"(?P<one>\d\d?)(?P<mark>[-/. ]) ?(?P<other>\d\d?)(?P=mark) ?{_SHORT_YEAR}",
        rf"{_YEAR}(?:[-/]|[-:_ ]?mm?|\.(?=\d\d))(?P<month>\d\d?)",
        rf"(?:m(?=\d+ )|)(?P<month>\d\d?)[-/. ]{_YEAR}",
        rf"{_YEAR}(?::|{_GAP})[qtk]0?(?P<quarter>[1-5])",
        rf"{_YEAR}[-/. ](?P<quarter>[1-4])[qt]",
        rf"[qtk](?P<quarter>[1-4]){_GAP}{_SHORT_YEAR}",
        rf"(?P<quarter>[1-4])[qt][-/ ]?{_SHORT_YEAR}",
        rf"{_YEAR}{_GAP}[hs]0?(?P<half>[1-3])",
        rf"[hs](?P<half>[12]){_GAP}{_YEAR}",
        rf"{_YEAR}(?P<mark>-?w|{_GAP}(?:wk|w|kw ?))(?P<week>\d\d?)(?:-(?P<weekday>[1-7]))?",
        rf"(?P<mark>wk|w|kw ?)(?P<week>\d\d?)[-/.,_ ]{_GAP}{_YEAR}",
        rf"{_NAME}{_GAP}{_SHORT_YEAR}",
        rf"{_YEAR}{_GAP}{_NAME}(?:{_GAP}{_DAY})?",
        rf"{_DAY}{_GAP}{_NAME}{_GAP}{_SHORT_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}[-/, ] ?{_SHORT_YEAR}",
        rf"{_MONTH_RANGE}{_GAP}{_YEAR}",
        rf"{_YEAR}{_GAP}{_MONTH_RANGE}",
        rf"{_YEAR} ?年 ?(?P<month>\d\d?) ?月(?: ?(?P<day>\d\d?) ?日)?",
        rf"{_YEAR}(?P<month>0[1-9]|1[0-2])(?P<day>[0-3]\d)?",
        rf"{_YEAR}-d(?P<ordinal>\d{{1,3}})",
        rf"{_YEAR}(?:-?a0?1?|jj00| ?年| annual)",
    )
]
_NUMERALS = {
    word: number
    for number, words in enumerate(
        (
            "i first premier primer primero primeiro primo erstes",
            "ii second deuxieme segundo secondo zweites",
            "iii third troisieme tercer tercero terceiro terzo drittes",
            "iv fourth quatrieme cuarto quarto viertes",
        ),
        1,
    )
    for word in words.split()
}
_NUMERAL = rf"(?:\d\d?|{'|'.join(_NUMERALS)})"
_LETTERS = {Span.HALF: "h", Span.QUARTER: "q", Span.WEEK: "wk"}
_PARTS = {word: letter for span, letter in _LETTERS.items() for word in SPAN_WORDS[span].split()}
_PART = rf"(?:{'|'.join(_PARTS)})"
_WORDED_PARTS = [
    re.compile(form)
    for form in (
        rf"\b(?P<number>{_NUMERAL})(?:[a-z°]{{1,3}}|\.o)?\.?[- ](?P<part>{_PART})\b\.?",
        rf"\b(?P<part>{_PART})\.?[- ]?(?P<number>{_NUMERAL})\b",
    )
]
_ROMAN_QUARTER = re.compile(r"(?<=^\d{4}[-/:. ])(?:i{1,3}|iv)$|^(?:i{1,3}|iv)(?=[-/. ]\d{4}$)")
_WEEKDAY = re.compile(r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\.?,? ")
_CLOCK = re.compile(
    r"(?:t|,? )(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?"
    r" ?(?P<noon>[ap]m)? ?(?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?)?$",
    re.ASCII,
)
_SPLIT_YEAR = re.compile(rf"{_YEAR} ?[-/] ?(?P<next>\d\d|\d{{4}})", re.ASCII)
_TWO_DIGITS = re.compile(r"\d\d")
_LONGEST = 64
ISO_DATE = re.compile(r"[12]\d{3}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?)?", re.ASCII)


class Written(NamedTuple):
    """The parts of a date, and of its time of day, by the names of the patterns' groups."""

    date: dict[str, str]
    clock: dict[str, str]

    @property
    def span(self) -> Span:
        """How long the period is. A month 13, quarter 5 or half 3 is the average of the year."""
        date = self.date
        if self.clock or not date.keys().isdisjoint(("day", "one", "weekday", "ordinal")):
            return Span.DAY
        if "week" in date:
            return Span.WEEK
        if "name" in date or date.get("month", "13") != "13":
            return Span.MONTH
        if date.get("quarter", "5") != "5":
            return Span.QUARTER
        return Span.HALF if date.get("half", "3") != "3" else Span.YEAR


def is_date(text: str) -> bool:
    """Whether text has the form of a date. A bare number has not."""
    if ISO_DATE.fullmatch(text):
        return True
    if text.strip().replace(".", "", 1).isdecimal() or not _TWO_DIGITS.search(text):
        return False
    return take_apart(text) is not None or split_year(text) is not None


def take_apart(text: str) -> Written | None:
    """The parts of a date, which need not be a possible one; None if the text is no date."""
    if len(text) > _LONGEST:
        return None
    text, clock = _WEEKDAY.sub("", plain(text)), {}
    if match := _CLOCK.search(text):
        text, clock = text[: match.start()], {k: v for k, v in match.groupdict().items() if v}
    date = _match(text) or _match(abbreviated(text))
    return Written(date, clock) if date else None


def abbreviated(text: str) -> str:
    """Plain text with "1er trimestre" or "quarter 1" as q1, and likewise h1 and wk1."""

    def short(match: re.Match[str]) -> str:
        return f"{_PARTS[match['part']]}{_NUMERALS.get(match['number'], match['number'])}"

    for form in _WORDED_PARTS:
        text = form.sub(short, text)
    return _ROMAN_QUARTER.sub(lambda match: f"q{_NUMERALS[match[0]]}", text)


def split_year(text: str) -> int | None:
    """The first year of 2002-03, 2015/16, 1999/2000 or 2019-2021."""
    match = _SPLIT_YEAR.fullmatch(plain(text)) if len(text) <= _LONGEST else None
    if match is None:
        return None
    year, end = int(match["year"]), match["next"]
    return year if str(year + 1).endswith(end) or year < int(end) < year + 10 else None


def _match(text: str) -> dict[str, str] | None:
    for form in _FORMS:
        if match := form.fullmatch(text):
            date = {k: v for k, v in match.groupdict().items() if v}
            if all(date[key] in MONTHS for key in ("name", "opening") if key in date):
                return date
    return None
