import numpy as np
import pandas as pd

import betacast as bc
from betacast.priors import Beta, HalfNormal, InverseWishart, LogNormal, Normal
from support.calibration import Calibration
from support.example import Example, unemployment


def industries():
    return bc.datasets.load("us_industry_unemployment").iloc[-36:, :3]


def covariate():
    index = pd.date_range(unemployment().index[0], periods=60, freq="QS")
    return pd.DataFrame({"x": np.sin(np.arange(60.0))}, index)


EXAMPLES = [
    Example("dynamic_beta", bc.DynamicBeta()),
    Example("dynamic_beta_panel", bc.DynamicBeta(2, harmonics=2, dispersion="dynamic"), industries),
    Example(
        "dynamic_beta_everything",
        bc.DynamicBeta(transient=True, volatility=True, margin=0.01),
        options={"exog": covariate()},
    ),
]

LEVEL = {"initial_level": Normal(-0.5, 0.5), "sd_level": HalfNormal(0.15)}
SEASON = {"period": 4, "initial_season": Normal(0, 0.3)}
EXOG = np.cos(np.arange(12.0))
RUN = {"length": 12, "thin": 3, "warmup": 80}
PANEL = {"simulate": {"series": 3}, "length": 8, "thin": 3, "warmup": 80}
LAST = (("level", 7), ("offset", (7, 0)), ("logit_mean", (3, 1)), ("log_precision", (7, 2)))
DISPERSION = {"initial_offset": Normal(0, 0.3), "initial_dispersion_offset": Normal(0, 0.3)}
WISHART = InverseWishart(8, 0.04)

CALIBRATIONS = [
    Calibration(
        f"dynamic_beta_precision_{precision}",
        bc.DynamicBeta(precision=LogNormal(np.log(precision), 0.4), **LEVEL, **SEASON),
        gaps=(0, 6),
        states=(("level", 11), ("growth", 11), ("season", 5), ("logit_mean", 6), ("logit_mean", 7)),
        **RUN,
    )
    for precision in (10, 10_000)
] + [
    Calibration(
        "dynamic_beta_panel",
        bc.DynamicBeta(
            2, initial_dispersion_level=Normal(-4, 0.7), **LEVEL, **SEASON, **DISPERSION
        ),
        gaps=(3,),
        states=(*LAST, ("dispersion_level", 7), ("dispersion_offset", (0, 1))),
        **PANEL,
    ),
    Calibration(
        "dynamic_beta_wide_panel",
        bc.DynamicBeta(
            precision=LogNormal(5, 0.5), initial_offset=Normal(0, 0.3), **LEVEL, **SEASON
        ),
        gaps=(3,),
        states=(*LAST[:3], ("season", 5), ("offset", (0, 7))),
        **(PANEL | {"simulate": {"series": 8}}),
    ),
    Calibration(
        "dynamic_beta_plateau",
        bc.DynamicBeta(
            1,
            dispersion="dynamic",
            initial_dispersion_level=Normal(-7, 2),
            initial_dispersion_growth=Normal(0, 0.1),
            sd_dispersion_growth=HalfNormal(0.03),
            **LEVEL,
        ),
        states=(("level", 11), ("log_precision", 0), ("log_precision", 11)),
        **RUN,
    ),
    Calibration(
        "dynamic_beta_wishart",
        bc.DynamicBeta(
            2,
            period=3,
            initial_level=Normal(-0.5, 0.5),
            initial_season=Normal(0, 0.3),
            initial_dispersion_level=Normal(-5, 0.5),
            cov_trend=InverseWishart(8, [[0.08, 0.005], [0.005, 0.004]]),
            cov_season=WISHART,
            cov_offset=WISHART,
            cov_series=InverseWishart(8, [[0.1, 0.1], [0.1, 0.4]]),
            cov_dispersion_offset=WISHART,
            **DISPERSION,
        ),
        states=(("level", 7), ("season", 7), ("log_precision", (7, 1))),
        **(PANEL | {"simulate": {"series": 2}, "warmup": 250, "thin": 6}),
    ),
    Calibration(
        "dynamic_beta_censored",
        bc.DynamicBeta(
            1,
            period=4,
            harmonics=2,
            initial_level=Normal(-1.2, 0.2),
            initial_season=Normal(0, 0.3),
            sd_level=HalfNormal(0.1),
            precision=LogNormal(2.5, 0.3),
            margin=LogNormal(-2, 0.3),
            coef=Normal(0, 0.3),
        ),
        simulate={"exog": EXOG},
        fit={"exog": EXOG},
        states=(("level", 11), ("season", 2)),
        **RUN,
    ),
    Calibration(
        "dynamic_beta_volatile",
        bc.DynamicBeta(
            1,
            transient=True,
            volatility=True,
            sd_transient=HalfNormal(0.2),
            volatility_persistence=Beta(3, 3),
            precision=LogNormal(6, 1),
            **LEVEL,
        ),
        states=(("transient", 11), ("volatility", 5)),
        **RUN,
    ),
    Calibration(
        "dynamic_beta_own_matrices",
        bc.DynamicBeta(
            F=[[1, 0], [0.5, 1]],
            H=[[0.7, 0.4], [-0.4, 0.7]],
            initial_state=Normal(0, 0.5),
            precision=LogNormal(5, 1),
        ),
        states=(("state", (11, 0)), ("state", (0, 1))),
        **RUN,
    ),
]

FEW_TRIALS = np.resize([3, 1, 5, 3, 0, 2], 12)
MIXED_TRIALS = np.resize([3, 10_000, 40], (8, 3))
CALIBRATIONS += [
    Calibration(
        f"dynamic_beta_{name}_trials",
        bc.DynamicBeta(precision=LogNormal(np.log(precision), 1), **LEVEL, **SEASON),
        simulate={"trials": trials},
        fit={"trials": trials},
        states=(("level", 11), ("season", 5), ("logit_mean", 4), ("logit_mean", 7)),
        **RUN,
    )
    for name, trials, precision in (("few", FEW_TRIALS, 10), ("many", 10_000, 5000))
] + [
    Calibration(
        "dynamic_beta_panel_of_counts",
        bc.DynamicBeta(1, initial_dispersion_level=Normal(-4, 0.7), **LEVEL, **DISPERSION),
        fit={"trials": MIXED_TRIALS},
        states=LAST,
        **(PANEL | {"simulate": {"series": 3, "trials": MIXED_TRIALS}}),
    )
]

TURNS = np.array([[[np.cos(a), np.sin(a)], [-np.sin(a), np.cos(a)]] for a in np.arange(12) / 4])
CHANGING_DESIGN = np.stack([np.ones(12), EXOG], axis=-1)[:, None]
CALIBRATIONS += [
    Calibration(
        "dynamic_beta_changing_matrices",
        bc.DynamicBeta(
            F=CHANGING_DESIGN,
            H=0.9 * TURNS,
            initial_state=Normal(0, 0.5),
            dispersion_F=CHANGING_DESIGN,
            dispersion_H=0.8 * TURNS[::-1],
            initial_dispersion_state=Normal(0, 0.5),
            precision=LogNormal(4, 0.5),
        ),
        states=(("state", (11, 0)), ("dispersion_state", (2, 1)), ("log_precision", 3)),
        **RUN,
    ),
    Calibration(
        "dynamic_beta_drift_and_effects",
        bc.DynamicBeta(
            1,
            drifting_coef=True,
            coef=Normal(0, 0.3),
            sd_coef=HalfNormal(0.2),
            dispersion_exog=True,
            dispersion_coef=Normal(0, 0.7),
            dispersion_period=3,
            precision=LogNormal(4, 0.5),
            **LEVEL,
        ),
        gaps=(4,),
        simulate={"exog": EXOG},
        fit={"exog": EXOG},
        states=(("coef", (11, 0)), ("dispersion_season", 7), ("log_precision", 4)),
        **RUN,
    ),
    Calibration(
        "dynamic_beta_volatile_dispersion",
        bc.DynamicBeta(1, volatility=True, initial_dispersion_level=Normal(-5, 1), **LEVEL),
        states=(("level", 11), ("volatility", 5), ("log_precision", 5)),
        **RUN,
    ),
]

OWN = {"series_exog": {"x": np.sin(np.arange(24.0) ** 2).reshape(8, 3)}}
CALIBRATIONS += [
    Calibration(
        "dynamic_beta_pooled_slopes",
        bc.DynamicBeta(
            1,
            period=1,
            pooled_slopes=True,
            series_coef=Normal(0, 0.4),
            sd_series_coef=HalfNormal(0.3),
            precision=LogNormal(4, 0.5),
            initial_offset=Normal(0, 0.3),
            **LEVEL,
        ),
        gaps=(3,),
        fit=OWN,
        states=LAST[:3],
        **(PANEL | {"simulate": {"series": 3, **OWN}}),
    )
]
