import betacast as bc
from cases.dynamic_beta import industries
from support.example import Example

EXAMPLES = [
    Example("auto", bc.Auto()),
    Example("auto_panel", bc.Auto(models=[bc.LogitAR(2), bc.BetaARMA()]), industries),
]
CALIBRATIONS = []
