"""Reduce the realizations to their counts, one at a time, wherever joblib runs them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

from joblib import effective_n_jobs

from skhawkes._checks import check_unknowns
from skhawkes._parallel import cluster_map, progress
from skhawkes.events._forms import Source, load
from skhawkes.events._realization import Realization
from skhawkes.events._survey import Survey
from skhawkes.events._ties import inspect_clock, spread_ties
from skhawkes.events._types import TypeSet
from skhawkes.wiener_hopf._blocks import Days, blocks_to_count, with_day
from skhawkes.wiener_hopf._counts import PairCounts, count_pairs, total
from skhawkes.wiener_hopf._grids import Octaves
from skhawkes.wiener_hopf._settings import Settings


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


def add_sources(tally: Tally, sources: Sequence[Source], settings: Settings) -> Tally:
    """Return a tally with more data in it. Only counts come back from the workers."""
    n_threads = max(1, effective_n_jobs(settings.n_jobs) // max(len(sources), 1))
    count = partial(_count_source, settings, n_threads)
    counted = cluster_map(count, list(enumerate(sources)), settings.n_jobs)
    for tallies in progress(counted, len(sources), "Counting", settings.verbose):
        for each in tallies:
            tally = tally.plus(each, keep_blocks=settings.n_bootstrap > 0)
        check_unknowns(len(tally.survey.types), settings.n_nodes)
    tally.survey.check()
    return tally


def _count_source(settings: Settings, n_threads: int, numbered: tuple[int, Source]) -> list[Tally]:
    index, source = numbered
    tallies = []
    for realization in load(source, index):
        check_unknowns(len(realization.times), settings.n_nodes)
        t_max = settings.lag_range[1]
        n_blocks = blocks_to_count(realization.duration, t_max) if settings.n_bootstrap else 1
        tallies.append(_count(realization, settings.grid.octaves(), n_blocks, n_threads))
    return tallies


def _count(realization: Realization, octaves: Octaves, n_blocks: int, n_threads: int) -> Tally:
    clock = inspect_clock(realization)
    blocks = count_pairs(spread_ties(realization, clock), octaves, n_blocks, n_threads)
    return Tally(Survey.of(realization, clock), (tuple(blocks),))
