"""Times that are spread over columns: a year, then its month, quarter or week, a day, an hour."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from betacast.data.times.numeric import part_ending
from betacast.data.times.spellings import abbreviated, take_apart
from betacast.data.times.vocabulary import MONTHS, Span, heading_span, is_time_heading, plain, words
from betacast.errors import DataError
from betacast.wording import quoted

_YEAR = re.compile(r"[12]\d{3}(?:\.0)?", re.ASCII)
_NUMBER = re.compile(r"(\d{1,3})(?:\.0)?", re.ASCII)
_CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?", re.ASCII | re.I)
_LETTERED = re.compile(r"(?:m|[qtk]|[hs]|wk?|a)\d\d?|\d[qt]|i{1,3}|iv|[a-z]{3,}(?:-[a-z]{3,}){1,2}")
_WHOLE_YEAR = re.compile(r"(?:ann?ual|annuel|year|jahr|total|average|avg|mean|insgesamt).*|ann")
_QUANTILES = re.compile(r"quartil|quantil|question")
_CLASS = re.compile(r"q5|[ahkst]\d\d?|i{1,3}|iv", re.I)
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

    if all(map(_YEAR.fullmatch, texts)) and repeated():
        texts = [text[:4] for text in texts]
        found = [(i, _divisions(*column)) for i, column in enumerate(others)]
        parts = {
            max(part_span(e) or 0 for e in set(ends)): (i, ends) for i, ends in found[::-1] if ends
        }
        if not parts:
            return Joined(texts, used)
        days = parts.get(Span.DAY, (0, []))[1]
        of_months = Span.MONTH in parts and days and all(int(day[2:]) <= 31 for day in days)
        position, endings = parts[Span.MONTH if of_months else max(parts)]
        check_calendar_years(texts, endings)
        texts, used = [a + b for a, b in zip(texts, endings, strict=True)], [position]
    if used and _span(texts[0]) is Span.MONTH and join(_numbered(Span.DAY, "-{}")):
        texts = [text.replace("M", "") for text in texts]
    if not any(":" in text for text in texts) and not join(_clocks):
        daily = repeated() and _span(texts[0]) is Span.DAY
        if (
            daily
            and join(_numbered(Span.HOUR, " {}"))
            and not join(_numbered(Span.MINUTE, ":{:02}"))
        ):
            texts = [text + ":00" for text in texts]
    return Joined(texts, used)


def check_calendar_years(years: Sequence[str], endings: Sequence[str]) -> None:
    """Refuse years that do not begin in January, since their parts would be misdated."""
    numbers = {ending: int(re.sub(r"\D", "", ending) or 0) for ending in set(endings)}
    parts = [(int(y), numbers[e]) for y, e in zip(years, endings, strict=True) if numbers[e]]
    steps = [(z - y, b - a) for (y, a), (z, b) in pairwise(parts)]
    turns = {part for year, part in steps if year == 1}
    if turns == {1} and any(year == 0 and part < -2 for year, part in steps):
        raise DataError(
            "the years do not change with the calendar's, so they are fiscal years or seasons: "
            "write each row's date with its calendar year"
        )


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


def _divisions(heading: object, cells: Sequence[str]) -> list[str] | None:
    """The endings that a column gives to years, if it divides them."""
    span, distinct, headed = _named_span(heading), set(cells), is_time_heading(heading)
    if len(distinct) > 400 or span in (Span.YEAR, Span.HOUR, Span.MINUTE):
        return None
    if span is None and headed:
        numbers = [int(match[1]) for cell in distinct if (match := _NUMBER.fullmatch(cell))]
        span = _LAST_PARTS.get(max(numbers, default=0))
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
    # Under another heading, Q5, S1 and II are more likely quintiles, sectors and classes.
    labels = (
        heading
        and not (span or headed)
        and (_QUANTILES.search(plain(str(heading))) or any(map(_CLASS.fullmatch, distinct)))
    )
    return None if wrong or labels else [endings[cell] or "" for cell in cells]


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
