"""The error of each norm, and the evidence that it is not zero, from the curvature at the fit."""

import numpy as np
from scipy import linalg

from skhawkes._typing import Array
from skhawkes.fitting._edges import Evidence
from skhawkes.likelihood._basis import Basis
from skhawkes.likelihood._family import Family
from skhawkes.likelihood._problem import Problem
from skhawkes.likelihood._screening import Probes

_CURVATURE_EFFORT = 3
_RIDGE = 1e-6  # relative to a diagonal: what float32 can have lost


def assess(problem: Problem, amplitudes: Array, basis: Basis, family: Family) -> Evidence:
    """Return the norm, its standard error and a z-score for each source of one target."""
    point = problem.at(amplitudes)
    curvature = problem.curvature(point, _CURVATURE_EFFORT)
    norms = problem.by_source(amplitudes).sum(axis=1)
    shapes = problem.by_source(amplitudes) / norms[:, None]
    scales = linalg.block_diag(1, *shapes[..., None])
    # A kernel at zero could as well be a small one, worth an event, whose shape is unknown.
    one_event = 1 / np.maximum(problem.costs @ scales, 1e-300)
    lifted = scales @ np.maximum(np.append(amplitudes[0], norms), np.minimum(one_event, 1))
    # Where no event follows a source there is no curvature: count one such event for each.
    floor = scales / (scales**2).sum(axis=0) / np.maximum(one_event, 1e-6 * np.append(1, norms))
    directions, prior = family.freedom(problem, lifted, basis)
    precision = directions.T @ curvature @ directions + prior
    weak = floor.T @ directions * (np.append(amplitudes[0], norms) < one_event)[:, None]
    sums = problem.by_source(directions.T).sum(axis=2)
    variances = (sums * _solve(precision + weak.T @ weak, sums)).sum(axis=0)
    z = _z_scores(point.gradient, curvature, scales, np.append(amplitudes[0], norms), basis)
    return Evidence(norms, np.sqrt(np.maximum(variances, 0)), z)


def _z_scores(
    gradient: Array, curvature: Array, scales: Array, sizes: Array, basis: Basis
) -> Array:
    """Probe each kernel as if it were zero, and the baseline and the other norms had made up."""
    probes, n_sources = Probes(basis), len(sizes) - 1
    towards, gram = curvature @ scales, scales.T @ curvature @ scales
    covariance = _solve(gram, np.eye(len(gram)))
    z = np.empty((n_sources, probes.shapes.shape[1]))
    for source in range(n_sources):
        own, block = source + 1, slice(1 + source * len(basis), 1 + (source + 1) * len(basis))
        others = covariance - np.outer(covariance[own], covariance[own]) / covariance[own, own]
        at_zero = gradient + sizes[own] * towards[:, own]
        shared = probes.shapes.T @ towards[block]
        scores = probes.shapes.T @ at_zero[block] - shared @ others @ (scales.T @ at_zero)
        alone = ((probes.shapes.T @ curvature[block, block]) * probes.shapes.T).sum(axis=1)
        information = np.maximum(alone - ((shared @ others) * shared).sum(axis=1), _RIDGE * alone)
        z[source] = scores / np.sqrt(information + 1e-300)
    return probes.clearest(z)


def _solve(matrix: Array, right: Array) -> Array:
    """Solve a system that may be singular, whatever the scales of its unknowns."""
    scales = np.sqrt(np.maximum(np.diag(matrix), 1e-200))[:, None]
    unit = matrix / scales / scales.T + _RIDGE**2 * np.eye(len(matrix))
    return np.linalg.solve(unit, right / scales) / scales
