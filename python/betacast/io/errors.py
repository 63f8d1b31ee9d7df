"""Refusals that several stages share."""

from betacast.data.times.date_parts import lacks_only_year
from betacast.errors import DataError
from betacast.io.cells import Row
from betacast.wording import advice, quoted


def not_a_date(row: Row, position: int) -> DataError:
    """For a row of data whose time is absent or unreadable."""
    if lacks_only_year(label := row.cell(position)):
        return no_year(f"{quoted(label)} on line {row.line}")
    fault = f"{quoted(label)} on line {row.line} is not a date" if label else None
    return DataError(
        advice(
            f"{fault or f'line {row.line} has no date'}: ",
            "write it like 2020-03-31, 2020-03, 2020Q1 or 2020, remove the line, or pass "
            "`time` if another column holds the dates",
        )
    )


def no_year(cited: str) -> DataError:
    """For months, weeks or the like that stand by themselves."""
    return DataError(f"{cited} has no year, and no column gives one: write each row's whole date")


def several_tables(line: int) -> DataError:
    """For a table that starts under another."""
    return DataError(
        f"the file holds several tables, one under another (a second starts near line {line}): "
        "keep one table in the file"
    )


def side_by_side(line: int) -> DataError:
    """For blocks that each have their own times."""
    return DataError(
        f"the file holds several blocks side by side, each with its own times (line {line}): "
        "keep one block, or give all the series one set of times"
    )
