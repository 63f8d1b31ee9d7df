"""Sending series to threads, an executor or Dask, and recovering when workers die."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Future, ProcessPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any, Self

from betacast._util.parallel import Threads, completed
from betacast.many.dask_executor import DaskExecutor
from betacast.many.groups import GroupedFrame
from betacast.many.job import Job, Outcome, reason
from betacast.many.long_frame import LongFrame

# Enough series to hide the cost of a task, and enough tasks to keep the workers level.
_LARGEST_BATCH = 16
_TASKS_PER_WORKER = 16


class Workers:
    """Runs a job on every series of a frame. The caller's executor is never shut down.

    Attributes:
        mishap: What went wrong with the executor, if it had to be replaced.
    """

    def __init__(
        self, job: Job, frame: LongFrame | GroupedFrame, executor: Any, threads: int
    ) -> None:
        if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
            raise TypeError(
                "executor must be a running concurrent.futures executor or a Dask client; "
                f"got {executor!r}"
            )
        self.mishap: str | None = None
        self._job, self._frame, self._thread_count = job, frame, threads
        self._dask = DaskExecutor.of(executor)
        self._executor = self._dask or executor
        self._size: int = getattr(executor, "_max_workers", threads)
        self._owned = ExitStack()
        self._threads = self._owned.enter_context(Threads(threads))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._owned.close()

    def results(self) -> Iterator[tuple[int, Outcome]]:
        """The number of each series with its summary or failure, as they come."""
        count = len(self._frame)
        size = min(max(count // (_TASKS_PER_WORKER * self._count()), 1), _LARGEST_BATCH)
        tasks: Iterable[Sequence[int]] = (range(count)[i : i + size] for i in range(0, count, size))
        # A worker that dies takes innocent series with it. They are tried again one to a task, and
        # then with nothing else running, so that a series is blamed only for its own crash.
        for alone in (False, False, True):
            lost: list[int] = []
            for numbers, future in completed(self._submit, tasks, partial(self._limit, alone)):
                error = CancelledError() if future.cancelled() else future.exception()
                if error is None:
                    yield from zip(numbers, future.result(), strict=True)
                elif isinstance(error, KeyboardInterrupt):
                    raise error
                elif alone:
                    yield numbers[0], f"its task was lost three times ({reason(error)})"
                else:
                    lost += numbers
            tasks = [[number] for number in lost]

    def _limit(self, alone: bool) -> int:
        """The most tasks to have in flight. It is asked for at least once a second."""
        if self._dask is not None:
            self._dask.fail_if_closed()
        return 1 if alone else 2 * self._count()

    def _count(self) -> int:
        """The number of tasks that can run at once, which changes as a cluster scales."""
        if self._dask is not None and self._executor is self._dask:
            return self._dask.threads() or self._size
        return self._size

    def _submit(self, numbers: Sequence[int]) -> Future[list[Outcome]]:
        batch = self._frame.batch(numbers)
        while self._executor is not None:
            try:
                future: Future[list[Outcome]] = self._executor.submit(self._job.run, batch)
            # Each kind of executor has exceptions of its own for being broken or closed.
            except Exception as error:
                self._replace(error)
            else:
                return future
        return self._threads.submit(self._job.run, batch)

    def _replace(self, error: Exception) -> None:
        """Go on with new processes if the old ones died, and otherwise with local threads."""
        old, self._executor = self._executor, None
        if isinstance(old, ProcessPoolExecutor) and isinstance(error, BrokenExecutor):
            # Not threads, because whatever killed a worker could kill this process too.
            with suppress(BrokenExecutor, OSError):
                pool = ProcessPoolExecutor(self._size, getattr(old, "_mp_context", None))
                self._owned.callback(pool.shutdown, cancel_futures=True)
                pool.submit(int).result()
                self._executor = pool
        if self._executor is None:
            self._size = self._thread_count
        place = "on local threads" if self._executor is None else "in new processes"
        self.mishap = (
            f"the executor stopped working, so the run continued {place} ({reason(error)})"
        )
