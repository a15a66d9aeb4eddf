"""The category of the warnings that skhawkes gives."""

import sys
import warnings
from pathlib import Path
from types import FrameType

__all__ = ["HawkesWarning"]


class HawkesWarning(UserWarning):
    """The data or the fit has a flaw that you can act on. The message says how.

    Examples
    --------
    >>> import warnings
    >>> from skhawkes import HawkesWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", HawkesWarning)
    """


def warn(message: str, category: type[Warning] = HawkesWarning) -> None:
    """Warn from the nearest line outside this package."""
    package = str(Path(__file__).parent)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
