"""Columns that are the parts of a whole: their total, their units and their blanks."""

import re
from collections.abc import Hashable
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from betacast.data.observations import Observations
from betacast.data.requirements import refuse_values
from betacast.data.tables import Table
from betacast.errors import DataError
from betacast.wording import counted, listing, place, quoted, quoted_list

Floats: TypeAlias = NDArray[np.float64]
Marks: TypeAlias = NDArray[np.bool_]

MAX_PARTS = 500
_WHOLES = (1.0, 100.0)
# As fractions of the whole: how far rows of shares may usually miss it, and what is no miss.
_NEAR = 0.05
_NEGLIGIBLE = 1e-4
_FULL = 1 - 1e-9
# Fewer final blanks than this are more likely late than the end of a part.
_BLANKS_TO_END = 3
# The most of a row's total that is estimated, when some of its amounts are missing.
_MOST_ESTIMATED = 0.1
_TOTAL_NAME = re.compile(r"(grand |row )?(totals?|sum|all|overall)(\b|_)", re.IGNORECASE)


def as_shares(data: Observations) -> tuple[Observations, list[str]]:
    """The parts as shares of a whole, which is the upper bound, with notices of what was done."""
    _check_signs(data)
    data, notices = _without_total(data)
    if not 2 <= len(data.names) <= MAX_PARTS:
        left = " besides the total" if notices else ""
        raise DataError(
            f"shares need a column for each of 2 to {MAX_PARTS} parts, but there "
            f"{'is 1' if len(data.names) == 1 else f'are {len(data.names):,}'}{left}: forecast a "
            "lone share as a rate, and add up the smallest of too many"
        )
    whole, unknown = _whole_of(data.original), np.full(len(data.names), np.nan)
    if whole is None:
        notices.append(_amounts_notice(data.original, "proportions"))
    shares, more = _closed(data, whole, _after_end(data.original), unknown, is_start=True)
    return _in_units(data, shares, whole or 1.0), notices + more


def with_later_shares(longer: Observations, known: int) -> tuple[Observations, list[str]]:
    """The same for the rows after the first `known`, which are shares already and set the units."""
    earlier, later = np.split(longer.original, [known])
    if np.isnan(later).all():
        return longer, []
    data = replace(longer, original=np.concatenate([np.full_like(earlier, np.nan), later]))
    _check_signs(data)
    whole, notices = _whole_of(later), []
    is_partial = np.isnan(later).any(axis=1).all()
    if whole is None and is_partial and _sums(later).max() <= (1 + _NEAR) * longer.width:
        whole = longer.width
    if whole != longer.width:
        units = "proportions" if longer.width == 1 else "percent"
        notices.append(_amounts_notice(later, f"{units}, as in the fit"))
    latest = pd.DataFrame(earlier / longer.width).ffill().to_numpy()[-1]
    gone = _after_end(longer.original)
    shares, more = _closed(data, whole, gone, latest, is_start=False)
    added = _in_units(data, shares, longer.width).original[known:]
    return replace(longer, original=np.concatenate([earlier, added])), notices + more


def without_later_total(table: Table, parts: tuple[Hashable, ...]) -> tuple[Table, list[str]]:
    """New rows without their column of totals, which the fit of these `parts` left out too."""
    values = table.values
    if len(table.names) != len(parts) + 1 or np.isinf(values).any() or _sums(values).max() <= 0:
        return table, []
    if (total := _total(values, table.names)) is None or table.names[total[0]] in parts:
        return table, []
    at, notice = total
    names = table.names[:at] + table.names[at + 1 :]
    return replace(table, values=np.delete(values, at, axis=1), names=names), [notice]


def ended(proportions: Floats) -> Marks:
    """The parts whose last few rows are blank, while the others make up the whole.

    Written zeros end nothing: real parts often come back from them.
    """
    last = np.flatnonzero(~np.isnan(proportions).all(axis=1))[-1]
    return np.asarray(_after_end(proportions)[last] & (_sums(proportions)[last] > _FULL))


def as_read_then(head: Observations) -> Observations:
    """The start of longer shares, with zeros for final blanks too few to end a part yet."""
    blank = np.isnan(head.original)
    is_full = _sums(head.values)[:, None] > _FULL
    is_zero = np.logical_and.accumulate(blank[::-1])[::-1] & is_full & ~ended(head.values)
    return replace(head, original=np.where(is_zero, 0, head.original))


def _check_signs(data: Observations) -> None:
    remedy = "a part of a whole must be zero or more; correct them, or set them to NaN as missing"
    refuse_values(data, data.original < 0, "negative", remedy)
    remedy = "correct them, or set them to NaN as missing"
    refuse_values(data, data.original > 1e300, "infinite or nearly so", remedy)


def _sums(values: Floats) -> Floats:
    """Of each row's known values, sorted so that the order of the columns cannot round them."""
    return np.asarray(np.nansum(np.sort(values), axis=1))


def _telling_rows(values: Floats) -> Marks:
    """The complete rows that are not all zero; failing those, any with a value above zero."""
    positive = _sums(values) > 0
    complete = positive & ~np.isnan(values).any(axis=1)
    return np.asarray(complete if complete.any() else positive)


def _whole_of(values: Floats) -> float | None:
    """What the rows usually sum to, if that is 1 or 100."""
    sums = _sums(values)[_telling_rows(values)]
    if not len(sums):
        raise DataError("every part is zero or missing at every time, so there are no shares")
    return next((w for w in _WHOLES if np.median(np.abs(sums / w - 1)) <= _NEAR), None)


def _rounding(values: Floats) -> float:
    """How far the rounding of its values to their common decimals may move a row's sum."""
    seen, parts = np.minimum(values[~np.isnan(values)], 1e15), values.shape[1]
    for decimals in range(7):
        if np.allclose(seen, seen.round(decimals), rtol=1e-7, atol=0):
            return float(10.0**-decimals * min(parts / 2, np.sqrt(parts)))
    return 0.0


def _without_total(data: Observations) -> tuple[Observations, list[str]]:
    if not data.is_panel or (total := _total(data.by_series, data.names)) is None:
        return data, []
    at, notice = total
    return data.columns([column for column in range(len(data.names)) if column != at]), [notice]


def _total(values: Floats, names: tuple[Hashable, ...]) -> tuple[int, str] | None:
    """The column that is the total of the others, if any, and a notice that it is left out."""
    if _whole_of(values) is not None:
        return None
    rows = values[_telling_rows(values)]
    # Only the largest column can be the total.
    at = int(np.nansum(rows, axis=0).argmax())
    rows = rows[~np.isnan(rows[:, at])]
    total, others = rows[:, at], _sums(np.delete(rows, at, axis=1))
    is_whole = any((total == whole).all() for whole in _WHOLES)
    tolerance = np.minimum(np.inf if is_whole else _rounding(rows), _NEAR * total)
    if len(names) > 2 and np.mean(abs(total - others) <= tolerance + _NEGLIGIBLE * total) > 0.8:
        reason = "is the total of the others, so it is left out"
    elif _TOTAL_NAME.match(str(names[at])) and np.median(total - (1 - _NEAR) * others) >= 0:
        reason = "is named as a total, so it is left out, and shares are of the others' sum"
    else:
        return None
    return at, f"the column {quoted(names[at])} {reason}"


def _amounts_notice(values: Floats, units: str) -> str:
    sums = _sums(values)[_telling_rows(values)]
    span = " to ".join(dict.fromkeys(f"{each:,.6g}" for each in (sums.min(), sums.max())))
    return (
        f"the rows sum to {span}, so they are read as amounts, and each is divided by its sum to "
        f"give {units}; if a remainder is missing, add a column for it"
    )


def _after_end(values: Floats) -> Marks:
    """The blanks after a part's last value, if they are enough and its longest run of blanks.

    Only rows that have other values count.
    """
    seen = ~np.isnan(values)
    final = ~np.logical_or.accumulate(seen[::-1])[::-1] & seen.any(axis=1, keepdims=True)
    runs = (np.diff(np.flatnonzero(column)) - 1 for column in seen[seen.any(axis=1)].T)
    enough = [each.max(initial=_BLANKS_TO_END - 1) + 1 for each in runs]
    return np.asarray(final & (final.sum(axis=0) >= enough))


def _closed(
    data: Observations, whole: float | None, gone: Marks, latest: Floats, *, is_start: bool
) -> tuple[Floats, list[str]]:
    """Proportions whose complete rows sum to one. `latest` are the shares before the first row.

    The blanks of a part that is `gone` count as zero but stay blank, which is how `ended` knows it.
    """
    values, notices = data.original, []
    blank = np.isnan(values)
    absent = gone | (np.logical_and.accumulate(blank) & is_start)
    if (empty := (~blank | absent).all(axis=1) & ~blank.all(axis=1) & (_sums(values) == 0)).any():
        notices.append(f"every part is zero in {_rows(data, empty)}; such rows are treated as gaps")
    live = ~empty & ~blank.all(axis=1)
    shares = np.full_like(values, np.nan)
    if whole is None:
        shares[live] = _of_amounts(np.where(absent, 0, values)[live], latest)
    else:
        rounding = min(_rounding(values) / whole, _NEAR) + _NEGLIGIBLE
        shares[live] = _of_shares(values[live] / whole, absent[live], latest, rounding)
        off = live & ~np.isnan(shares).any(axis=1) & ~(blank & (shares > 0)).any(axis=1)
        if (off := off & (np.abs(_sums(values) / whole - 1) > rounding)).any():
            worst = max(_sums(values)[off], key=lambda total: abs(total - whole))
            notices.append(
                f"the sum misses {whole:g} by more than rounding in {_rows(data, off)}, and is "
                f"{worst:.6g} at worst; each row is scaled to sum to {whole:g}"
            )
    if (lost := live & np.isnan(shares).all(axis=1)).any():
        notices.append(
            f"blank amounts leave the total unknown in {_rows(data, lost)}; such rows are treated "
            "as gaps, so if the blanks are zeros, write them as 0"
        )
    has_ended = gone & (shares == 0) & (shares[live][-1:] == 0).any(axis=0)
    # A part with fewer values could not be fitted without its zeros.
    has_ended &= np.count_nonzero(~np.isnan(shares) & ~gone, axis=0) >= (3 if is_start else 0)
    for cells, reading in (
        (has_ended, "the end of the part, whose forecast is zero"),
        ((shares == 0) & ~has_ended, "zero, as the part had not begun or the others fill the row"),
        (shares > 0, "what the other parts leave of the whole"),
        (np.isnan(shares) & (live & ~lost)[:, None], "gaps; if they are zeros, write them as 0"),
    ):
        if (columns := np.flatnonzero((blank & cells).any(axis=0))).size:
            names = quoted_list(data.names[column] for column in columns)
            notices.append(f"blanks in {names} are read as {reading}")
    return np.where(has_ended, np.nan, shares), notices


def _of_shares(given: Floats, absent: Marks, latest: Floats, rounding: float) -> Floats:
    """A blank is zero if the others fill the row, and a row's only blank is what they leave."""
    blank, left = np.isnan(given), 1 - _sums(given)[:, None]
    misses = np.abs(left[~blank.any(axis=1)])
    slack = max(rounding, min(np.quantile(misses, 0.9), _NEAR) if len(misses) else 0)
    before = pd.DataFrame(np.vstack([latest, given])).ffill().to_numpy()[:-1]
    # A part that is smaller than the slack could be missing from a row that looks full.
    is_zero = blank & (left <= slack) & (absent | (left <= np.nan_to_num(before) / 2 + 1e-9))
    shares = np.where(is_zero, 0, given)
    is_remainder = (np.isnan(shares).sum(axis=1, keepdims=True) == 1) & (left > 5 * slack)
    shares = np.where(np.isnan(shares) & is_remainder, left, shares)
    sums = _sums(shares)
    sums = np.where(np.isnan(shares).any(axis=1), np.maximum(sums, 1), sums)
    return np.asarray(shares / sums[:, None])


def _of_amounts(amounts: Floats, latest: Floats) -> Floats:
    """To find a row's total, small blank parts are taken to have kept their latest shares."""
    sums, blank = _sums(amounts), np.isnan(amounts)
    shares = amounts / np.where(sums > 0, sums, np.nan)[:, None]
    for row in range(len(shares) if blank.any() else 0):
        missing = np.sort(latest[blank[row]]).sum()
        shares[row] *= 1 - missing if missing <= _MOST_ESTIMATED else np.nan
        latest = np.where(np.isnan(shares[row]), latest, shares[row])
    return np.asarray(shares)


def _in_units(data: Observations, shares: Floats, whole: float) -> Observations:
    # Without the residue of the division, a constant share stays constant.
    return replace(
        data, original=(shares * whole).round(14 if whole == 1 else 12), bounds=(0.0, whole)
    )


def _rows(data: Observations, marked: Marks) -> str:
    rows = np.flatnonzero(marked)
    where = listing((place(data.index, int(row)) for row in rows), len(rows))
    return f"{counted(len(rows), 'row')} ({where})"
