"""Slow, obvious twins of the fast routines. They share no code with the package."""

import numpy as np


def conditional_law(realization, edges):
    """Count every pair at its exact lag, and take away what independent events would give."""
    times = [t - realization.start for t in realization.times]
    duration = realization.duration
    rates = [len(t) / duration for t in times]
    area = -np.diff(np.maximum(duration - edges, 0) ** 2 / 2)
    law = np.zeros((len(times), len(times), len(edges) - 1))
    for j, sources in enumerate(times):
        after = np.diff([np.minimum(duration - sources, lag).sum() for lag in edges])
        for i, targets in enumerate(times):
            before = np.diff([np.minimum(targets, lag).sum() for lag in edges])
            pairs = np.diff(
                [np.searchsorted(targets, sources + lag, "right").sum() for lag in edges]
            )
            excess = pairs - rates[i] * after - rates[j] * before + rates[i] * rates[j] * area
            law[i, j] = excess / area / rates[j]
    return law


def slot_of_pair(source, target, n_slots, n_levels):
    """Return the slot for two positions, in cells of level 0, or None if they are too far apart."""
    a, b = int(source), int(target)
    if b - a < n_slots:
        return b - a
    for level in range(n_levels):
        if b // 2 - a // 2 < n_slots:
            return level * n_slots + b - a
        a, b = a // 2, b // 2
    return None


def linear_intensity(model, realization, t):
    value = np.array(model.baseline)
    for j, times in enumerate(realization.times):
        ages = t - times[(times < t) & (times >= t - 2 * model.lags[-1])]
        for i in range(len(value)):
            value[i] += np.interp(ages, model.lags, model.kernels[i, j], right=0).sum()
    return value


def floored_integral(model, realization, floor, until):
    """Integrate between all the kinks, where the linear intensity is a straight line."""
    kinks = np.add.outer(np.concatenate(realization.times), model.lags).ravel()
    kinks = np.unique(np.clip([realization.start, until, *kinks], realization.start, until))
    total = np.zeros(len(floor))
    shares = (np.arange(400) + 0.5) / 400
    for left, right in zip(kinks[:-1], kinks[1:]):  # noqa: RUF007
        a, b = (
            linear_intensity(model, realization, left + s * (right - left)) for s in (0.25, 0.75)
        )
        line = a + np.outer(2 * shares - 0.5, b - a)
        total += (right - left) * np.maximum(line, floor).mean(axis=0)
    return total


def log_likelihood(model, realization, floor):
    logs = sum(
        np.log(max(linear_intensity(model, realization, t)[i], floor[i]))
        for i, times in enumerate(realization.times)
        for t in times
    )
    return logs - floored_integral(model, realization, floor, realization.end).sum()
