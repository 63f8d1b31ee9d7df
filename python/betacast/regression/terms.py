"""The regression's terms, and the groups in which they share a prior."""

import math
from typing import NamedTuple, TypeAlias

from betacast.regression.scale import Floats


class Term(NamedTuple):
    """The name of one regressor."""

    group: str
    label: str


Design: TypeAlias = dict[Term, Floats]


class Group(NamedTuple):
    """Coefficients that are drawn around zero with one scale, which the data may revise."""

    part: str | None
    """The component that they add up to; None for what a filter will estimate for itself."""
    size: float
    """The first guess at the scale, over the standard deviation of the series."""
    trust: float = math.inf
    """How many coefficients' worth of evidence that guess is."""
    is_sparse: bool = True
    """Whether they follow Student's t, so that a few can be large while the others vanish."""


GROUPS = {
    "intercept": Group(None, 10, is_sparse=False),
    "slope": Group(None, 0.3, 0.3, is_sparse=False),
    "season": Group(None, 0.5, 0.1),
    "number": Group(None, 2),
    "flag": Group("covariates", 3),
    "level": Group("covariates", 1, 1),
    "all holidays": Group("holidays", 1.5),
    "kind of day": Group("holidays", 0.2, 0.5),
    "holiday": Group("holidays", 0.4, 0.5),
    "near a holiday": Group("holidays", 0.1, 0.1),
    "year's end": Group("holidays", 0.1, 0.1),
    "holiday hours": Group("holidays", 0.1, 0.1),
    "one day": Group("holidays", 0.2, 0.1),
    "day of the month": Group("month", 0.02, 0.01),
    "wave of the month": Group("month", 0.02, 0.01),
    "detail of the year": Group("year", 0.02, 0.01, is_sparse=False),
    "week by season": Group("week", 0.02, 0.01),
    "all controls": Group("controls", 0.5, 0.1),
    "control": Group("controls", 0.02, 0.01),
}


def group_of(term: Term) -> Group:
    """Groups of one kind, such as the seasons, are told apart by a name after a colon."""
    return GROUPS[term.group.partition(":")[0]]
