"""Where compiled kernels are kept.

Numba caches a function beside its source file. Left to itself it misses an edit to a callee in another file, and it
numbers the entries of one function, so that a failed or concurrent write can hand out code for other arguments or
another processor. So each kernel is compiled as if its file lay in a folder of its own, whose name is a hash of
everything that the machine code depends on. All writers to one folder then write the same code.
"""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import llvmlite
import numba
from llvmlite import binding
from platformdirs import user_cache_path

from erlangsurv._atomic import write_atomically

_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from erlangsurv\.([\w.]+) import", re.MULTILINE)
_NUMBA_SETTINGS = ("BOUNDSCHECK", "CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "OPT", "DEBUGINFO_DEFAULT")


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
            sources[file], imported = _read(file, root)
            waiting += imported
    return hashlib.sha256(b"".join(sorted(sources.values()))).hexdigest()


@cache
def _read(file: Path, root: Path) -> tuple[bytes, list[Path]]:
    """A file's text, and the package's files that it imports."""
    text = file.read_bytes()
    return text, [root.joinpath(*name.decode().split(".")).with_suffix(".py") for name in _IMPORT.findall(text)]


@cache
def _machine_key() -> tuple[str, ...]:
    """The compiler's versions and settings, and the processor."""
    processor = [binding.get_process_triple(), binding.get_host_cpu_name()]
    with suppress(RuntimeError):  # LLVM cannot list the features of every processor.
        processor.append(binding.get_host_cpu_features().flatten())
    settings = [repr(getattr(numba.config, name, None)) for name in _NUMBA_SETTINGS]
    return str(sys.implementation.cache_tag), numba.__version__, llvmlite.__version__, *processor, *settings


def relocated(function: Callable[..., Any], *key: object) -> Callable[..., Any] | None:
    """The function, with a copy of its file in the cache as its source. None if there can be no such copy.

    The `key` is what its machine code depends on, besides the source and the machine.
    """
    code, root = function.__code__, cache_folder()
    if root is None:
        return None
    source = Path(code.co_filename)
    digest = hashlib.sha256(repr((function.__module__, code.co_firstlineno, _machine_key(), key)).encode())
    try:
        digest.update(source_key(source).encode())
        copy = root / digest.hexdigest()[:20] / source.name
        if not copy.is_file():
            text = source.read_bytes()
            copy.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(copy, text)
    except OSError:
        return None
    code = code.replace(co_filename=str(copy))
    return FunctionType(code, function.__globals__, function.__name__, function.__defaults__, function.__closure__)
