"""Newton's method for a `Problem`, whatever the kind of kernel.

Steps are taken in log a. That keeps the amplitudes positive, and lets a penalty act on the
logarithm of a kernel. An amplitude whose best value is 0 falls by a factor e at each step.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from skhawkes._typing import Array
from skhawkes.likelihood._penalty import Penalty
from skhawkes.likelihood._problem import Point, Problem

LOWEST_LOG = -40.0  # well inside the range of float32
_LONGEST_STEP = 4.0
_LAST_ADAPTATION = 10


@dataclass(frozen=True)
class Effort:
    max_iter: int
    tol: float  # in nats an event
    n_jobs: int | None = None
    verbose: bool = False


class Maximum(NamedTuple):
    amplitudes: Array
    log_likelihood: float
    n_iter: int
    converged: bool


def maximize(
    problem: Problem, start: Array, max_iter: int, tol: float, penalty: Penalty | None = None
) -> Maximum:
    """Climb until a full step would gain less than `tol` for each event."""
    tolerance = tol * problem.n_events
    point = problem.at(np.maximum(start, np.exp(LOWEST_LOG)))
    refresh_at = 0
    for iteration in range(max_iter):
        amplitudes, logs = point.amplitudes, np.log(point.amplitudes)
        # The curvature costs the most by far, and settles long before the amplitudes do.
        if is_fresh := iteration >= refresh_at:
            curvature = problem.curvature(point)
            refresh_at = iteration + 1 + iteration // 2
        ascent = amplitudes * point.gradient
        hessian = curvature * amplitudes * amplitudes[:, None]
        diagonal = hessian.reshape(-1)[:: len(hessian) + 1]
        diagonal += 1e-5 * diagonal + 1e-9  # more than float32 can have lost
        adapting = False
        if penalty is not None:
            adapting = penalty.is_adaptive and iteration <= _LAST_ADAPTATION
            if adapting and iteration >= 2:
                adapting = penalty.adapt(logs, hessian)
            ascent -= penalty.gradient(logs)
            penalty.add_hessian(hessian)
        diagonal += np.abs(ascent)
        step = _solve(hessian, ascent)
        if ascent @ step < tolerance and not adapting:
            return Maximum(amplitudes, point.value, iteration + 1, True)

        reached, is_full = _search(problem, point, step, penalty)
        if reached is point and is_fresh and not adapting:  # no step gains more than rounding hides
            return Maximum(amplitudes, point.value, iteration + 1, True)
        point = reached
        if not is_full:
            refresh_at = 0
    return Maximum(point.amplitudes, point.value, max_iter, False)


def _search(
    problem: Problem, point: Point, step: Array, penalty: Penalty | None
) -> tuple[Point, bool]:
    """Shorten a step until it gains, and tell whether it was taken whole."""

    def objective(at: Point) -> float:
        return at.value - (penalty.value(np.log(at.amplitudes)) if penalty else 0)

    logs, before = np.log(point.amplitudes), objective(point)
    step = np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
    for length in 0.3 ** np.arange(6):
        reached = problem.at(np.exp(np.maximum(logs + length * step, LOWEST_LOG)))
        if objective(reached) > before:
            return reached, length == 1
    return point, False


def _solve(hessian: Array, ascent: Array) -> Array:
    try:
        return linalg.cho_solve(linalg.cho_factor(hessian, check_finite=False), ascent)
    except np.linalg.LinAlgError:
        return ascent / np.abs(hessian).sum(axis=1)
