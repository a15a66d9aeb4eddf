"""Notice a parametric shape that fits clearly worse than a free one would.

Free kernels are fitted to a random part of the events, and both fits are scored on another part.
So the free one gains nothing from having more parameters: were the shape right, it would lead by
g nats with a chance under exp(-g).
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skhawkes._parallel import single_threaded_blas
from skhawkes._typing import Array
from skhawkes.likelihood._basis import Basis
from skhawkes.likelihood._free import Free
from skhawkes.likelihood._problem import Block, Problem
from skhawkes.likelihood._solver import Effort

_FEWEST_EVENTS, _MOST_EVENTS = 100, 30_000  # of one type, and of all in one part
_SURE_GAIN = 5
# A sure gain matters if it is this large for each event, or if the triggered share moves this much.
_LARGE_GAIN, _LARGE_CHANGE = 0.01, 0.05


class Misfit(NamedTuple):
    """What free kernels gain on each event, with the share that each fit finds triggered."""

    gain: float
    triggered: float
    triggered_if_free: float


@single_threaded_blas()
def find_misfit(
    problems: Sequence[Problem], fits: Sequence[Array], basis: Basis, effort: Effort
) -> Misfit | None:
    """Judge the amplitudes that a parametric family gave to some problems, on every node."""
    cases = [
        (problem, fit)
        for problem, fit in zip(problems, fits)
        if problem.n_events >= _FEWEST_EVENTS and len(problem.sources)
    ]
    if not cases:
        return None
    share = min(0.5, _MOST_EVENTS / sum(problem.n_events for problem, _ in cases))
    rng, rough = np.random.default_rng(0), Effort(30, 1e-5, effort.n_jobs)
    first, second = zip(*(_two_parts(problem, share, rng) for problem, _ in cases))
    fits = [fit for _, fit in cases]
    comparisons = [
        _compare(*each)
        for trains, tests in [(first, second), (second, first)]
        for each in zip(tests, fits, _fit_free(trains, fits, basis, rough))
    ]
    n_events, gain, exogenous, exogenous_if_free = np.sum(comparisons, axis=0)
    matters = max(gain / _LARGE_GAIN, abs(exogenous - exogenous_if_free) / _LARGE_CHANGE) > n_events
    if gain < _SURE_GAIN or not matters:
        return None
    return Misfit(gain / n_events, 1 - exogenous / n_events, 1 - exogenous_if_free / n_events)


def _two_parts(problem: Problem, share: float, rng: np.random.Generator) -> list[Problem]:
    """Deal each event to one of two parts, or to neither. Each part is a thinner process."""
    parts: tuple[list[Block], ...] = [], []
    share = max(share, _FEWEST_EVENTS / 2 / problem.n_events)
    for rows, weights in problem.blocks:
        lots = rng.random(len(rows)) // share
        for lot, part in enumerate(parts):
            if (is_drawn := lots == lot).any():
                part.append(Block(rows[is_drawn], np.broadcast_to(weights, len(rows))[is_drawn]))
    thinned = [replace(problem, blocks=part) for part in parts]
    return [replace(p, costs=p.costs * p.n_events / problem.n_events) for p in thinned]


def _fit_free(
    problems: Sequence[Problem], fits: Sequence[Array], basis: Basis, effort: Effort
) -> list[Array]:
    """Fit smooth kernels on few knots, and return their amplitudes on every node."""
    coarse = basis.coarse()
    shapes = basis.amplitudes(coarse.values)
    narrow = [each.in_shapes(np.tile(shapes.T, (len(each.sources), 1, 1))) for each in problems]
    starts = []
    for problem, fit in zip(problems, fits):
        norms = np.maximum(problem.by_source(fit).sum(axis=1), 0.1 / len(problem.sources))
        starts.append(np.append(fit[0], np.outer(norms, coarse.typical)))
    maxima = Free(basis.t_min, None).fit(narrow, starts, coarse, effort)
    return [
        np.append(best.amplitudes[0], problem.by_source(best.amplitudes) @ shapes)
        for problem, best in zip(narrow, maxima)
    ]


def _compare(test: Problem, fit: Array, free: Array) -> Array:
    """Return the events, the nats that `free` gains on them, and each fit's exogenous events."""
    exogenous = [test.n_events * a[0] * test.costs[0] / (a @ test.costs) for a in (fit, free)]
    return np.array([test.n_events, test.at(free).value - test.at(fit).value, *exogenous])
