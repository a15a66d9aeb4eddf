"""Kernels of a given form: a search over shapes, which solves for the norms at each."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import linalg, optimize

from skhawkes._parallel import progress, thread_map
from skhawkes._typing import Array
from skhawkes.likelihood._basis import Basis
from skhawkes.likelihood._family import Freedom
from skhawkes.likelihood._problem import Problem
from skhawkes.likelihood._shapes import Shapes, node_shares
from skhawkes.likelihood._solver import Effort, Maximum, maximize

# A pair with no events to tell its shape keeps near those of the others, by this weak precision.
_PULL = 0.1


class _OnEveryNode:
    def __init__(self, t_min: float) -> None:
        self._t_min = t_min

    def first_basis(self, lags: Array, n_rows: int, n_sources: int) -> Basis:
        return Basis.full(lags, self._t_min)

    def finer_basis(
        self, problems: Sequence[Problem], fits: Sequence[Array], basis: Basis
    ) -> Basis:
        return basis


class SharedShape(_OnEveryNode):
    """A norm for each pair, and one shape for all."""

    def __init__(self, t_min: float, shapes: Shapes) -> None:
        super().__init__(t_min)
        self._shapes = shapes
        self._point: Array | None = None

    def fit(
        self, problems: Sequence[Problem], starts: Sequence[Array], basis: Basis, effort: Effort
    ) -> list[Maximum]:
        profiles = [_Profile(*each, self._shapes, effort) for each in zip(problems, starts)]
        n_events = sum(problem.n_events for problem in problems)

        def loss(point: Array) -> tuple[float, Array]:
            values, slopes = zip(*thread_map(lambda each: each.at(point), profiles, effort.n_jobs))
            return -sum(values) / n_events, -np.concatenate(slopes).sum(axis=0) / n_events

        if self._point is None:
            scan = progress(
                self._shapes.starts, len(self._shapes.starts), "Scanning", effort.verbose
            )
            self._point = min(scan, key=lambda point: loss(point)[0])
        search = _descend(loss, self._point, self._shapes.bounds, effort)
        self._point = search.x
        return [profile.maximum(search.x, search) for profile in profiles]

    def freedom(self, problem: Problem, amplitudes: Array, basis: Basis) -> Freedom:
        assert self._point is not None
        norms = problem.by_source(amplitudes).sum(axis=1)
        slopes = np.kron(norms[:, None], self._shapes.slopes(self._point))
        scales = linalg.block_diag(1, *[self._shapes.at(self._point)[:, None]] * len(norms))
        directions = np.column_stack([scales, np.pad(slopes, ((1, 0), (0, 0)))])
        return Freedom(
            directions, np.diag(np.repeat([0, _PULL], [len(norms) + 1, slopes.shape[1]]))
        )

    def parameters(self, n_types: int) -> dict[str, float | Array]:
        assert self._point is not None
        return {name: float(each) for name, each in self._shapes.parameters(self._point).items()}


class OwnShapes(_OnEveryNode):
    """A norm and a shape for each pair."""

    def __init__(self, t_min: float, shapes: Shapes) -> None:
        super().__init__(t_min)
        self._shapes = shapes
        self._points: dict[int, dict[int, Array]] = {}
        self._centres: dict[int, Array] = {}

    def fit(
        self, problems: Sequence[Problem], starts: Sequence[Array], basis: Basis, effort: Effort
    ) -> list[Maximum]:
        tasks = list(zip(problems, starts))
        fits = thread_map(lambda task: self._fit_target(*task, effort), tasks, effort.n_jobs)
        return list(progress(fits, len(tasks), "Fitting", effort.verbose))

    def freedom(self, problem: Problem, amplitudes: Array, basis: Basis) -> Freedom:
        norms = problem.by_source(amplitudes).sum(axis=1)
        blocks = [
            np.column_stack([self._shapes.at(point), norm * self._shapes.slopes(point)])
            for norm, point in zip(norms, self._points[problem.target].values())
        ]
        pulls = np.tile([0] + [_PULL] * len(self._shapes.bounds), len(blocks))
        return Freedom(linalg.block_diag(1, *blocks), np.diag(np.append(0, pulls)))

    def parameters(self, n_types: int) -> dict[str, float | Array]:
        """A pair that has no kernel has no shape: its entries are NaN."""
        points = np.full((n_types, n_types, len(self._shapes.bounds)), np.nan)
        for target, row in self._points.items():
            for source, point in row.items():
                points[target, source] = point
        return dict(self._shapes.parameters(points))

    def _fit_target(self, problem: Problem, start: Array, effort: Effort) -> Maximum:
        target, sources = problem.target, problem.sources.tolist()
        if not sources:
            self._points[target] = {}
            return maximize(problem, start, effort.max_iter, effort.tol)
        if list(self._points.get(target, ())) != sources:
            start = self._scan(problem, start, effort)
        profile, n_events = _Profile(problem, start, self._shapes, effort), problem.n_events
        # The search is quick only in coordinates along which the curvature is about the same.
        events = problem.by_source(start * problem.costs).sum(axis=1, keepdims=True)
        scales = np.sqrt((events + 10) / n_events) * np.ones(len(self._shapes.bounds))

        def loss(scaled: Array) -> tuple[float, Array]:
            points = scaled.reshape(scales.shape) / scales
            value, slopes = profile.at(points)
            offsets = points - self._centres[target]
            gradient = (_PULL * offsets - slopes) / scales
            return (_PULL * np.sum(offsets**2) / 2 - value) / n_events, gradient.ravel() / n_events

        first = np.array(list(self._points[target].values())) * scales
        bounds = (self._shapes.bounds * scales[..., None]).reshape(-1, 2)
        search = _descend(loss, first.ravel(), bounds, effort)
        points = search.x.reshape(scales.shape) / scales
        self._points[target] = dict(zip(sources, points))
        return profile.maximum(points, search)

    def _scan(self, problem: Problem, start: Array, effort: Effort) -> Array:
        """Start each pair amid its best mixture of shapes, which has no local maximum to fear."""
        candidates = self._shapes.starts
        mixture, parts = _fit_mixture(problem, start, self._shapes.at(candidates), effort)
        centre = np.average(candidates, axis=0, weights=parts.sum(axis=0))
        points = parts @ candidates / parts.sum(axis=1, keepdims=True)
        self._points[problem.target] = dict(zip(problem.sources.tolist(), points))
        self._centres[problem.target] = centre
        return mixture.amplitudes


class Exponentials(_OnEveryNode):
    """For each pair, a sum of exponentials whose rates are given."""

    def __init__(self, t_min: float, lags: Array, decays: Array) -> None:
        super().__init__(t_min)
        self._shapes = node_shares(lags, np.exp(-np.outer(decays, lags)))
        self._parts: dict[int, tuple[Array, Array]] = {}

    def fit(
        self, problems: Sequence[Problem], starts: Sequence[Array], basis: Basis, effort: Effort
    ) -> list[Maximum]:
        def fit_target(index: int) -> Maximum:
            problem = problems[index]
            best, parts = _fit_mixture(problem, starts[index], self._shapes, effort)
            self._parts[problem.target] = problem.sources, parts
            return best

        fits = thread_map(fit_target, range(len(problems)), effort.n_jobs)
        return list(progress(fits, len(problems), "Fitting", effort.verbose))

    def freedom(self, problem: Problem, amplitudes: Array, basis: Basis) -> Freedom:
        return Freedom.of_parts(linalg.block_diag(1, *[self._shapes.T] * len(problem.sources)))

    def parameters(self, n_types: int) -> dict[str, float | Array]:
        amplitudes = np.zeros((n_types, n_types, len(self._shapes)))
        for target, (sources, parts) in self._parts.items():
            amplitudes[target, sources] = parts
        return {"amplitudes": amplitudes}


def _fit_mixture(
    problem: Problem, start: Array, shapes: Array, effort: Effort
) -> tuple[Maximum, Array]:
    """Make each kernel a sum of `shapes` (shape, node). Also return each one's norm."""
    narrow = problem.in_shapes(np.tile(shapes.T, (len(problem.sources), 1, 1)))
    norms = problem.by_source(start).sum(axis=1)
    first = np.append(start[0], np.repeat(norms / len(shapes), len(shapes)))
    best = maximize(narrow, first, effort.max_iter, effort.tol / 1000)
    parts = best.amplitudes[1:].reshape(-1, len(shapes))
    return best._replace(amplitudes=np.append(best.amplitudes[0], parts @ shapes)), parts


def _descend(
    loss: Callable[[Array], tuple[float, Array]], start: Array, bounds: Array, effort: Effort
) -> Any:
    options = {"maxiter": effort.max_iter, "gtol": 10 * effort.tol, "ftol": effort.tol / 1000}
    return optimize.minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )


class _Profile:
    """A target's likelihood as a function of its kernels' shapes, with the norms at their best."""

    def __init__(self, problem: Problem, start: Array, shapes: Shapes, effort: Effort) -> None:
        self._problem, self._shapes, self._effort = problem, shapes, effort
        self._start = np.append(start[0], problem.by_source(start).sum(axis=1))
        self._best = Maximum(self._start, -np.inf, 0, False)
        self._points = np.empty(0)

    def at(self, points: Array) -> tuple[float, Array]:
        """Return the log-likelihood, and its gradient in each source's point."""
        problem, self._points = self._problem, points.copy()
        points = np.broadcast_to(points, (len(problem.sources), points.shape[-1]))
        shapes = np.concatenate(
            [self._shapes.at(points)[..., None], self._shapes.slopes(points)], 2
        )
        wide, size = problem.in_shapes(shapes), shapes.shape[2]
        is_norm = np.append(True, np.arange(len(points) * size) % size == 0)
        narrow = wide.mapped(lambda rows: np.asfortranarray(rows[:, is_norm], float))
        start = np.maximum(self._best.amplitudes, 1e-3 * self._start)
        tol = self._effort.tol / 10_000  # the gradient errs by its square root
        self._best = maximize(narrow, start, self._effort.max_iter, tol)
        amplitudes = np.zeros(len(is_norm))
        amplitudes[is_norm] = self._best.amplitudes
        slopes = wide.at(amplitudes).gradient[1:].reshape(-1, size)[:, 1:]
        return self._best.log_likelihood, self._best.amplitudes[1:, None] * slopes

    def maximum(self, points: Array, search: Any) -> Maximum:
        if not np.array_equal(points, self._points):
            self.at(points)
        baseline, norms = self._best.amplitudes[0], self._best.amplitudes[1:]
        return Maximum(
            np.append(baseline, norms[:, None] * self._shapes.at(points)),
            self._best.log_likelihood,
            max(search.nit, 1),
            search.status != 1 and self._best.converged,
        )
