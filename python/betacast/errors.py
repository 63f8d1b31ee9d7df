"""The exceptions and warnings of the package."""

import sys
import warnings
from pathlib import Path
from types import FrameType

_PACKAGE = str(Path(__file__).parent)


class DataError(ValueError):
    """The data cannot be used as given. The message names the cause and the remedy."""


class DataNotice(UserWarning):
    """The data was interpreted in a way worth knowing, such as being read as percent."""


class ConvergenceWarning(UserWarning):
    """The draws may not represent the posterior, or the fit is otherwise in doubt.

    The message says what to try.
    """


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the first line of the call stack that lies outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
