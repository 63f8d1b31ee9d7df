"""Numbered weeks: those of ISO 8601, and the epidemiological (MMWR) weeks of the US CDC.

In both, week 1 is the first with four days in the year. ISO weeks start on Monday and MMWR weeks
on Sunday, so they are a day or six days apart, and have a week 53 in different years.
"""

import datetime
import re
from typing import Literal

from betacast.data.times.vocabulary import words
from betacast.errors import DataNotice, warn
from betacast.wording import advice

WeekSystem = Literal["iso", "mmwr"]

_SYSTEMS: tuple[WeekSystem, ...] = ("iso", "mmwr")
_MENTIONS = {
    "iso": re.compile(r"\biso(?: ?8601| ?week| ?year)"),
    "mmwr": re.compile(r"\b(?:mmwr|cdc\b|epi ?week|semana epidemiol|ili ?net|nrevss|weighted ili)"),
}


def week_start(year: int, week: int, system: WeekSystem) -> datetime.datetime:
    """The first day of a week. Raises a ValueError if the year has no such week."""
    if not 1 <= week <= _weeks_in(year, system):
        raise ValueError(f"{year} has no week {week}")
    return _first_day(year, system) + datetime.timedelta(weeks=week - 1)


def week_system(weeks: set[tuple[int, int]], context: str, remedy: str) -> WeekSystem:
    """The system that has all these (year, week), that the context names, or that skips none."""
    text = " ".join(words(context))
    named = next((system for system in _SYSTEMS if _MENTIONS[system].search(text)), None)

    def objections(system: WeekSystem) -> tuple[bool, bool, bool]:
        ends = {y: (y, 53) in weeks for y, week in weeks if week == 52 and (y + 1, 1) in weeks}
        impossible = any(week == 53 and _weeks_in(y, system) < 53 for y, week in weeks)
        skips = any(_weeks_in(year, system) == 53 and not long for year, long in ends.items())
        return impossible, system != named, skips

    if objections("mmwr") < objections("iso"):
        notice = "the weeks are read as US epidemiological (MMWR) weeks, which start on Sunday; "
        warn(advice(notice, f"if they are ISO weeks, {remedy.format('iso')}"), DataNotice)
        return "mmwr"
    apart = any(_first_day(year, "mmwr") > _first_day(year, "iso") for year, _ in weeks)
    if apart and objections("mmwr") == objections("iso"):
        notice = "the weeks are read as ISO weeks; if they are US epidemiological weeks, "
        warn(advice(notice, f"which start six days later, {remedy.format('mmwr')}"), DataNotice)
    return "iso"


def _first_day(year: int, system: WeekSystem) -> datetime.datetime:
    fourth = datetime.datetime(year, 1, 4)
    return fourth - datetime.timedelta(days=(fourth.weekday() + (system == "mmwr")) % 7)


def _weeks_in(year: int, system: WeekSystem) -> int:
    return (_first_day(year + 1, system) - _first_day(year, system)).days // 7
