"""Fit the factors, given the linear intensity: each is a count over an exposure, with a prior.

The prior is a gamma law of mean 1, worth as many events as the counts themselves suggest. A table
whose counts scatter no more than chance would is thus left at 1, and costs nothing on new data.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy.special import gammaln

from skhawkes._compile import compiled
from skhawkes._typing import Array
from skhawkes.model._factors import Classes, product
from skhawkes.modulated._batches import distinct, sum_by

_PRIOR_EVENTS = np.geomspace(1, 1e4, 17)
_LEAST_EVIDENCE = 2.0  # in nats, for factors that differ from 1
_N_SWEEPS = 3


class Tally(NamedTuple):
    """The events in each cell, and those that the linear intensity expects there."""

    classes: Array  # (table, cell)
    counts: Array  # (cell, type)
    expected: Array

    @classmethod
    def total(cls, tallies: Sequence[Self]) -> Self:
        cells, classes = distinct(np.hstack([each.classes for each in tallies]))
        _, *parts = zip(*tallies)
        return cls(classes, *(sum_by(cells, np.vstack(each), classes.shape[1]) for each in parts))

    def log_gain(self, tables: Sequence[Array]) -> float:
        """Sum the logarithm of the factors over the events."""
        return sum(
            float(np.vdot(_by_class(rows, self.counts, len(table)), np.log(table)))
            for rows, table in zip(self.classes, tables)
        )


class Pattern(NamedTuple):
    """What is known of a table before the fit."""

    groupings: list[Array]  # the ways in which its classes share a factor, from coarse to fine
    is_free: Array  # (class, target); the others stay at 1


def patterns(classes: Classes, n_categories: Sequence[int], mask: Array) -> list[Pattern]:
    """Describe each table. A type whose effect is masked has none by being the latest, either.

    An age with few events borrows from the other ages of its type, and from the other types.
    """
    n_types = classes.n_types
    sizes = [len(state.lows) or n_categories[state.column] for state in classes.states]
    found = [Pattern([np.arange(size)], np.ones((size, n_types), bool)) for size in sizes]
    if classes.ages is not None:
        n_ages = len(classes.ages) + 1
        rows = np.arange(n_types * n_ages)
        last, age = np.divmod(rows, n_ages)
        found.append(Pattern([last, age, rows], mask.T[last]))
        rows = np.arange(n_types**2)
        before, last = np.divmod(rows, n_types)
        found.append(Pattern([before, rows], mask.T[before] & mask.T[last]))
    return found


def fit_factors(
    tally: Tally, tables: Sequence[Array], patterns: Sequence[Pattern]
) -> tuple[Array, ...]:
    """Improve each table in turn. The factors that result leave the expected events as many."""
    tables = list(tables)
    counts = [_by_class(rows, tally.counts, len(t)) for rows, t in zip(tally.classes, tables)]
    expected = tally.expected * product(tables, tally.classes)
    changed, change = 0, np.ones_like(tables[0])
    for position in list(range(len(tables))) * (_N_SWEEPS if len(tables) > 1 else 1):
        old, sums = tables[position], np.zeros_like(tables[position])
        _scale_and_sum(expected, tally.classes[changed], change, tally.classes[position], sums)
        fitted = _fit_table(counts[position][:-1], (sums / old)[:-1], patterns[position])
        tables[position] = np.vstack([fitted, old[-1]])
        changed, change = position, tables[position] / old
    # Factors that each average 1 do not in their product, if their classes are correlated.
    excess = _ratio((sums * change).sum(axis=0), tally.expected.sum(axis=0))
    is_moved = np.array([np.ptp(table, axis=0) > 0 for table in tables])
    shares = is_moved / np.maximum(is_moved.sum(axis=0), 1)
    for table, share, pattern in zip(tables, shares, patterns):
        table[:-1] /= excess ** (share * pattern.is_free)
    return tuple(tables)


def _fit_table(counts: Array, exposure: Array, pattern: Pattern) -> Array:
    """Return factors that average 1 over the exposure; their level is left to the kernels."""
    counts, exposure = counts * pattern.is_free, exposure * pattern.is_free
    level, factors = _ratio(counts.sum(axis=0), exposure.sum(axis=0)), np.ones_like(exposure)
    for groups in pattern.groupings:
        seen, expected = (
            _by_class(groups, each, groups[-1] + 1) for each in (counts, level * exposure * factors)
        )
        factors *= _shrunk_ratios(seen, expected)[groups]
    factors *= _ratio(exposure.sum(axis=0), (exposure * factors).sum(axis=0))
    return np.where(pattern.is_free, factors, 1)


def _shrunk_ratios(counts: Array, expected: Array) -> Array:
    """Choose the prior under which the counts are likeliest, and return the posterior means."""
    is_exposed = expected > 0
    n, mean, prior = counts[is_exposed], expected[is_exposed], _PRIOR_EVENTS[:, None]
    # The negative binomial's log-probability, less Poisson's.
    gains = gammaln(n + prior) - gammaln(prior) - n * np.log(prior) + mean
    evidence = (gains - (n + prior) * np.log1p(mean / prior)).sum(axis=1)
    if evidence.max() < _LEAST_EVIDENCE:
        return np.ones_like(expected)
    best = _PRIOR_EVENTS[evidence.argmax()]
    return (counts + best) / (expected + best)


def _ratio(above: Array, below: Array) -> Array:
    return np.divide(above, below, out=np.ones_like(below), where=(above > 0) & (below > 0))


def _by_class(rows: Array, values: Array, n_classes: int) -> Array:
    return sum_by(rows % n_classes, values, n_classes)


@compiled
def _scale_and_sum(values: Array, scaled: Array, scales: Array, summed: Array, sums: Array) -> None:
    """Multiply each cell by the factor of its class in one table, and add it up in another."""
    for cell in range(len(values)):
        for target in range(values.shape[1]):
            values[cell, target] *= scales[scaled[cell], target]
            sums[summed[cell], target] += values[cell, target]
