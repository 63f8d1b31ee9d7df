"""Known series, written in many spellings, layouts and orders, are read right or truly refused."""

import csv
import io
import json
import re
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from betacast import DataError, read

AMBIGUOUS = "order of day and month is ambiguous"
FISCAL = "years do not change with the calendar's"
UNORDERED = "order of the rows does not show|sort the rows if"


class Spelling(NamedTuple):
    step: str
    forms: dict[str, str]
    """The form of each column of the time, by its heading."""
    first_month: int = 1
    """Where the year of {fy} and {ny} begins."""
    needs_order: bool = False
    refusal: str | None = None
    """What may be said instead of reading it, even if the rows are in order."""


SPELLINGS = [
    *(Spelling("YS", {"Year": f}) for f in ("{d:%Y}", "{fy}/{ny}", "{fy}{ny}", "FY{fy}")),
    Spelling("YS", {"Aasta": "{d:%Y}"}),
    *(
        Spelling("QS", {"Period": form})
        for form in ("{d:%Y}Q{q}", "Q{q} {d:%Y}", "{fy}-{ny} Q{q}", "Q{q} FY{fy}", "{d:%Y}.{q}/4")
    ),
    Spelling("QS", {"Year": "{d:%Y}", "Quarter": "{q}"}),
    Spelling("QS", {"Year": "{fy}/{ny}", "Part": "Q{q}"}),
    Spelling("QS", {"Aasta": "{d:%Y}", "Osa": "Q{q}"}),
    Spelling("QS", {"Quarter": "Quarter {q}", "Financial year": "{fy}-{ny}"}),
    *(
        Spelling("MS", {heading: form})
        for heading in ("Month", "Kuu")
        for form in ("{d:%Y-%m}", "{d:%b %Y}", "{d:%YM%m}", "{d:%Y. %m}", "{d:%m/%Y}", "{d:%Y%m}")
    ),
    Spelling("MS", {"Month": "{d:%b-%y}"}),
    Spelling("MS", {"Date": "{d:%d/%m/%Y}"}, refusal=AMBIGUOUS),
    Spelling("MS", {"Year": "{d:%Y}", "Month": "{d:%B}"}),
    Spelling("MS", {"Year": "{d:%Y}", "Month": "{d.month}"}),
    Spelling("MS", {"Year": "{fy}/{ny}", "Month": "{d:%b}"}, 4, needs_order=True),
    Spelling("MS", {"Period": "{d:%b} {fy}-{ny}"}, 7, needs_order=True),
    Spelling("MS", {"Fiscal year": "{ey}", "Month": "{d:%b}"}, 10, needs_order=True),
    Spelling("MS", {"Year": "{fy}", "Month": "{d:%b}"}, 7, needs_order=True, refusal=FISCAL),
    *(
        Spelling("MS", {"Period": f"{{{month}:%Y}} {{first:%b}}-{{d:%b}}"}, needs_order=True)
        for month in ("first", "middle", "d")
    ),
    *(Spelling("W-MON", {"Week": f}) for f in ("{d:%G-W%V}", "{d:%G%V}", "w/c {d:%d %b %Y}")),
    Spelling("W-MON", {"ISO year": "{d:%G}", "ISO week": "{d.week}"}),
    Spelling(
        "W-MON", {"Season": "{season}/{next_season}", "ISO week": "{d.week}"}, needs_order=True
    ),
    *(Spelling("D", {"Date": f}) for f in ("{d:%F}", "{d:%Y%m%d}", "{d:%d %B %Y}", "{serial}")),
    *(Spelling("D", {"Day": f}) for f in ("{d:%d.%m.%Y}", "{d:%m/%d/%Y}", "{d:%d/%m/%y}")),
    *(Spelling("D", {"Date": f}, needs_order=True) for f in ("{d:%y-%m-%d}", "{d:%d%m%Y}")),
    Spelling("D", {"Year": "{d:%Y}", "Month": "{d.month}", "Day": "{d.day}"}),
    *(Spelling("h", {"Time": f}) for f in ("{d:%F %H:%M}", "{d:%Y%m%d%H}", "{unix}")),
    Spelling("h", {"Date": "{d:%F}", "Hour": "{d.hour}"}),
]
LENGTHS = {"YS": (8, 20), "QS": (9, 24), "MS": (26, 50), "W-MON": (60, 110), "D": (45, 80)}


def spelt(spelling, d):
    fy = d.year - (d.month < spelling.first_month)
    season = d.isocalendar().year - (d.week < 27)
    fields = {
        "q": d.quarter,
        "fy": fy,
        "ey": fy + 1,
        "ny": f"{(fy + 1) % 100:02}",
        "season": season,
        "next_season": season + 1,
        "first": d - pd.DateOffset(months=2),
        "middle": d - pd.DateOffset(months=1),
        "serial": (d - pd.Timestamp("1899-12-30")).days,
        "unix": int(d.timestamp()),
    }
    return [form.format(d=d, **fields) for form in spelling.forms.values()]


def rows_of(spelling, truth, order, layout, rng):
    """The header and rows of a table, and the options that it needs."""
    times = [spelt(spelling, d) for d in truth.index[order]]
    values, names, headings = truth.to_numpy()[order].tolist(), list(truth), list(spelling.forms)
    if layout == "across":
        series = zip(names, *values, strict=True)
        return [["Area", *(cells[0] for cells in times)], *map(list, series)], {}
    if layout == "long":
        cells = [(row, at) for row in range(len(times)) for at in range(len(names))]
        if rng.random() < 0.5:
            cells.sort(key=lambda cell: cell[1])
        rows = [
            [f"https://example.org/{r}", names[at], *times[r], values[r][at]] for r, at in cells
        ]
        return [["Link", "Area", *headings, "Value"], *rows], {}
    table = [[*headings, *names], *(t + v for t, v in zip(times, values, strict=True))]
    if layout == "year once":
        for above, row in reversed(list(zip(times, table[2:], strict=False))):
            row[0] = "" if row[0] == above[0] else row[0]
    elif layout == "with sizes":
        sizes = [rng.choice(["Sample size", "Befragte"]), *rng.integers(1950, 2060, len(times))]
        at = rng.choice([0, len(table[0])])
        return [[*r[:at], str(n), *r[at:]] for r, n in zip(table, sizes, strict=True)], {
            "columns": names
        }
    elif layout == "with weeks":
        weeks = ["Sample week", *(d.week for d in truth.index[order])]
        table = [[*row, week] for row, week in zip(table, weeks, strict=True)]
    return table, {}


def as_file(table, rng):
    kind = rng.choice([",", ";", "\t", "json"])
    if kind == "json":
        return json.dumps(table)
    if kind == ";":
        table = [[str(c).replace(".", ",") if type(c) is float else c for c in r] for r in table]
    if rng.random() < 0.5:
        table = [["Table 3. Share of visits"], [], *table, [], ["Source: a survey, 2024"]]
    csv.writer(text := io.StringIO(), delimiter=kind).writerows(table)
    return text.getvalue()


def round_trip(spelling, rng):
    length = rng.integers(*LENGTHS.get(spelling.step, (50, 80)))
    start = pd.Timestamp("1996") + pd.Timedelta(days=rng.integers(8000))
    dates = pd.date_range(start, periods=length, freq=spelling.step)
    names = ["North", "South", "West"][: rng.integers(1, 4)]
    truth = pd.DataFrame(rng.integers(100, 9900, (length, len(names))) / 100, dates, names)
    layouts = ["wide", "with sizes"] + ["long"] * (len(names) > 1)
    layouts += ["with weeks"] * (spelling.step == "W-MON")
    if len(spelling.forms) == 1 and not re.fullmatch(r"[\d.]+", spelt(spelling, dates[0])[0]):
        layouts.append("across")
    orders = {"forward": np.arange(length), "backward": np.arange(length)[::-1]}
    if not spelling.needs_order:
        orders |= {"shuffled": rng.permutation(length)}
        orders |= {"in two runs": np.roll(np.arange(length), rng.integers(3, length - 3))}
    order = rng.choice(list(orders))
    if list(spelling.forms) in (["Year", "Month"], ["Year", "Quarter"]) and order == "forward":
        layouts += ["year once"] * 2
    table, options = rows_of(spelling, truth, orders[order], rng.choice(layouts), rng)
    text = as_file(table, rng)
    causes = [spelling.refusal, UNORDERED if order == "in two runs" else None]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = pd.DataFrame(read(io.StringIO(text), **options))
    except DataError as error:
        if not any(cause and re.search(cause, str(error)) for cause in causes):
            pytest.fail(f"{error}\n{order}\n{text[:300]}")
        return
    expected = list(dates.year if spelling.step == "YS" else dates)
    assert (list(found), list(found.index)) == (names, expected), f"{order}\n{text[:300]}"
    assert (found.to_numpy() == truth.to_numpy()).all()


@pytest.mark.parametrize("repeats", [6, pytest.param(100, marks=pytest.mark.slow)])
@pytest.mark.parametrize("at", range(len(SPELLINGS)))
def test_series_come_back_right_or_are_refused_by_their_true_cause(at, repeats):
    for seed in range(repeats):
        round_trip(SPELLINGS[at], np.random.default_rng([at, seed]))
