from dataclasses import replace

import betacast as bc
from betacast.priors import Beta, Gamma, InverseGamma, LogNormal, Normal, Uniform
from support.calibration import Calibration
from support.example import Example

EXAMPLES = [Example("outlier_ar", bc.OutlierAR(2), options={"bounds": (0, 1)})]

CONSTANTS = bc.OutlierAR(
    3,
    phi=Normal(0, 0.3),
    w=InverseGamma(3, 0.0257),
    noise_variance=0.01,
    outlier_variance=0.1,
    outlier_probability=0.2,
    initial=Normal(0, 1),
    level=0,
)
UNKNOWN = replace(
    CONSTANTS,
    order=1,
    phi=Uniform(-0.5, 1),
    noise_variance=LogNormal(-6, 1),
    outlier_variance=Gamma(3, 10),
    outlier_probability=Beta(2, 8),
    level=5,
)
RUN = {"length": 20, "thin": 8, "warmup": 100}
STATES = (("x", 0), ("x", 19), ("gamma", 5), ("gamma", 7), ("alpha", 7))

CALIBRATIONS = [
    Calibration("outlier_ar", CONSTANTS, states=STATES, **RUN),
    Calibration("outlier_ar_unknown", UNKNOWN, gaps=(0, 5, 6, 19), states=STATES, **RUN),
]
