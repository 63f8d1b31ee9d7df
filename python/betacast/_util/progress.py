"""The progress bar."""

import sys
import time
from types import TracebackType
from typing import Any, Self

from betacast._util import arguments

_PATIENCE_SECONDS = 1.0
_STEPS_OF_A_PART = 100


def _someone_is_watching() -> bool:
    in_notebook = type(sys.stderr).__module__.startswith(("ipykernel", "marimo"))
    try:
        return in_notebook or sys.stderr.isatty()
    except (AttributeError, OSError, ValueError):
        # The stream may be absent or closed, or a logger's stand-in that can only be written to.
        return False


class Progress:
    """Call it with the work done and the work planned; it draws a bar if one is wanted.

    With `wanted=None` the bar appears once the work has taken a second, in a terminal or notebook.
    """

    def __init__(self, wanted: bool | None, label: str, unit: str = "it") -> None:
        self._always = wanted is not None and arguments.flag("progress", wanted)
        self._enabled = self._always or (wanted is None and _someone_is_watching())
        self._options = {"desc": label, "unit": unit, "leave": self._always, "file": sys.stderr}
        self._started = time.monotonic()
        self._bar: Any = None

    def __call__(self, done: int, planned: int) -> None:
        if self._bar is None:
            waited = time.monotonic() - self._started
            if not (self._always or (self._enabled and waited >= _PATIENCE_SECONDS)):
                return
            from tqdm import tqdm

            bar_type: Any = tqdm
            self._bar = bar_type(total=planned, initial=done, **self._options)
        self._bar.total = planned
        self._bar.update(done - self._bar.n)

    def part(self, rank: int, count: int) -> "Progress":
        """The report for one of `count` equal parts of this work."""
        return _Part(self, rank, count)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        if error is None and self._always:
            planned = 1 if self._bar is None else self._bar.total
            self(planned, planned)
        if self._bar is not None:
            self._bar.close()


class _Part(Progress):
    def __init__(self, whole: Progress, rank: int, count: int) -> None:
        super().__init__(False, "")
        self._whole, self._rank, self._count = whole, rank, count
        self(0, 1)

    def __call__(self, done: int, planned: int) -> None:
        own = _STEPS_OF_A_PART * done // max(planned, 1)
        self._whole(_STEPS_OF_A_PART * self._rank + own, _STEPS_OF_A_PART * self._count)
