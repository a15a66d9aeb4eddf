"""Reduce the realizations to their counts, one at a time, wherever joblib runs them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from joblib import cpu_count, effective_n_jobs

from skhawkes._checks import check_unknowns
from skhawkes._parallel import cluster_map, progress
from skhawkes._warnings import held_warnings, warn
from skhawkes.events._forms import Source, load
from skhawkes.events._realization import Realization
from skhawkes.events._ties import inspect_clock, spread_ties
from skhawkes.events._types import TypeSet
from skhawkes.fitting._survey import Survey
from skhawkes.wiener_hopf._blocks import Days, blocks_to_count, with_day
from skhawkes.wiener_hopf._counts import PairCounts, count_pairs, total
from skhawkes.wiener_hopf._grids import Octaves
from skhawkes.wiener_hopf._settings import Settings

# Part of the key in a `memory`. Raise it with any change to a tally's fields or values.
_TALLY_VERSION = 1


@dataclass(frozen=True)
class Tally:
    """All that is kept of the data."""

    survey: Survey
    days: Days

    @classmethod
    def empty(cls) -> Self:
        return cls(Survey.empty(), ())

    @property
    def counts(self) -> PairCounts:
        return total([block for day in self.days for block in day])

    def plus(self, other: Self, keep_blocks: bool) -> Self:
        survey = self.survey + other.survey
        days = self._days_among(survey.types)
        for day in other._days_among(survey.types):
            days = with_day(days, day) if keep_blocks else ((total(sum(days, ()) + day),),)
        return type(self)(survey, days)

    def _days_among(self, types: TypeSet) -> Days:
        if types == self.survey.types:
            return self.days
        positions = self.survey.types.positions_in(types)
        return tuple(tuple(b.moved(positions, len(types)) for b in day) for day in self.days)


def add_sources(tally: Tally, sources: Sequence[Source], settings: Settings, memory: Any) -> Tally:
    """Return a tally with more data in it. Only counts and warnings come back from the workers."""
    n_threads = max(1, effective_n_jobs(settings.n_jobs) // max(len(sources), 1))
    count = partial(_count_source, _counter(memory), settings, n_threads)
    counted = cluster_map(count, list(enumerate(sources)), settings.n_jobs)
    for tallies, messages in progress(counted, len(sources), "Counting", settings.verbose):
        for message in messages:
            warn(message)
        for each in tallies:
            check_unknowns(len(tally.survey.types.union(each.survey.types)), settings.n_nodes)
            tally = tally.plus(each, keep_blocks=settings.n_bootstrap > 0)
    tally.survey.check()
    return tally


def _count_source(
    count: Callable[..., Tally], settings: Settings, n_threads: int, numbered: tuple[int, Source]
) -> tuple[list[Tally], list[Warning]]:
    index, source = numbered
    with held_warnings() as messages:
        realizations = load(source, index)
    tallies, octaves = [], settings.grid.octaves()
    for each in realizations:
        check_unknowns(len(each.times), settings.n_nodes)
        n_blocks = 1
        if settings.n_bootstrap:
            n_blocks = blocks_to_count(each, settings.lag_range[1], octaves)
        tallies.append(count(each, octaves, n_blocks, min(n_threads, cpu_count())))
    return tallies, messages


def _count(realization: Realization, octaves: Octaves, n_blocks: int, n_threads: int) -> Tally:
    clock = inspect_clock(realization)
    blocks = count_pairs(spread_ties(realization, clock), octaves, n_blocks, n_threads)
    return Tally(Survey.of(realization, clock), (tuple(blocks),))


def _counter(memory: Any) -> Callable[..., Tally]:
    if memory is None:
        return _count
    recall = memory.cache(_count_once, ignore=["count"])
    recall(None, Tally.empty)  # joblib sets up its folder on the first call; threads would race
    return partial(_recalled, recall)


def _recalled(
    recall: Any, realization: Realization, octaves: Octaves, n_blocks: int, n_threads: int
) -> Tally:
    """Key on the digest, which a realization computes once, and not on its times."""
    key = (_TALLY_VERSION, realization._digest, repr(octaves), n_blocks)
    return recall(key, partial(_count, realization, octaves, n_blocks, n_threads))


def _count_once(key: Any, count: Callable[[], Tally]) -> Tally:
    return count()
