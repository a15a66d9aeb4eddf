"""What the kernels' norms say of the families of events."""

import numpy as np

from skhawkes._typing import Array


def spectral_radius(norms: Array) -> float:
    return float(np.abs(np.linalg.eigvals(norms)).max())


def family_sizes(norms: Array) -> Array:
    """Return (I - norms)⁻¹: an event with all its descendants."""
    remainder = np.eye(len(norms)) - norms
    try:
        return np.linalg.inv(remainder)
    except np.linalg.LinAlgError:  # exactly critical
        return np.linalg.pinv(remainder)


def stationary_intensity(norms: Array, baseline: Array) -> Array:
    return family_sizes(norms) @ baseline


def ancestry(norms: Array, baseline: Array, mean_intensity: Array) -> tuple[Array, Array]:
    """Return the share of each type that is exogenous, and that descends from each type."""
    # The shares add up to 1 only against the model's own rates, which an unstable one lacks.
    rates = stationary_intensity(norms, baseline)
    rates = rates if (rates >= 0).all() else mean_intensity
    seen = rates > 0
    rates = np.where(seen, rates, 1.0)
    descendants = seen[:, None] * (norms @ family_sizes(norms)) * baseline
    return np.where(seen, baseline / rates, 1.0), descendants / rates[:, None]


def origins(norms: Array, baseline: Array, mean_intensity: Array) -> Array:
    """Return the share of type i whose family began with type j. Inhibition has no share."""
    exogenous, descended = ancestry(norms, baseline, mean_intensity)
    shares = np.maximum(descended + np.diag(exogenous), 0)
    shares += np.diag(~shares.any(axis=1))
    return shares / shares.sum(axis=1, keepdims=True)
