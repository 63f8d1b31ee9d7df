import betacast as bc
from support.example import Example

EXAMPLES = [
    Example("ar", bc.AR(2)),
    Example("ar_on_logits", bc.AR(1, intercept=False), options={"bounds": (0, 1)}),
]

# The reference prior is improper, so its own tests compare with its exact posterior instead.
CALIBRATIONS = []
