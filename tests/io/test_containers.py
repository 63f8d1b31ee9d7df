"""The same table in each kind of container, and the limits on their size."""

import bz2
import gzip
import io
import json
import lzma
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from betacast import DataError, read
from betacast.io import cells, containers, reading, size

pytestmark = pytest.mark.filterwarnings("error")

CSV = b"date,rate\n2020-01-01,7.5\n2020-02-01,\n2020-03-01,8.25\n"
RATES = {"2020-01": 7.5, "2020-02": None, "2020-03": 8.25}
RECORDS = [{"date": date, "rate": rate} for date, rate in RATES.items()]
FRAME = pd.DataFrame({"rate": [7.5, np.nan, 8.25]}, pd.date_range("2020", periods=3, freq="MS"))


def zipped(members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def check(content, **options):
    y = read(io.BytesIO(content) if isinstance(content, bytes) else content, **options)
    assert list(y.index) == list(FRAME.index)
    assert_array_equal(y, FRAME["rate"])


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_compressed_files(pack):
    check(pack(CSV))
    with pytest.raises(DataError, match="damaged"):
        check(pack(CSV)[:-9])


def test_archives():
    check(zipped({"a/rates.csv": CSV, "a/Metadata.csv": "x", "__MACOSX/._rates.csv": "x"}))
    check(zipped({"rates.csv.gz": gzip.compress(CSV)}))
    both = zipped({"old.csv": "1\n2", "new.csv": CSV})
    check(both, sheet="new.csv")
    with pytest.raises(DataError, match=r"several files \('old.csv', 'new.csv'\): pass sheet"):
        check(both)


def test_open_files_and_standard_input(monkeypatch):
    check(stream := io.StringIO(CSV.decode()))
    assert not stream.closed
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(CSV))))
    check("-")


@pytest.mark.parametrize(
    "document",
    [
        RECORDS,
        RATES,
        {"count": 3, "start": "1600-01-01", "observations": RECORDS},
        [{"page": 1}, [{"area": {"id": "A", "value": "Aland"}, **record} for record in RECORDS]],
        {
            "series": [
                {
                    "id": "A",
                    "data": [
                        {"year": "2020", "period": f"M0{m}", "value": rate, "notes": [{}, {}]}
                        for m, rate in enumerate(RATES.values(), 1)
                    ],
                }
            ]
        },
        {"units": {"rate": "%"}, "monthly": {"time": list(RATES), "rate": list(RATES.values())}},
        {
            "place": [1.5, 2.5],
            "parameter": {"rate": {k.replace("-", ""): v for k, v in RATES.items()}},
        },
        [["date", "rate"], *map(list, RATES.items())],
        {
            "id": ["geo", "time"],
            "dimension": {
                "geo": {"category": {"label": {"A": "Aland"}}},
                "time": {"category": {"index": {"2020-03": 2, "2020-01": 0, "2020-02": 1}}},
            },
            "value": {"0": 7.5, "2": 8.25},
        },
    ],
)
def test_json(document):
    check(json.dumps(document).encode())


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table", "records"])
def test_json_of_pandas(orient):
    if orient != "records":
        check(FRAME.to_json(orient=orient, date_format="iso").encode())
    check(FRAME.reset_index(names="date").to_json(orient=orient, date_format="iso").encode())


def test_json_lines():
    check("\n".join(map(json.dumps, RECORDS)).encode())
    with pytest.raises(DataError, match=r"damaged JSON.*line 3"):
        check("\n".join(map(json.dumps, RECORDS)).encode()[:-2])


@pytest.mark.parametrize("row", ["[1]", '["2020-01-01", 0.5]'])
@pytest.mark.parametrize(("start", "between", "end"), [("", "\n", ""), ("[", ",", "]")])
def test_too_many_bare_rows_are_refused_before_they_are_parsed(row, start, between, end):
    # The damage at the end would be the error if the rows were parsed first.
    text = '["x", 1]' + between + between.join([row] * 1_001_000) + "?"
    with pytest.raises(DataError, match="limit of 1,000,000 times"):
        check((start + text + end).encode())


def test_parquet():
    pytest.importorskip("pyarrow")
    for frame in (FRAME, FRAME.to_period(), FRAME.reset_index(names="when").set_axis([4, 2, 9])):
        check(frame.to_parquet())


@pytest.mark.parametrize("name", ["rates.xls", "rates.ods"])
def test_older_and_open_workbooks(name):
    pytest.importorskip("python_calamine")
    y = read(Path(__file__).parent / "files" / name)
    assert (y.name, len(y), y["2020-02-01"]) == ("rate", 24, 5.7)


def test_repeats_in_an_open_document_count_as_cells():
    pytest.importorskip("python_calamine")
    with zipfile.ZipFile(Path(__file__).parent / "files/rates.ods") as book:
        members = {name: book.read(name).decode() for name in book.namelist()}

    def with_block(value):
        block = (
            '<table:table-row table:number-rows-repeated="1000000">'
            f'<table:table-cell {value} table:number-columns-repeated="31"/></table:table-row>'
        )
        content = members["content.xml"].replace("</table:table>", block + "</table:table>")
        return io.BytesIO(zipped(members | {"content.xml": content}))

    assert len(read(with_block(""))) == 24
    with pytest.raises(DataError, match="30,000,000 cells"):
        read(with_block('office:value-type="float" office:value="1"'))


@pytest.mark.parametrize(
    ("number_format", "value", "shown"),
    [
        *((form, 7.5, 7.5) for form in ("0.0_%", "0.0*%", "[$%-409]0.0", '0.0"%"', r"0.0\%")),
        *((form, 0.075, 7.5) for form in ("0.0%", "[Red]0.0%_)", '"_"0%')),
    ],
)
def test_only_a_true_percent_format_scales(number_format, value, shown):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (["year", "rate"], [2020, value]):
        book.active.append(row)
    book.active["B2"].number_format = number_format
    book.save(stream := io.BytesIO())
    assert list(read(io.BytesIO(stream.getvalue()))) == [shown]


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda csv: zipped({"a.csv": csv})])
def test_the_limit_holds_for_what_is_unpacked(monkeypatch, pack):
    monkeypatch.setattr(containers, "MAX_BYTES", 2**20)
    with pytest.raises(DataError, match="than 1 MiB"):
        check(pack(CSV + b"\n" * 2**20))


@pytest.mark.parametrize(
    ("header", "row", "most", "limit"),
    [
        ("t,a", "{0},0.5", 1000, "1,000 times"),
        ("a", "0.5", 1000, "1,000 times"),
        ("t,id,a", "{0},x,0.5\n{0},y,0.5", 1000, "1,000 times"),
        ("t," + ",".join("abcdefghij"), "{0}" + ",0.{0}" * 10, 500, "5,000 values"),
        ("id," + ",".join(map(str, range(2001, 2011))), "x{0}" + ",0.5" * 10, 500, "5,000 values"),
    ],
)
def test_too_many_rows_are_refused_before_they_are_read(monkeypatch, header, row, most, limit):
    def table(rows):
        return io.StringIO("\n".join([header, *map(row.format, range(rows)), "Source: a, b"]))

    monkeypatch.setattr(size, "MAX_TIMES", 1000)
    monkeypatch.setattr(size, "MAX_VALUES", 5000)
    assert most in read(table(most)).shape
    monkeypatch.delattr(reading, "tidy_rows")
    with pytest.raises(DataError, match=limit):
        read(table(most + 1))


def test_too_many_cells_are_refused_before_they_are_read(monkeypatch):
    monkeypatch.setattr(cells, "MAX_CELLS", 9)
    check(CSV.replace(b"rate", b'"a,b,c,d"'), delimiter=",")
    monkeypatch.delattr(reading, "tidy_rows")
    with pytest.raises(DataError, match="more than 9 cells"):
        check(CSV + b"2020-04-01,1\n", delimiter=",")
