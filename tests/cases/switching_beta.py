import betacast as bc
from betacast.priors import Beta, LogNormal, Normal, Uniform
from support.calibration import Calibration
from support.example import Example

EXAMPLES = [Example("switching_beta", bc.SwitchingBeta(2, 2))]

PRIORS = {"centre": -0.5, "shift": Normal(0, 0.4), "precision": LogNormal(4.5, 0.7)}
LAGGED = bc.SwitchingBeta(2, 2, ar_prior=Uniform(-0.5, 0.7), stay=Beta(6, 2), **PRIORS)
RUN = {"length": 20, "thin": 3, "warmup": 150}

CALIBRATIONS = [
    Calibration(
        "switching_beta_with_gaps",
        LAGGED,
        gaps=(5, 6, 19),
        simulate={"initial": (0.3, 0.4)},
        states=(("regime", 6), ("regime", 12)),
        **RUN,
    ),
    Calibration("switching_beta_three_levels", bc.SwitchingBeta(3, 0, **PRIORS), gaps=(4,), **RUN),
    Calibration(
        "switching_beta_one_level",
        bc.SwitchingBeta(2, 1, **PRIORS | {"shift": 0.0}),
        simulate={"initial": (0.3,)},
        **RUN,
    ),
]
