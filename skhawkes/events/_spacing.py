"""The gaps between consecutive events: a cheap sample of them, and the ones that stand out."""

from collections.abc import Iterable, Sequence

import numpy as np

from skhawkes._typing import Array
from skhawkes.events._realization import Realization

_SAMPLE_RUNS = 16
_RUN_LENGTH = 2048
SAMPLE_SIZE = _SAMPLE_RUNS * _RUN_LENGTH

# Among the longest gaps of real and simulated processes, one is seldom 3 times the next.
_JUMP = 8
_LEAST_SHARE_OF_WINDOW = 0.005
_LEAST_GAPS = 100
# With fewer events, a realization may be a single storm, and is judged beside the others.
_EVENTS_TO_STAND_ALONE = 5000


def sample_runs(realization: Realization) -> list[Array]:
    """Return runs of consecutive events of all types; one run of them all if they are few."""
    if realization.n_events.sum() <= SAMPLE_SIZE:
        return [_merged(realization.times)]
    posts = _merged(column[:: _RUN_LENGTH // 16] for column in realization.times)
    firsts = np.linspace(0, len(posts) - 17, _SAMPLE_RUNS).astype(int)
    return _runs(realization, posts[firsts], posts[firsts + 16])


def pooled_runs(realizations: Iterable[Realization]) -> list[Array]:
    """Return the runs of as many realizations as make a good sample."""
    runs: list[Array] = []
    n_events = 0
    for realization in realizations:
        runs += sample_runs(realization)
        n_events += min(int(realization.n_events.sum()), SAMPLE_SIZE)
        if n_events >= 2 * SAMPLE_SIZE:
            break
    return runs


def gaps_within(runs: Iterable[Array]) -> Array:
    return np.concatenate([np.empty(0), *(run[1:] - run[:-1] for run in runs)])


def instants(realization: Realization) -> Array:
    """Return the window's start, the times of all types in order, and its end."""
    return np.concatenate([[realization.start], _merged(realization.times), [realization.end]])


def shortest_silence(gaps: Array, duration: float) -> float:
    """Return the length from which on gaps are too long for the process, or else infinity."""
    gaps = gaps[gaps > 0]
    if len(gaps) < _LEAST_GAPS:
        return np.inf
    n_longest = 1 + max(len(gaps) // 100, min(len(gaps) // 30, 10))
    longest = np.sort(np.partition(gaps, -n_longest)[-n_longest:])[::-1]
    # Few events may come in so few bursts that the pauses between them stand out by chance.
    jump = _JUMP * max(1.0, (1000 / len(gaps)) ** 0.5)
    stands_out = longest[:-1] >= jump * longest[1:]
    matters = np.cumsum(longest[:-1]) >= _LEAST_SHARE_OF_WINDOW * duration
    return float(longest[:-1][stands_out & matters].min(initial=np.inf))


def stands_alone(realization: Realization) -> bool:
    return bool(realization.n_events.sum() >= _EVENTS_TO_STAND_ALONE)


def least_silence(realizations: Sequence[Realization]) -> float:
    """Return the length under which a gap is no surprise, going by the short realizations."""
    short = [each for each in realizations[:1000] if not stands_alone(each)]
    if len(short) < 5:
        return 0.0
    longest = []
    for realization in short:
        gaps = np.diff(instants(realization))
        longest.append(gaps[gaps < shortest_silence(gaps, realization.duration)].max())
    return _JUMP * float(np.median(longest))


def silences(realization: Realization, least: float = 0.0) -> Array:
    """Return the start and the end of each evident silence, of shape (n, 2)."""
    n_events = realization.n_events.sum()
    if n_events < _LEAST_GAPS or (n_events > 2 * SAMPLE_SIZE and not _may_be_broken(realization)):
        return np.empty((0, 2))
    times = instants(realization)
    gaps = np.diff(times)
    least = 0.0 if stands_alone(realization) else least
    return spans_after(times, gaps >= max(least, shortest_silence(gaps, realization.duration)))


def spans_after(times: Array, is_chosen: Array) -> Array:
    """Return the start and the end of some of the gaps between times, of shape (n, 2)."""
    return np.c_[times[:-1][is_chosen], times[1:][is_chosen]]


def _may_be_broken(realization: Realization) -> bool:
    """Look only where events are sparsest, which spares a merge of them all."""
    stride = max(64, int(realization.n_events.sum()) // 16_384)
    window = np.array([realization.start, realization.end])
    posts = _merged([window, *(column[::stride] for column in realization.times)])
    sparsest = np.argsort(np.diff(posts))[-64:]
    starts, ends = posts[sparsest], posts[sparsest + 1]
    runs = _runs(realization, starts, ends)
    gaps = gaps_within(map(np.hstack, zip(starts, runs, ends)))
    longest = np.sort(gaps[gaps > 0])[-256:]
    return bool((longest[1:] >= _JUMP * longest[:-1]).any())


def _runs(realization: Realization, starts: Array, ends: Array) -> list[Array]:
    bounds = [
        (column, column.searchsorted(starts).tolist(), column.searchsorted(ends, "right").tolist())
        for column in realization.times
    ]
    return [
        _merged(column[firsts[run] : stops[run]] for column, firsts, stops in bounds)
        for run in range(len(starts))
    ]


def _merged(columns: Iterable[Array]) -> Array:
    return np.sort(np.concatenate([np.empty(0), *columns]))
