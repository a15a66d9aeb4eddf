"""The few figures of a data set that settle the "auto" settings. They add up across days."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from skhawkes._typing import Array
from skhawkes._warnings import held_warnings
from skhawkes.events._forms import Source, load
from skhawkes.events._realization import Realization
from skhawkes.events._ties import Clock, count_tied, inspect_clock
from skhawkes.events._types import TypeSet, widen

# Lags longer than this share of a window are seen too seldom to be estimated.
LONGEST_SHARE_OF_WINDOW = 0.1


@dataclass(frozen=True)
class Survey:
    """Sums over realizations. Those of the clock are weighted by the number of gaps."""

    types: TypeSet
    n_events: Array
    n_tied: Array
    duration: float
    window_sum: float
    n_gaps: int
    tick_sum: float
    log_short_gap_sum: float

    @classmethod
    def empty(cls) -> Self:
        no_events = np.zeros(0, dtype=np.int64)
        return cls(TypeSet((), named=False), no_events, no_events, 0.0, 0.0, 0, 0.0, 0.0)

    @classmethod
    def of(cls, realization: Realization, clock: Clock) -> Self:
        n_events = realization.n_events
        n_gaps = int(n_events.sum()) - 1 if clock.short_gap else 0
        may_be_tied = clock.tick or (n_events.sum() > 1 and not clock.short_gap)
        tick = np.max(clock.tick_at(np.array([realization.start, realization.end])))
        return cls(
            realization._types,
            n_events,
            count_tied(realization) if may_be_tied else np.zeros_like(n_events),
            realization.duration,
            realization.duration * int(n_events.sum()),
            n_gaps,
            n_gaps * float(tick),
            n_gaps * float(np.log(clock.short_gap or 1.0)),
        )

    def __add__(self, other: Self) -> Self:
        types = self.types.union(other.types)
        n_events, n_tied = sum(
            widen(np.c_[each.n_events, each.n_tied], each.types.positions_in(types), len(types))
            for each in (self, other)
        ).T  # type: ignore
        sums = (getattr(self, f.name) + getattr(other, f.name) for f in fields(self)[3:])
        return type(self)(types, n_events, n_tied, *sums)

    @property
    def mean_intensity(self) -> Array:
        return self.n_events / self.duration

    @property
    def window(self) -> float:
        """The length of the window that the average event is in."""
        return self.window_sum / int(self.n_events.sum()) or self.duration

    @property
    def resolution(self) -> float:
        return self.tick_sum / max(self.n_gaps, 1)

    @property
    def mean_gap(self) -> float:
        return self.duration / int(self.n_events.sum())

    @property
    def horizon(self) -> float:
        """The time in which the average type has ten events."""
        return min(10 * self.mean_gap * int(np.count_nonzero(self.n_events)), self.window)

    def check(self) -> None:
        """Refuse data from which no rate can be estimated."""
        if not self.n_events.any():
            raise ValueError("There is no event in all of X. A fit needs at least one.")
        if self.duration == 0:
            raise ValueError(
                "No time was observed: the events of each realization are at one instant, as in "
                "an array with n_features=1. Give the window with Realization(times, start, end)."
            )
        if not 1e-50 < self.mean_gap < 1e50:
            raise ValueError(f"Events are {self.mean_gap:.3g} apart. Choose a unit nearer to that.")

    def lag_range(
        self, t_min: float | None, t_max: float | None, duration: float | None = None
    ) -> tuple[float, float]:
        """Fill in the ends of the range of lags that are left to the data."""
        longest = LONGEST_SHARE_OF_WINDOW * self.window
        if t_max is None:
            # A norm's noise is about the root of T_max / duration; a row's, of D times that.
            n_types = max(10, int(np.count_nonzero(self.n_events > 1)))
            quiet = (duration or self.duration) / (20 * n_types)
            wanted = np.clip(quiet, 10 * self.mean_gap, 1000 * self.mean_gap)
            t_max = min(float(wanted), longest / 2)
            t_max = min(max(t_max, 20 * (t_min or self.resolution)), longest)
        if t_min is None:
            short_gap = np.exp(self.log_short_gap_sum / self.n_gaps) if self.n_gaps else t_max
            wanted = max(np.clip(short_gap, t_max * 1e-9, t_max / 20), 2 * self.resolution)
            # In half octaves below T_max, lest the rounding of one gap move the whole grid.
            t_min = t_max * 2 ** (min(round(2 * np.log2(wanted / t_max)), -2) / 2)
        if t_min >= t_max:
            raise ValueError(
                f"T_min={t_min:g} is not below {t_max:g}, the longest T_max that windows of "
                f"{self.window:g} allow. Lower T_min, or set T_max."
            )
        return t_min, t_max


def survey_source(numbered: tuple[int, Source]) -> Survey:
    index, source = numbered
    with held_warnings():  # they are given when the source is loaded again, to be counted
        realizations = load(source, index)
    return sum((Survey.of(each, inspect_clock(each)) for each in realizations), Survey.empty())
