"""Times that are spread over columns: a year, then its month, quarter or week, a day, an hour."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

from betacast.data.times.numeric import part_ending, split_years
from betacast.data.times.spellings import abbreviated, take_apart, whole_year
from betacast.data.times.vocabulary import (
    MONTHS,
    PERIOD_WORDS,
    SEASONS,
    Span,
    heading_span,
    is_time_heading,
    names_classes,
    plain,
    words,
)
from betacast.errors import DataError, DataNotice, warn
from betacast.wording import quoted

_YEAR = re.compile(r"[12]\d{3}(?:\.0)?", re.ASCII)
_NUMBER = re.compile(r"(\d{1,3})(?:\.0)?", re.ASCII)
_CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?", re.ASCII | re.I)
_LETTERED = re.compile(r"[a-z]+ ?\d\d?(?: ?\(.*\))?|\d[qt]|[a-z][a-z -]*")
_WHOLE_YEAR = re.compile(r"(?:ann?ual|annuel|year|jahr|total|average|avg|mean|insgesamt).*|ann")
_CODE = re.compile(r"[a-z]\d|[apst]\d\d|i{1,3}|iv", re.I)
_FULL_SETS = [
    {f"{letter}{n}" for n in range(1, count + 1)}
    for letter, count in zip("htk", (2, 4, 4), strict=True)
]
_FULL_SETS.append({"i", "ii", "iii", "iv"})
_FISCAL = {"fiscal", "financial", "fy", "water"}
# Headings too short to mean a time, unless they follow a year.
_SHORT_HEADINGS = {
    **dict.fromkeys(("m", "mo", "mm", "mn", "mon"), Span.MONTH),
    **dict.fromkeys(("q", "qu", "qt"), Span.QUARTER),
    **dict.fromkeys(("w", "ww", "kw"), Span.WEEK),
    **dict.fromkeys(("d", "dy", "dd", "da", "jday", "tag"), Span.DAY),
    **dict.fromkeys(("h", "hr", "hh"), Span.HOUR),
    **dict.fromkeys(("mi", "min"), Span.MINUTE),
}
_LAST_PARTS = {2: Span.HALF, 4: Span.QUARTER, 12: Span.MONTH, 13: Span.MONTH}
_LAST_PARTS |= dict.fromkeys((52, 53), Span.WEEK)

_Labelled = tuple[object, Sequence[str]]
"""A column's heading and cells."""


class Joined(NamedTuple):
    """Times put together."""

    texts: list[str]
    used: list[int]
    """The positions of the columns that went into them."""


def join_parts(heading: object, times: Sequence[str], others: Sequence[_Labelled]) -> Joined:
    """Complete times with the other columns, for as long as some of them are the same."""
    texts, used = list(times), list[int]()
    if len(str(heading)) > 1:
        # Beside a "year", M and W are more likely men and women than months and weeks.
        others = [(name if len(str(name)) > 1 else "other", cells) for name, cells in others]

    def join(ending: Callable[[object, Sequence[str]], list[str] | None]) -> bool:
        nonlocal texts
        for position, (name, cells) in enumerate(others):
            if position not in used and (endings := ending(name, cells)):
                texts = [text + end for text, end in zip(texts, endings, strict=True)]
                used.append(position)
                return True
        return False

    def repeated() -> bool:
        return len(set(texts)) < len(texts)

    if repeated() and (years := as_years(heading, texts)):
        found = [(i, ends) for i, column in enumerate(others) if (ends := divisions(*column))]
        if not found:
            found = [(i, ends) for i, c in enumerate(others) if (ends := _in_turn(years, *c))]
        # Of two columns that divide the year alike, the first wins, unless it is merely numbered.
        found.sort(key=lambda part: part[1][0].startswith("-P"))
        parts = {
            max(part_span(e) or 0 for e in set(ends)): (i, ends) for i, ends in found[::-1] if ends
        }
        if not parts:
            return Joined(texts, used)
        if Span.MONTH in parts and Span.WEEK in parts:
            months, weeks = (set(parts[span][1]) for span in (Span.MONTH, Span.WEEK))
            if len(weeks) <= 6 and len(months) > 2:
                del parts[Span.WEEK]  # These are weeks of the month.
        days = parts.get(Span.DAY, (0, []))[1]
        of_months = Span.MONTH in parts and days and all(int(day[2:]) <= 31 for day in days)
        position, endings = parts[Span.MONTH if of_months else max(parts)]
        if "-M13" in endings and len(years[0]) > 4 and others[position][1][0].isdecimal():
            endings = [ending.replace("-M", "-P") for ending in endings]
        if endings[0].startswith(" wk") and len(years[0]) == 4:
            years = _years_of_weeks(years, endings)
        texts, used = list(map(partial(joined, heading), years, endings)), [position]
    if (
        used
        and _span(texts[0]) is Span.MONTH
        and (join(_numbered(Span.DAY, "-{}")) or join(_thirds))
    ):
        texts = [re.sub(r"-M(?=\d)", "-", text) for text in texts]
    if not any(":" in text for text in texts) and not join(_clocks):
        daily = repeated() and _span(texts[0]) is Span.DAY
        if (
            daily
            and join(_numbered(Span.HOUR, " {}"))
            and not join(_numbered(Span.MINUTE, ":{:02}"))
        ):
            texts = [text + ":00" for text in texts]
    return Joined(texts, used)


def _years_of_weeks(years: list[str], endings: list[str]) -> list[str]:
    """The years to which weeks belong, where a week at the turn bears the year of its date."""
    runs = [(key, len(list(rows))) for key, rows in groupby(zip(years, endings, strict=True))]
    weeks = [(int(year), int(end[3:]) if end[3:].isdecimal() else 0) for (year, end), _ in runs]
    true = [year for year, _ in weeks]
    for at in range(1, len(weeks) - 1):
        (year, week), (early, late) = weeks[at], sorted((weeks[at - 1], weeks[at + 1]))
        if late[0] == early[0] + 1 and early[1] >= 51 and 0 < late[1] <= 2:
            true[at] = late[0] if week == 1 else early[0] if week >= 52 else year
    if moved := [week for week, year in zip(weeks, true, strict=True) if year != week[0]]:
        first = f"week {moved[0][1]} of {moved[0][0]}"
        warn(f"{first} stands at the turn of another year, and is read as of that", DataNotice)
    return [str(year) for year, (_, rows) in zip(true, runs, strict=True) for _ in range(rows)]


def as_years(heading: object, cells: Sequence[str]) -> list[str] | None:
    """The cells of a column of calendar, fiscal or school years, ready to take an ending."""
    if all(map(_YEAR.fullmatch, cells)):
        return [cell[:4] for cell in cells]
    is_year = (heading_span(heading) or Span.YEAR) is Span.YEAR and all(map(whole_year, set(cells)))
    return list(cells) if is_year else split_years(cells, heading)


def joined(heading: object, year: str, ending: str) -> str:
    """A year with one of its parts. Under a heading such as "Fiscal year", 2019 is FY2019."""
    is_fiscal = len(year) == 4 and ending[:2] == "-M" and not _FISCAL.isdisjoint(words(heading))
    return f"{'FY' * (is_fiscal and year.isdecimal())}{year}{ending}"


def part_of_year(text: str, span: Span | None = None) -> str | None:
    """What to add to a year for "March", "Q1", "M13" or, given its span, a bare "3"."""
    text = abbreviated(plain(text).removesuffix("."))
    if text in MONTHS:
        return part_ending(Span.MONTH, MONTHS[text])
    if number := _NUMBER.fullmatch(text):
        return part_ending(span, int(number[1])) if span and span <= Span.DAY else None
    if _WHOLE_YEAR.fullmatch(text):
        return "-A"
    return (
        f"-{text.upper()}"
        if _LETTERED.fullmatch(text) and _span(f"2000-{text}") is not None
        else None
    )


def is_part_of_time(text: str) -> bool:
    """Whether a label is a part of a year, of a week or of a day."""
    is_weekday = text.isalpha() and take_apart(f"{text} 2000-01-01") is not None
    return is_weekday or bool(part_span(part_of_year(text)) or re.match(r"\d\d?:\d\d", text))


def lacks_only_year(text: str) -> bool:
    """Whether a label is a month, a quarter or a week."""
    return bool(part_span(part_of_year(text))) and plain(text) not in SEASONS


def part_span(ending: str | None) -> Span | None:
    """The span of what `part_of_year` returned."""
    return None if ending is None else _span(f"2000{ending}")


def _span(text: str) -> Span | None:
    written = take_apart(text)
    return None if written is None else written.span


def _named_span(heading: object) -> Span | None:
    if is_time_heading(heading):
        return heading_span(heading)
    return _SHORT_HEADINGS.get("".join(words(heading)))


def divisions(heading: object, cells: Sequence[str]) -> list[str] | None:
    """The endings that labels give to years, if they divide them."""
    span, distinct, headed = _named_span(heading), set(cells), is_time_heading(heading)
    if len(distinct) > 400 or span in (Span.YEAR, Span.HOUR, Span.MINUTE) or names_classes(heading):
        return None
    if span is None and (headed or " ".join(words(heading)) in PERIOD_WORDS[1:]):
        numbers = {int(match[1]) for cell in distinct if (match := _NUMBER.fullmatch(cell))}
        span = _LAST_PARTS.get(max(numbers, default=0))
        if span is None and len(numbers) == len(distinct) == max(numbers) > 1:
            return [f"-P{int(float(cell))}" for cell in cells]
    endings = {cell: part_of_year(cell, span) if cell else "-A" for cell in distinct}
    spans = {cell: part_span(ending) for cell, ending in endings.items()}
    if 2 * sum(bool(spans[cell]) for cell in cells) <= len(cells):
        return None
    wrong = [
        cell for cell in distinct if spans[cell] is None or (span is Span.DAY and not spans[cell])
    ]
    if wrong and span and headed:
        raise DataError(
            f"column {quoted(heading)} holds what is not a {span.name.lower()} "
            f"({quoted(min(wrong))}): correct it"
        )
    # Under another heading, Q5, S1, M2 and II are more likely quintiles, sectors and classes.
    codes = {cell.lower() for cell in distinct if _CODE.fullmatch(cell)}
    fill_a_year = codes <= {"q1", "q2", "q3", "q4"} or codes in _FULL_SETS or len(distinct) > 11
    if wrong or not (span or headed or fill_a_year or not heading):
        return None
    return [endings[cell] or "" for cell in cells]


def _in_turn(years: Sequence[str], heading: object, cells: Sequence[str]) -> list[str] | None:
    """Numbers for unknown labels that a heading calls times, if each year has them in one order."""
    if heading_span(heading) not in (Span.HALF, Span.QUARTER, Span.MONTH) or not is_time_heading(
        heading
    ):
        return None
    by_year: dict[str, dict[str, None]] = {}
    for year, cell in zip(years, cells, strict=True):
        by_year.setdefault(year, {})[cell] = None
    labels = max(map(list[str], by_year.values()), key=lambda run: len(run))
    if _LAST_PARTS.get(len(labels)) is not heading_span(heading) or not all(
        list(run) == [label for label in labels if label in run] for run in by_year.values()
    ):
        return None
    if years[0] > years[-1] or labels == sorted(labels):
        return None
    return [f"-P{labels.index(cell) + 1}" for cell in cells]


def _thirds(heading: object, cells: Sequence[str]) -> list[str] | None:
    days = {"1": "-1", "2": "-11", "3": "-21"}
    is_named = any(re.fullmatch("de[ck]ad[ea]?", word) for word in words(heading))
    return [days[cell] for cell in cells] if is_named and set(cells) <= days.keys() else None


def _numbered(span: Span, form: str) -> Callable[[object, Sequence[str]], list[str] | None]:
    def endings(heading: object, cells: Sequence[str]) -> list[str] | None:
        # After the hour, "mm" is the minute.
        named = Span.MINUTE if span is Span.MINUTE and heading == "mm" else _named_span(heading)
        if named is not span or not all(map(_NUMBER.fullmatch, cells)):
            return None
        return [form.format(int(float(cell))) for cell in cells]

    return endings


def _clocks(_: object, cells: Sequence[str]) -> list[str] | None:
    return [f" {cell}" for cell in cells] if all(map(_CLOCK.fullmatch, cells)) else None
