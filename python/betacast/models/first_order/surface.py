"""The likelihood of a first-order process, in coordinates that a search can move freely."""

import copy
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from betacast.models.first_order.marginals import Array

if TYPE_CHECKING:
    from betacast.models.first_order.model import FirstOrder


_Point: TypeAlias = tuple[float, float, float]


class Surface:
    """The log likelihood in free coordinates: the marginal's unfixed parameters, then log link."""

    def __init__(self, model: "FirstOrder", y: Array, guess: tuple[float, ...]) -> None:
        self.model, self.y, self.guess = model, y, guess
        self.fixed, self.transitions = model._fixed(), model._transitions()
        if model._has_whole_link and self.fixed.get("rho", 0) > 0:
            raise ValueError(
                "estimate cannot hold rho fixed for the beta marginal, where r = (a + b) rho / "
                "(1 - rho) must be whole: leave rho out, or use fit"
            )
        self.held_link: float | None = None

    @property
    def moves_link(self) -> bool:
        """Whether the link is the last coordinate."""
        return self.held_link is None and "rho" not in self.fixed

    @property
    def rounds_link(self) -> bool:
        """Whether the last coordinate stands for a whole number."""
        return self.moves_link and self.model._has_whole_link

    def holding(self, link: float) -> "Surface":
        """The surface without its last coordinate."""
        other = copy.copy(self)
        other.held_link = link
        return other

    def start(self) -> Array:
        """The coordinates of the guess."""
        *own, rho = self.guess
        pairs = zip(self.model._family.domains.items(), own, strict=True)
        x = [
            0.0 if math.isinf(domain.low) else math.log(value - domain.low)
            for (name, domain), value in pairs
            if name not in self.fixed
        ]
        if self.moves_link:
            link = self.model._half_link(self._own(x)) * rho / (1 - rho)
            x.append(math.log(max(link, 1.0 if self.rounds_link else 1e-300)))
        return np.array(x)

    def point(self, x: Array, *, rounded: bool = True) -> _Point:
        """The marginal's parameters and the link."""
        own = self._own(list(x))
        if self.moves_link:
            link = _exp(x[-1])
        elif self.held_link is not None:
            link = self.held_link
        else:
            link = self.model._half_link(own) * self.fixed["rho"] / (1 - self.fixed["rho"])
        return own[0], own[-1], float(round(link)) if rounded and self.rounds_link else link

    def values(self, x: Array, *, rounded: bool = True) -> Array:
        """The parameters in the order of the model's names."""
        own, link = self._own(list(x)), self.point(x, rounded=rounded)[2]
        rho = self.fixed.get("rho", link / (link + self.model._half_link(own)))
        return np.array([*own, rho, link][: len(self.model._names())])

    def height(self, x: Array) -> float:
        """The log likelihood."""
        return self.transitions.ln_likelihoods(self.y, [self.point(x)])[0]

    def smooth(self, xs: Sequence[Array], centre: float | None = None) -> list[float]:
        """The log likelihoods, with a parabola in a whole link about `centre` or its rounding."""
        points = [self.point(x, rounded=False) for x in xs]
        if not self.rounds_link:
            return self.transitions.ln_likelihoods(self.y, points)
        heights = []
        for a, b, link in points:
            middle = float(max(round(centre or link), 1))
            stride = max(middle // 1000, 1)
            nodes = [(a, b, middle + k * stride) for k in (-1, 0, 1)]
            low, mid, high = self.transitions.ln_likelihoods(self.y, nodes)
            t = (link - middle) / stride
            heights.append(mid + t * (high - low) / 2 + t * t * (high + low - 2 * mid) / 2)
        return heights

    def expected(self, given: Array, xs: Sequence[Array]) -> list[float]:
        """EM's objective, with the latent variables distributed as at `given`."""
        points = [self.point(x) for x in xs]
        return self.transitions.ln_likelihoods(self.y, points, self.point(given))

    def _own(self, x: list[float]) -> tuple[float, ...]:
        free, own = iter(x), []
        for name, domain in self.model._family.domains.items():
            if name in self.fixed:
                own.append(self.fixed[name])
            elif math.isinf(domain.low):
                own.append(self.guess[0] + self.guess[1] * float(next(free)))
            else:
                own.append(domain.low + max(_exp(next(free)), domain.low * 1e-15))
        return tuple(own)


def _exp(x: float) -> float:
    return math.exp(min(max(x, -700), 700))
