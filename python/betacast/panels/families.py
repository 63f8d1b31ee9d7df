"""Finding the series that move together."""

import itertools

import numpy as np
from numpy.typing import NDArray

from betacast.inference.problem import Floats
from betacast.panels import factors
from betacast.panels.logits import Panel, local_mean

NONE = -1
"""The family of a series that has no relatives."""

_MEMORY = 3.0
_FEWEST_TIMES = 8
# A founder has at least this share of the values of the longest series.
_FOUNDER_SHARE = 0.4
_SAME_FAMILY = 0.5
# The spread of the relatives' correlations with their family, on Fisher's scale.
_SPREAD = 0.35
_MOST_SINGLES = 8


def changes(panel: Panel) -> tuple[Floats, Floats]:
    """Each logit less the mean of the last few, with NaN where unknown, and its precision.

    Such changes hold both the seasons and the moves of the level, and forget a series' own drift.
    """
    values, variances = panel.around(panel.levels(2 * _MEMORY))
    finite = np.where(panel.seen, variances, 0)
    typical = finite.sum(axis=0) / np.maximum(panel.seen.sum(axis=0), 1)
    precisions = 1 / (1 + variances / np.maximum(typical, 1e-300))
    moves = values - local_mean(values, precisions, _MEMORY, past=True)
    is_known = (panel.seen > 0) & (panel.seen.cumsum(axis=0) > 1)
    return np.where(is_known, moves, np.nan), precisions


def founders(panel: Panel) -> NDArray[np.bool_]:
    """The series that are long enough, and vary enough, to show what a family does."""
    counts = panel.seen.sum(axis=0)
    varies = np.fmax.reduce(panel.rates) > np.fmin.reduce(panel.rates)
    return np.asarray(varies & (counts >= max(_FEWEST_TIMES, _FOUNDER_SHARE * counts.max())))


def find(panel: Panel) -> tuple[NDArray[np.intp], Floats]:
    """Each series' family, numbered from 0, and the probability that it belongs there."""
    moves, precisions = changes(panel)
    unit, is_founder = factors.standardised(moves * np.sqrt(precisions)), founders(panel)
    groups = _groups(unit, is_founder)
    family, support = np.full(unit.shape[1], NONE), np.zeros(unit.shape[1])
    for _ in range(2):
        family, support = _assigned(unit, groups, is_founder)
        kept = (np.flatnonzero((family == rank) & is_founder) for rank in range(len(groups)))
        groups = [group for group in kept if len(group) > 1]
    # A young series may also follow an old one that has no other relative.
    singles = np.setdiff1d(np.flatnonzero(is_founder), np.concatenate([[], *groups]))
    groups += list(singles[:, None]) if len(singles) <= _MOST_SINGLES else []
    joined, chance = _assigned(unit, groups, is_founder)
    family, support = np.where(is_founder, NONE, joined), np.where(is_founder, 0, chance)
    for rank, group in enumerate(groups):
        family[group] = rank
        support[group] = np.where(joined[group] == rank, chance[group], 0.5) * (len(group) > 1)
    ranks, sizes = np.unique(family[family != NONE], return_counts=True)
    ranks = ranks[sizes > 1]
    return np.where(np.isin(family, ranks), np.searchsorted(ranks, family), NONE), support


def _groups(unit: Floats, is_founder: NDArray[np.bool_]) -> list[NDArray[np.intp]]:
    """The founders by their strongest rotated factor and its sign, with like groups merged."""
    columns = np.flatnonzero(is_founder)
    found = factors.loadings(unit[:, columns])
    if not found.shape[1]:
        return [columns] * factors.are_alike(unit[:, columns])
    rotated = factors.varimax(found)
    labels = np.hstack([rotated, -rotated]).argmax(axis=1)
    groups = [columns[labels == label] for label in dict.fromkeys(labels.tolist())]
    while len(groups) > 1:
        means = factors.standardised(np.column_stack([unit[:, g].sum(axis=1) for g in groups]))
        pairs = itertools.combinations(range(len(groups)), 2)
        likeness, first, second = max((means[:, a] @ means[:, b], a, b) for a, b in pairs)
        if likeness < _SAME_FAMILY:
            break
        groups[first] = np.union1d(groups[first], groups.pop(second))
    return [group for group in groups if len(group) > 1]


def _assigned(
    unit: Floats, groups: list[NDArray[np.intp]], is_founder: NDArray[np.bool_]
) -> tuple[NDArray[np.intp], Floats]:
    """Each series' likeliest group, if that beats having none, and the probability that it does.

    The evidence is its correlation with the group's other members. A series too young to give any
    is taken to be like the older ones.
    """
    seen = unit != 0
    errors = factors.redundancy(unit) / np.maximum(seen.sum(axis=0) - 2, 1e-6)
    grouped = sum(len(group) for group in groups if len(group) > 1)
    ln_odds = np.full((len(groups) + 1, unit.shape[1]), -np.inf)
    ln_odds[-1] = 0
    for rank, group in enumerate(groups):
        is_member = np.isin(np.arange(unit.shape[1]), group)
        others = (unit[:, group].sum(axis=1, keepdims=True) - unit * is_member) * seen
        correlations = (unit * others).sum(axis=0) / np.linalg.norm(others, axis=0).clip(1e-9)
        scores = np.arctanh(correlations.clip(-0.99, 0.99))
        typical = float(np.median(scores[group])) if len(group) > 1 else 1.0
        # A series that is more alike than is typical is no less likely to belong.
        centre, wider = np.maximum(typical, scores), errors + (_SPREAD * max(typical, 0.5)) ** 2
        evidence = scores**2 / errors - (scores - centre) ** 2 / wider - np.log(wider / errors)
        prior = (len(group) + 1 if len(group) > 1 else 0.5) / (is_founder.sum() - grouped + 1)
        ln_odds[rank] = evidence / 2 + np.log(min(prior, 10))
        # To move against a family is no way to belong to it.
        ln_odds[rank, scores < -2 * np.sqrt(errors)] = -np.inf
        ln_odds[rank, is_founder & ((scores <= 0) | (len(group) == 1))] = -np.inf
    best = ln_odds.argmax(axis=0)
    return np.where(best < len(groups), best, NONE), 1 / (1 + np.exp(-ln_odds.max(axis=0)))
