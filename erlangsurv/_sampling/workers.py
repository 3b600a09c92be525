"""Running chains on threads, in short batches, so that the progress bar moves and Ctrl-C is prompt."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any, TypeVar

from erlangsurv._model.draws import Draws
from erlangsurv._sampling.chain import Chain

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
_BATCH_SECONDS = 0.1


def default_threads() -> int:
    """ERLANGSURV_THREADS, else OMP_NUM_THREADS (which joblib and Dask set in workers), else the usable cores."""
    for name in ("ERLANGSURV_THREADS", "OMP_NUM_THREADS"):
        if os.environ.get(name, "").isdecimal() and int(os.environ[name]) > 0:
            return int(os.environ[name])
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """A context manager. Only the thread that enters it prints.

    `progress` is False, True for a bar on a terminal or in a notebook, or "always".
    """

    def __init__(self, threads: int, progress: bool | str = False) -> None:
        self._pool = ThreadPoolExecutor(threads, thread_name_prefix="erlangsurv")
        self._stop, self._lock = threading.Event(), threading.Lock()
        self._done = self._planned = 0
        self._bar: Any = None
        terminal = sys.stderr is not None and sys.stderr.isatty()
        shown = progress == "always" or (progress and (terminal or "ipykernel" in sys.modules))
        self._shown = shown and threading.current_thread() is threading.main_thread()

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *exception: object) -> None:
        self._stop.set()
        self._pool.shutdown(cancel_futures=True)
        if self._bar is not None:
            self._bar.close()

    def map(self, function: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
        futures = [self._pool.submit(function, item) for item in items]
        while True:
            done, waiting = wait(futures, timeout=0.1, return_when=FIRST_EXCEPTION)
            for future in done:
                future.result()
            if not waiting:
                return [future.result() for future in futures]
            self._show()

    def warm_up(self, chains: Sequence[Chain], sweeps: int) -> None:
        def work(chain: Chain) -> None:
            for count in self.batches(sweeps):
                chain.advance(count, True)

        self._planned += sweeps * len(chains)
        self.map(work, chains)

    def sample(self, chains: Sequence[Chain], draws: int, thin: int) -> list[Draws]:
        def work(chain: Chain) -> Draws:
            parts, made = [], 0
            for count in self.batches(draws * thin):
                while count > 0:
                    whole = min(count // thin, chain.batch) if made % thin == 0 else 0
                    length = whole * thin or min(count, thin - made % thin)
                    if (made + length) % thin == 0:
                        parts.append(chain.sample(whole or 1, thin if whole else length))
                    else:
                        chain.advance(length, False)
                    made, count = made + length, count - length
            return Draws.concatenate(parts)

        self._planned += draws * thin * len(chains)
        return self.map(work, chains)

    def batches(self, sweeps: int, shown: bool = True) -> Iterator[int]:
        """Cut sweeps into batches that take the caller about a tenth of a second each."""
        count = 4
        while sweeps > 0:
            if self._stop.is_set():
                raise InterruptedError
            count, start = min(count, sweeps), time.perf_counter()
            yield count
            sweeps -= count
            with self._lock:
                self._done += count if shown else 0
            count = max(1, int(count * min(16.0, _BATCH_SECONDS / (time.perf_counter() - start + 1e-9))))

    def _show(self) -> None:
        if not self._shown or not self._planned:
            return
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(desc="Sampling", unit=" sweeps", unit_scale=True, leave=False, total=self._planned)
        self._bar.total = max(self._planned, self._done)
        self._bar.update(self._done - self._bar.n)
