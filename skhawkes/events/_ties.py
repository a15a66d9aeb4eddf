"""Detect the resolution of the clock, and undo the ties that its rounding made."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from skhawkes._typing import Array
from skhawkes.events._realization import Realization, assemble, merge

_SAMPLE_RUNS = 16
_RUN_LENGTH = 2048
_ENOUGH_GAPS = 8


@dataclass(frozen=True)
class Clock:
    """What the gaps between a realization's events say of its clock.

    `tick` is the step to which the times were rounded, or 0 where there is no sign of rounding.
    `is_single` says that they went through float32, whose step grows with the time.
    `short_gap` is the 5% quantile of the positive gaps, or 0 where there is none.
    `coarser_ticks` holds the step of each type that has a coarser clock of its own.
    """

    tick: float
    is_single: bool
    short_gap: float
    coarser_ticks: Mapping[int, float] = field(default_factory=dict)

    def tick_at(self, times: Array, label: int | None = None) -> Array | float:
        tick = self.tick if label is None else self.coarser_ticks.get(label, self.tick)
        if not self.is_single:
            return tick
        return np.maximum(tick, np.spacing(np.abs(times).astype(np.float32)), dtype=float)


def inspect_clock(realization: Realization) -> Clock:
    runs = _sample_runs(realization)
    gaps = np.concatenate([np.diff(run) for run in runs])
    positive = np.sort(gaps[gaps > 0])
    if len(positive) == 0:
        return Clock(0.0, False, 0.0)
    has_ties = len(positive) < len(gaps)
    largest = max(abs(realization.start), abs(realization.end))
    noise = 2 * float(np.spacing(largest))
    tick = _common_step(positive, noise) if len(positive) >= _ENOUGH_GAPS else 0.0
    if has_ties:
        tooth = _first_tooth(positive, len(gaps) - len(positive))
        tick = tooth if tooth > 1.5 * tick else tick
        # Where no step shows, the ties are only parted: too short a step loses no mass.
        tick = tick or float(min(positive[0], positive.mean() / 20))
    is_single = has_ties and largest < 1e38 and all((run.astype("f4") == run).all() for run in runs)
    coarser = _coarser_ticks(realization, tick) if has_ties and len(realization.times) > 1 else {}
    return Clock(tick, is_single, float(positive[len(positive) // 20]), coarser)


def _first_tooth(gaps: Array, n_ties: int) -> float:
    """Find a step that nearly all the sorted gaps obey, despite stray times or printing errors.

    Rounding piles gaps up at one step, about as often as at zero, and leaves almost none below.
    """
    n_below = np.arange(len(gaps))
    n_near = np.searchsorted(gaps, 1.1 * gaps) - n_below
    is_tooth = (n_near >= max(_ENOUGH_GAPS, n_ties / 20)) & (n_near > 10 * n_below)
    if not is_tooth.any():
        return 0.0
    first = int(is_tooth.argmax())
    return float(gaps[first : first + n_near[first]].mean())


def _coarser_ticks(realization: Realization, shared: float) -> dict[int, float]:
    """A type with no ties of its own is left alone, since it may be a timer."""
    ticks = {}
    for label, times in enumerate(realization.times):
        gaps = np.diff(times[: _SAMPLE_RUNS * _RUN_LENGTH])
        n_ties = int(np.count_nonzero(gaps == 0))
        if (
            n_ties >= _ENOUGH_GAPS
            and (own := _first_tooth(np.sort(gaps)[n_ties:], n_ties)) > 1.5 * shared
        ):
            ticks[label] = own
    return ticks


def _sample_runs(realization: Realization) -> list[Array]:
    """Return runs of consecutive events of all types; one run of them all if they are few."""
    n_events = realization.n_events
    if n_events.sum() <= _SAMPLE_RUNS * _RUN_LENGTH:
        return [np.sort(np.concatenate([np.empty(0), *realization.times]))]
    stride = _RUN_LENGTH // 16
    marks = np.sort(np.concatenate([column[::stride] for column in realization.times]))
    firsts = np.linspace(0, len(marks) - 17, _SAMPLE_RUNS).astype(int)
    bounds = [
        (
            np.searchsorted(column, marks[firsts]),
            np.searchsorted(column, marks[firsts + 16], "right"),
        )
        for column in realization.times
    ]
    return [
        np.sort(
            np.concatenate([t[a[run] : b[run]] for t, (a, b) in zip(realization.times, bounds)])
        )
        for run in range(_SAMPLE_RUNS)
    ]


def _common_step(gaps: Array, noise: float) -> float:
    """Return the largest step of which all the sorted gaps are multiples, or 0."""
    smallest = float(gaps[0])
    probes = np.unique(
        np.concatenate([gaps[:16], gaps[np.linspace(0, len(gaps) - 1, 48, dtype=int)]])
    )
    probes = probes[probes < smallest * 1e9]
    steps = smallest / np.arange(1, 257)[:, None]
    with np.errstate(all="ignore"):
        tolerance = noise * (1 + probes / smallest) / steps
        fits = (np.abs(probes / steps - np.rint(probes / steps)) <= tolerance).all(axis=1)
        chance = np.minimum(1, 2 * tolerance).prod(axis=1)
    found = steps[fits & (chance < 1e-6), 0]
    return float(found[0]) if len(found) else 0.0


def count_tied(realization: Realization) -> Array:
    """Count, for each type, the events that share their time with another event."""
    times, labels = merge(realization.times)
    same = np.diff(times) == 0
    tied = np.append(same, False) | np.append(False, same)
    return np.bincount(labels[tied], minlength=len(realization.times))


def spread_ties(realization: Realization, clock: Clock) -> Realization:
    """Give each event a place within its tick, on a window that starts at 0.

    Untied events move as well: left on the ticks, their lags would form a comb that a fine grid
    would take for structure. Places are pseudo-random, so no type is favoured, and seeded by the
    numbers of events alone, so they depend neither on the unit nor on the order of the types.
    """
    if not clock.tick:
        return realization
    duration = realization.duration
    seen: Counter[int] = Counter()
    spread = []
    for label, times in enumerate(realization.times):
        seen[len(times)] += 1
        offsets = np.random.default_rng([len(times), seen[len(times)]]).random(len(times)) - 0.5
        moved = np.abs(times - realization.start + offsets * clock.tick_at(times, label))
        moved = np.clip(np.minimum(moved, 2 * duration - moved), 0, duration)
        moved.sort(kind="stable")
        spread.append(moved)
    if (labels := realization._row_order) is not None and not clock.coarser_ticks:
        places = np.sort(np.concatenate(spread))[np.argsort(labels, kind="stable")]
        spread = np.split(places, np.cumsum(realization.n_events)[:-1])
    return assemble(spread, 0.0, duration, realization._types)
