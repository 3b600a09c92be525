"""The one place that sets how numba compiles and caches the kernels.

Numba's own disk cache misses an edit to a callee in another file, and raises where it cannot write. Here a
cache entry is keyed on the source of its module and of every package module that this imports, and lives in
the first writable cache folder. Without one, the kernels are compiled anew in each process.
"""

import hashlib
import os
import re
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import caching
from numba.extending import overload
from platformdirs import user_cache_path

from erlangsurv._compiler.deferred import DeferredCompiler, KernelCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# No "nnan" or "ninf": a NaN acceptance ratio must reject, and infinities mark censoring.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract", "nsz", "arcp"}, "error_model": "numpy", "nogil": True}
_INNER = {**_OPTIONS, "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
# Left unsaid, "forceinline" would be inherited from whichever function first calls this one.
_INNER |= {"pipeline_class": DeferredCompiler, "forceinline": False}
_INLINE: dict[str, Any] = {**_INNER, "forceinline": True}
_BODIES: dict[Callable[..., Any], dict[type, Callable[..., Any]]] = {}
_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from erlangsurv\.([\w.]+) import", re.MULTILINE)
_notices: ContextVar[list[str] | None] = ContextVar("notices", default=None)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    options = {**_OPTIONS, "no_cfunc_wrapper": True, "pipeline_class": KernelCompiler}
    compiled: Any = numba.njit(**options)(function)
    if cache_folder() is not None:
        compiled._cache = _Cache(function)
    return compiled


def step(function: Function) -> Function:
    """Compile a function that only kernels call. It counts no references, so it cannot allocate arrays."""
    return numba.njit(**_INNER)(function)


def inline(function: Function) -> Function:
    """Like `step`, for a small function in a hot loop: its body is copied into each caller."""
    return numba.njit(**_INLINE)(function)


def generic(declaration: Function) -> Function:
    """Declare a `step` with one body for each class of named tuple that its first argument may be."""
    bodies = _BODIES[declaration] = {}

    def choose(*args: Any) -> Callable[..., Any]:
        return bodies[args[0].instance_class]

    options: Any = {**_INNER, "forceinline": True}
    overload(declaration, jit_options=options, strict=False)(choose)
    return declaration


def implements(declaration: Callable[..., Any], kind: type) -> Callable[[Function], Function]:
    """Give a `generic` function its body for one class."""

    def register(body: Function) -> Function:
        _BODIES[declaration][kind] = body
        return body

    return register


@contextmanager
def announcing_compilation(enabled: bool, duration: str = "20 seconds") -> Iterator[None]:
    """Say once, on standard error, if a kernel has to be compiled inside this block."""
    notice = f"erlangsurv: compiling for this machine. This takes about {duration}, and happens once."
    token = _notices.set([notice] if enabled else None)
    try:
        yield
    finally:
        _notices.reset(token)


@cache
def cache_folder() -> Path | None:
    """The first cache folder that this user can write to."""
    for folder in _cache_folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder.absolute()
    return None


def _cache_folders() -> Iterator[Path]:
    for name in ("ERLANGSURV_CACHE_DIR", "NUMBA_CACHE_DIR"):
        if os.environ.get(name):
            yield Path(os.environ[name])
    # Without a home folder, platformdirs raises or leaves the ~ in place, depending on its version.
    with suppress(RuntimeError, KeyError, OSError, ValueError):
        if (folder := user_cache_path("erlangsurv")).is_absolute():
            yield folder
    yield _ROOT / "__pycache__"


@cache
def source_key(path: Path, root: Path = _ROOT) -> str:
    """A hash of a source file and of all the package's files that it imports, directly or not."""
    sources: dict[Path, bytes] = {}
    waiting = [path]
    while waiting:
        file = waiting.pop()
        if file not in sources and file.is_file():
            sources[file] = file.read_bytes()
            modules = _IMPORT.findall(sources[file])
            waiting += [root.joinpath(*name.decode().split(".")).with_suffix(".py") for name in modules]
    return hashlib.sha256(b"".join([numba.__version__.encode(), *sorted(sources.values())])).hexdigest()[:20]


class _Locator(caching._CacheLocator):
    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file = file
        self._line = function.__code__.co_firstlineno

    def get_cache_path(self) -> str:
        return os.path.join(str(cache_folder()), self.get_source_stamp())

    def get_source_stamp(self) -> str:
        return source_key(Path(self._py_file))

    def get_disambiguator(self) -> str:
        return str(self._line)

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        return cls(function, file)


class _CacheFiles(caching.CompileResultCacheImpl):
    _locator_classes = [_Locator]  # noqa: RUF012


class _Cache(caching.FunctionCache):
    _impl_class = _CacheFiles

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            found = super().load_overload(sig, target_context)
        except Exception:  # A damaged entry costs a compilation, not the fit.
            found = None
            with suppress(OSError):
                self.flush()  # Saving reads the index first, so a damaged one would stay for good.
        notices = _notices.get()
        if found is None and notices and threading.current_thread() is threading.main_thread():
            print(notices.pop(), file=sys.stderr, flush=True)
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # So does a full disk.
            super().save_overload(sig, data)
