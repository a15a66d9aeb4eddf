"""Split events into classes by a mark, such as a size or a magnitude."""

from itertools import pairwise
from typing import Any

import numpy as np

from skhawkes._typing import Array


def check_cuts(bins: Any, option: str) -> Array:
    """Return the finite cuts. The outer classes are open, so that every mark has a class."""
    try:
        cuts = np.asarray(bins, dtype=float)
    except (TypeError, ValueError):
        cuts = np.empty(0)
    if cuts.ndim != 1 or not np.isfinite(cuts).any() or not (cuts[1:] > cuts[:-1]).all():
        raise ValueError(f"{option} must be increasing cuts, like [10, 100]; got {bins!r}.")
    return cuts[np.isfinite(cuts)]


def classify(marks: Array, cuts: Array, name: str) -> tuple[Array, list[str]]:
    """Return each mark's class and the classes' names. A mark on a cut is in the class above."""
    shown = [np.format_float_positional(cut, trim="-") for cut in cuts]
    inner = [f"{low}<={name}<{high}" for low, high in pairwise(shown)]
    names = [f"{name}<{shown[0]}", *inner, f"{name}>={shown[-1]}"]
    return np.searchsorted(cuts, marks, side="right"), names
