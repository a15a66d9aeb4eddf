"""The road to the events: those in memory stay here, and loaders are called on the workers."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import Self, TypeAlias, TypeVar

from joblib import cpu_count, effective_n_jobs

from skhawkes._parallel import cluster_map, progress, single_threaded_blas
from skhawkes.events._forms import Source
from skhawkes.events._realization import Realization, align
from skhawkes.events._types import TypeSet
from skhawkes.fitting._plan import Plan

Result = TypeVar("Result")
Load: TypeAlias = Callable[[int, Source], Sequence[Realization]]
Work: TypeAlias = Callable[[Sequence[Realization], int], Result]


class Data:
    """Sources that are read once for each pass. `load` aligns them to the types of the fit."""

    def __init__(
        self, sources: Sequence[Source], load: Load, n_jobs: int | None, verbose: bool
    ) -> None:
        self._load, self._n_jobs, self._verbose = load, n_jobs, verbose
        self._held = [each for each in enumerate(sources) if isinstance(each[1], Realization)]
        self._loaders = [each for each in enumerate(sources) if callable(each[1])]
        self._sizes: dict[int, int] = {}

    @classmethod
    def of(cls, plan: Plan, types: TypeSet, n_jobs: int | None, verbose: bool) -> Self:
        return cls(plan.sources, partial(_load_aligned, plan.load, types), n_jobs, verbose)

    def map(self, work: Work[Result], label: str) -> Iterator[Result]:
        """Yield `work(realizations, n_threads)` for all that is in memory, then for each loader."""
        n_threads = effective_n_jobs(self._n_jobs)
        if self._held:
            yield work(self._in_memory, min(n_threads, cpu_count()))
        if not self._loaders:
            return
        task = partial(_load_and_work, self._load, work, max(1, n_threads // len(self._loaders)))
        results = cluster_map(task, self._loaders, self._n_jobs)
        for index, size, result in progress(results, len(self._loaders), label, self._verbose):
            if self._sizes.setdefault(index, size) != size:
                raise ValueError(
                    f"X[{index}] gave {self._sizes[index]:,} events, and then {size:,}. The "
                    "likelihood calls a loader once for each pass, so it must always give the same."
                )
            yield result

    @cached_property
    def _in_memory(self) -> list[Realization]:
        return [each for numbered in self._held for each in self._load(*numbered)]


def _load_aligned(load: Load, types: TypeSet, index: int, source: Source) -> list[Realization]:
    return [align(each, types) for each in load(index, source)]


def _load_and_work(
    load: Load, work: Work[Result], n_threads: int, numbered: tuple[int, Source]
) -> tuple[int, int, Result]:
    realizations = load(*numbered)
    size = sum(int(each.n_events.sum()) for each in realizations)
    with single_threaded_blas():
        return numbered[0], size, work(realizations, min(n_threads, cpu_count()))
