"""The thread pool that sampling and the posterior share."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Self, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def default_threads() -> int:
    """ERLANGSURV_THREADS, else OMP_NUM_THREADS (which joblib and Dask set in workers), else the usable cores."""
    for name in ("ERLANGSURV_THREADS", "OMP_NUM_THREADS"):
        if os.environ.get(name, "").isdecimal() and int(os.environ[name]) > 0:
            return int(os.environ[name])
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool:
    """A context manager. The thread that waits on it wakes ten times a second, so Ctrl-C is prompt."""

    def __init__(self, threads: int) -> None:
        self._pool = ThreadPoolExecutor(threads, thread_name_prefix="erlangsurv")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def map(self, function: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
        futures = [self._pool.submit(function, item) for item in items]
        while True:
            done, waiting = wait(futures, timeout=0.1, return_when=FIRST_EXCEPTION)
            for future in done:
                future.result()
            if not waiting:
                return [future.result() for future in futures]
            self._show()

    def _show(self) -> None:
        """Called each time that the waiting thread wakes."""
