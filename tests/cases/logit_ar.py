import betacast as bc
from betacast.priors import Gamma, LogNormal, Normal, Uniform
from support.calibration import Calibration
from support.example import Example

EXAMPLES = [Example("logit_ar", bc.LogitAR(2))]

NORMAL = bc.LogitAR(2, beta=Normal(0.1, 0.25), noise_precision=Gamma(3, 1), initial=Normal(-1, 0.4))
FLAT = bc.LogitAR(2, beta=Uniform(-0.5, 0.45), noise_precision=LogNormal(2, 1), initial=1.0)

CALIBRATIONS = [
    Calibration("logit_ar", NORMAL, length=12, thin=3),
    Calibration("logit_ar_gaps", FLAT, length=16, thin=5, warmup=100, gaps=(0, 5, 6, 9, 15)),
]
