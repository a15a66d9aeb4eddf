"""Kernels cannot be negative, so the noise of many pairs adds up instead of cancelling."""

import numpy as np

from skhawkes._typing import Array
from skhawkes._warnings import warn
from skhawkes.fitting._edges import Evidence

_MANY_SOURCES = 4
_CLEAR_Z = 2
_HARMLESS_NOISE, _MISLEADING_NOISE = 0.07, 0.2  # as shares of all events


def has_many_sources(pairs: Array) -> bool:
    return bool(pairs.sum(axis=1).max() >= _MANY_SOURCES)


def _noise_share(evidence: Evidence, is_fitted: Array, n_events: Array) -> float:
    """Return the share of all events that unclear pairs trigger, each up to its standard error."""
    doubtful = np.minimum(evidence.norms, evidence.std) * (is_fitted & (evidence.z < _CLEAR_Z))
    return float((doubtful @ n_events).sum() / n_events.sum())


def is_harmless(evidence: Evidence, is_fitted: Array, n_events: Array) -> bool:
    return _noise_share(evidence, is_fitted, n_events) <= _HARMLESS_NOISE


def warn_of_noise(evidence: Evidence, kernels: Array, n_events: Array) -> None:
    is_fitted = kernels.max(axis=2) > 0
    share = _noise_share(evidence, is_fitted, n_events)
    if share > _MISLEADING_NOISE and has_many_sources(is_fitted):
        warn(
            f"The events are too few for so many pairs of types: about {share:.0%} of them go to "
            "kernels that cannot be told from zero. No kernel is negative, so their noise adds up, "
            "and the spectral radius may be far too high. Shorten T_max, give a mask, or compare "
            "with WienerHopfHawkes.",
            options=["T_max", "estimator"],
        )
