"""The error of each norm, and the evidence that it is not zero, from the curvature at the fit."""

import numpy as np
from scipy import linalg

from skhawkes._typing import Array
from skhawkes.fitting._edges import Evidence
from skhawkes.likelihood._basis import Basis
from skhawkes.likelihood._family import Family
from skhawkes.likelihood._problem import Point, Problem
from skhawkes.likelihood._screening import (
    Probes,
    error_at_zero,
    gains_of_rare_events,
    least_information,
    z_of_gain,
)
from skhawkes.likelihood._solver import maximize

_CURVATURE_EFFORT = 3
_RIDGE = 1e-6  # relative to a diagonal: what float32 can have lost
# A kernel is judged by its events, not by a parabola, if it has few and is their main cause.
_FEW_EVENTS, _MAIN_CAUSE = 50, 0.1
# So is one that has next to no events, and that the parabola would yet call an effect.
_NO_EVENTS, _SUSPECT_Z = 0.3, 2.5


def assess(problem: Problem, amplitudes: Array, basis: Basis, family: Family) -> Evidence:
    """Return the norm, its standard error and a z-score for each source of one target."""
    point, probes = problem.at(amplitudes), Probes(basis)
    curvature = problem.curvature(point, _CURVATURE_EFFORT)
    norms = problem.by_source(amplitudes).sum(axis=1)
    scales = linalg.block_diag(1, *(problem.by_source(amplitudes) / norms[:, None])[..., None])
    sizes = np.append(amplitudes[0], norms)

    events = sizes * (problem.costs @ scales)
    squares = sizes**2 * ((curvature @ scales) * scales).sum(axis=0)
    is_rare = (events < _FEW_EVENTS) & (squares > _MAIN_CAUSE * events)
    curvature = _topped_up(curvature, problem, scales)
    z = _z_scores(point.gradient, curvature, scales, sizes, probes)
    is_doubtful = np.where(events[1:] > _NO_EVENTS, is_rare[1:], z.max(axis=1) > _SUSPECT_Z)
    for source in np.flatnonzero(is_doubtful).tolist():
        z[source] = _z_by_refitting(source, problem, amplitudes, probes)
    std = _errors(problem, point, curvature, basis, family)
    return Evidence(norms, std, probes.clearest(z))


def _topped_up(curvature: Array, problem: Problem, scales: Array) -> Array:
    """Where no event happened to follow a source, add the least curvature to be expected."""
    exposures = problem.costs @ scales
    lacking = least_information(exposures, problem.n_events) - ((curvature @ scales) * scales).sum(
        0
    )
    shares = linalg.block_diag(problem.costs[0], *problem.by_source(problem.costs)[..., None])
    shares = shares / np.maximum(exposures, 1e-100) * np.sqrt(np.maximum(lacking, 0))
    return curvature + shares @ shares.T


def _errors(
    problem: Problem, point: Point, curvature: Array, basis: Basis, family: Family
) -> Array:
    """Return the standard error of each norm, in Laplace's approximation."""
    amplitudes = point.amplitudes
    # A kernel near zero could as well be one of typical shape, as large as the noise allows.
    typical = linalg.block_diag(1, *[basis.typical[:, None]] * len(problem.sources))
    noise = np.sqrt(np.diag(_inverse(typical.T @ curvature @ typical)).clip(0))
    sizes = np.append(amplitudes[0], problem.by_source(amplitudes).sum(axis=1))
    lifted = amplitudes + typical @ np.maximum(np.minimum(noise, 1) - sizes / 2, 0)
    directions, prior = family.freedom(problem, lifted, basis)
    sums = problem.by_source(directions.T).sum(axis=2)
    precision = directions.T @ curvature @ directions
    precision[np.diag_indices_from(precision)] *= 1 + _RIDGE
    covariance = _inverse(precision + prior, ridge=1e-14)  # a stiff prior would swell any more
    std = np.sqrt((sums * (covariance @ sums)).sum(axis=0).clip(1e-100))
    return error_at_zero(std, np.where(sizes < noise / 10, point.gradient @ typical, 0)[1:])


def _z_scores(
    gradient: Array, curvature: Array, scales: Array, sizes: Array, probes: Probes
) -> Array:
    """Probe each kernel as if it were zero, and the baseline and the other norms had made up."""
    size, n_probes = probes.shapes.shape
    towards = curvature @ scales
    covariance = _inverse(scales.T @ towards)
    z = np.empty((len(sizes) - 1, n_probes))
    for own in range(1, len(sizes)):
        block = slice(1 + (own - 1) * size, 1 + own * size)
        others = covariance - np.outer(covariance[own], covariance[own] / covariance[own, own])
        at_zero = gradient + sizes[own] * towards[:, own]
        shared = probes.shapes.T @ towards[block]
        scores = probes.shapes.T @ at_zero[block] - shared @ others @ (scales.T @ at_zero)
        alone = ((probes.shapes.T @ curvature[block, block]) * probes.shapes.T).sum(axis=1)
        information = np.maximum(alone - ((shared @ others) * shared).sum(axis=1), _RIDGE * alone)
        z[own - 1] = scores / np.sqrt(information + 1e-100)
    return z


def _z_by_refitting(source: int, problem: Problem, amplitudes: Array, probes: Probes) -> Array:
    """Fit the norms again without a source, and then with it in the shape that promises most."""
    kernels = problem.by_source(amplitudes).copy()
    kernels[source] = 0
    without = _refit(problem, amplitudes[0], kernels)
    sums = np.zeros((2, probes.shapes.shape[1]))
    for (rows, weights), intensity in zip(problem.blocks, without.intensities):
        ratios = (problem.by_source(rows)[:, source] @ probes.shapes).T / intensity
        sums += (weights * ratios).sum(axis=1), (weights * ratios**2).sum(axis=1)
    exposures = problem.by_source(problem.costs)[source] @ probes.shapes
    best = gains_of_rare_events(sums[0], sums[1], exposures).argmax()
    one_event = 1 / max(exposures[best], 1e-30)
    norm = max(problem.by_source(amplitudes)[source].sum(), min(one_event, 1))
    kernels[source] = probes.shapes[:, best] * norm
    return z_of_gain(_refit(problem, amplitudes[0], kernels).value - without.value)


def _refit(problem: Problem, baseline: float, kernels: Array) -> Point:
    """Scale the baseline and each kernel to the top of the likelihood."""
    narrow = problem.in_shapes(kernels[..., None])
    start = np.append(baseline + 1 / problem.costs[0], np.ones(len(kernels)))
    return narrow.at(maximize(narrow, start, 30, 0.01 / problem.n_events).amplitudes)


def _inverse(matrix: Array, ridge: float = _RIDGE) -> Array:
    """Invert a curvature that may be singular, whatever the scales of its unknowns."""
    scales = np.sqrt(np.maximum(np.diag(matrix), 1e-100))
    outer = np.outer(scales, scales)
    return np.linalg.inv(matrix / outer + ridge * np.eye(len(matrix))) / outer
