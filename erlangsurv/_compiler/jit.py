"""The decorators that compile functions. All that is here uses numba's public interface.

A `kernel` is called from Python, and a `step` from kernels and other steps. Nothing is compiled until a kernel's first
call, and only then is it decided whether the patches apply (`mode.py`).
"""

import inspect
import shutil
import sys
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.errors import NumbaError
from numba.extending import overload, typeof_impl

from erlangsurv._compiler.cache import relocated, source_key
from erlangsurv._compiler.mode import drop_patches, patches

Function = TypeVar("Function", bound=Callable[..., Any])

# No "nnan" or "ninf": a NaN acceptance ratio must reject, and infinities mark censoring.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract", "nsz", "arcp"}, "error_model": "numpy", "nogil": True}
_notices: ContextVar[list[str] | None] = ContextVar("notices", default=None)
_refusals: list[type[BaseException]] = []


class Patchable:
    """A function for compiled code, which the patches may replace with a form of their own."""

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError("Only a kernel or a step can call a step.")


@typeof_impl.register(Patchable)
def _patched_type(function: Patchable, context: Any) -> Any:
    """Without a type from the patches, numba falls back on what was registered for the function."""
    return patches() and patches().type_of(function)


class Step(Patchable):
    """One that is written in Python. If it is generic, its `bodies` are by the class of its first argument."""

    def __init__(self, function: Callable[..., Any], inlined: bool) -> None:
        update_wrapper(self, function)
        self.function = function
        self.bodies: dict[type, Callable[..., Any]] = {}
        # Left unsaid, "forceinline" would be inherited from whichever function first calls this one.
        self.options = {**_OPTIONS, "forceinline": inlined}
        overload(self, jit_options=cast(Any, self.options), strict=False)(lambda *types, **named: self.body(*types))

    def body(self, *types: Any) -> Callable[..., Any]:
        return self.bodies[types[0].instance_class] if self.bodies else self.function


class Kernel:
    """A function that Python calls. It is compiled and cached apart for each combination of its arguments' types."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.function, self._parameters = function, inspect.signature(function)
        self._by_kinds: dict[Hashable, Any] = {}
        self._by_types: dict[Hashable, Any] = {}
        self._lock = threading.Lock()
        # The key is found now, as an upgrade before the first call would file this code under the new sources' key.
        with suppress(OSError):
            source_key(Path(function.__code__.co_filename))

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if named or len(arguments) != len(self._parameters.parameters):
            bound = self._parameters.bind(*arguments, **named)
            bound.apply_defaults()
            arguments = bound.args
        return self.compiled(*arguments)(*arguments)

    def compiled(self, *arguments: Any) -> Any:
        """Numba's function for arguments like these."""
        kinds = _kind_of(arguments)
        if kinds not in self._by_kinds:
            types = tuple(numba.typeof(argument) for argument in arguments)
            with self._lock:
                if types not in self._by_types:
                    self._by_types[types] = _compile(self.function, types)
            self._by_kinds[kinds] = self._by_types[types]
        return self._by_kinds[kinds]


def _kind_of(value: Any) -> Any:
    """What decides a value's numba type. Asking numba takes longer than many a kernel."""
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.num
    if isinstance(value, tuple):
        return type(value), *map(_kind_of, value)
    return value.dtype if isinstance(value, np.void) else type(value)


def _compile(function: Callable[..., Any], types: tuple[Any, ...]) -> Any:
    if (applied := patches()) is None:
        return _load_or_compile(function, types, _OPTIONS, "plain")
    try:
        key = source_key(Path(applied.__file__)), applied.CHOSEN
        return _load_or_compile(function, types, _OPTIONS | applied.KERNEL_OPTIONS, key)
    except Exception as error:
        if patches() is not None:
            drop_patches(error)
    return _compile(function, types)


def _load_or_compile(
    function: Callable[..., Any], types: tuple[Any, ...], options: dict[str, Any], mode: object
) -> Any:
    """A damaged entry, a full disk or no folder to write to costs a compilation, and never the fit."""
    for _ in range(2):
        if (copy := relocated(function, str(types), mode)) is None:
            break
        try:
            compiled: Any = numba.njit(cache=True, **options)(copy)
        except (OSError, RuntimeError):
            break
        entry = Path(compiled.stats.cache_path)
        found = len({file.suffix for file in entry.glob("*.nb[ic]")}) == 2
        if not found:
            _before_compiling()
        try:
            compiled.compile(types)
        except Exception as error:
            if types not in compiled.signatures:  # Otherwise only saving it failed.
                if not found and isinstance(error, NumbaError):
                    raise
                shutil.rmtree(entry, ignore_errors=True)
                continue
        return compiled
    _before_compiling()
    compiled = numba.njit(**options)(function)
    compiled.compile(types)
    return compiled


def _before_compiling() -> None:
    if _refusals:
        raise _refusals[-1]
    notices = _notices.get()
    if notices and threading.current_thread() is threading.main_thread():
        print(notices.pop(), file=sys.stderr, flush=True)


def kernel(function: Function) -> Function:
    """Compile a function that only Python calls. It releases the GIL and is cached on disk."""
    return cast(Function, Kernel(function))


def step(function: Function) -> Function:
    """Compile a function that only kernels and other steps call. It must not allocate arrays."""
    return cast(Function, Step(function, inlined=False))


def inline(function: Function) -> Function:
    """Like `step`, for a small function in a hot loop: its body is copied into each caller."""
    return cast(Function, Step(function, inlined=True))


def generic(declaration: Function) -> Function:
    """Declare a `step` with one body for each class of named tuple that its first argument may be."""
    return inline(declaration)


def implements(declaration: Callable[..., Any], kind: type) -> Callable[[Function], Function]:
    """Give a `generic` function its body for one class."""

    def register(body: Function) -> Function:
        cast(Step, declaration).bodies[kind] = body
        return body

    return register


@contextmanager
def announcing_compilation(enabled: bool, duration: str = "20 seconds") -> Iterator[None]:
    """Say once, on standard error, if a kernel has to be compiled inside this block."""
    duration = f"about {duration}" if patches() else "a minute or more"
    notice = f"erlangsurv: compiling for this machine. This takes {duration}, and happens once."
    token = _notices.set([notice] if enabled else None)
    try:
        yield
    finally:
        _notices.reset(token)


@contextmanager
def refusing_compilation(refusal: type[BaseException]) -> Iterator[None]:
    """Raise this, on any thread, in place of compiling a kernel."""
    _refusals.append(refusal)
    try:
        yield
    finally:
        _refusals.pop()
