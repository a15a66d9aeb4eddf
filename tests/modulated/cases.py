"""A process with known weights and factors, drawn by code that shares nothing with the library."""

import math

import numpy as np

from skhawkes import Realization

BASELINE, DECAY = (0.5, 0.4), 2.0
NORMS = np.array([[0.25, 0.15], [0.2, 0.1]])
SLOPES = np.array([[0.6, -0.4], [0.0, 0.0]])  # of each pair's log-weight in a standard normal size
MOODS = {"calm": (0.6, 1.2), "wild": (1.5, 0.8)}
REPEAT = 0.3  # the factor on type 1 while the last event is of type 1


def true_weights(sizes):
    return np.exp(SLOPES[..., None] * sizes - SLOPES[..., None] ** 2 / 2)


def marked(seed, n_events, weights=True, states=True, recency=True):
    """Draw by thinning. Every event has a size and leaves a mood, whether or not they matter."""
    rng = np.random.default_rng(seed)
    sizes = rng.normal(size=n_events)
    jumps = (DECAY * NORMS[..., None] * true_weights(sizes) ** weights).T.tolist()
    moods = np.array(list(MOODS))[np.cumsum(rng.random(n_events) < 0.2) % 2]
    now, excited, factors, rows = 0.0, [0.0, 0.0], (1, 1), []
    while (n := len(rows)) < n_events:
        bound = sum(f * (mu + x) for f, mu, x in zip(factors, BASELINE, excited))
        now += (wait := rng.exponential(1 / bound))
        excited = [x * math.exp(-DECAY * wait) for x in excited]
        first, second = (f * (mu + x) for f, mu, x in zip(factors, BASELINE, excited))
        if (level := bound * rng.random()) < first + second:
            rows.append((now, label := int(level > first)))
            excited = [x + jump for x, jump in zip(excited, jumps[n][label])]
            first, second = MOODS[moods[n]] if states else (1, 1)
            factors = first, second * (REPEAT if recency and label else 1)
    times, labels = np.transpose(rows)
    times, sizes, moods = ([each[labels == k] for k in (0, 1)] for each in (times, sizes, moods))
    return Realization(times, 0, now + 0.1, marks={"size": sizes, "mood": moods})
