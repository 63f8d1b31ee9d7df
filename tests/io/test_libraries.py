"""Sound files on which a library's defaults fail, or mislead."""

import csv
import datetime
import io
import re
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from betacast import DataError, DataNotice, read
from betacast.io import documents, size

pytestmark = pytest.mark.filterwarnings("error")

MONTHS = pd.date_range("2020", periods=4, freq="MS")
RATES = [0.1, 0.2, 0.3, 0.2]
FRAME = pd.DataFrame({"date": MONTHS, "rate": RATES})
SHEET, STYLES, BOOK = "xl/worksheets/sheet1.xml", "xl/styles.xml", "xl/workbook.xml"


def check(content, **options):
    y = read(io.BytesIO(content), **options)
    assert (list(y.index), list(y)) == (list(MONTHS), RATES)


def edited(*edits, rates=RATES, footer=(), epoch=None):
    """A workbook, with a pattern replaced in each part whose name ends in a given way."""
    book = pytest.importorskip("openpyxl").Workbook()
    book.epoch = epoch or book.epoch
    for row in [["date", "rate"], *zip(MONTHS.to_pydatetime(), rates, strict=True), footer]:
        book.active.append(row)
    book.save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as source:
        parts = {name: source.read(name).decode() for name in source.namelist()}
    for ending, old, new in edits:
        before = dict(parts)
        parts |= {n: re.sub(old, new, text) for n, text in parts.items() if n.endswith(ending)}
        assert parts != before
    with zipfile.ZipFile(file := io.BytesIO(), "w") as target:
        for name, text in parts.items():
            target.writestr(name, text)
    return file.getvalue()


@pytest.mark.parametrize(
    "edit",
    [
        (STYLES, "<fill>.*?</fill>", "<fill/>"),
        (STYLES, '<family val="2"', '<family val="34"'),
        (STYLES, '<color theme="1"', '<color rgb="red"'),
        (SHEET, "<pageMargins", '<pageSetup orientation="wide"/><pageMargins'),
        (SHEET, "<sheetView ", '<sheetView synchVertical="1" '),
        (SHEET, r' r="[A-Z]*\d+"', ""),
        (SHEET, "><", ">\n <"),
        ("core.xml", r"\d{4}-\d\d-\d\dT", "yesterday"),
        (
            "",
            r"schemas.openxmlformats.org/(\w+)/2006/(main|rel)(?<!package/2006/rel)",
            r"purl.oclc.org/ooxml/\1/\2",
        ),
    ],
)
def test_what_stands_around_the_cells_of_a_workbook_plays_no_part(edit):
    check(edited(edit))


def test_workbooks_that_count_from_1904():
    extension = (
        '<extLst><ext xmlns:x15="x"><x15:workbookPr chartTrackingRefBase="1"/></ext></extLst>'
    )
    edit = (BOOK, "</workbook>", extension + "</workbook>")
    check(edited(edit, epoch=datetime.datetime(1904, 1, 1)))


def test_formulas_count_only_once_computed():
    def stored(value):
        return SHEET, r"</f><v ?/>|</f><v></v>", f"</f><v>{value}</v>"

    rates = [0.1, 0.2, "=3/10", 0.2]
    check(edited(stored(0.3), rates=rates))
    with pytest.raises(DataError, match="formula in cell B4 has never been computed"):
        check(edited(stored(0), rates=rates))
    saved_again = edited(stored(0), (BOOK, 'fullCalcOnLoad="1"', ""), rates=rates)
    assert read(io.BytesIO(saved_again)).iloc[2] == 0
    check(edited(footer=["Total", "=SUM(B2:B5)"]))


def test_errors_and_far_cells_of_a_workbook_are_refused():
    with pytest.raises(DataError, match="'#DIV/0!' on line 4"):
        check(edited(rates=[0.1, 0.2, "#DIV/0!", 0.2]))
    far = '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    with pytest.raises(DataError, match="30,000,000 cells"):
        check(edited((SHEET, "</sheetData>", far)))


def zipped(name, method=0):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr(name, "date,rate")
    content = bytearray(stream.getvalue())
    content[8] = content[content.find(b"PK\1\2") + 10] = method
    return bytes(content)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped("a.csv", 9), "Deflate64"),
        (zipped("a.csv", 98), "method 98"),
        (zipped("[Content_Types].xml"), "other than a workbook"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "has a password"),
        (b"\x28\xb5\x2f\xfd\0", "Zstandard"),
        (b"PARE\0PARE", "encrypted Parquet"),
    ],
)
def test_what_is_not_supported_is_named_and_not_called_damaged(content, cause):
    with pytest.raises(DataError, match=cause) as refusal:
        check(content)
    assert "damaged" not in str(refusal.value)


@pytest.mark.parametrize("columns", [["date", "rate", "outline"], ["outline", "date", "rate"]])
def test_a_cell_may_have_any_length(columns):
    limit, outline = csv.field_size_limit(), "POLYGON((" + "10.123456 50.123456, " * 7000 + "))"
    check(FRAME.assign(outline=outline)[columns].to_csv(index=False).encode(), columns="rate")
    assert csv.field_size_limit() == limit


def test_a_series_as_json():
    y = pd.Series(RATES, MONTHS, name="rate")
    for orient in ("split", "index", "table"):
        check(y.to_json(orient=orient, date_format="iso").encode())
    with pytest.warns(DataNotice, match="Unix times"):
        check(y.set_axis(MONTHS.as_unit("ms").astype("int64")).to_json(orient="split").encode())


@pytest.mark.parametrize("record", ['{{"a":1}}', '{{"t":{},"a":1}}'])
@pytest.mark.parametrize(("start", "between"), [("", "\n"), ("[", ","), ('{"data":[', ",")])
def test_too_many_records_are_refused_before_the_rest_is_parsed(
    monkeypatch, record, start, between
):
    for module in (documents, size):
        monkeypatch.setattr(module, "MAX_TIMES", 1000)
    text = start + between.join(map(record.format, range(3000))) + "never reached"
    with pytest.raises(DataError, match="limit of 1,000 times"):
        read(io.StringIO(text))


def test_a_long_table_may_have_more_records_than_times(monkeypatch):
    for module in (documents, size):
        monkeypatch.setattr(module, "MAX_TIMES", 1000)
    lines = (f'{{"t":{t},"id":"{key}","y":0.5}}' for t in range(900) for key in "ab")
    assert read(io.StringIO("\n".join(lines))).shape == (900, 2)


def test_parquet_with_any_index():
    pytest.importorskip("pyarrow")
    for frame in (
        FRAME.set_axis(range(2000, 2004)),
        FRAME.set_axis([2007, 2001, 2002, 2009]),
        FRAME.set_index("date", drop=False),
        FRAME.assign(id="a").set_index(["id", "date"]).rename_axis([None, None]),
        FRAME.astype({"rate": "float32"}),
        FRAME.astype({"rate": "Float32"}),
        FRAME.assign(date=MONTHS.to_period(), tags=[["a"], [], None, ["a", "b"]]),
    ):
        check(frame.to_parquet())
    years = pd.DataFrame({"rate": RATES}, range(2000, 2004))
    assert list(read(io.BytesIO(years.to_parquet())).index) == list(years.index)
    coded = FRAME.assign(rate=np.float32([41.5, 99.9, 40, 43])).to_parquet()
    assert_array_equal(read(io.BytesIO(coded), missing=99.9), [41.5, np.nan, 40, 43])


def test_periods_in_parquet_need_no_earlier_use_of_pandas(tmp_path):
    pytest.importorskip("pyarrow")
    FRAME.set_index("date").to_period().to_parquet(path := tmp_path / "rates.parquet")
    code = "import sys, betacast; print(betacast.read(sys.argv[1]).index[0])"
    run = subprocess.run([sys.executable, "-c", code, path], capture_output=True, check=True)
    assert run.stdout.startswith(b"2020-01-01")
