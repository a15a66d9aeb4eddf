"""Reduce the realizations to their counts, one at a time, wherever joblib runs them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from joblib import effective_n_jobs

from skhawkes._checks import check_unknowns
from skhawkes._parallel import cluster_map, progress
from skhawkes.events._forms import Source, load
from skhawkes.events._realization import Realization
from skhawkes.events._survey import Survey
from skhawkes.events._ties import inspect_clock, spread_ties
from skhawkes.events._types import TypeSet
from skhawkes.wiener_hopf._counts import PairCounts, count_pairs, total
from skhawkes.wiener_hopf._grids import Octaves


@dataclass(frozen=True)
class Tally:
    """What is kept of the data."""

    survey: Survey
    blocks: tuple[PairCounts, ...]

    @classmethod
    def empty(cls) -> Self:
        return cls(Survey.empty(), ())

    def __add__(self, other: Self) -> Self:
        survey = self.survey + other.survey
        blocks = self._blocks_among(survey.types) + other._blocks_among(survey.types)
        return type(self)(survey, (total(blocks),) if blocks else ())

    def _blocks_among(self, types: TypeSet) -> tuple[PairCounts, ...]:
        positions = self.survey.types.positions_in(types)
        return tuple(block.moved(positions, len(types)) for block in self.blocks)


@dataclass(frozen=True)
class Counter:
    """How to count a source. It is sent to the workers, and tallies come back."""

    octaves: Octaves
    n_nodes: int
    n_threads: int

    def __call__(self, numbered: tuple[int, Source]) -> list[Tally]:
        index, source = numbered
        tallies = []
        for realization in load(source, index):
            check_unknowns(len(realization.times), self.n_nodes)
            tallies.append(_tally(realization, self.octaves, self.n_threads))
        return tallies


def _tally(realization: Realization, octaves: Octaves, n_threads: int) -> Tally:
    clock = inspect_clock(realization)
    blocks = count_pairs(spread_ties(realization, clock), octaves, 1, n_threads)
    return Tally(Survey.of(realization, clock), tuple(blocks))


def add_sources(
    tally: Tally,
    sources: Sequence[Source],
    octaves: Octaves,
    n_nodes: int,
    n_jobs: int | None,
    verbose: bool,
) -> Tally:
    n_threads = max(1, effective_n_jobs(n_jobs) // max(len(sources), 1))
    counted = cluster_map(Counter(octaves, n_nodes, n_threads), list(enumerate(sources)), n_jobs)
    for tallies in progress(counted, len(sources), "Counting", verbose):
        tally = sum(tallies, tally)
        check_unknowns(len(tally.survey.types), n_nodes)
    tally.survey.check()
    return tally
