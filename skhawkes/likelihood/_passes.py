"""Passes over the events. Each keeps rows, or reduces them to sums that add up across days."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np

from skhawkes._parallel import thread_map
from skhawkes._typing import Array
from skhawkes.events._realization import Realization
from skhawkes.likelihood._data import Data
from skhawkes.likelihood._design import Timeline
from skhawkes.likelihood._rows import Chunk, Layout, chunks_of

Summary: TypeAlias = Callable[[int, Chunk], Array]

_CELLS_PER_STRETCH, _LONGEST_STRETCH = 1 << 24, 1 << 16
_SMALL_CHUNK_BYTES = 1 << 21


def collect(data: Data, layout: Layout) -> dict[int, list[Chunk]]:
    """Return each target's rows."""
    kept: dict[int, list[Chunk]] = {target: [] for target in layout.sources}
    for chunks in data.map(partial(_collect, layout), "Reading"):
        for target, chunk in chunks:
            _append(kept[target], chunk)
    return kept


def summarize(data: Data, layout: Layout, summary: Summary, label: str) -> dict[int, Array]:
    """Return, for each target, the sum of `summary(target, chunk)` over all its rows."""
    sums = data.map(partial(_summarize, layout, summary), label)
    return _added(pair for each in sums for pair in each.items())


def _collect(
    layout: Layout, realizations: Sequence[Realization], n_threads: int
) -> list[tuple[int, Chunk]]:
    return [pair for pairs in _visit(layout, list, realizations, n_threads) for pair in pairs]


def _summarize(
    layout: Layout, summary: Summary, realizations: Sequence[Realization], n_threads: int
) -> dict[int, Array]:
    def reduce(chunks: Iterable[tuple[int, Chunk]]) -> Iterable[tuple[int, Array]]:
        return _added((target, summary(target, chunk)) for target, chunk in chunks).items()

    return _added(
        pair for pairs in _visit(layout, reduce, realizations, n_threads) for pair in pairs
    )


def _visit(
    layout: Layout, reduce: Callable, realizations: Sequence[Realization], n_threads: int
) -> Iterator:
    """Yield what `reduce` makes of the chunks of each stretch, in order."""
    if not realizations:
        return iter(())
    timeline = Timeline(realizations, layout.design)
    spans = timeline.spans(min(_CELLS_PER_STRETCH // len(layout.design.rates), _LONGEST_STRETCH))
    return thread_map(
        lambda span: reduce(chunks_of(timeline.stretch(span), layout)), spans, n_threads
    )


def _added(pairs: Iterable[tuple[int, Array]]) -> dict[int, Array]:
    sums: dict[int, Array] = {}
    for target, term in pairs:
        sums[target] = sums.get(target, 0) + term
    return sums


def _append(chunks: list[Chunk], chunk: Chunk) -> None:
    """Join small chunks as the digits of a binary counter, so that no row is copied often."""
    while chunks and chunks[-1].rows.nbytes < min(2 * chunk.rows.nbytes, _SMALL_CHUNK_BYTES):
        last = chunks.pop()
        shifted = chunk._replace(early=chunk.early + len(last.rows))
        chunk = Chunk(*map(np.concatenate, zip(last, shifted)))
    chunks.append(chunk)
