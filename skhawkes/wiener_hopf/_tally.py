"""Reduce the realizations to their counts, one at a time, wherever joblib runs them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from joblib import cpu_count, effective_n_jobs

from skhawkes._checks import check_unknowns
from skhawkes._parallel import cluster_map, progress
from skhawkes._warnings import warn_once_each
from skhawkes.events._forms import Source
from skhawkes.events._realization import Realization
from skhawkes.events._ticks import inspect_clock
from skhawkes.events._ties import memory_key
from skhawkes.events._types import TypeSet
from skhawkes.fitting._plan import Recipe
from skhawkes.fitting._survey import Survey
from skhawkes.wiener_hopf._blocks import Days, blocks_to_count, with_day
from skhawkes.wiener_hopf._counts import PairCounts, count_pairs, total
from skhawkes.wiener_hopf._grids import Octaves
from skhawkes.wiener_hopf._settings import Settings

# Part of the key in a `memory`. Raise it with any change to a tally's fields or values.
_TALLY_VERSION = 2


@dataclass(frozen=True)
class Tally:
    """All that is kept of the data. `places` says which of `days` each binned realization is in."""

    survey: Survey
    days: Days
    places: tuple[int, ...] = ()

    @classmethod
    def empty(cls) -> Self:
        return cls(Survey.empty(), ())

    @property
    def counts(self) -> PairCounts:
        return total([block for day in self.days for block in day])

    def plus(self, one: Self, keep_blocks: bool) -> Self:
        """Add the tally of one realization."""
        survey = self.survey + one.survey
        days, [day] = self._days_among(survey.types), one._days_among(survey.types)
        if keep_blocks:
            days, place = with_day(days, day)
            return type(self)(survey, days, self.places + (place,) * len(one.survey.bins))
        return type(self)(survey, ((total(sum(days, ()) + day),),), (0,) * len(survey.bins))

    def _days_among(self, types: TypeSet) -> Days:
        if types == self.survey.types:
            return self.days
        positions = self.survey.types.positions_in(types)
        return tuple(tuple(b.moved(positions, len(types)) for b in day) for day in self.days)


def add_sources(tally: Tally, sources: Sequence[Source], settings: Settings, memory: Any) -> Tally:
    """Return a tally with more data in it. Only counts and warnings come back from the workers."""
    n_threads = max(1, effective_n_jobs(settings.n_jobs) // max(len(sources), 1))
    count = partial(_count_source, _recaller(memory), settings, n_threads)
    counted = cluster_map(count, list(enumerate(sources)), settings.n_jobs)
    warnings = []
    for tallies, more in progress(counted, len(sources), "Counting", settings.verbose):
        warnings += more
        for each in tallies:
            check_unknowns(len(tally.survey.types.union(each.survey.types)), settings.n_nodes)
            tally = tally.plus(each, keep_blocks=settings.n_bootstrap > 0)
    warn_once_each(warnings)
    tally.survey.check()
    return tally


def _count_source(
    recall: Any, settings: Settings, n_threads: int, numbered: tuple[int, Source]
) -> tuple[list[Tally], list[Warning]]:
    recipe, octaves = settings.recipe, settings.grid.octaves()
    realizations, warnings = recipe.load_first(*numbered)
    tallies = []
    for each in realizations:
        check_unknowns(len(each.times), settings.n_nodes)
        n_blocks = 1
        if settings.n_bootstrap:
            n_blocks = blocks_to_count(each, settings.lag_range[1], octaves)
        count = partial(_count, each, recipe, octaves, n_blocks, min(n_threads, cpu_count()))
        if recall is None:
            tallies.append(count())
        else:
            # Key on the digest, which a realization computes once, and not on its times.
            events = memory_key(each, inspect_clock(each, recipe.clock))
            key = _TALLY_VERSION, events, repr((octaves, recipe.binning)), n_blocks
            tallies.append(recall(key, count))
    return tallies, warnings


def _count(
    realization: Realization, recipe: Recipe, octaves: Octaves, n_blocks: int, n_threads: int
) -> Tally:
    spread, survey = recipe.observe(realization)
    return Tally(survey, (tuple(count_pairs(spread, octaves, n_blocks, n_threads)),))


def _recaller(memory: Any) -> Any:
    if memory is None:
        return None
    recall = memory.cache(_count_once, ignore=["count"])
    recall(None, Tally.empty)  # joblib sets up its folder on the first call; threads would race
    return recall


def _count_once(key: Any, count: Callable[[], Tally]) -> Tally:
    return count()
