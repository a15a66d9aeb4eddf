"""The expected number of events to come, counting children of children.

The horizon is cut into equal steps. A step's events are its immigrants, the children of the
history, and the children of the events of earlier steps and of its own.
"""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from skhawkes._compile import compiled
from skhawkes._typing import Array
from skhawkes._warnings import warn
from skhawkes.events._realization import Realization
from skhawkes.model._branching import family_sizes
from skhawkes.model._kernels import cumulate, cumulate_at_nodes

_N_STEPS = 128
_BATCH = 256
_CEILING = 1e100


def forecast(
    baseline: Array, lags: Array, kernels: Array, pasts: Iterable[Realization], horizon: float
) -> Array:
    """Return the expected counts after each realization, of shape (realization, type)."""
    step = horizon / _N_STEPS
    transfer = _transfer(lags, kernels, step)
    tables = [
        np.array(each.transpose(1, 2, 0), order="C")
        for each in (kernels, cumulate_at_nodes(lags, kernels))
    ]

    def first_generation(past: Realization) -> Array:
        born = np.zeros((_N_STEPS + 1, len(baseline)))
        for times, values, cumulated in zip(past.times, *tables):
            ages = past.end - times[np.searchsorted(times, past.end - lags[-1]) :]
            _add_children(ages, step, lags.copy(), values, cumulated, born)
        return np.diff(born, axis=0) + baseline * step

    seeds = map(first_generation, pasts)
    totals = [np.empty((0, len(baseline)))]
    while batch := list(islice(seeds, _BATCH)):
        totals.append(_descend(np.stack(batch, axis=1), transfer))
    expected = np.concatenate(totals)
    if np.linalg.eigvals(transfer[0]).real.max() >= 1 or (expected >= _CEILING).any():
        warn(
            "The model explodes within the horizon, so its forecast means nothing. Fit again with "
            "a shorter T_max or more data, until the spectral radius is below 1."
        )
    return expected


def _transfer(lags: Array, kernels: Array, step: float) -> Array:
    """Return the children born 0, 1, 2... steps after a parent, as (step, target, source)."""
    edges = step * np.arange(min(_N_STEPS, int(lags[-1] / step) + 2) + 1)
    # Simpson's rule is exact between these lags, where the cumulated kernel is quadratic.
    knots = np.union1d(edges, lags[lags < edges[-1]])
    ends, middles = (cumulate(lags, kernels, t) for t in (knots, (knots[:-1] + knots[1:]) / 2))
    areas = np.diff(knots) * (ends[..., :-1] + 4 * middles + ends[..., 1:]) / 6
    means = np.add.reduceat(areas, np.searchsorted(knots, edges[:-1]), axis=-1) / step
    return np.diff(means, prepend=0).transpose(2, 0, 1).copy()


def _descend(counts: Array, transfer: Array) -> Array:
    """Add the descendants to counts of shape (step, realization, type), and sum the steps."""
    within_step = family_sizes(transfer[0])
    for step in range(_N_STEPS):
        counts[step] = np.clip(counts[step] @ within_step.T, 0, _CEILING)
        later = transfer[1 : _N_STEPS - step]
        counts[step + 1 : step + 1 + len(later)] += counts[step] @ later.transpose(0, 2, 1)
    return counts.sum(axis=0)


@compiled
def _add_children(
    ages: Array, step: float, lags: Array, values: Array, cumulated: Array, born: Array
) -> None:
    """Add, at each step's edge, the children that parents of these ages will have had by then."""
    for age in ages:
        node = 0
        for edge in range(len(born)):
            lag = min(age + edge * step, lags[-1])
            while lags[node + 1] < lag:
                node += 1
            into = lag - lags[node]
            right = into * into / (2 * (lags[node + 1] - lags[node]))
            for target in range(born.shape[1]):
                inside = (into - right) * values[node, target] + right * values[node + 1, target]
                born[edge, target] += cumulated[node, target] + inside
