"""Whether kernels are compiled with the patches to numba's internals, or by its public interface alone.

The patches only save time. They are left out on a numba that they were not tested with, when bounds are checked,
when ERLANGSURV_PATCHES is "none", and from the moment that one of them fails.
"""

import importlib
import os
import warnings
from functools import cache
from typing import Any

import numba

# Add a version once `.ci/run` has passed with it.
TESTED_NUMBA = ("0.68.1",)
CHECKS_BOUNDS = bool(getattr(numba.config, "BOUNDSCHECK", False))
_failures: list[Exception] = []


def patches() -> Any:
    """The package of patches, or None for plain numba."""
    return None if _failures else _imported()


def drop_patches(error: Exception) -> None:
    """Go on with plain numba."""
    _failures.append(error)
    message = f"erlangsurv is using plain numba, which is slower, because a speed-up failed: {error!r:.2000}"
    warnings.warn(message, RuntimeWarning, stacklevel=1)


@cache
def _imported() -> Any:
    if CHECKS_BOUNDS or numba.__version__ not in TESTED_NUMBA or os.environ.get("ERLANGSURV_PATCHES") == "none":
        return None
    try:
        return importlib.import_module("erlangsurv._compiler.patches")
    except Exception as error:
        drop_patches(error)
        return None
