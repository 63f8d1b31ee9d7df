"""One date as people write it, taken apart."""

import re
import unicodedata
from typing import NamedTuple

from betacast.data.times.vocabulary import MONTHS, PERIOD_WORDS, SEASONS, SPAN_WORDS, Span, plain

_YEAR, _SHORT_YEAR = r"(?P<year>[12]\d{3})", r"'?(?P<year>[12]\d{3}|\d\d)"
_NAME, _DAY = r"(?P<name>[a-z]{3,10})\.?", r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_GAP = r"(?: de | of |[-/.,_ ] ?| - )?"
_MONTH_RANGE = r"(?P<opening>[a-z]{3,10})(?: ?[-/] ?| to )(?:[a-z]{3}[-/])?" + _NAME
_SEASON = rf"(?P<season>{'|'.join(SEASONS)})(?: term| semester| quarter)?"
_PERIOD = rf"(?:{'|'.join(PERIOD_WORDS)}) ?(?P<period>\d\d?)"
_FORMS = [
    re.compile(unicodedata.normalize("NFKD", form), re.ASCII)
    for form in (
        rf"{_YEAR}(?P<mark>[-/. ]) ?(?P<month>\d\d?)(?P=mark) ?(?P<day>\d\d?)\.?",
        rf"(?P<one>\d\d?)(?P<mark>[-/. ]) ?(?P<other>\d\d?)(?P=mark) ?{_SHORT_YEAR}",
        rf"{_YEAR}(?:[-/]|[-:_ ]?mm?|[._ ](?=\d\d)|\. )(?P<month>\d\d?)\.?",
        rf"{_YEAR}(?:\.? |\.)(?P<quarter>[1-4])(?:/4|분기)",
        rf"(?:m(?=\d+ )|)(?P<month>\d\d?)[-/. ]{_YEAR}",
        rf"{_YEAR}(?::|{_GAP})[qtk]0?(?P<quarter>[1-5])",
        rf"{_YEAR}[-/. ](?P<quarter>[1-4])[qt]",
        rf"[qtk](?P<quarter>[1-4]){_GAP}{_SHORT_YEAR}",
        r"(?P<year>\d\d)[- ]?q(?P<quarter>[1-4])",
        rf"{_YEAR} ?(?:年|년) ?第?(?P<quarter>[1-4]) ?(?:季度?|四半期|분기)",
        rf"{_YEAR}{_GAP}{_SEASON}",
        rf"{_SEASON}{_GAP}{_YEAR}",
        rf"{_YEAR}[-/_, ] ?{_PERIOD}",
        rf"{_PERIOD}[-/_, ] ?{_YEAR}",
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
        rf"{_YEAR} ?(?:年|년) ?(?P<month>\d\d?) ?(?:月|월)(?: ?(?P<day>\d\d?) ?(?:日|일))?",
        rf"{_YEAR}(?P<month>0[1-9]|1[0-2])(?P<day>[0-3]\d)?",
        rf"{_YEAR}-d(?P<ordinal>\d{{1,3}})",
        rf"{_YEAR}(?:-?a0?1?|jj00| ?(?:年|년)| annual)",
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
_NUMERAL = rf"(?:\d\d?|{'|'.join(sorted(_NUMERALS, key=len, reverse=True))})"
_LETTERS = {Span.HALF: "h", Span.QUARTER: "q", Span.WEEK: "wk"}
_PARTS = {word: letter for span, letter in _LETTERS.items() for word in SPAN_WORDS[span].split()}
_PARTS["kv"] = "q"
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
_FISCAL = r"(?<![a-z])(?:s?fy|ay|sy|(?:fiscal|financial|school|academic)(?: year)?|season|saison)"
_SPLIT_YEAR = re.compile(
    rf"(?:(?:{_FISCAL} ?|(?<![\d/])(?=\d\d/\d\d(?![\d/])))(?P<short>\d\d)"
    rf"|(?:{_FISCAL} ?|(?<!\d)){_YEAR})(?: ?[-/_] ?| to )(?P<next>\d{{4}}|\d\d)"
    rf"(?!\d)(?: {_FISCAL})?",
    re.ASCII,
)
_FISCAL_YEAR = re.compile(
    rf"{_FISCAL}[- ]?{_SHORT_YEAR}(?![\d/])|(?P<before>\d{{4}}) ?fy", re.ASCII
)
# What says that a date is the end or the start of its period.
_ENDING = re.compile(
    r"^(?:w/?[ec]|ye|(?:week|year|quarter|\d+ months|period) (?:end(?:ing|ed)|commencing|beginning"
    r"|starting|of|to))[ :.]+"
)
_EXPLAINED = re.compile(r" ?\([a-z]{3,9}(?: ?- ?| to )[a-z]{3,9}\)")
_UNTIL = re.compile(r" ?- ?| to |/")
_FRAGMENT = re.compile(
    r"(?:\d\d? ?)?(?P<name>[a-z]{3,9})?\.?(?: \d\d?)?|\d\d?[./]\d\d?\.?", re.ASCII
)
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
        if "period" in date or "season" in date:
            return Span.MONTH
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
    return take_apart(text) is not None or whole_year(text) is not None


def take_apart(text: str) -> Written | None:
    """The parts of a date, which need not be a possible one; None if the text is no date."""
    if len(text) > _LONGEST:
        return None
    text, clock = _WEEKDAY.sub("", plain(text)), {}
    if match := _CLOCK.search(text):
        text, clock = text[: match.start()], {k: v for k, v in match.groupdict().items() if v}
    text = _EXPLAINED.sub("", _ENDING.sub("", text))
    date = _match(text) or _match(abbreviated(text)) or _of_fiscal_year(text) or _end(text)
    return Written(date, clock) if date else None


def abbreviated(text: str) -> str:
    """Plain text with "1er trimestre" or "quarter 1" as q1, and likewise h1 and wk1."""

    def short(match: re.Match[str]) -> str:
        return f"{_PARTS[match['part']]}{_NUMERALS.get(match['number'], match['number'])}"

    text = re.sub(r"\b(i{1,3}|iv) kw\b", r"\1 kv", text)  # A Polish quarter, not a German week.
    for form in _WORDED_PARTS:
        text = form.sub(short, text)
    return _ROMAN_QUARTER.sub(lambda match: f"q{_NUMERALS[match[0]]}", text)


def whole_year(text: str) -> int | None:
    """The year of FY2016, or the first of 2002-03, 2015/16, 1999/2000 or 2019-2021."""
    if len(text) > _LONGEST:
        return None
    if match := _SPLIT_YEAR.fullmatch(text := plain(text)):
        year, end = _full(match["year"] or match["short"]), match["next"]
        return year if str(year + 1).endswith(end) or year < int(end) < year + 10 else None
    match = _FISCAL_YEAR.fullmatch(text)
    return _full(match["year"] or match["before"]) if match else None


def _full(year: str) -> int:
    return int(year) + (0 if len(year) == 4 else 2000 if int(year) < 50 else 1900)


def _of_fiscal_year(text: str) -> dict[str, str] | None:
    """The parts of "2016/17 Q1" or "Oct FY17", with the year as it is written."""
    for kind, form in (("split", _SPLIT_YEAR), ("single", _FISCAL_YEAR)):
        if (match := form.search(text)) and (year := whole_year(match[0])):
            date = _match(abbreviated(f"{text[: match.start()]}{year}{text[match.end() :]}"))
            if date and date["year"] == str(year) and date.keys().isdisjoint(("one", "ordinal")):
                return date | {"fiscal": kind}
    return None


def _end(text: str) -> dict[str, str] | None:
    """The last day or month of "3-5 Jan 2022", "Jan 3-5, 2022" or "Apr 2019 to Mar 2020"."""
    for mark in _UNTIL.finditer(text):
        start, end = text[: mark.start()], text[mark.end() :]
        part = _FRAGMENT.fullmatch(start)
        if _match(start) or (
            start and part and (part["name"] or "jan") in MONTHS and (" " in end or len(end) > 7)
        ):
            date = _match(end) or (part and part["name"] and _match(f"{part['name']} {end}"))
            if date and len(date["year"]) == 4:
                return date | {"until": start}
    return None


def _match(text: str) -> dict[str, str] | None:
    for form in _FORMS:
        if match := form.fullmatch(text):
            date = {k: v for k, v in match.groupdict().items() if v}
            if all(date[key] in MONTHS for key in ("name", "opening") if key in date):
                return date
    return None
