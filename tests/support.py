"""What tests in several folders need."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def unavailable(reason):
    """Skip a test whose data or tools are absent, except in CI, where that is a failure."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def shared_file(name):
    """A public trial data set that the project may read but not ship."""
    path = Path(os.environ.get("ERLANGSURV_TRIALS", ROOT.parent / "shared" / "data")) / name
    if not path.is_file():
        unavailable(f"{name} is not distributed with erlangsurv; set ERLANGSURV_TRIALS to a folder with it")
    return path
