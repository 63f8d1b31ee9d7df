"""Which calendar year a part of a year lies in, where the year that is written leaves it open.

"2016/17 Jan" is in 2017, and "2020 Nov-Jan" may end in either year. The order of the rows tells.
Each function rewrites the parts of the dates as those of the calendar.
"""

import datetime
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from betacast.data.times.order import is_ordered
from betacast.data.times.vocabulary import MONTHS, SEASONS
from betacast.errors import DataError, DataNotice, warn
from betacast.wording import quoted

Parts = dict[str, str]

_NUMBERED = ("week", "month", "quarter", "half")
_PERIODS = (2, 3, 4, 6, 12, 13, 24, 26, 36)


def settle_years(dates: list[Parts], texts: Sequence[str]) -> None:
    """Settle fiscal years, seasons, numbered periods and periods of several months."""
    seasons = sorted({SEASONS[date["season"]] for date in dates if "season" in date})
    for date in dates:
        if "season" in date:
            date["month"] = str(1 + 12 // len(seasons) * seasons.index(SEASONS[date["season"]]))
        elif "fiscal" in date and "name" in date:
            date["month"] = str(MONTHS[date.pop("opening", date["name"])])
            date["named"] = date.pop("name")
    _settle_ranges([date for date in dates if "opening" in date])
    for kind in _NUMBERED:
        rows = [
            row
            for row, date in enumerate(dates)
            if kind in date and ("fiscal" in date or "season" in date)
            if (kind, date[kind]) not in (("month", "13"), ("quarter", "5"), ("half", "3"))
        ]
        if rows:
            _turn_years([dates[row] for row in rows], kind, texts[rows[0]], len(seasons))
    if rows := [row for row, date in enumerate(dates) if "period" in date]:
        _spread_periods([dates[row] for row in rows], texts[rows[0]])


def _settle_ranges(dates: list[Parts]) -> None:
    """Periods such as Nov-Jan bear the year of their last month, their middle or their first."""
    ends = [(int(d["year"]), MONTHS[d["opening"]], MONTHS[d["name"]]) for d in dates]
    if all(first % 3 == 1 and last == first + 2 for _, first, last in ends):
        for date in dates:
            date["quarter"] = str(MONTHS[date.pop("name")] // 3)
        return

    def months(back: float) -> list[int]:
        """The last months, if the year is that of the month so far back in each period."""
        return [12 * (y + (b <= int(back * ((b - a) % 12)))) + b - 1 for y, a, b in ends]

    def flaws(found: list[int]) -> tuple[bool, int, int]:
        return not is_ordered(found), -len(set(found)), max(found) - min(found)

    best = min((months(back) for back in (0, 0.5, 1)), key=flaws)
    for date, month in zip(dates, best, strict=True):
        date["year"] = str(month // 12)
    warn("periods of several months are dated by their last month", DataNotice)


def _turn_years(dates: list[Parts], kind: str, example: str, seasons: int) -> None:
    """Move the parts that follow the turn of the calendar's year into the next."""
    by_year: dict[str, list[int]] = defaultdict(list)
    for date in dates:
        if int(date[kind]) not in by_year[date["year"]]:
            by_year[date["year"]].append(int(date[kind]))
    runs, first = [by_year[year] for year in sorted(by_year)], dates[0]
    steps = [b - a for run in runs for a, b in pairwise(run)]
    least = min(map(abs, steps), default=0)
    rise = steps.count(least) - steps.count(-least)
    if (rise < 0 and max(map(len, runs)) > 2) or (
        max(map(len, runs)) <= 2 and first["year"] > dates[-1]["year"]
    ):
        runs = [run[::-1] for run in runs]
    # The parts up to the last of these lie in the second year.
    last = max((n for run in runs for n in run if n < run[0]), default=0)
    # A file may start within a year, but its later years start at their beginning.
    starts = [run[0] for run in runs[1:] if run[0] > last]
    if starts and (last or ("fiscal" in first and max(runs[0]) < min(starts))):
        last = min(run[0] for run in runs if run[0] in starts or min(run) < run[0]) - 1
    in_order = all(sorted(run, key=lambda n: (n <= last, n)) == run for run in runs)
    is_split, is_named = first.get("fiscal") == "split", "named" in first or "season" in first
    numbers = {n for run in runs for n in run}
    if 1 < seasons < 4 and is_split:
        last, in_order = max(numbers) - 1, True  # School years start in the autumn.
    elif not in_order and kind in ("quarter", "half"):
        last, in_order = 0, True
    elif is_split and "named" in first and not last and min(numbers) <= 3:
        in_order = False
    if not in_order:
        raise DataError(
            f"the order of the rows does not show when years such as that of {quoted(example)} "
            "begin: put the rows in time order, or write each with its calendar year"
        )
    # A fiscal year with one number is named for the year in which it ends.
    shift = -1 if last and first.get("fiscal") == "single" else 0
    for date in dates:
        date["year"] = str(int(date["year"]) + (int(date[kind]) <= last) + shift)
    if "season" in first or shift or not (last or is_named):
        place = f"{kind} {int(first[kind])} of {first['year']}"
        warn(
            f"times such as {quoted(example)} do not say when their year begins, so they keep "
            f"their order but may be shifted: that one is dated as {place}",
            DataNotice,
        )


def _spread_periods(dates: list[Parts], example: str) -> None:
    """Date numbered terms or accounting periods evenly through their year."""
    years, top = {int(date["year"]) for date in dates}, max(int(date["period"]) for date in dates)
    count = next((n for n in _PERIODS if n == top or (n > top and len(years) == 1)), None)
    if count is None or min(int(date["period"]) for date in dates) < 1:
        raise DataError(
            f"times such as {quoted(example)} divide the year into {top} parts, which no calendar "
            "does: write the date of each"
        )
    for date in dates:
        year, before = int(date["year"]), int(date["period"]) - 1
        if count in (13, 26):
            elapsed = 364 * (year - min(years)) + 364 // count * before
            day = datetime.date(min(years), 1, 1) + datetime.timedelta(elapsed)
        else:
            month, within = divmod(12 * before, count)
            days = {24: (1, 15), 36: (1, 11, 21)}.get(count, (1,))
            day = datetime.date(year, month + 1, days[within // 12])
        date.update(year=str(day.year), month=str(day.month), start=str(day.day))
    warn(
        f"times such as {quoted(example)} are dated as {count} even parts of a year from January, "
        "so they keep their order but may be shifted",
        DataNotice,
    )
