"""One unbroken stretch of observation."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from skhawkes._typing import Array, Names
from skhawkes._warnings import warn
from skhawkes.events._clock import Origin, as_stamps, choose_origin, edge_as_stamps, since
from skhawkes.events._types import TypeSet
from skhawkes.events.tables._frames import event_columns, is_table

LABEL = np.uint16


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Realization:
    """The times of D types of event, with the window in which they were observed.

    A realization is one sample to scikit-learn. It is immutable, and holds a copy of the times.

    Parameters
    ----------
    times : list of D sequences, dict of name to sequence, or DataFrame
        Numbers, datetimes or timedeltas, in any order. A table has a row for each event, a column
        "time" and, for several types, a column "type".
    start, end : number, datetime or timedelta, optional
        The window. By default it runs from the first event to the last.
    types : sequence of D names, optional
        The types' names. For a dict or a table, the full list of them in the order wanted.

    Attributes
    ----------
    times : tuple of D ndarrays
        Sorted, read-only and float64. Numbers keep their unit; datetimes become seconds.
    start, end : float
        The window, on the same axis as `times`.
    origin : int or Timestamp
        The zero of that axis. It is 0, except for datetimes and for integers that float64 would
        round (epoch nanoseconds), which count from the window's start. A feed's reader sets it
        to local midnight.

    Examples
    --------
    >>> from skhawkes import Realization
    >>> day = Realization({"buy": [3.5, 1.0], "sell": [2.0]}, start=0, end=10)
    >>> day.types, day.times[0], day.duration
    (('buy', 'sell'), array([1. , 3.5]), 10.0)
    """

    times: tuple[Array, ...]
    start: float
    end: float
    origin: Origin
    _types: TypeSet
    # The type of each event in order of time, kept only where it settles the order of ties.
    _row_order: Array | None

    def __init__(self, times: Any, start: Any = None, end: Any = None, types: Any = None) -> None:
        self.__setstate__(vars(build(times, start, end, types, copy=True)))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, times=tuple(map(_read_only, state["times"])))

    @property
    def types(self) -> Names | None:
        """The types' names, or None if they have none."""
        return self._types.names

    @property
    def n_events(self) -> Array:
        """The number of events of each type, of shape (D,)."""
        return np.array([len(times) for times in self.times], dtype=np.int64)

    @property
    def duration(self) -> float:
        """The length of the window."""
        return self.end - self.start

    @cached_property
    def _digest(self) -> str:
        digest = hashlib.sha256(
            repr((self._types, self.start, self.end, self.origin, self.n_events.tolist())).encode()
        )
        for array in (*self.times, self._row_order):
            digest.update(b"" if array is None else array.data)
        return digest.hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Realization) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        events = f"{self.n_events.sum():,} events of {self._types}"
        return f"<Realization: {events} from {self.start:g} to {self.end:g}>"


def assemble(
    times: Sequence[Array],
    start: float,
    end: float,
    types: TypeSet,
    origin: Origin = 0,
    row_order: Array | None = None,
) -> Realization:
    """Wrap times that are known to be sorted and inside the window, with no check or copy."""
    realization = object.__new__(Realization)
    window = {"start": float(start), "end": float(end), "origin": origin}
    realization.__setstate__({"times": times, **window, "_types": types, "_row_order": row_order})
    return realization


def build(
    times: Any, start: Any = None, end: Any = None, types: Any = None, *, copy: bool = False
) -> Realization:
    """Check and convert any form of one realization."""
    if is_table(times):
        column, labels, names = event_columns(times)
    elif isinstance(times, Mapping):
        names = tuple(times)
    elif isinstance(times, str) or not hasattr(times, "__len__"):
        raise ValueError(f"Expected a list with a sequence of times for each type; got {times!r}.")
    else:
        names = None
    n_types = len(names) if names is not None else 1 if is_table(times) else len(times)
    own_types = TypeSet.of(types if names is None else names, n_types)

    if is_table(times):
        realization = from_column(column, labels, own_types, start, end)
    else:
        columns = times.values() if isinstance(times, Mapping) else times
        converted, window, origin = _convert(columns, start, end)
        ordered = [_sorted(each, copy) for each in converted]
        realization = assemble(ordered, *_window(ordered, *window), own_types, origin)
    if names is None or types is None:
        return realization
    if not set(names) <= set(types):
        raise ValueError(f"types={list(types)} lacks some of the data's own names: {list(names)}.")
    return align(realization, TypeSet.of(types, len(types)))


def from_column(column: Any, labels: Array, types: TypeSet, start: Any, end: Any) -> Realization:
    """Build from a table's column of times in any form, and the type's index of each row."""
    (times,), window, origin = _convert([column], start, end)
    is_in_order = not _is_sorted_by_type(times, labels.astype(int))
    return from_rows(times, labels, types, *window, origin, order_counts=is_in_order)


def _is_sorted_by_type(times: Array, labels: Array) -> bool:
    """Tell ties that a sort by type has ordered. Among few types, causes could do that too."""
    before = np.flatnonzero((np.diff(times) == 0) & (np.diff(labels) != 0))
    steps = labels[before + 1] - labels[before]
    if len(steps) < 100 or steps.min() < 0 < steps.max():
        return False
    if len(set(zip(labels[before].tolist(), steps.tolist()))) > 5:
        return True
    warn(
        f"In all {len(steps):,} ties between types, the types come in one order, which is taken "
        "for the order of cause and effect. If the table was sorted that way, shuffle its rows."
    )
    return False


def from_rows(
    times: Array,
    labels: Array,
    types: TypeSet,
    start: float | None = None,
    end: float | None = None,
    origin: Origin = 0,
    *,
    order_counts: bool = True,
) -> Realization:
    """Build from the time and the type's index of each row of a table."""
    labels = labels.astype(LABEL)
    if len(times) and times[0] > times[-1]:  # newest first, if it is in order at all
        times, labels = times[::-1], labels[::-1]
    # A few rows out of place leave the order of the rest as good as before.
    if 0 < np.count_nonzero(times[1:] < times[:-1]) < np.count_nonzero(np.diff(labels)) / 20:
        order = np.argsort(times, kind="stable")
        times, labels = times[order], labels[order]
    settles_ties = _is_sorted(times) and ((np.diff(times) == 0) & (np.diff(labels) != 0)).any()
    by_type = times[np.argsort(labels, kind="stable")]
    stops = np.cumsum(np.bincount(labels, minlength=len(types)))
    columns = [_sorted(column) for column in np.split(by_type, stops)[:-1]]
    row_order = np.ascontiguousarray(labels) if settles_ties and order_counts else None
    return assemble(columns, *_window(columns, start, end), types, origin, row_order)


def align(realization: Realization, types: TypeSet) -> Realization:
    """Put the types in a given order; one that the realization lacks is empty."""
    if realization._types == types:
        return realization
    positions = realization._types.positions_in(types)
    times = [np.empty(0)] * len(types)
    for position, column in zip(positions, realization.times):
        times[position] = column
    order = realization._row_order
    order = None if order is None else positions.astype(LABEL)[order]
    return assemble(times, realization.start, realization.end, types, realization.origin, order)


def merge(times: Sequence[Array]) -> tuple[Array, Array]:
    """Return all the times in order, in a new array, and the type of each."""
    merged = np.concatenate([np.empty(0), *times])
    labels = np.repeat(np.arange(len(times), dtype=LABEL), [len(column) for column in times])
    if len(times) == 1:
        return merged, labels
    order = np.argsort(merged, kind="stable")
    return merged[order], labels[order]


def _convert(columns: Any, start: Any, end: Any) -> tuple[list[Array], tuple[Any, Any], Origin]:
    stamps = [*map(as_stamps, columns), edge_as_stamps(start), edge_as_stamps(end)]
    origin = choose_origin(stamps)
    *times, first, last = (since(column, origin) for column in stamps)
    return times, (next(iter(first), None), next(iter(last), None)), origin


def _is_sorted(times: Array) -> bool:
    return bool((times[1:] >= times[:-1]).all())


def _sorted(times: Array, copy: bool = False) -> Array:
    if not _is_sorted(times):
        times = np.sort(times)
    elif copy:
        times = times.copy()
    if len(times) and pd.isna(times[-1]):
        raise ValueError("The times contain NaN or NaT. Drop the events that have no time.")
    if len(times) and np.isinf(times[[0, -1]]).any():
        raise ValueError("The times contain infinity. Drop the events that have no finite time.")
    return times


def _window(times: Sequence[Array], start: float | None, end: float | None) -> tuple[float, float]:
    extremes = [float(time) for column in times if len(column) for time in column[[0, -1]]]
    known = extremes or [float(edge) for edge in (start, end) if edge is not None] or [0.0]
    start = min(known) if start is None else float(start)
    end = max(known) if end is None else float(end)
    if extremes and (min(extremes) < start or max(extremes) > end) and not np.isnan(end - start):
        raise ValueError(
            f"Events lie outside the window: they run from {min(extremes)} to {max(extremes)}, "
            f"and the window from {start} to {end}. Widen it, or drop those events."
        )
    if not 0 <= end - start < np.inf:
        raise ValueError(f"The window must be finite, with start <= end; got {start} to {end}.")
    if max(-start, end) > 1e100:
        raise ValueError(f"The times reach from {start:g} to {end:g}. Choose a larger unit.")
    return start, end


def _read_only(times: Array) -> Array:
    view = np.ascontiguousarray(times).view(np.ndarray)
    view.flags.writeable = False
    return view
