"""Files as people save them."""

import datetime
import io
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from betacast import DataError, DataNotice, datasets
from betacast.data import Requirements, prepare
from betacast.io import read
from support import series

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = "date,rate\n2020-01-01,7.5\n2020-02-01,\n2020-03-01,8.25\n"
MONTHS = list(pd.date_range("2020-01-01", periods=3, freq="MS"))
VALUES = [7.5, np.nan, 8.25]
LONG = "year,code,rate,name,since\n2001,NA,1.5,Namibia,1990\n2002,NA,2.5,Namibia,1990\n"
LONG += '2003,KR,5.5,"Korea, Rep.",1948\n2002,KR,4.5,"Korea, Rep.",1948\n'


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "rates.csv"

    def opened(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, **options)

    return opened


def dated(*dates):
    return "date;rate\n" + "".join(f"{date};{row}.5\n" for row, date in enumerate(dates))


def workbook(number_format="General", **sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell in sheet["B"]:
            cell.number_format = number_format
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\n\n", ",,\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in ("\t", ";", "|", " , ", "   ")),
        *(CLEAN.replace(",\n", f",{mark}\n") for mark in ("NA", ".", "..", "-", "#N/A", "\u2013")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("7.5", '"7,5"').replace("8.25", '"8,25"'),
        CLEAN.replace("5\n", "5%\n"),
        CLEAN.replace(",", ";").replace(".", ",").replace("5\n", "5\xa0%\n"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Unemployment, by month\nBase year,2015\n2024-05-01\n\n"
        + CLEAN
        + "\nSource: office, 2024\n",
        CLEAN + "1) Provisional\n* Revised, see notes\n",
        "# exported\n# " + CLEAN.replace("2020-03", "# a break\n2020-03"),
        CLEAN.replace("rate\n", "rate\n,percent\n"),
        CLEAN.replace("2020-03", "date,rate\n2020-03"),
        "rate,date\n8.25,2020-03-01\n,2020-02-01\n7.5,2020-01-01",
        ",date,rate\n0,2020-01-01,7.5\n1,2020-02-01,\n2,2020-03-01,8.25\n",
        "year,month,rate\n2020,1,7.5\n2020,2,\n2020,3,8.25\n",
        "Year,Period,rate\n2020,M01,7.5\n2020,M02,\n2020,M03,8.25\n",
        "day,month,year,rate\n1,Jan,2020,7.5\n1,Feb,2020,\n1,Mar,2020,8.25\n",
        "series,2020-01,2020-02,2020-03\nrate,7.5,..,8.25\nSource: office\n",
        "area,date,rate,note\nEU,2020-01,7.5,\nEU,2020-02,,late\nEU,2020-03,8.25,\n",
    ],
)
def test_variants_give_the_clean_result(opened, content):
    y = opened(content)
    assert (list(y.index), y.name) == (MONTHS, "rate")
    assert_array_equal(y, VALUES)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        *(
            (form, "2020-03-01")
            for form in (
                *("2020-03", "2020M03", "2020m3", "2020/3", "03/2020", "202003", "2020.03"),
                *("Mar 2020", "March 2020", "2020 MAR", "März 2020", "mars-2020", "2020年3月"),
            )
        ),
        *((form, "2020-04-01") for form in ("2020Q2", "2020-Q2", "Q2 2020", "2Q2020", "2020T2")),
        *(
            (form, "2020-03-31")
            for form in (
                *("31/03/2020", "3/31/2020", "31.03.2020", "20200331", "2020/3/31", "31-Mar-2020"),
                *("March 31, 2020", "Tue, 31st March 2020", "3/31/2020 12:00:00 AM"),
            )
        ),
        ("2020-W14", "2020-03-30"),
        ("2020H2", "2020-07-01"),
        ("2020-03-31T13:30:00.5+02:00", "2020-03-31 11:30:00.5Z"),
    ],
)
def test_forms_of_dates(opened, written, meant):
    assert list(opened(dated(written)).index) == [pd.Timestamp(meant)]


def test_hours_across_a_clock_change(opened):
    hours = pd.date_range("2021-10-31", periods=6, freq="h", tz="Europe/Paris")
    assert list(opened(dated(*hours)).index) == list(hours)
    y = opened("Date,Time,rate\n2020-01-01,23:00,0.5\n2020-01-02,00:00,0.6\n")
    assert list(y.index.hour) == [23, 0]


def test_options_settle_what_is_ambiguous(opened):
    assert list(opened(dated("01/02/2020", "01/03/2020"), dayfirst=True).index) == MONTHS[1:]
    assert list(opened(dated("02/01/2020", "03/01/2020"), dayfirst=False).index) == MONTHS[1:]
    assert list(opened("year\trate\n2001\t1,234\n", decimal=",")) == [1.234]
    assert list(opened("year\trate\n2001\t1,234\n", decimal=".")) == [1234]
    assert list(opened("year;rate\n2001;11,502\n")) == [11.502]
    assert list(opened("year~rate\n2001~2.5\n", delimiter="~")) == [2.5]
    assert list(opened("wave,rate\n3,0.5\n4,0.6\n", time="wave").index) == [3, 4]
    assert opened(CLEAN.replace("rate", "míra č.").encode("cp1250"), encoding="cp1250").name == (
        "míra č."
    )


@pytest.mark.parametrize(
    ("content", "notice", "expected"),
    [
        (CLEAN.replace("rate", "chômage").encode("cp1252"), "cp1252", {"name": "chômage"}),
        (CLEAN.replace("rate", "безработица").encode("cp1251"), "cp1251", {"name": "безработица"}),
        (dated("Jan-20", "Feb-20", "Mar-20"), "two digits", {"index": MONTHS}),
        (dated("2002-03", "2003-04"), "read as years", {"index": [2002, 2003]}),
        (dated("1998/99", "1999/2000", "2000/01"), "as years", {"index": [1998, 1999, 2000]}),
        (dated(43831, 43862, 43891), "spreadsheet day numbers", {"index": MONTHS}),
        (dated(1577836800, 1580515200, 1583020800), "Unix", {"index": MONTHS}),
        (CLEAN + "latest,7.9\n", "line 5.*no date", {"values": VALUES}),
        (CLEAN + "Average,7.9\n", "line 5.*summary", {"values": VALUES}),
        (CLEAN.replace("8.25", "8.25 (p)"), "flags", {"values": VALUES}),
        ("rate\n7.5\n\n8.25\n9\n", "blank line", {"values": [*VALUES, 9]}),
        ("year,rate\n2001,0.5%\n2002,0.7%\n", r"bounds=\(0, 100\)", {"values": [0.5, 0.7]}),
    ],
)
def test_interpretations_are_noticed(opened, content, notice, expected):
    with pytest.warns(DataNotice, match=notice):
        y = opened(content)
    found = {"name": y.name, "index": list(y.index), "values": list(y)}
    np.testing.assert_equal({key: found[key] for key in expected}, expected)


def test_a_heading_tells_weeks_from_months(opened):
    rows = "202001,1.5\n202002,2.5\n"
    assert opened("week,rate\n" + rows).index[1] == pd.Timestamp("2020-01-06")
    assert opened("month,rate\n" + rows).index[1] == pd.Timestamp("2020-02-01")


def test_two_digit_years_span_a_century_change(opened):
    with pytest.warns(DataNotice, match="1948 to 2024"):
        y = opened(dated(*(f"Jan-{year % 100:02}" for year in range(1948, 2025))))
    assert list(y.index.year) == list(range(1948, 2025))


@pytest.mark.parametrize(
    "content",
    ["rate\n7.5\nNA\n8.25\n", "7,5\nNA\n8,25\n", "rate\n7,5\n.\n8,25", ",0\n0,7.5\n1,\n2,8.25\n"],
)
def test_undated_values(opened, content):
    assert_array_equal(opened(content), VALUES)


def test_wide_long_and_across_agree(opened):
    expected = pd.DataFrame(
        {"NA": [1.5, 2.5, np.nan], "KR": [np.nan, 4.5, 5.5]}, [2001, 2002, 2003]
    )
    wide = "year,NA,KR\n2001,1.5,\n2002,2.5,4.5\n2003,,5.5\n"
    across = "Updated,2024-05-01\n\ncode,unit,2001,2002,2003\nNA,pct,1.5,2.5,\nKR,pct,,4.5,5.5\n"
    for content in (wide, LONG, across):
        pd.testing.assert_frame_equal(opened(content), expected, check_names=False)
        assert_array_equal(opened(content, columns="KR"), expected["KR"])
    assert list(opened(LONG, series="name")) == ["Namibia", "Korea, Rep."]
    assert opened(LONG, columns=["since", "KR"]).max() == 1948


def test_a_row_per_year_with_a_column_per_quarter(opened):
    y = opened("Year,Q1,Q2,Q3,Q4,Annual\n2019,,2,3,4,3\n2020,5,6,,,\n")
    assert list(y) == [2, 3, 4, 5, 6]
    assert list(y.index) == list(pd.date_range("2019-04-01", periods=5, freq="QS"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("date,rate\n", "no numbers"),
        ("date,deaths per 1000\n", "no numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        (b"\xd0\xcf\x11\xe0", r"old \.xls"),
        (b"PK\x03\x04 cut short", "damaged"),
        (dated("01/02/2020", "01/03/2020"), "'01/02/2020'.*dayfirst"),
        (dated("13/02/2020", "02/14/2020"), "'02/14/2020' on line 3 is not a possible date"),
        (dated("2020-01-30", "2020-02-30"), "'2020-02-30' on line 3"),
        (dated("2020-0x", "2020-02", "2020-03"), "'2020-0x' on line 2"),
        (dated("2020-01", "soon", "2020-03"), "'soon' on line 3"),
        (dated("2020-01", "2020-02", "2020-0x"), "'2020-0x' on line 4"),
        (dated("2020-01", "2020-02", ""), "line 4 has no date"),
        (dated("2019", "2020", "2020Q1"), "among whole years"),
        (dated("2020-01", "2020-02", "2020-02"), "duplicate.*line 3.*line 4"),
        (dated("spring", "summer"), "'spring' on line 2 is not a date"),
        ("when,rate\nspring,1.5\nsummer,2.5\n", "not a date.*pass columns"),
        ("year\trate\n2001\t1,234\n", "ambiguous.*decimal"),
        ("year;rate\n2001;7,5\n2002;7.5\n", "mixes decimal points"),
        ("year;rate\n2001;7,5\n2002;7.125\n", "ambiguous beside"),
        ("year,rate\n2001,7,5\n2002,8,1\n", "line 2 has 3 cells"),
        ("year,rate\n2001,7.5%\n2002,0.08\n", "mixes percentages"),
        ("year,a,b\n2001,1.5,<0.1\n2002,2.5,<0.2\n2003,3,0.4\n", "'<0.1' on line 2"),
        (CLEAN.replace("8.25", "8.2x"), "'8.2x' on line 4"),
        (CLEAN.replace("7.5", '"7.5'), "quote that opens on line 2"),
        ("rate\n#DIV/0!\n7.5\n8.5\n", "'#DIV/0!' on line 2"),
        (LONG.replace("1990", "1991", 1), "'rate', 'since'.*pass columns"),
        (LONG + "2001,NA,9,Namibia,1990\n", "duplicate.*2001 on line 2, 2001 on line 6"),
        (("é" * 9 + "\n").encode() + b"\xe9\n1", "UTF-8 but for line 2"),
    ],
)
def test_faulty_files_name_their_cause(opened, content, message):
    with pytest.raises(DataError, match=message):
        opened(content)


@pytest.mark.parametrize("option", ["columns", "time", "series", "sheet", "encoding", "decimal"])
@pytest.mark.parametrize("value", ["unknown", 1.5])
def test_faulty_options_are_named(opened, option, value):
    with pytest.raises(ValueError, match=option):
        opened(CLEAN, **{option: value})


def test_workbooks(opened):
    def table(*values):
        dates = [datetime.datetime(2020, month, 1) for month in (1, 2, 3)]
        return [["Title"], [], ["date", "rate"], *zip(dates, values, strict=True), ["Source"]]

    for content in (
        workbook(notes=[["About"]], rates=table(7.5, None, 8.25)),
        workbook(rates=table("7,5", "..", 8.25)),
        workbook("0.00%", rates=table(0.075, None, 0.0825)),
    ):
        y = opened(content)
        assert list(y.index) == MONTHS
        assert_array_equal(y, VALUES)
    both = workbook(old=table(1, 2, 3), new=table(4, 5, 6))
    assert list(opened(both, sheet="new")) == list(opened(both, sheet=2)) == [4, 5, 6]
    with pytest.raises(DataError, match=r"'old', 'new'.*pass sheet"):
        opened(both)
    with pytest.raises(DataError, match="formula in cell B5"):
        opened(workbook(rates=table(1, "=B4+1", 3)))


@pytest.mark.parametrize(
    "path",
    [
        series.FOLDER / "us_hydro_share_monthly.csv",
        Path(datasets.__file__).with_name("us_unemployment_monthly.csv"),
    ],
    ids=lambda path: path.stem,
)
def test_real_files(path):
    table, y = pd.read_csv(path, dtype=str), read(path)
    assert_array_equal(y, table.iloc[:, 1].map(float))
    assert len(prepare(y, Requirements("Model", "real"))) == len(table)


CELLS = ["date", "year", "month", "id", "a", "b", "", "NA", "1", "2", "0.5", "7,5", "1,234", "5%"]
CELLS += ["2020", "2021", "2020-01", "2020-02", "2020Q1", "31/01/20", "Jan", "12:00", '"', "1e999"]
TABLES = st.builds(
    lambda rows, delimiter: "\n".join(map(delimiter.join, rows)).encode(),
    st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=7),
    st.sampled_from(",;\t "),
)
DAMAGED = st.builds(
    lambda clean, at, cut, junk: clean[:at] + junk + clean[at + cut :],
    st.sampled_from([CLEAN.encode(), LONG.encode(), CLEAN.encode("utf-16")]),
    st.integers(0, 130),
    st.integers(0, 9),
    st.binary(max_size=4) | st.text(max_size=3).map(str.encode),
)


@settings(max_examples=500, derandomize=True, deadline=None)
@given(content=st.binary() | st.binary().map(b"PK\x03\x04".__add__) | TABLES | DAMAGED)
def test_any_bytes_give_numbers_or_a_clear_error(opened, content):
    warnings.simplefilter("ignore", DataNotice)
    try:
        y = opened(content)
    except DataError as error:
        assert str(error).count("\n") == 0  # noqa: PT017
        return
    assert y.size > 0
    assert not np.isinf(y.to_numpy(dtype=float)).any()
    assert y.index.is_unique
    assert y.index.is_monotonic_increasing


@pytest.mark.parametrize("heading", ["date", "LastUpdated", ""])
@pytest.mark.parametrize(
    ("step", "spelling"),
    [("MS", "{:.0f}"), ("QE", "{:.2f}"), ("B", "{:.0f}"), ("h", "{:.2f}"), ("15min", "{:.10g}")],
)
def test_spreadsheet_day_numbers_are_dates_under_any_heading(opened, heading, step, spelling):
    dates = pd.date_range("2020-01-01", periods=8, freq=step)
    days = [spelling.format(n) for n in (dates - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")]
    for content in (
        f"{heading},a\n" + "".join(f"{day},0.5\n" for day in days),
        f"a;{heading or 'at'}\n" + "".join(f"0,5;{day.replace('.', ',')}\n" for day in days),
        f"{heading},key,y\n" + "".join(f"{day},{key},0.5\n" for day in days for key in "ab"),
        f"key,{','.join(days)}\n" + "".join(f"{key}{',0.5' * 8}\n" for key in "ab"),
    ):
        with pytest.warns(DataNotice, match="spreadsheet day numbers"):
            found = opened(content)
        assert list(found.index) == list(dates)
        assert (found == 0.5).all(axis=None)


@pytest.mark.parametrize(
    "visits", [(43831, 43862, 43890, 43925), (30000, 31000, 32000, 33000), (43833, 43831, 43832)]
)
def test_counts_of_five_digits_stay_a_series(opened, visits):
    found = opened("visits,rate\n" + "".join(f"{count},0.5\n" for count in visits))
    assert tuple(found["visits"]) == visits


def test_a_long_file_gives_a_frame_for_each_column_of_values(opened):
    content = "year,site,ill,tested\n2001,a,1,10\n2001,b,2,20\n2002,b,4,40\n2002,a,3,30\n"
    for options in ({"columns": ["ill", "tested"]}, {"exog": "tested"}):
        found = opened(content, **options)
        assert found["ill"].to_dict("list") == {"a": [1, 3], "b": [2, 4]}
        assert found["tested"].to_dict("list") == {"a": [10, 30], "b": [20, 40]}
    one = opened(content, columns=["b", "ill", "tested"])
    assert one.to_dict("list") == {"ill": [2, 4], "tested": [20, 40]}


def test_percent_signs_leave_nothing_to_confirm(opened):
    frame = opened("year,a,b\n2001,71%,5%\n2002,68%,6%\n2003,70%,8%\n")
    needs = Requirements("model", panel=True)
    assert prepare(frame, needs).bounds == prepare(frame["a"], needs).bounds == (0, 100)
    with pytest.warns(DataNotice, match="That includes 'c'"):
        prepare(frame.assign(c=[0.1, 0.2, 0.3]), needs)
