"""One sample from the samples of a pool's members."""

import numpy as np

from betacast._util.allocation import allocate
from betacast.inference.problem import Floats


def mix(weights: Floats, samples: list[Floats]) -> Floats:
    """Each row from one member's sample, with the members in proportion and well interleaved."""
    owners = allocate(weights, len(samples[0]))
    mixed = np.empty_like(samples[0])
    for rank, sample in enumerate(samples):
        mixed[owners == rank] = sample[owners == rank]
    return mixed


def combine_paths(weights: Floats, samples: list[Floats]) -> Floats:
    """Paths whose quantiles lie midway between the members' mean quantiles and their mixture's.

    The mean is the sharper, and the mixture allows for the members' disagreement.
    """
    if len(samples) == 1:
        return samples[0]
    ordered = np.stack([np.sort(sample.T) for sample in samples])
    mixed = mix(weights, samples).T
    quantiles = (np.tensordot(weights, ordered, 1) + np.sort(mixed)) / 2
    # Rounding must not move a value that all the members put on a bound, or just inside one.
    quantiles = quantiles.clip(ordered.min(axis=0), ordered.max(axis=0))
    paths = np.empty_like(quantiles)
    np.put_along_axis(paths, mixed.argsort(kind="stable"), quantiles, axis=1)
    return np.ascontiguousarray(paths.T)


def average_quantiles(weights: Floats, samples: list[Floats]) -> Floats:
    """The first sample's paths, moved to the weighted mean of the samples' quantiles.

    That is Vincent's average. The other samples give only quantiles, so they may be smaller.
    """
    if len(samples) == 1:
        return samples[0]
    first = np.ascontiguousarray(samples[0].T)
    ranks, levels = first.argsort(), (np.arange(first.shape[1]) + 0.5) / first.shape[1]
    quantiles = weights[0] * np.take_along_axis(first, ranks, axis=1)
    for weight, sample in zip(weights[1:], samples[1:], strict=True):
        known = (np.arange(len(sample)) + 0.5) / len(sample)
        quantiles += weight * np.array([np.interp(levels, known, at) for at in np.sort(sample.T)])
    # Rounding must not move a value past a bound that the members keep.
    quantiles = quantiles.clip(min(map(np.min, samples)), max(map(np.max, samples)))
    np.put_along_axis(first, ranks, quantiles, axis=1)
    return np.ascontiguousarray(first.T)


def ordered_like(sample: Floats, guide: Floats) -> Floats:
    """Each time's values in the order of the guide's, whose dependence between times they take.

    That is the Schaake shuffle (Clark et al. 2004).
    """
    return np.take_along_axis(np.sort(sample, axis=0), guide.argsort(0).argsort(0), axis=0)
