"""Each module here lists one model's `EXAMPLES` and `CALIBRATIONS`, which shared tests then run."""

import importlib
import pkgutil

_MODULES = [
    importlib.import_module(f"{__name__}.{module.name}")
    for module in pkgutil.iter_modules(__path__)
]
EXAMPLES = [example for module in _MODULES for example in module.EXAMPLES]
CALIBRATIONS = [case for module in _MODULES for case in module.CALIBRATIONS]
