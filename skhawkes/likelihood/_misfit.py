"""Notice a parametric shape that fits clearly worse than a free one would.

Free kernels are fitted to a random part of the events, and both fits are scored on another part.
So the free one gains nothing from having more parameters.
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

_FEWEST_EVENTS, _MOST_EVENTS = 100, 50_000  # of one type, and of all in one part
_ROUGH_EFFORT = {"max_iter": 30, "tol": 1e-5, "verbose": False}
_SURE = 3  # standard errors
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
    coarse, rng = basis.coarse(), np.random.default_rng(0)
    shapes = basis.amplitudes(coarse.values).T
    trains, tests = zip(*(_two_parts(problem, share, rng) for problem, _ in cases))
    trains = [each.in_shapes(np.tile(shapes, (len(each.sources), 1, 1))) for each in trains]
    starts = [_typical_start(*case, coarse) for case in cases]
    maxima = Free(basis.t_min, None).fit(trains, starts, coarse, replace(effort, **_ROUGH_EFFORT))  # type: ignore[arg-type]

    sums = np.zeros(5)
    for test, (_, fit), best in zip(tests, cases, maxima):
        free = np.append(best.amplitudes[0], test.by_source(best.amplitudes) @ shapes.T)
        sums += _compare(test, fit, free)
    n_events, gain, variance, *exogenous = sums
    misfit = Misfit(gain / n_events, *(1 - each / n_events for each in exogenous))
    matters = misfit.gain > _LARGE_GAIN or abs(np.subtract(*misfit[1:])) > _LARGE_CHANGE
    return misfit if matters and gain > _SURE * np.sqrt(variance) else None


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


def _typical_start(problem: Problem, fit: Array, coarse: Basis) -> Array:
    norms = problem.by_source(fit).sum(axis=1)
    return np.append(fit[0], np.outer(np.maximum(norms, 0.1 / len(norms)), coarse.typical))


def _compare(test: Problem, fit: Array, free: Array) -> Array:
    """Return the events, the nats gained and their variance, and each fit's exogenous events."""
    before, after = test.at(fit), test.at(free)
    ratios = np.concatenate(after.intensities) / np.concatenate(before.intensities)
    exogenous = [test.n_events * a[0] * test.costs[0] / (a @ test.costs) for a in (fit, free)]
    variance = np.sum(np.log(ratios, dtype=float) ** 2)
    return np.array([test.n_events, after.value - before.value, variance, *exogenous])
