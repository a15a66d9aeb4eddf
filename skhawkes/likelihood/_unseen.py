"""The share ρ of a stationary past that is taken to have come before windows with no history."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize

from skhawkes._typing import Array


class Onset(NamedTuple):
    """What the unknown pasts do to one target, for each unit of ρ."""

    lifts: Array  # the rise in the intensity at each early event, over that intensity
    weight: float
    cost: float


def best_rho(rho: float, onsets: Sequence[Onset]) -> tuple[float, float]:
    """Return the best ρ in [0, 1] for the present kernels, and the nats that it gains."""
    lifts = np.concatenate([each.lifts for each in onsets])
    weights = np.repeat([each.weight for each in onsets], [len(each.lifts) for each in onsets])
    cost = sum(each.cost for each in onsets)

    def ratios(trial: float) -> Array:
        return np.maximum(1 + (trial - rho) * lifts, 1e-12)

    def slope(trial: float) -> float:
        return float(weights @ (lifts / ratios(trial)) - cost)

    best = 0.0 if slope(0) <= 0 else 1.0 if slope(1) >= 0 else optimize.brentq(slope, 0, 1)
    return best, float(weights @ np.log(ratios(best)) - (best - rho) * cost)


def next_rho(tried: Sequence[tuple[float, float]]) -> float:
    """Guess where ρ equals its `best_rho`, from the pairs so far. Mere alternation would crawl."""
    rho, best = tried[-1]
    if len(tried) < 2 or rho == tried[-2][0]:
        return best
    rate = (best - tried[-2][1]) / (rho - tried[-2][0])
    return float(np.clip(rho + (best - rho) / (1 - np.clip(rate, 0, 0.9)), 0, 1))
