"""Series that the intervention did not touch, as regressors."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from betacast.data import Observations, alignment
from betacast.data.tables import as_table
from betacast.errors import DataError, DataNotice, Keyword, Message, warn
from betacast.inference.problem import Floats
from betacast.regression.scale import Scale
from betacast.regression.terms import Design, Term
from betacast.wording import quoted_list, time_label

MEAN = Term("all controls", "mean")

_FEWEST_BEFORE = 4
_MOST_SINGLY = 60
_MARGIN = 0.3


def aligned(controls: object, data: Observations, window: range) -> Floats:
    """The controls `(time, control)` up to the window's end, with NaN for gaps."""
    table = as_table(controls, companion="controls", booleans=True, time_name=data.index.name)
    times = data.index[: window.stop]
    if table.values.size == 0:
        raise _fault(" is empty: give a column for each control, or leave it out")
    if alignment.is_dated(table, data.calendar) and not alignment.counts_rows(data.calendar):
        rows = alignment.positions(table, times, "controls")
    elif len(table.values) > len(data) or (
        len(table.values) < len(data) and np.isnan(data.values).any()
    ):
        raise _fault(
            f" has no dates, and {len(table.values):,} rows for the series' {len(data):,} times: "
            "give it dates, or one row for each time"
        )
    else:
        rows = np.where(np.arange(len(times)) < len(table.values), np.arange(len(times)), -1)
    values = np.where(rows[:, None] < 0, np.nan, table.values[rows])
    if np.isinf(values).any():
        raise _fault(" has infinite values: use NaN for those that are unknown")
    known = ~np.isnan(values)
    if not known.any():
        raise _fault(" has no value at any of the series' times: check its dates")
    needed = int(np.flatnonzero(~np.isnan(data.values[: window.stop]))[-1])
    if (ended := _ended(known, needed)).all():
        last = time_label(times[np.flatnonzero(known.any(axis=1))[-1]])
        raise _fault(
            f" ends at {last}, but is needed until {time_label(times[needed])}: give its later "
            "values, or an earlier ",
            Keyword("end"),
        )
    usable = usable_in(values, window)
    if not usable.any():
        raise _fault(
            f" needs a column that varies over at least {_FEWEST_BEFORE} values before the start, "
            "and has values after it"
        )
    names: NDArray[np.object_] = np.fromiter(table.names, object)
    _notice(
        names[~usable], "vary too little before the start or lack values after it, and are left out"
    )
    _notice(names[usable & ended], "end early, so the others stand in for their last values")
    _refuse_copies(values[:, usable], names[usable], data)
    return np.asarray(values[:, usable])


def usable_in(values: Floats, window: range) -> NDArray[np.bool_]:
    """The controls that can be related to the series before the window, and are seen within it."""
    before, during = values[: window.start], values[window.start : window.stop]
    varies = np.fmin.reduce(before) < np.fmax.reduce(before)
    enough = (~np.isnan(before)).sum(axis=0) >= _FEWEST_BEFORE
    return np.asarray(varies & enough & ~np.isnan(during).all(axis=0))


def _ended(known: NDArray[np.bool_], needed: int) -> NDArray[np.bool_]:
    """The controls whose last gap reaches the row `needed`, and is longer than any before it."""
    each = (np.flatnonzero(column[: needed + 1]) for column in known.T)
    return np.array([not len(at) or needed - at[-1] >= np.diff(at).max(initial=1) for at in each])


def _refuse_copies(values: Floats, names: NDArray[np.object_], data: Observations) -> None:
    own = data.original if data.trials is None else data.successes
    for name, column in zip(names, values.T, strict=True):
        if any(
            np.array_equal(column, x[: len(column)], equal_nan=True) for x in (own, data.original)
        ):
            raise _fault(
                f" holds the series itself ({quoted_list([name])}), which would hide any effect: "
                "drop that column"
            )


def _notice(names: NDArray[np.object_], text: str) -> None:
    if len(names):
        labels: list[Hashable] = list(names)
        warn(f"these controls {text}: {quoted_list(labels)}", DataNotice)


def _fault(*parts: str | Keyword) -> DataError:
    return DataError(Message(Keyword("controls"), *parts))


@dataclass(frozen=True, eq=False)
class Controls:
    """Controls without gaps, each standardised over the times before the intervention."""

    values: Floats
    """`(time, control)`."""
    doubts: Floats
    """The standard deviation of each value that fills a gap; zero elsewhere."""
    loadings: Floats
    """`(control, term)`: how the regressors are made from the controls."""
    terms: tuple[Term, ...]

    @classmethod
    def of(cls, given: Floats, past: Observations) -> Self:
        """From those that are `usable_in` the window after the `past`."""
        count, own = len(past), Scale.of(past).rough_latent(past)
        values = np.column_stack([_on_best_scale(column, own, past) for column in given.T])
        values /= np.nanmax(np.abs(values[:count]), axis=0)
        values = (values - np.nanmean(values[:count], axis=0)) / np.nanstd(values[:count], axis=0)
        values, doubts = _filled(values)
        # Of very many controls, only those whose changes are most like the series' stand singly.
        likeness = np.array([abs(_correlation(column[:count], own)) for column in values.T])
        chosen = np.sort(np.argsort(-likeness)[:_MOST_SINGLY])
        size = values.shape[1]
        group = "control" if size > 1 else "all controls"
        columns = {Term(group, str(at)): (np.arange(size) == at).astype(float) for at in chosen}
        if size > 1:
            columns[MEAN] = np.full(size, 1 / size)
        return cls(values, doubts, np.array(list(columns.values())).T, tuple(columns))

    def design(self) -> Design:
        """The regressors at all the times."""
        return dict(zip(self.terms, (self.values @ self.loadings).T, strict=True))

    def gap_errors(
        self, coefficients: Mapping[Term, float], start: int, count: int, rng: np.random.Generator
    ) -> Floats:
        """The errors `(sample, time)` from the row `start` on that come of filling gaps."""
        effects = self.doubts[start:] * (
            self.loadings @ [coefficients.get(t, 0) for t in self.terms]
        )
        errors = np.zeros((count, len(effects)))
        for column in effects.T[effects.any(axis=0)]:
            # The values that fill one gap err together.
            gaps = np.unique(np.cumsum(column == 0), return_inverse=True)[1]
            errors += rng.standard_normal((count, gaps.max() + 1))[:, gaps] * column
        return errors


def _on_best_scale(control: Floats, own: Floats, past: Observations) -> Floats:
    """The logit of a control that looks like a rate, unless it clearly does better as it is."""
    low, high = np.nanmin(control), np.nanmax(control)
    ranges = [past.bounds or (0, 1), (0, 1), (0, 100)]
    bounds = next(((a, b) for a, b in ranges if a <= low and high <= b), None)
    if bounds is None:
        return control
    rates = (control - bounds[0]) / (bounds[1] - bounds[0])
    distances = np.fmin(rates, 1 - rates)
    usual = float(np.nanmean(distances)) or 0.5
    logits = Scale(_MARGIN * usual * (np.nanmin(distances) < 0.01 * usual)).latent(rates)
    plain, linked = (1 + 1e-9 - _correlation(x[: len(own)], own) ** 2 for x in (control, logits))
    return control if len(own) * np.log(linked / plain) > 8 else logits


def _correlation(control: Floats, own: Floats) -> float:
    """Of their changes, which two unrelated trends do not share."""
    both = ~np.isnan(control + own)
    x, y = np.diff(control[both] / np.nanmax(np.abs(control))), np.diff(own[both])
    return float(x @ y / max(np.sqrt((x @ x) * (y @ y)), 1e-300))


def _filled(values: Floats) -> tuple[Floats, Floats]:
    """Each gap follows the other controls, from the values on either side of it."""
    known, rows = ~np.isnan(values), np.arange(len(values))
    filled, doubts = values.copy(), np.zeros_like(values)
    totals, counts = np.nansum(values, axis=1), known.sum(axis=1)
    for at in np.flatnonzero(~known.all(axis=0)):
        seen = known[:, at]
        has_others = counts > seen
        common = np.zeros(len(values))
        if has_others.any():
            means = (totals - np.nan_to_num(values[:, at]))[has_others] / (counts - seen)[
                has_others
            ]
            common = np.interp(rows, rows[has_others], means)
            x, y = np.diff(common[seen]), np.diff(values[seen, at])
            common *= (x @ y) / max(x @ x, 1e-300)
        rest = values[seen, at] - common[seen]
        filled[:, at] = common + np.interp(rows, rows[seen], rest)
        # The error is about the usual change over the distance to the nearest value.
        places = np.searchsorted(rows[seen], rows)
        sides = rows[seen][np.clip([places - 1, places], 0, len(rest) - 1)]
        lags = np.abs(sides - rows).min(axis=0).clip(max=len(rest) // 2)
        for lag in np.unique(lags[~seen]):
            doubts[~seen & (lags == lag), at] = np.sqrt(np.mean((rest[lag:] - rest[:-lag]) ** 2))
    return filled, doubts
