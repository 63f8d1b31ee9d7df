"""The holidays and events that a user names, and their dates."""

import datetime
import difflib
import functools
import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from betacast._util import arguments
from betacast._util.description import Description
from betacast.errors import DataError, Keyword, Message
from betacast.wording import counted, quoted, quoted_list

KINDS = ("public", "observed", "worked", "own")
"""A holiday, a day off in its place, a day of the weekend that is worked, and a user's event."""

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_WEEKEND = (5, 6)
_MOST_NAMES = 200
_QUALIFIER = re.compile(r"\s*\((?:observed|estimated|substituted)[^)]*\)", re.IGNORECASE)
_FORMS = (
    'a country such as "US", a region such as "DE-BY", a mapping from dates to names, or a list'
)


class Day(NamedTuple):
    """One date of one holiday."""

    number: int
    """Days since 1970."""
    name: str
    kind: str


@dataclass(frozen=True, repr=False)
class Holidays(Description):
    """The `holidays` of a model, checked."""

    places: tuple[str, ...]
    events: tuple[tuple[int, str], ...]
    """The days since 1970 and the name of each of the user's own."""

    def __repr__(self) -> str:
        own = [f"<{counted(len(self.events), 'date')}>"] * bool(self.events)
        items = [*map(repr, self.places), *own]
        return items[0] if len(items) == 1 else f"[{', '.join(items)}]"


def checked_holidays(given: object) -> Holidays | None:
    """The argument `holidays`; None if it names nothing."""
    if given is None or isinstance(given, Holidays):
        return given
    places: list[str] = []
    events: set[tuple[int, str]] = set()
    for item in given if isinstance(given, list | tuple | set | frozenset) else [given]:
        if isinstance(item, str):
            places.append(_place(item))
        elif isinstance(item, Holidays):
            places, events = [*places, *item.places], events | set(item.events)
        elif isinstance(item, Mapping | pd.Series):
            events |= set(_events(item))
        else:
            raise TypeError(f"holidays must be {_FORMS} of these; got {type(item).__name__}")
    if len(names := {name for _, name in events}) > _MOST_NAMES:
        raise ValueError(
            f"holidays names {len(names):,} events, and the limit is {_MOST_NAMES}: give the dates "
            "of one recurring event the same name"
        )
    return Holidays(tuple(sorted(set(places))), tuple(sorted(events))) if places or events else None


@dataclass(frozen=True)
class HolidayDates:
    """The dates of some holidays, which a fit keeps so that no later calendar can move them."""

    places: tuple[str, ...]
    years: range
    """Those for which the places' dates have been looked up."""
    days: tuple[Day, ...]
    weekend: tuple[int, ...]
    """From Monday as 0."""

    @classmethod
    def of(cls, holidays: Holidays, years: range) -> Self:
        """Look up the dates of these years."""
        own = tuple(Day(number, name, "own") for number, name in holidays.events)
        weekend = _year_of(holidays.places[0], years[-1]).weekend if holidays.places else _WEEKEND
        return cls(holidays.places, years[:0], own, weekend).covering(years)

    def covering(self, years: range) -> Self:
        """With the dates of any later years among these."""
        more = range(self.years.stop, min(years.stop, datetime.MAXYEAR))
        if not more:
            return self
        found = {day for place in self.places for y in more for day in _year_of(place, y).days}
        days = tuple(sorted({*self.days, *found}))
        return type(self)(self.places, range(self.years.start, more.stop), days, self.weekend)

    def notices(self, years: range) -> list[str]:
        """A notice for each place whose calendar lacks some of these years, in whole or in part."""
        found = []
        for place in self.places:
            if lacking := [year for year in years if not _year_of(place, year).is_covered]:
                span = " to ".join(map(str, dict.fromkeys([lacking[0], lacking[-1]])))
                found.append(
                    f"the calendar of {quoted(place)} lacks some or all of the holidays of "
                    f"{counted(len(lacking), 'year')} ({span}), so those count as ordinary days: "
                    "give their dates as events of your own"
                )
        return found

    def to_record(self) -> dict[str, Any]:
        """As JSON."""
        days = [[str(np.datetime64(day.number, "D")), day.name, day.kind] for day in self.days]
        years = [self.years.start, self.years.stop]
        return {"places": self.places, "years": years, "days": days, "weekend": self.weekend}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        """The inverse of `to_record`."""
        days = tuple(
            Day(_day_number(date), str(name), arguments.one_of("a holiday's kind", kind, KINDS))
            for date, name, kind in record["days"]
        )
        weekend = tuple(arguments.whole("a weekday", day, 0, 6) for day in record["weekend"])
        years = range(*(arguments.whole("a year", y, 0, 10_000) for y in record["years"]))
        return cls(tuple(map(str, record["places"])), years, days, weekend)


class _Year(NamedTuple):
    days: tuple[Day, ...]
    weekend: tuple[int, ...]
    is_covered: bool


@functools.lru_cache(maxsize=4096)
def _year_of(place: str, year: int) -> _Year:
    from holidays import country_holidays

    country, _, region = place.partition("-")
    # Without a language, the names would follow the locale of the machine.
    load = functools.partial(country_holidays, country, region or None, year, language="en_US")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            every, actual = load(), load(observed=False)
        except NotImplementedError:
            return _Year((), _WEEKEND, False)
    days = []
    for date in every:
        for name in every.get_list(date):
            is_moved = date not in actual or "observed" in name or "substituted" in name
            kind = "observed" if is_moved else "public"
            days.append(Day(date.toordinal() - _EPOCH, _QUALIFIER.sub("", name), kind))
    worked = (date for date in every.weekend_workdays if date.year == year)
    days += [Day(date.toordinal() - _EPOCH, "", "worked") for date in worked]
    is_partial = any(issubclass(each.category, UserWarning) for each in caught)
    return _Year(tuple(days), tuple(sorted(every.weekend)), bool(every) and not is_partial)


@functools.cache
def _countries() -> dict[str, tuple[str, str]]:
    """The code and the name of each country, by each of its spellings in capitals."""
    from holidays.registry import COUNTRIES

    found: dict[str, tuple[str, str]] = {}
    for key, (_, code, *others) in COUNTRIES.items():
        name = key.replace("_", " ")
        found |= dict.fromkeys([code, *others, name.upper()], (code, name.title()))
    return found


@functools.cache
def _place(text: str) -> str:
    """The code of a country, or of a region as in ISO 3166-2."""
    from holidays import country_holidays

    country, _, region = (part.strip() for part in text.upper().partition("-"))
    known = _countries()
    if country not in known:
        near = difflib.get_close_matches(country, known, 8, 0.5)
        near = [key for key in known if len(country) > 3 and country in key] + near
        options = [f"{code!r} ({name})" for code, name in dict.fromkeys(known[k] for k in near)]
        raise _unknown(f"country {quoted(text)}", options[:3], 'an ISO code, such as "US"')
    code = known[country][0]
    if not region:
        return code
    calendar = country_holidays(code)
    regions = {each.upper(): each for each in calendar.subdivisions}
    regions |= {name.upper(): each for name, each in calendar.subdivisions_aliases.items()}
    if region not in regions:
        near = difflib.get_close_matches(region, regions, 3, 0.5)
        options = list(dict.fromkeys(repr(f"{code}-{regions[key]}") for key in near))
        listed = f"{code!r} alone"
        if regions:
            listed += f", or with one of {quoted_list(calendar.subdivisions)}"
        raise _unknown(f"region {quoted(text)}", options, listed)
    return f"{code}-{regions[region]}"


def _unknown(what: str, near: list[str], otherwise: str) -> DataError:
    remedy = f"did you mean {' or '.join(near)}? Give {otherwise}" if near else f"give {otherwise}"
    return DataError(Message(Keyword("holidays"), f" has no calendar for the {what}: {remedy}"))


def _events(given: Mapping[Any, Any] | pd.Series) -> Iterator[tuple[int, str]]:
    if hasattr(given, "subdivisions") and not len(given):
        raise ValueError('this calendar has no years yet: give its code, such as holidays="US"')
    for date, name in given.items():
        if not isinstance(name, str) or not name.strip():
            raise TypeError(
                f"holidays must map each date to the name of its event; {quoted(date)} has "
                f"{quoted(name)}"
            )
        # The holidays package joins the names of one date like this.
        yield from ((_day_number(date), _QUALIFIER.sub("", each)) for each in name.split("; "))


def _day_number(date: object) -> int:
    """A local date as days since 1970. Text must be in ISO's order, which cannot be misread."""
    try:
        if isinstance(date, str):
            date = datetime.datetime.fromisoformat(date.strip())
        elif isinstance(date, np.datetime64 | pd.Period):
            date = date.start_time if isinstance(date, pd.Period) else pd.Timestamp(date)
        if isinstance(date, datetime.date):
            return date.toordinal() - _EPOCH
    except ValueError:
        pass
    raise DataError(
        Message(
            Keyword("holidays"),
            f" must map dates to names, and {quoted(date)} is no date: write it as 2024-12-31",
        )
    )
