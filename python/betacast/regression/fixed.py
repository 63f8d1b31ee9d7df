"""What a forecast needs of a regression, without its data."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from betacast.regression.scale import Floats
from betacast.regression.solver import TAILS, Conditional, Regression, square_root
from betacast.regression.terms import Design, Term, group_of

_ARRAYS = ("mean", "root", "lasting", "fading")


@dataclass(frozen=True, eq=False)
class FixedEffects:
    """The posterior of the effects that are taken out of a series before it is filtered."""

    terms: tuple[Term, ...]
    mean: Floats
    root: Floats
    """`(term, effect)`. Times standard normals, it gives the effects' errors, and with them the
    changes that they would cause in the terms that the filter estimates."""
    lasting: Floats
    fading: Floats
    """How much of each regressor a filter would carry into its forecast: for good, and at first."""
    persistence: float
    sizes: Mapping[str, float]
    extra: Mapping[str, float]
    """Those of the `Regression`."""

    @classmethod
    def of(cls, fit: Regression, given: Conditional | None = None) -> Self:
        """From the likeliest posterior, or from another of the `conditionals`."""
        given = given or fit.best
        count = sum(group_of(term).part is not None for term in fit.terms)
        root = square_root(given.covariance)[:, :count]
        (first, second), phi = fit.ahead(given, 2)[:, :-1], given.errors.dynamics.persistence
        lasting = (second - phi * first) / (1 - phi)
        return cls(
            tuple(fit.terms), given.mean, root, lasting, first - lasting, phi, fit.sizes, fit.extra
        )

    def effect(self, design: Design, part: str | None = None) -> Floats:
        """The expected effect of one part, or of them all."""
        return np.asarray(self.table(design) @ (self.mean * self._is_in(part)))

    def doubt(self, design: Design, part: str) -> Floats:
        """The standard deviation of a part's effect."""
        own = self._is_in(part)
        return np.asarray(np.linalg.norm(self.table(design)[:, own] @ self.root[own], axis=1))

    def drawn(
        self, design: Design, loadings: Mapping[str, Floats], count: int, rng: np.random.Generator
    ) -> Floats:
        """Effects `(sample, time)` at the times that follow the data."""
        table = self.table(design)
        carried = self.lasting + np.outer(self.persistence ** np.arange(len(table)), self.fading)
        errors = (table - carried) @ self.root
        if errors.shape[0] < errors.shape[1]:
            # A factor with a row and a column for each time gives the same errors from fewer draws.
            errors = square_root(errors @ errors.T)
        effects = self.effect(design) + rng.standard_normal((count, errors.shape[1])) @ errors.T
        return effects + self.unseen(design, count, rng) + self.noise(design, loadings, count, rng)

    def unseen(self, design: Design, count: int, rng: np.random.Generator) -> Floats:
        """The effects of the terms that the data never had, drawn from their groups."""
        new = [
            t for t, x in design.items() if t not in self._places and group_of(t).part and x.any()
        ]
        columns = np.reshape(
            [design[term] for term in new], (len(new), len(next(iter(design.values()))))
        )
        return np.asarray(self.prior_draws(new, count, rng) @ columns)

    def prior_draws(self, terms: list[Term], count: int, rng: np.random.Generator) -> Floats:
        """`(sample, term)`, for terms of which only the group is known."""
        sizes = [self.sizes.get(t.group, self.sizes["spread"] * group_of(t).size) for t in terms]
        return np.asarray(rng.standard_t(TAILS, (count, len(terms))) * sizes)

    def noise(
        self, design: Design, loadings: Mapping[str, Floats], count: int, rng: np.random.Generator
    ) -> Floats:
        """The further noise `(sample, time)` of special times."""
        variances = np.zeros(len(next(iter(design.values()))))
        for name, extra in self.extra.items():
            if extra:
                variances += (
                    extra * (loadings[name] if name in loadings else self.effect(design, name)) ** 2
                )
        noise, own = np.zeros((count, len(variances))), variances > 0
        noise[:, own] = np.sqrt(variances[own]) * rng.standard_t(2 * TAILS, (count, own.sum()))
        return noise

    def table(self, design: Design) -> Floats:
        """The regressors `(time, term)` of its own terms."""
        zeros = np.zeros(len(next(iter(design.values()))))
        return np.array([design.get(term, zeros) for term in self.terms]).T

    def to_record(self) -> tuple[dict[str, Any], dict[str, Floats]]:
        """A header for JSON, and arrays."""
        header = {k: v for k, v in vars(self).items() if k not in _ARRAYS and k[0] != "_"}
        return header, {name: getattr(self, name) for name in _ARRAYS}

    @classmethod
    def from_record(cls, header: Mapping[str, Any], arrays: Mapping[str, Floats]) -> Self:
        """The inverse of `to_record`."""
        terms = tuple(Term(*term) for term in header["terms"])
        mean, root, lasting, fading = (arrays[name] for name in _ARRAYS)
        sizes, extra = (
            {k: float(v) for k, v in header[name].items()} for name in ("sizes", "extra")
        )
        phi, count = float(header["persistence"]), sum(bool(group_of(t).part) for t in terms)
        shapes = {mean.shape, lasting.shape, fading.shape}
        if shapes != {(len(terms),)} or root.shape != (len(terms), count):
            raise ValueError("its effects do not match their names")
        if not all(
            0 <= x < np.inf
            for x in (phi, 1 - phi, sizes["spread"], *sizes.values(), *extra.values())
        ):
            raise ValueError("the scales of its effects are out of range")
        return cls(terms, mean, root, lasting, fading, phi, sizes, extra)

    @cached_property
    def _places(self) -> dict[Term, int]:
        return {term: place for place, term in enumerate(self.terms)}

    def _is_in(self, part: str | None) -> Any:
        parts = [group_of(term).part for term in self.terms]
        return np.array([each is not None and part in (None, each) for each in parts])
