"""Lists of polls: rows at any times, with their sizes and sources."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from betacast import DataError, DataNotice, read
from betacast.data.percent import written_with_signs
from betacast.errors import Keyword, message_of

pytestmark = pytest.mark.filterwarnings("error")

POLLS = """n,firm,date,group,approve
"2,004",17,2022-01-20,All,44%
1990,B,2022-01-13,All,42%
,17,2022-01-13,Voters,41%
2010,,2022-01-14,All,43%
"""
BESIDE = {"sample_size": "n", "source": "firm"}


def opened(text=POLLS, **options):
    return read(io.StringIO(text), **options)


def test_rows_come_back_one_for_one():
    polls = opened(freq="W", **BESIDE)
    assert list(polls) == ["approve", "n", "firm"]
    assert list(polls.index.day) == [13, 13, 14, 20]
    assert list(polls["approve"]) == [42, 41, 43, 44]
    assert_array_equal(polls["n"], [1990, np.nan, 2010, 2004])
    assert list(polls["firm"].fillna("?")) == ["B", "17", "?", "17"]


def test_series_share_the_columns_of_sizes_and_sources():
    polls = opened(freq="D", series="group", **BESIDE)
    assert list(polls) == ["All", "Voters", "n", "firm"]
    assert_array_equal(polls[["All", "Voters"]].iloc[:2], [[42, np.nan], [np.nan, 41]])
    assert list(opened(freq="D", columns="All", **BESIDE)["n"]) == [1990, 2010, 2004]


def test_sizes_are_not_years_and_sources_name_no_series():
    assert list(opened("n,y\n2001,0.5\n2002,0.6\n", sample_size="n").index) == [0, 1]
    with pytest.raises(DataError, match="duplicate dates") as refusal:
        opened("date,firm,y\n2020,A,1\n2020,B,2\n2021,A,3\n2021,B,4\n", source="firm")
    assert Keyword("freq") in message_of(refusal.value).parts


def test_a_regular_long_table_keeps_a_source_for_each_series():
    found = opened("year,area,by,y\n2020,A,p,1\n2020,B,q,2\n2021,A,q,3\n2021,B,p,4\n", source="by")
    assert found["by"].to_dict("list") == {"A": ["p", "q"], "B": ["q", "p"]}
    assert found["y"].to_numpy().dtype == float


def test_pooling_the_series_of_a_long_table_is_noticed():
    with pytest.warns(DataNotice, match="'area' are read as one series"):
        assert len(opened("year,area,y\n2020,A,1\n2020,B,2\n2021,A,3\n2021,B,4\n", freq="Y")) == 4


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sample_size": "size"}, "sample_size names 'size', which the file lacks"),
        ({"source": "who"}, "source names 'who', which the file lacks"),
        ({"sample_size": "group"}, "'group' holds what is not a number"),
        ({"source": "firm", "series": "firm"}, "series and source both name 'firm'"),
    ],
)
def test_faulty_columns_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        opened(freq="D", columns="approve", **options)


def test_percent_signs_are_known_until_the_values_change():
    polls = opened(freq="D", **BESIDE)
    assert written_with_signs(polls) == ["approve"]
    assert written_with_signs(polls["approve"].rename("y")) == ["y"]
    assert written_with_signs(polls["approve"] * 10) == []
    assert written_with_signs(pd.Series([41.0, 44.0])) == []
