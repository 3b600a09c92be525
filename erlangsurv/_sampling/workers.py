"""Running chains on threads, in short batches, so that the progress bar moves and Ctrl-C is prompt."""

import sys
import threading
import time
from collections.abc import Iterator, Sequence
from typing import Any

from erlangsurv._model.draws import Draws
from erlangsurv._sampling.chain import Chain
from erlangsurv._threads import Pool

_BATCH_SECONDS = 0.1


class Workers(Pool):
    """A context manager. Only the thread that enters it prints.

    `progress` is False, True for a bar on a terminal or in a notebook, or "always".
    """

    def __init__(self, threads: int, progress: bool | str = False) -> None:
        super().__init__(threads)
        self._stop, self._lock = threading.Event(), threading.Lock()
        self._done = self._planned = 0
        self._bar: Any = None
        terminal = sys.stderr is not None and sys.stderr.isatty()
        shown = progress == "always" or (progress and (terminal or "ipykernel" in sys.modules))
        self._shown = shown and threading.current_thread() is threading.main_thread()

    def __exit__(self, *exception: object) -> None:
        self._stop.set()
        super().__exit__()
        if self._bar is not None:
            self._bar.close()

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
