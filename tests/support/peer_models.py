"""The posteriors that other software has sampled too, for both the tests and the benchmarks."""

import betacast as bc
from betacast.priors import HalfNormal, InverseGamma, Normal

INDUSTRIES = bc.datasets.load("us_industry_unemployment")
THREE = INDUSTRIES[["Construction", "Manufacturing", "Leisure and hospitality"]]

DYNAMIC_BETA = bc.DynamicBeta(
    2,
    dispersion="dynamic",
    sd_level=HalfNormal(0.1),
    sd_growth=HalfNormal(0.01),
    sd_season=HalfNormal(0.02),
    sd_offset=HalfNormal(0.05),
    sd_dispersion_growth=HalfNormal(0.01),
    initial_level=Normal(-3, 2),
    initial_season=Normal(0, 0.5),
    initial_offset=Normal(0, 1),
    initial_dispersion_level=Normal(-7, 2),
    initial_dispersion_growth=Normal(0, 0.05),
)
OUTLIER_AR = bc.OutlierAR(
    3,
    w=InverseGamma(3, 0.0257),
    noise_variance=0.01,
    outlier_variance=0.1,
    outlier_probability=0.2,
    initial=Normal(0, 1),
)
