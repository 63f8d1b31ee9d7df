"""The checks that hold in any layout: the order of the rows, parts of the time, headings, units."""

import calendar
import io
import warnings

import numpy as np
import pandas as pd
import pytest

from betacast import DataError, DataNotice, read
from betacast.cli import main
from betacast.data import Requirements, prepare

MONTHS = list(calendar.month_abbr)[1:]
FROM_APRIL = MONTHS[3:] + MONTHS[:3]
DAYS = pd.date_range("2019-11-20", periods=60)
FIRSTS = [f"{d:%F}" for d in pd.date_range("2019", periods=30, freq="MS")]
NEEDS = Requirements("Model", panel=True)


def opened(lines, **options):
    """The frame of a file whose lines are separated by "|", and its notices."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        data = read(io.StringIO(lines.replace("|", "\n")), **options)
    return data, " ".join(str(notice.message) for notice in caught)


def rising(heading, times):
    return f"{heading},r|" + "|".join(f"{time},{row}.5" for row, time in enumerate(times))


def each(form, years, parts):
    return [form.format(y=y, n=y % 100 + 1, p=part) for y in years for part in parts]


@pytest.mark.parametrize(
    ("heading", "times", "first", "last", "notice"),
    [
        ("Week number", [*range(27, 53), *range(1, 27)], 27, 78, "counted on"),
        ("month", [*range(7, 13), *range(1, 7)], 7, 18, "counted on"),
        ("Year,Month", each("{y}/{n},{p}", (2016, 2017), FROM_APRIL), "2016-04", "2018-03", ""),
        (
            "Year,Quarter",
            each("{y}/{n},{p}", (2016, 2017), "1234"),
            "2016-01",
            "2017-10",
            "shifted",
        ),
        (
            "p",
            each("{y} {p} trimestre", [2016], ("I", "II", "III", "IV")),
            "2016-01",
            "2016-10",
            "",
        ),
        (
            "time_period,time_identifier",
            each("{y}{n},{p} term", (2018, 2019), ("Autumn", "Spring", "Summer")),
            "2018-09",
            "2020-05",
            "shifted",
        ),
        (
            "Year,Season",
            each("{y},{p}", (2018, 2019), ("Spring", "Summer", "Fall", "Winter")),
            "2018-04",
            "2020-01",
            "shifted",
        ),
        ("Year,Period", each("{y}/{n},{p}", [2016], range(1, 14)), "2016-01", "2016-12-02", "13"),
        ("Year,Month,Dekad", each("2016,{y},{p}", (1, 2), "123"), "2016-01", "2016-02-21", ""),
        (
            "Year,Week",
            ["2018,51", "2018,52", "2018,1", "2019,2"],
            "2018-12-17",
            "2019-01-07",
            "turn",
        ),
        ("Fiscal year,Month", ["2020,Nov-19", "2020,Dec-19"], "2019-11", "2019-12", "two digits"),
        ("Total cases", [2019, 2020, 2021], 2019, 2021, ""),
        ("p", ["2019 Nov", "Dec", "2020 Jan", "Feb"], "2019-11", "2020-02", ""),
        ("p", ['"Jan 3-5, 2022"', "8-12 Jan 2022"], "2022-01-05", "2022-01-12", "their end"),
        (
            "date",
            [f"{day:02}/{month:02}/2020" for month in (1, 2, 3) for day in (4, 11)],
            "2020-01-04",
            "2020-03-11",
            "day first",
        ),
    ],
)
def test_the_reading_that_keeps_the_order_is_taken(heading, times, first, last, notice):
    y, notices = opened(rising(heading, times))
    assert list(y) == [row + 0.5 for row in range(len(times))]
    ends = [end if isinstance(end, int) else pd.Timestamp(end) for end in (first, last)]
    assert [y.index[0], y.index[-1]] == ends
    assert notice in notices if notice else not notices


def mistyped(old, new):
    return [date.replace(old, new) for date in FIRSTS]


@pytest.mark.parametrize(
    ("heading", "times", "cause"),
    [
        ("Year,Month", each("{y},{p}", (2016, 2017), FROM_APRIL), "line 11 follows.*fiscal years"),
        ("date", mistyped("2020-03", "2002-03"), "'2002-03-01' on line 16 is far out of the order"),
        ("date", mistyped("2020-03", "2021-03"), "'2021-03-01' on line 16 is far out of the order"),
        ("date", mistyped("2021-06", "2201-06"), "'2201-06-01' on line 31 lies far"),
        ("date", [f"{d:%Y-%d-%m}" if d.day < 13 else f"{d:%F}" for d in DAYS], "exchanged"),
        ("date", each("{y}-01-{p:02}", (2019, 2020), range(1, 13)), "exchanged"),
        ("time", [f"2020-01-0{d} {h % 24}:00" for d in (1, 2) for h in range(1, 25)], "midnight"),
        ("date", [f"{d:%b %d}" for d in DAYS[11:]], "reorder runs of rows"),
        ("month", [*range(1, 13)] * 2, "start again.*line 14"),
        ("Month", FROM_APRIL, "'Apr' on line 2 has no year"),
        ("Year,Month", each("{y}/{n},{p}", (2016, 2017), sorted(MONTHS)), "does not show"),
        ("Year,Period", each("{y},{p}", (2016, 2017), ("Early", "Late")), "'Period' runs through"),
        ("Year,Jakso", each("{y},{p}", (2016, 2017), "1234"), "'Jakso' runs through"),
        ("Week,Day", each("2020-W0{y},{p}", (1, 2), ("Mon", "Tue")), "'Day' runs through"),
    ],
)
def test_times_that_belie_the_order_are_refused(heading, times, cause):
    with pytest.raises(DataError, match=cause):
        opened(rising(heading, times))


@pytest.mark.parametrize(
    ("times", "notice"),
    [
        (FIRSTS[15:] + FIRSTS[:15], "runs of rows are out of order"),
        (FIRSTS[:5] + FIRSTS[6:] + FIRSTS[5:6], None),
        (FIRSTS[24:] + FIRSTS[12:24] + FIRSTS[:12], ""),
        (np.random.default_rng(1).permutation(FIRSTS), ""),
    ],
)
def test_unambiguous_dates_are_sorted(times, notice):
    y, notices = opened(rising("date", times))
    assert [f"{date:%F}" for date in y.index] == FIRSTS
    assert notice is None or (notice in notices if notice else not notices)


@pytest.mark.parametrize(
    ("lines", "start"),
    [
        ("Year,Q1,Q2,Q3,Q4,Total|2016/17,1.5,2,3,4,9|2017/18,5,6,7,8,9", "2016-01"),
        (",2016-17,2017-18|Nov,1.5,5|Dec,2,6|Jan,3,7|Feb,4,8", "2016-11"),
        ("Quarter,2016,2017|1,1.5,5|2,2,6|3,3,7|4,4,8", "2016-01"),
        ("Year,Quarter,r|2016/17,1,1.5|,2,2|,3,3|,4,4|2017/18,1,5|,2,6|,3,7|,4,8", "2016-01"),
        ("p,r|2019|Sep,1.5|Oct,2|Nov,3|Dec,4|2020|Jan,5|Feb,6|Mar,7|Apr,8", "2019-09"),
    ],
)
def test_parts_of_a_year_name_no_series(lines, start):
    y, _ = opened(lines)
    assert (y.tolist(), y.index[0]) == ([1.5, 2, 3, 4, 5, 6, 7, 8], pd.Timestamp(start))


def test_a_panel_with_its_quarters_down_and_its_years_across():
    rows = [f"{area},Q{q},{q}.5,{q + 4}.5" for area in "AB" for q in range(1, 5)]
    frame, _ = opened("Area,Quarter,2016,2017|" + "|".join(rows))
    assert frame.to_dict("list") == {area: [q + 0.5 for q in range(1, 9)] for area in "AB"}


def test_columns_that_follow_from_the_date_are_no_series():
    derived = {
        "a": DAYS.isocalendar().week,
        "b": DAYS.day_of_week,
        "c": DAYS.year + (DAYS.month > 9),
    }
    counts = np.random.default_rng(1).poisson(2, len(DAYS))
    frame = pd.DataFrame({**derived, "Study day": range(5, 65), "ill": counts}, DAYS)
    y, _ = opened(frame.rename_axis("date").to_csv())
    assert y.tolist() == counts.tolist()


def test_quintiles_are_not_quarters():
    assert opened("year,Q1,Q2,Q3,Q4,Q5|2019,1.5,2,3,4,5|2020,5,6,7,8,9")[0].shape == (2, 5)


def test_links_name_no_series():
    polls = [(1, "A"), (2, "B"), (2, "B"), (3, "A"), (4, "B")]
    rows = [f"2022-01-0{d},{g},{f},4{i},link{i}" for g in "XY" for i, (d, f) in enumerate(polls)]
    with pytest.raises(DataError, match=r"duplicate dates \(2022-01-02.*freq"):
        opened("date,group,firm,approve,url|" + "|".join(rows))


@pytest.mark.parametrize("sizes", [(2003, 1998, 2051, 2010), (2000,) * 4, (2000, 2001, 2002, 2003)])
@pytest.mark.parametrize("heading", ["sample_size", "Befragte"])
def test_a_heading_outweighs_numbers_that_look_like_years(heading, sizes):
    rows = "|".join(f"{week},0.{week},{size}" for week, size in enumerate(sizes, 1))
    y, _ = opened(f"week,approve,{heading}|{rows}", columns="approve")
    assert y.to_dict() == {1: 0.1, 2: 0.2, 3: 0.3, 4: 0.4}


def test_either_heading_of_two_rows_chooses_a_column():
    lines = (
        f",{'Visits ' * 12},,Share,|Year,Large,Small,Large,All|2019,1,2,0.3,0.4|2020,5,6,0.7,0.8"
    )
    assert opened(lines, columns="All")[0].tolist() == [0.4, 0.8]
    with pytest.raises(DataError, match=r"\.\.\. / Large', .*\.\.\. / Small'"):
        opened(lines, columns="None")


def test_rows_without_a_reading_leave_a_log_regular():
    rows = ["00:00,1.5,", "00:00,,On", "01:00,2,", "02:00,,", "02:10,,Off", "03:00,4,", "04:00,5,"]
    lines = "|".join(f"{i},2020-01-01 {row}" for i, row in enumerate(rows, 1))
    y, notices = opened("#,time,rh,event|" + lines)
    assert (list(y.index.hour), y.count()) == ([0, 1, 2, 3, 4], 4)
    assert "2020-01-01 02:10" in notices


@pytest.mark.parametrize(
    ("lines", "high"),
    [
        *(
            (f'year,"{name}"|2019,0.3|2020,0.9|2021,0.8', 100_000)
            for name in ("Deaths per 100,000", "cases_per_100k", "Fälle je 100.000", "n/100 000")
        ),
        ("year,Births (‰)|2019,11.5|2020,12|2021,11", 1000),
        ("Deaths per million|year,A,B|2019,0.1,0.2|2020,0.3,0.4|2021,0.2,0.1", 10**6),
        ("year,A,B|,per 1000,per 1000|2019,0.1,0.2|2020,0.3,0.4|2021,0.2,0.1", 1000),
        ("name,unit,2019,2020,2021|A,per 1000,0.1,0.2,0.4|B,per 1000,3,2,4", 1000),
        ("year,a,per 10k|" + "|".join(each("{y},{p},0.{n}", (2018, 2019, 2020), "AB")), 10_000),
    ],
)
def test_stated_units_set_the_bounds(lines, high):
    with pytest.warns(DataNotice, match=f"per {high:,}.*bounds"):
        assert prepare(opened(lines)[0], NEEDS).bounds == (0, high)


def test_units_of_other_series_set_no_bounds():
    frame, _ = opened("year,share,per 1000|2019,0.1,0.3|2020,0.2,0.4|2021,0.3,0.2")
    assert prepare(frame["share"], NEEDS).bounds == (0, 1)
    with pytest.warns(DataNotice, match="does not fit all the values"):
        assert prepare(frame, NEEDS).bounds == (0, 1)


@pytest.mark.filterwarnings("ignore::betacast.DataNotice")
def test_school_years_and_weeks_in_memory():
    def times(index, name):
        y = pd.Series([0.1, 0.2, 0.3, 0.4], pd.Index(index, name=name))
        data = prepare(y, NEEDS)
        assert data.original.tolist() == y.tolist()
        return list(data.index)

    for years in ([200910, 201011, 201112, 201213], ["FY09", "FY10", "FY11", "FY12"]):
        assert times(years, "academic_year") == times(years, None) == [2009, 2010, 2011, 2012]
    assert times([51, 52, 1, 2], "week") == [51, 52, 53, 54]
    frame = pd.DataFrame({"year": "2016/17", "month": FROM_APRIL, "y": np.linspace(0.1, 0.2, 12)})
    assert prepare(frame, NEEDS).index[-1] == pd.Timestamp("2017-03")


@pytest.mark.filterwarnings("ignore")
def test_the_command_says_what_it_read(tmp_path, capsys):
    path = tmp_path / "deaths.csv"
    path.write_text(rising("month", FIRSTS).replace(",r|", ",per 1000|").replace("|", "\n"))
    assert main(f"forecast {path} --horizon 1 --model LogitAR --draws 20 --seed 1".split()) == 0
    assert capsys.readouterr().err.splitlines()[-1] == (
        "betacast: read: 'per 1000', 30 rows from 2019-01-01 to 2021-06-01 in 'month', "
        "every month, per 1,000"
    )
