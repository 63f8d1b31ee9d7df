import betacast as bc
from support.example import Example

EXAMPLES = [Example("tvar", bc.TVAR(2), options={"bounds": (0, 1)})]

# Discounts define no prior apart from the data, so its own tests compare with exact moments.
CALIBRATIONS = []
