"""The models that `Auto` weighs."""

from betacast.data import Observations
from betacast.models.base import Model
from betacast.models.dynamic_beta import DynamicBeta


def default_pool(series: Observations, period: int) -> tuple[Model, ...]:
    return (DynamicBeta(period=period),)
