"""The priors with which a model was fitted."""

from betacast.errors import UnsupportedError
from betacast.inference.engine import EngineSpec
from betacast.inference.problem import Problem


def settled_spec(problem: Problem) -> EngineSpec:
    """The problem's spec with every prior written out, if the model lets users choose priors."""
    spec = getattr(problem, "spec", None)
    if not isinstance(spec, EngineSpec):
        raise UnsupportedError(
            f"{problem.needs.model} is tuned to forecast, and has no priors to choose or to check: "
            "use replicate or a backtest, or fit a model such as DynamicBeta or BetaARMA"
        )
    return spec.pinned(problem.data)
