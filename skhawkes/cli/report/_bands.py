"""The error of each kernel at each lag, for a fit that may not have been bootstrapped."""

from typing import NamedTuple

import numpy as np

from skhawkes import WienerHopfHawkes
from skhawkes._typing import Array
from skhawkes.cli._tables import bootstrap_errors
from skhawkes.cli.report._sample import Sample, count_events
from skhawkes.fitting._base import BaseHawkes
from skhawkes.model._kernels import evaluate, hat_areas

_NODES, _RESAMPLES = 24, 20
_MOST_TYPES_TO_RESAMPLE = 12
# Twenty blocks, each ten times T_max long: with less, a bootstrap's errors are too small.
_RANGES_TO_RESAMPLE = 190


class Bands(NamedTuple):
    errors: Array  # (D, D, K), at the fit's own nodes
    meaning: str


def kernel_bands(estimator: BaseHawkes, sample: Sample) -> Bands:
    if (errors := bootstrap_errors(estimator).get("kernels")) is not None:
        return Bands(errors, "The band is two standard errors wide on either side, by bootstrap.")
    if _can_resample(estimator, sample):
        return Bands(
            _resampled_errors(estimator, sample),
            "The band is about two standard errors wide on either side, from a quick bootstrap of "
            "a coarse Wiener-Hopf fit.",
        )
    return Bands(
        _counting_errors(estimator),
        "The band is twice the noise of counting events near each delay. Where events come in "
        "bursts, it is too narrow at short delays.",
    )


def _can_resample(estimator: BaseHawkes, sample: Sample) -> bool:
    durations = np.array([each.duration for each in sample.realizations]) / estimator.T_max_
    first = sample.realizations[0]
    return bool(
        len(first.times) <= _MOST_TYPES_TO_RESAMPLE
        and not sample.is_rooted
        and (first.types or tuple(range(len(first.times)))) == estimator.event_types_
        and durations[durations >= 10].sum() >= max(_RANGES_TO_RESAMPLE, durations.sum() / 2)
    )


def _resampled_errors(estimator: BaseHawkes, sample: Sample) -> Array:
    # A constant baseline will do: what a moving one takes away is a bias, and no noise.
    coarse = WienerHopfHawkes(
        min(estimator.K, _NODES),
        estimator.T_min_,
        estimator.T_max_,
        n_bootstrap=_RESAMPLES,
        n_jobs=estimator.n_jobs,
        random_state=0,
    ).fit(sample.realizations)
    share = count_events(sample.realizations) / estimator.n_events_.sum()
    return evaluate(coarse.lags_, coarse.kernels_std_, estimator.lags_) * np.sqrt(share)


def _counting_errors(estimator: BaseHawkes) -> Array:
    """The Poisson noise of the pairs that fall in half an octave, or a node's span if wider."""
    widths = np.maximum(hat_areas(estimator.lags_), 0.35 * estimator.lags_)
    rates = estimator.mean_intensity_[:, None, None] + np.maximum(estimator.kernels_, 0)
    return np.sqrt(rates / (np.maximum(estimator.n_events_, 1)[:, None] * widths))
