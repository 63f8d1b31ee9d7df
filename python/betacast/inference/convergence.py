"""Whether chains have converged."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from betacast.errors import Keyword, Message
from betacast.inference.sampling import Sampling


class Thresholds(NamedTuple):
    """What counts as converged. The defaults are those of Vehtari et al. (2021)."""

    most_r_hat: float = 1.01
    least_ess: int = 400


_USUAL = Thresholds()
# A divergent path is rejected, so the target stays exact. But many mark a region that the chains
# cannot enter (Betancourt, 2017, section 6.2), and one that is reached this often could matter.
_MOST_DIVERGENT = 0.01


def poor_mixing(
    summary: pd.DataFrame,
    sampling: Sampling,
    shape: tuple[int, int],
    thresholds: Thresholds = _USUAL,
) -> Iterator[str]:
    """A warning, if a row of a summary or a state falls short. `shape` is the run asked for."""
    values = dict(zip(summary.columns, summary.to_numpy().T, strict=True))
    r_hat, ess = values["r_hat"], np.minimum(values["ess_bulk"], values["ess_tail"])
    chains, draws = shape
    least = min(thresholds.least_ess, 100 * chains)
    findings = []
    if r_hat.max(initial=0) > thresholds.most_r_hat:
        worst = summary.index[int(r_hat.argmax())]
        findings.append(f"R-hat is {r_hat.max():.3f} for {worst} (above {thresholds.most_r_hat})")
    if ess.min(initial=np.inf) < least:
        worst = summary.index[int(ess.argmin())]
        findings.append(f"the effective sample size is {ess.min():.0f} for {worst} (below {least})")
    if (state := sampling.worst_state) is not None and state.r_hat > state.limit:
        findings.append(f"R-hat is {state.r_hat:.3f} for {state.label} (above {state.limit:.3f})")
    if findings:
        longer = Message(Keyword("thin", 4 * sampling.thin), " with ", _longer_warmup(sampling))
        yield Message(
            f"the chains have not converged: {' and '.join(findings)}. Try ",
            Keyword("draws", 1000) if draws < 1000 else longer,
            ", firmer priors or a simpler model",
        )


def divergences(sampling: Sampling) -> Iterator[str]:
    """A warning, if so many transitions diverged that a part of the posterior may be missing."""
    if not (count := sampling.divergences):
        return
    transitions = sampling.statistics["divergences"].size * sampling.thin
    if count > _MOST_DIVERGENT * transitions:
        yield Message(
            f"{count:,} of {transitions:,} Hamiltonian transitions diverged, so the chains may "
            "have missed a narrow part of the posterior. Try ",
            _longer_warmup(sampling),
            ", firmer priors or a simpler model",
        )


def _longer_warmup(sampling: Sampling) -> Keyword:
    return Keyword("warmup", max(4 * sampling.warmup, 1000))
