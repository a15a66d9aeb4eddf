"""Small further fits that put the user's to the test."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from sklearn.base import clone

from skhawkes import HawkesModel, Realization, WienerHopfHawkes
from skhawkes._warnings import held_warnings
from skhawkes.cli.report._sample import Sample, count_events, pooled, split_after
from skhawkes.fitting._base import BaseHawkes, recipe_for

NOTABLE_FALL = 0.05
_MOST_NODES = 30
_MANY_TYPES = 50
_TRAINING_SHARE = 0.75
_FEWEST_HELD_OUT = 30
# Below this, a moving baseline leaves room for lags so short that it cuts off most effects.
_FEWEST_FOR_DRIFT = 500
_TELLING_NATS = 5


class HeldOut(NamedTuple):
    n_events: int
    gain: float  # nats an event, over a Poisson process
    distance: float  # Kolmogorov's, from the rescaled gaps to the exponential law


class Drift(NamedTuple):
    """The same events, fitted with either baseline."""

    constant: BaseHawkes
    moving: BaseHawkes
    is_evident: bool = False  # or else slow triggering would explain the events as well
    is_pooled: bool = False  # all the types were taken for one

    @property
    def shares(self) -> tuple[float, float]:
        return triggered_share(self.constant.model_), triggered_share(self.moving.model_)

    @property
    def fall(self) -> float:
        constant, moving = np.clip(self.shares, 0, 1)
        return float(constant - moving)

    @property
    def matters(self) -> bool:
        noise = 0 if self.is_evident else max(share_error(self.constant), share_error(self.moving))
        return self.fall > max(NOTABLE_FALL, 2 * noise)


def triggered_share(model: HawkesModel) -> float:
    return float(1 - model.baseline.sum() / model.mean_intensity.sum())


def share_error(fit: BaseHawkes) -> float:
    """Return the standard error of the triggered share, as least squares would have it.

    The baseline is the intercept of a regression on the counts at each lag. Its variance grows
    with the range of lags, and falls as faster triggering makes those counts vary more.
    """
    rates = fit.mean_intensity_
    if len(rates) == 1:  # the share is the norm, whose own error also allows for bursts
        return float(np.fmin(fit.edges()["std"].iloc[0], 1))
    slow = rates - fit.model_.cumulated_kernels([fit.T_max_ / 2])[..., 0] @ rates
    leverage = fit.T_max_ * np.sum(slow[rates > 0] ** 2 / rates[rates > 0])
    return math.sqrt((1 + leverage) / fit.n_events_.sum())


@contextmanager
def quietly() -> Iterator[None]:
    """Drop the warnings of a further fit: they repeat the user's, or are about a fit of ours."""
    with warnings.catch_warnings(action="ignore"), held_warnings():
        yield


def hold_out(estimator: BaseHawkes, sample: Sample) -> HeldOut:
    n_events = count_events(sample.realizations)
    train, test = split_after(sample.realizations, int(_TRAINING_SHARE * n_events))
    if count_events(test) < _FEWEST_HELD_OUT:
        raise ValueError("There are too few events to set some aside.")
    chosen = {"T_min": estimator.T_min_, "T_max": estimator.T_max_, "period": estimator.period_}
    fit = _refit(estimator, train, **chosen)
    poisson = HawkesModel(
        fit.mean_intensity_,
        [0, fit.T_max_],
        np.zeros((*fit.norms_.shape, 2)),
        types=train[0].types,
        duration=fit.model_.duration,
    )
    gaps = np.concatenate(list(fit.residuals(test).gaps.values()))
    distance = float(stats.kstest(gaps, "expon", method="asymp").statistic)
    return HeldOut(count_events(test), fit.score(test) - poisson.score(test), distance)


def try_both_baselines(estimator: BaseHawkes, sample: Sample, was_warned: bool) -> Drift:
    """A drift is evident if the fit warned of it, or if allowing for it predicts better."""

    def fit_with(baseline: str) -> BaseHawkes:
        if baseline == estimator.baseline and sample.is_whole:
            return estimator
        period = _missed_period(estimator, sample) if was_warned else None
        return _refit(
            estimator, sample.realizations, baseline=baseline, period=period or estimator.period
        )

    if sample.is_rooted and triggered_share(estimator.model_) > 1 - NOTABLE_FALL:
        raise ValueError("These cascades have hardly any background rate that could drift.")
    if count_events(sample.realizations) < _FEWEST_FOR_DRIFT and not was_warned:
        raise ValueError("There are too few events to tell a drift from triggering.")
    if len(estimator.event_types_) > _MANY_TYPES and estimator.baseline == "constant":
        screen = _try_pooled(estimator, sample)
        if screen.fall <= NOTABLE_FALL and not was_warned:
            return screen
    drift = Drift(fit_with("constant"), fit_with("moving"), was_warned)
    if was_warned or drift.fall <= NOTABLE_FALL:
        return drift
    try:
        constant, moving = hold_out(drift.constant, sample), hold_out(drift.moving, sample)
    except ValueError:  # three quarters of the data may not cover the cycle
        return drift
    nats = (moving.gain - constant.gain) * moving.n_events
    return drift._replace(is_evident=nats > _TELLING_NATS)


def _missed_period(estimator: BaseHawkes, sample: Sample) -> float | None:
    """Return a cycle that the events show, but that "auto" would not take: one in plain numbers."""
    if estimator.baseline == "moving" or estimator.period != "auto":
        return None
    repetition = recipe_for(estimator, sample.realizations).repetition
    return repetition and repetition.period


def _try_pooled(estimator: BaseHawkes, sample: Sample) -> Drift:
    """Most often this spares a second fit of thousands of kernels."""
    shared = {name: getattr(estimator, name) for name in ("period", "drift", "n_jobs")}
    X = list(map(pooled, sample.realizations))
    constant = WienerHopfHawkes(_MOST_NODES, T_max=estimator.T_max_, **shared).fit(X)
    return Drift(constant, clone(constant).set_params(baseline="moving").fit(X), is_pooled=True)


def _refit(estimator: BaseHawkes, X: list[Realization], **changes: Any) -> BaseHawkes:
    """Fit again on a coarser grid, which moves a norm little and takes a fraction of the time."""
    light = {"K": min(estimator.K, _MOST_NODES), "n_bootstrap": 0}
    light = {name: value for name, value in light.items() if name in estimator.get_params()}
    return clone(estimator).set_params(**light, **changes).fit(X)
