"""Check the arrays and functions from which a user builds a model."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skhawkes._typing import Array
from skhawkes.events._clock import as_stamps


def tabulate_functions(kernels: Any, lags: ArrayLike) -> tuple[Array, Array]:
    """Return the lags, from 0, and the kernels' values there."""
    at = as_lags(lags)
    at = check_lags(np.append(0, at) if at.size and at.min() > 0 else at)
    table = np.atleast_2d(np.array(kernels, dtype=object))
    return at, np.reshape([_tabulate(kernel, at) for kernel in table.flat], (*table.shape, -1))


def as_lags(values: ArrayLike) -> Array:
    """Return lengths of time as numbers, in any shape. Timedeltas are counted in seconds."""
    lags = np.asarray(values)
    if lags.dtype.kind in "mO":
        lags = np.reshape(as_stamps(lags.ravel()), lags.shape)
    return lags.astype(float)


def check_lags(lags: ArrayLike) -> Array:
    checked = frozen(as_lags(lags), "lags")
    if checked.ndim != 1 or len(checked) < 2 or checked[0] != 0 or (np.diff(checked) <= 0).any():
        raise ValueError("lags must start at 0 and increase strictly, with two values or more.")
    return checked


def _tabulate(kernel: Any, lags: Array) -> Array:
    if not callable(kernel):
        if not (kernel is None or (isinstance(kernel, Real) and kernel == 0)):
            raise ValueError(f"kernels must be D lists of D callables, None or 0; got {kernel!r}.")
        return np.zeros_like(lags)
    try:
        return np.broadcast_to(kernel(lags.copy()), lags.shape)
    except (TypeError, ValueError):  # it takes one lag at a time
        return np.array([kernel(lag) for lag in lags.tolist()], dtype=float)


def frozen(values: ArrayLike, name: str) -> Array:
    array = np.array(values, dtype=np.float64, order="C")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity.")
    array.flags.writeable = False
    return array
