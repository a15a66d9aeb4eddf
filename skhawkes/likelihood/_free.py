"""Kernels of any non-negative shape, kept smooth by a penalty."""

from collections.abc import Sequence

import numpy as np

from skhawkes._parallel import progress, thread_map
from skhawkes._typing import Array
from skhawkes.likelihood._basis import Basis
from skhawkes.likelihood._family import Freedom
from skhawkes.likelihood._penalty import FIRST_STRENGTH, Penalty, Roughness
from skhawkes.likelihood._problem import Problem
from skhawkes.likelihood._solver import Effort, Maximum, maximize

# A problem within both limits is solved on every node from the start.
_SMALL_CELLS, _SMALL_WIDTH = 2e7, 400
# A knot is added where it promises this many nats, and this many for each event.
_LEAST_GAIN, _LEAST_GAIN_PER_EVENT = 1.5, 1e-5


class Free:
    """`smoothing` is the strength of the penalty, or None to choose one for each kernel."""

    def __init__(self, t_min: float, smoothing: float | None) -> None:
        self._t_min, self._smoothing = t_min, smoothing
        self._strengths: dict[tuple[int, int], float] = {}

    def first_basis(self, lags: Array, n_rows: int, n_sources: int) -> Basis:
        full, width = Basis.full(lags, self._t_min), n_sources * len(lags)
        is_small = width <= _SMALL_WIDTH and n_rows * width <= _SMALL_CELLS
        return full if is_small or self._smoothing == 0 else full.coarse()

    def fit(
        self, problems: Sequence[Problem], starts: Sequence[Array], basis: Basis, effort: Effort
    ) -> list[Maximum]:
        roughness = Roughness(basis)

        def fit_target(index: int) -> Maximum:
            problem = problems[index]
            penalty = self._penalty(problem, roughness)
            best = maximize(problem, starts[index], effort.max_iter, effort.tol, penalty)
            if penalty is not None:
                self._strengths.update(zip(_pairs(problem), penalty.strengths))
            return best

        fits = thread_map(fit_target, range(len(problems)), effort.n_jobs)
        return list(progress(fits, len(problems), "Fitting", effort.verbose))

    def finer_basis(
        self, problems: Sequence[Problem], fits: Sequence[Array], basis: Basis
    ) -> Basis:
        """Split the spans beside each knot at which kernels with many events bend sharply.

        Kernels that still do so after that have spikes, and others may hide between any two knots.
        """
        if len(basis) == len(basis.lags):
            return basis
        gains = sum(_gains_of_splitting(*each, basis) for each in zip(problems, fits))
        n_events = sum(problem.n_events for problem in problems)
        is_rough = np.pad(gains > max(_LEAST_GAIN, _LEAST_GAIN_PER_EVENT * n_events), 1)
        finer = basis.split(is_rough[1:] | is_rough[:-1])
        if len(finer) == len(basis):
            return basis
        return finer if len(basis) == len(basis.coarse()) else Basis.full(basis.lags, self._t_min)

    def freedom(self, problem: Problem, amplitudes: Array, basis: Basis) -> Freedom:
        if self._smoothing == 0:
            return Freedom.of_parts(np.eye(len(amplitudes)))
        penalty = Penalty(Roughness(basis), self._strengths_of(problem), False)
        prior = np.zeros((len(amplitudes), len(amplitudes)))
        penalty.add_hessian(prior)
        return Freedom(np.diag(amplitudes), prior)

    def parameters(self, n_types: int) -> dict[str, float | Array]:
        return {}

    def _penalty(self, problem: Problem, roughness: Roughness) -> Penalty | None:
        if self._smoothing == 0 or not len(problem.sources):
            return None
        return Penalty(roughness, self._strengths_of(problem), self._smoothing is None)

    def _strengths_of(self, problem: Problem) -> Array:
        first = self._smoothing or FIRST_STRENGTH
        return np.array([self._strengths.get(pair, first) for pair in _pairs(problem)])


def _pairs(problem: Problem) -> list[tuple[int, int]]:
    return [(problem.target, source) for source in problem.sources.tolist()]


def _gains_of_splitting(problem: Problem, amplitudes: Array, basis: Basis) -> Array:
    """Estimate the nats that a target's kernels lose around each inner knot for want of more.

    A smooth curve leaves the chord of a span by a quarter as much as that of two spans.
    """
    if not len(problem.sources):
        return np.zeros(len(basis) - 2)
    heights = problem.by_source(amplitudes) / basis.typical
    steps = np.diff(basis.log_lags[basis.knots])
    share = steps[:-1] / (steps[:-1] + steps[1:])
    chords = (1 - share) * heights[:, :-2] + share * heights[:, 2:]
    misses = (heights[:, 1:-1] - chords) / np.maximum(heights[:, 1:-1], chords) / 4
    information = amplitudes**2 * np.diag(problem.curvature(problem.at(amplitudes)))
    return (problem.by_source(information)[:, 1:-1] * misses**2 / 2).sum(axis=0)
