"""What each covariate and holiday does to one series, from its regression."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from betacast.data import Future, Observations
from betacast.inference.capabilities import Effect, Finding
from betacast.inference.effects import mean_change, spread_over
from betacast.inference.problem import Floats
from betacast.models.robust_dlm.layout import Layout
from betacast.regression.clock import YEAR
from betacast.regression.fixed import FixedEffects
from betacast.regression.solver import TAILS, Regression, square_root
from betacast.regression.terms import Design, Term
from betacast.wording import listing

_DESCRIBING_DRAWS = 1000
_MOST_TIMES_AHEAD = 9000


@dataclass(frozen=True, eq=False)
class Attribution:
    """The regression of a series on all its terms, which is made only when it is asked for."""

    data: Observations
    layout: Layout
    seed: int

    def effects(self, count: int) -> list[Effect]:
        """Those of the covariates, and then of the holidays."""
        return [*self._of_covariates(count), *self._of_holidays(count)]

    def contrast(self, paths: Floats, future: Future, baseline: Future, seed: int) -> Floats:
        """How far the `paths` of the baseline would move, were the covariates those of `future`."""
        assert future.exog is not None
        assert baseline.exog is not None
        data, rng, changes = self.data, np.random.default_rng(seed), future.exog - baseline.exog
        moves = np.zeros_like(paths)
        for column in np.flatnonzero(changes.any(axis=0)).tolist():
            term, unit = self.layout.covariate(column)
            sizes = self._coefficients([term], len(paths))
            if extra := self._fit.extra.get(term.label):
                sizes = sizes + np.sqrt(extra) * rng.standard_t(2 * TAILS, paths.shape)
            moves += sizes * changes[:, column] * unit
        rates = data.from_units(paths)
        return np.asarray((self._fit.scale.moved(rates, moves) - rates) * data.width)

    def findings(self) -> list[Finding]:
        """A finding on the covariates and one on the holidays, if there are any."""
        found = []
        if covariates := self._of_covariates(_DESCRIBING_DRAWS):
            units = ["" if at in self.layout.flags else " a unit" for at in range(len(covariates))]
            found.append(Finding("Covariates", _described(covariates, units)))
        if self.layout.dates is not None:
            holidays = self._of_holidays(_DESCRIBING_DRAWS)
            holidays.sort(key=lambda effect: -abs(np.median(effect.draws)))
            found.append(Finding("Holidays", _described(holidays, [""] * len(holidays))))
        return found

    @cached_property
    def _fit(self) -> Regression:
        return self.layout.regression(self.data)

    @cached_property
    def _fixed(self) -> FixedEffects:
        return FixedEffects.of(self._fit)

    @cached_property
    def _posteriors(self) -> list[tuple[Floats, Floats]]:
        each = self._fit.conditionals(np.random.default_rng(self.seed))
        return [(given.mean, square_root(given.covariance)) for given in each]

    @cached_property
    def _drawn(self) -> dict[int, Floats]:
        return {}

    def _coefficients(self, terms: list[Term], count: int) -> Floats:
        """`(sample, term)`. Every call has the same joint draws of the terms that were seen."""
        if count not in self._drawn:
            rng, draws = (
                np.random.default_rng([self.seed, 1]),
                np.empty((count, len(self._fit.terms))),
            )
            for rank, (mean, root) in enumerate(self._posteriors):
                own = draws[rank :: len(self._posteriors)]
                own[:] = mean + rng.standard_normal(own.shape) @ root.T
            self._drawn[count] = draws
        places = {term: place for place, term in enumerate(self._fit.terms)}
        new = [term for term in terms if term not in places]
        guesses = self._fixed.prior_draws(new, count, np.random.default_rng([self.seed, 2]))
        columns = dict(zip(new, guesses.T, strict=True))
        return np.array(
            [self._drawn[count][:, places[t]] if t in places else columns[t] for t in terms]
        ).T

    @cached_property
    def _signal(self) -> Floats:
        """The fitted latent value at each of the regression's rows, gaps filled in."""
        signal, rows = self._fit.signal(), np.arange(len(self._fit.seen))
        return np.asarray(np.interp(rows, rows[self._fit.seen], signal[self._fit.seen]))

    def _of_covariates(self, count: int) -> list[Effect]:
        if self.data.exog is None:
            return []
        fit, exog, found = self._fit, self.data.exog[self.layout.rows(self.data)], []
        for column, name in enumerate(self.data.coding.labels):
            term, unit = self.layout.covariate(column)
            sizes, before = self._coefficients([term], count) * unit, self._signal[fit.seen]
            if column in self.layout.flags and term in fit.terms:
                before = self._signal[fit.seen & (exog[:, column] == 1)] - sizes.mean()
            change = mean_change(fit.scale.proportions, before[spread_over(len(before))], sizes)
            found.append(Effect(name, change * self.data.width))
        return found

    def _of_holidays(self, count: int) -> list[Effect]:
        """Each holiday's effect at its own times: those in the data, or else the coming ones."""
        data, layout = self.data, self.layout
        if layout.dates is None:
            return []
        fit, rows = self._fit, layout.rows(data)
        ordinary = self._signal - fit.effect("holidays")
        times = data.index[rows].append(self._coming())
        usual = np.append(ordinary, np.full(len(times) - len(rows), np.median(ordinary[-50:])))
        seen = np.append(fit.seen, np.zeros(len(times) - len(rows), bool))
        design, found = layout.holiday_terms(times)[0], []
        for name in dict.fromkeys(day.name for day in layout.dates.days if day.name):
            marks = design.get(Term("holiday", name), np.zeros(1))
            if not marks.any():
                continue
            chosen = marks * seen if (marks * seen).any() else marks
            # A day's effect is the one that it has on a working day, if it ever falls on one.
            at = np.flatnonzero(chosen == chosen.max() if layout.step <= 1.5 else chosen)
            at = at[spread_over(len(at))]
            own = (
                self._alone(name, times[at])
                if layout.step > 1.5
                else {t: x[at] for t, x in design.items()}
            )
            own = {term: column for term, column in own.items() if column.any()}
            moves = self._coefficients(list(own), count) @ np.array(list(own.values()))
            found.append(
                Effect(name, mean_change(fit.scale.proportions, usual[at], moves) * data.width)
            )
        return found

    def _alone(self, name: str, times: pd.Index) -> Design:
        """The terms that one holiday gives to periods that may hold others too."""
        assert self.layout.dates is not None
        days = tuple(day for day in self.layout.dates.days if day.name == name)
        design = replace(self.layout, dates=replace(self.layout.dates, days=days)).holiday_terms(
            times
        )[0]
        return {term: column for term, column in design.items() if term.group != "kind of day"}

    def _coming(self) -> pd.Index:
        """The times of the year after the data, or a sample of them."""
        count = int(YEAR / self.layout.step) + 1
        return self.data.calendar.future(min(count, 60 * _MOST_TIMES_AHEAD))[
            :: count // _MOST_TIMES_AHEAD + 1
        ]


def _described(effects: list[Effect], units: list[str]) -> str:
    """The effects whose 95% interval leaves out zero, and the names of the others."""
    clear, unclear = [], []
    for (name, draws, _), unit in zip(effects, units, strict=True):
        low, median, high = np.quantile(draws, [0.025, 0.5, 0.975])
        if low * high > 0:
            clear.append(f"{name} {float(f'{median:.2g}'):+.9g}{unit}")
        else:
            unclear.append(str(name))
    if not clear:
        return "no clear effect"
    rest = f"; no clear effect of {listing(unclear, len(unclear))}" if unclear else ""
    return listing(clear, len(clear)) + rest
