"""Bare times with an exponential kernel, as a user would bring them."""

import warnings

import numpy as np

from skhawkes import WienerHopfHawkes
from tests import cases


def family(rng, roots, norm, delay):
    return cases.cascade(rng, [roots], norm, lambda n: rng.exponential(delay, n))[0]


def stream(seed, rate=1.0, norm=0.5, delay=1.0, duration=2000):
    rng = np.random.default_rng(seed)
    times = family(rng, rng.uniform(0, duration, rng.poisson(rate * duration)), norm, delay)
    return times[times < duration]


def cascades(seed, norm, n=2000):
    rng = np.random.default_rng(seed)
    return [family(rng, [0], norm, 1.0) for _ in range(n)]


def nights(seed, norm=0.5):
    days = (0, 1, 2, 3, 4, 7, 8)
    return np.concatenate([stream([seed, d], 0.1, norm, 1, 23_400) + 86_400 * d for d in days])


def said(make, estimator=WienerHopfHawkes, **parameters):
    """Return all that building X and fitting it warns of."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        estimator(**{"K": 8} | parameters).fit(make() if callable(make) else make)
    return "\n".join(str(each.message) for each in caught)
