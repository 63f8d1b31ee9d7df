"""The exceptions and warnings of the package, and messages that carry their remedy as data."""

import inspect
import warnings
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import Any, Self

_PACKAGE = str(Path(__file__).parent)


class DataError(ValueError):
    """The data cannot be used as given. The message names the cause and the remedy."""


class UnsupportedError(TypeError, ValueError):
    """A model was asked for something that it does not have, such as a likelihood."""


class DataNotice(UserWarning):
    """The data was interpreted in a way worth knowing, such as being read as percent."""


class ConvergenceWarning(UserWarning):
    """The draws may not represent the posterior, or the fit is otherwise in doubt.

    The message says what to try.
    """


@dataclass(frozen=True)
class Keyword:
    """An argument that a message names, with the value or values that it advises, if any."""

    name: str
    value: object = None

    def __str__(self) -> str:
        if isinstance(self.value, tuple):
            return f"{self.name}=({', '.join(map(str, self.value))})"
        return self.name if self.value is None else f"{self.name}={self.value!r}"


class Remedy(Enum):
    """Advice that takes other words outside Python. Each value is Python's wording."""

    CHOOSE_ONE_SERIES = "choose one, or use DynamicBeta or betacast.forecast_many"
    DROP_OTHER_COUNTS = "drop the columns that are not counts of successes"
    DROP_OTHER_COLUMNS = "drop the columns that are not rates"
    GIVE_FUTURE_SERIES_COVARIATES = "pass those rows as series_exog"
    GIVE_FUTURE_COVARIATES = "pass them as exog"
    OPEN_SAVED_FIT = "open it with betacast.load"
    SEE_FAILURES = " (see .failures)"
    SEE_NOTICES = " (see .notices)"
    USE_MODEL_OF_COUNTS = "use DynamicBeta, RobustDLM or Auto (betacast.forecast)"
    USE_FLEXIBLE_MODEL = "use BetaARMA, DynamicBeta or Auto (betacast.forecast)"

    def __str__(self) -> str:
        return self.value


class Message(str):
    """Text worded for Python that keeps its `parts`, so that the command line can reword them.

    Give it to any exception or warning. To quote one message in another, make it a part.
    """

    parts: tuple[str | Keyword | Remedy, ...]

    def __new__(cls, *parts: str | Keyword | Remedy) -> Self:
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = parts
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.parts


def message_of(error: BaseException | str) -> str:
    """The text of an exception or warning, which is a `Message` if it was made from one."""
    given = error if isinstance(error, str) else next(iter(error.args), None)
    return given if isinstance(given, Message) else str(error)


def reworded(error: BaseException, remedy: Remedy, text: str) -> str:
    """The text of an exception, with other words for one remedy if it gives that."""
    parts = getattr(message_of(error), "parts", [str(error)])
    return Message(*(text if part is remedy else part for part in parts))


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the first line of the call stack that lies outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
