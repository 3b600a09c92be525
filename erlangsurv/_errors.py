"""The package's errors and warnings."""

import sys
import warnings
from pathlib import Path
from types import FrameType

from erlangsurv._record import note


class DataError(ValueError):
    """The data, an argument or a saved file cannot be used. The message names the cause and the way out."""


class DataWarning(UserWarning):
    """The data were used, but hold something to know about, such as dropped rows or a group without events."""


class ConvergenceWarning(UserWarning):
    """The chains had not converged when the run ended."""


class FitWarning(UserWarning):
    """The fitted curves miss the data."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn, pointing at the first caller outside the package. A warning about the data also goes on their record."""
    if issubclass(category, DataWarning):
        note(message, warned=True)
    package = Path(__file__).parent
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and Path(frame.f_code.co_filename).is_relative_to(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
