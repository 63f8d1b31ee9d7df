"""Running many fits at once."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import Self, TypeVar

from betacast._util.progress import Progress

Item = TypeVar("Item")
Result = TypeVar("Result")


class Interrupter(Progress):
    """A silent progress report that ends a fit on another thread, where Ctrl-C is not heard."""

    def __init__(self) -> None:
        super().__init__(False, "")
        self.stopped = False

    def __call__(self, done: int, planned: int) -> None:
        if self.stopped:
            raise KeyboardInterrupt


class Threads:
    """Threads whose fits end as soon as the `with` block is left. Sampling releases the GIL."""

    def __init__(self, count: int) -> None:
        self._pool = ThreadPoolExecutor(count, thread_name_prefix="betacast")
        self._interrupter = Interrupter()

    def submit(self, work: Callable[[Item, Progress], Result], item: Item) -> Future[Result]:
        """Start `work`, which must hand its second argument to each fit that it makes."""
        return self._pool.submit(work, item, self._interrupter)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._interrupter.stopped = True
        self._pool.shutdown(cancel_futures=True)


def completed(
    submit: Callable[[Item], Future[Result]], items: Iterable[Item], limit: Callable[[], int]
) -> Iterator[tuple[Item, Future[Result]]]:
    """Each item with its finished future, with at most `limit()` unfinished at a time."""
    waiting = iter(items)
    running: dict[Future[Result], Item] = {}
    try:
        while True:
            for item in islice(waiting, max(limit() - len(running), 0)):
                running[submit(item)] = item
            if not running:
                return
            # With a timeout, because an endless wait cannot be interrupted on Windows.
            wait(running, timeout=1, return_when=FIRST_COMPLETED)
            # `wait` does not count a cancelled future as done until a worker has seen it.
            for future in [each for each in running if each.done()]:
                yield running.pop(future), future
    finally:
        for future in running:
            future.cancel()
