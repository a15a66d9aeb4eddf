"""Turn every form of X into realizations."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import check_array

from skhawkes._checks import MAX_PADDED_CELLS
from skhawkes._errors import FileError, OptionError, options_of
from skhawkes._typing import Array
from skhawkes.events._building import build, from_padded, is_whole
from skhawkes.events._clock import is_column
from skhawkes.events._realization import Realization, align
from skhawkes.events._types import TypeSet
from skhawkes.events.tables._frames import is_table

Source: TypeAlias = Realization | Callable[[], Any]


def as_realizations(X: Any, types: TypeSet | None = None) -> list[Realization]:
    """Load all of X, with the same types in the same order throughout."""
    realizations = list(iter_realizations(as_sources(X)))
    if types is None:
        types = reduce(TypeSet.union, (each._types for each in realizations), TypeSet((), False))
    return [align(realization, types) for realization in realizations]


def iter_realizations(
    sources: Sequence[Source], types: TypeSet | None = None
) -> Iterator[Realization]:
    """Load one source at a time."""
    for index, source in enumerate(sources):
        for realization in load(source, index):
            yield realization if types is None else align(realization, types)


def as_sources(X: Any) -> list[Source]:
    """Return the realizations of X. A callable stands in for those that it will load."""
    if sparse.issparse(X):
        raise TypeError("Sparse input is not supported: X holds event times, not counts.")
    if isinstance(X, Realization) or callable(X):
        return [X]
    if is_table(X) or isinstance(X, Mapping):
        return [build(X)]
    if isinstance(X, str | os.PathLike):
        raise ValueError(f"X is a path, {X!r}. Read it first, with read_events or a feed's reader.")
    if (padded := as_padded(X)) is not None:
        return [from_padded(np.atleast_2d(row)) for row in padded]
    items = _items(X)
    if items and not any(map(_is_sequence, items)):
        raise _flat_times_error(items[0])
    if items and not any(map(_is_realization, items)):
        is_named = isinstance(X, pd.Series) and X.index.inferred_type in ("string", "categorical")
        return [build(items, types=list(X.index) if is_named else None)]
    return [source for item in items for source in _member_sources(item)]


def as_samples(X: Any) -> list[list[Source]]:
    """Read the outer list as samples, so that a flat sequence in it is a sample of one type."""
    if isinstance(X, list | tuple | pd.Series) or (
        isinstance(X, np.ndarray) and X.dtype == object and X.ndim == 1
    ):
        items = _items(X)
        if items and not any(map(_is_sequence, items)):
            raise _flat_times_error(items[0])
        return [_member_sources(item if _is_realization(item) else [item]) for item in items]
    return [[source] for source in as_sources(X)]


def load(source: Source, index: int) -> list[Realization]:
    if isinstance(source, Realization):
        return [source]
    try:
        return list(iter_realizations(_member_sources(source())))
    except FileError:
        raise
    except Exception as error:
        name = getattr(source, "__name__", None) or repr(source)[:300]
        message = f"Could not load X[{index}] ({name}): {error}"
        raise OptionError(message, *options_of(error)) from error


def as_padded(X: Any) -> Array | None:
    """Return X as a checked numeric array, or None if it is in another form."""
    if not hasattr(X, "__array__") or is_table(X):
        return None
    array = np.ma.filled(X.astype(float), np.nan) if np.ma.isMaskedArray(X) else np.asarray(X)
    if array.dtype == object and all(map(_is_sequence, array.flat)) and array.size:
        return None
    if array.ndim < 2:
        raise _flat_times_error(array.flat[0] if array.size else 0.0)
    if array.ndim > 3:
        raise ValueError(f"An array X must have shape (n, m) or (n, D, m); got {array.shape}.")
    check_padded_size(array.size)
    if array.dtype.kind in "Mm":
        return array
    return check_array(array, allow_nd=True, ensure_all_finite="allow-nan", input_name="X")


def check_padded_size(n_cells: int) -> None:
    if n_cells > MAX_PADDED_CELLS:
        raise ValueError(
            f"A padded array of {n_cells:,} cells is past the limit of {MAX_PADDED_CELLS:,}. "
            "Reduce its width or its rows, or use a list of realizations, which needs no padding."
        )


def _member_sources(item: Any) -> list[Source]:
    """Inside a list, a numeric matrix is one realization with a row for each type."""
    if is_column(item):
        return [from_padded(item.T)]
    if isinstance(item, np.ndarray) and item.dtype != object and item.ndim == 2:
        return [from_padded(item)]
    if isinstance(item, list | tuple) and not item:
        return [build([])]
    return as_sources(item)


def _items(X: Any) -> list[Any]:
    try:
        return list(X)
    except TypeError:
        raise ValueError(f"X must hold event times; got {X!r}.") from None


def _is_sequence(item: Any) -> bool:
    if isinstance(item, Realization) or callable(item):
        return True
    return hasattr(item, "__len__") and not isinstance(item, str) and getattr(item, "ndim", 1) > 0


def _is_realization(item: Any) -> bool:
    """Tell a whole realization, or a list of them, from the times of one type."""
    if is_whole(item) or callable(item):
        return True
    return _is_sequence(item) and not is_column(item) and _is_sequence(next(iter(item), None))


def _flat_times_error(first: Any) -> ValueError:
    if isinstance(first, str | os.PathLike):
        return ValueError(
            f"X holds text, such as {first!r}. Read files with read_events or a feed's reader, "
            "and convert dates with pandas.to_datetime."
        )
    return ValueError(
        "X is a flat sequence. Reshape your data: for one type of event, call fit([times])."
    )
