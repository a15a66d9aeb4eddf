"""Fit each family of kernels: free ones by a penalty, parametric ones by a search over shapes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product

import numpy as np
from joblib import effective_n_jobs
from scipy import optimize

from skhawkes._parallel import progress, thread_map
from skhawkes._typing import Array
from skhawkes.likelihood import _design
from skhawkes.likelihood._design import Design
from skhawkes.likelihood._penalty import Penalty, typical_shares
from skhawkes.likelihood._solver import Maximum, maximize
from skhawkes.model import _power_law
from skhawkes.model._kernels import hat_areas


@dataclass(frozen=True)
class Effort:
    max_iter: int
    tol: float
    n_jobs: int | None
    verbose: bool


@dataclass(frozen=True)
class Shares:
    """The share of each target type's events that each cause accounts for."""

    baseline: Array  # (target,)
    kernels: Array  # (target, source, node)
    n_iter: int = 1
    converged: bool = True
    shape: dict[str, float] = field(default_factory=dict)


def fit_zero(design: Design) -> Shares:
    return Shares(np.ones(len(design.costs)), np.zeros((len(design.costs), *design.costs.shape)))


def fit_free(design: Design, t_min: float, smoothing: float | None, effort: Effort) -> Shares:
    n_types = len(design.n_events)
    cache_bytes = _design.CACHE_BYTES / min(effective_n_jobs(effort.n_jobs), n_types)
    start = np.outer(_first_guess(design)[1:], typical_shares(design.lags, t_min))

    def fit_target(target: int) -> Maximum:
        n_events = design.n_events[target]
        return maximize(
            design.rows(target, cache_bytes),
            n_events * np.append(1, design.costs),
            np.append(_first_guess(design)[0], start),
            effort.max_iter,
            effort.tol * n_events,
            None if smoothing == 0 else Penalty(design.lags, t_min, n_types, smoothing),
        )

    fits = thread_map(fit_target, range(n_types), effort.n_jobs)
    maxima = list(progress(fits, n_types, "Fitting", effort.verbose))
    amplitudes = np.array([maximum.amplitudes for maximum in maxima])
    return Shares(
        amplitudes[:, 0],
        amplitudes[:, 1:].reshape(n_types, n_types, -1),
        max(maximum.n_iter for maximum in maxima),
        all(maximum.converged for maximum in maxima),
    )


def _first_guess(design: Design) -> Array:
    """Share the events among the baseline and those sources that have any time after them."""
    sources = design.n_events * design.costs.any(axis=1) / design.n_events.sum()
    return np.append(0.3, 0.7 * np.maximum(sources, 1e-15))


@dataclass(frozen=True)
class Family:
    """Shapes indexed by a point, whose coordinates are logarithms of unit-free quantities."""

    parameters: Callable[[Array], dict[str, float]]
    density: Callable[..., Array]
    bounds: list[tuple[float, float]]
    starts: list[tuple[float, ...]]


def exponential(lags: Array) -> Family:
    widest = float(np.log(lags[-1] / lags[1]))
    return Family(
        lambda point: {"decay": float(np.exp(point[0]) / lags[-1])},
        lambda t, decay: np.exp(-decay * t),
        [(-2.0, widest + 1)],
        [(each,) for each in np.linspace(1, widest, 9)],
    )


def power_law(lags: Array) -> Family:
    widest = float(np.log(lags[-1] / lags[1]))
    return Family(
        lambda point: {
            "cutoff": float(lags[-1] / np.exp(point[0])),
            "exponent": float(1 + np.exp(point[1])),
        },
        _power_law.density,
        [(0.0, widest + 2), (np.log(1e-3), np.log(20))],
        list(product(np.linspace(1, widest, 5), [np.log(0.3)])),
    )


def fit_parametric(design: Design, family: Family, effort: Effort) -> Shares:
    """Search the one shape that all kernels share; at each shape, solve for the amplitudes."""
    profile = _Profile(design, family, effort)
    starts = progress(np.array(family.starts), len(family.starts), "Scanning", effort.verbose)
    search = optimize.minimize(
        profile.loss,
        min(starts, key=lambda point: profile.loss(point)[0]),
        jac=True,
        method="L-BFGS-B",
        bounds=family.bounds,
        options={"maxiter": effort.max_iter, "gtol": 10 * effort.tol, "ftol": effort.tol / 1000},
    )
    profile.loss(search.x)
    return Shares(
        profile.amplitudes[:, 0],
        profile.amplitudes[:, 1:, None] * profile.shape_at(search.x),
        max(search.nit, 1),
        search.status != 1 and profile.converged,
        family.parameters(search.x),
    )


class _Profile:
    """The likelihood as a function of the shape alone, with the amplitudes at their best."""

    def __init__(self, design: Design, family: Family, effort: Effort) -> None:
        self._design, self._family, self._effort = design, family, effort
        budgets = _design.CACHE_BYTES * design.n_events / design.n_events.sum()
        self._rows = list(
            thread_map(lambda k: design.rows(k, budgets[k]), range(len(budgets)), effort.n_jobs)
        )
        self.amplitudes = np.tile(_first_guess(design), (len(budgets), 1))
        self.converged = True

    def shape_at(self, point: Array) -> Array:
        lags = self._design.lags
        shares = hat_areas(lags) * self._family.density(lags, **self._family.parameters(point))
        return shares / shares.sum()

    def loss(self, point: Array) -> tuple[float, Array]:
        """Return minus the log-likelihood per event, and its gradient."""
        nudges = 1e-5 * np.eye(len(point))
        slopes = [(self.shape_at(point + h) - self.shape_at(point - h)) / 2e-5 for h in nudges]
        shapes = np.column_stack([self.shape_at(point), *slopes])
        shapes[np.abs(shapes) < 1e-20] = 0  # subnormal numbers are slow
        targets = range(len(self._rows))
        fits = thread_map(
            lambda target: self._fit_target(target, shapes), targets, self._effort.n_jobs
        )
        maxima, gradients = zip(*fits)
        self.amplitudes = np.array([maximum.amplitudes for maximum in maxima])
        self.converged = all(maximum.converged for maximum in maxima)
        n_events = self._design.n_events.sum()
        return -sum(m.log_likelihood for m in maxima) / n_events, -sum(gradients) / n_events

    def _fit_target(self, target: int, shapes: Array) -> tuple[Maximum, Array]:
        design, single = self._design, shapes.astype(np.float32)
        n_events = design.n_events[target]
        rows, slopes = [], []
        for chunk in self._rows[target]:
            summed = (chunk[:, 1:].reshape(len(chunk), -1, len(shapes)).swapaxes(0, 1) @ single).T
            # By columns, since numpy is slow on many short rows.
            rows.append(np.ones((len(chunk), 1 + len(design.n_events)), order="F"))
            rows[-1][:, 1:] = summed[0]
            slopes.append(summed[1:])
        costs = n_events * design.costs @ shapes
        start = np.maximum(self.amplitudes[target], 1e-3 * _first_guess(design))
        tolerance = self._effort.tol * n_events / 10_000  # the gradient errs by its square root
        best = maximize(
            rows, np.append(n_events, costs[:, 0]), start, self._effort.max_iter, tolerance
        )
        weights = best.amplitudes
        gains = sum(slope @ weights[1:] @ (1 / (x @ weights)) for x, slope in zip(rows, slopes))
        return best, gains - weights[1:] @ costs[:, 1:]
