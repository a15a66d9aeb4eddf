"""What every estimator shares: the range of lags, and the figures and uses of its model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skhawkes._checks import MAX_NODES, check_integer, check_span_or_auto
from skhawkes._parallel import cluster_map
from skhawkes._typing import Array, Names, Seed
from skhawkes.events._forms import Source, as_padded
from skhawkes.events._realization import Realization
from skhawkes.events._types import type_index
from skhawkes.fitting._survey import Survey, survey_source
from skhawkes.model._model import HawkesModel
from skhawkes.model._residuals import Residuals

# The "auto" ranges are read from the first realizations, so that a year is not loaded twice.
_EVENTS_FOR_AUTO = 1_000_000


def _from_model(name: str, summary: str) -> Any:
    return property(lambda self: getattr(self.model_, name), doc=summary)


class BaseHawkes(BaseEstimator):
    """An estimator that validates its input, and leaves the mathematics to its `model_`."""

    K: int
    T_min: float | str
    T_max: float | str
    horizon: float | str
    n_jobs: int | None
    random_state: Seed
    event_types_: Names

    lags_ = _from_model("lags", "The nodes of the kernels, from 0 to T_max (K,).")
    kernels_ = _from_model("kernels", "The effect of type j on type i at each node (D, D, K).")
    norms_ = _from_model("norms", "The children of type i of an event of type j (D, D).")
    baseline_ = _from_model("baseline", "The rates of events that have no parent (D,).")
    psi_norms_ = _from_model("psi_norms", "The descendants of type i of an event of type j (D, D).")
    psi_bar_ = _from_model("psi_bar", "The share of type i that descends from exogenous j (D, D).")
    mean_intensity_ = _from_model("mean_intensity", "The rates in the training data (D,).")
    exogeneity_ = _from_model("exogeneity", "The share of events that have no parent (D,).")
    spectral_radius_ = _from_model("spectral_radius", "The norms' spectral radius.")

    @property
    def model_(self) -> HawkesModel:
        """The fitted process."""
        check_is_fitted(self)
        return self._fitted_model()

    def _fitted_model(self) -> HawkesModel:
        raise NotImplementedError

    def __sklearn_tags__(self) -> Tags:
        return accept_padded(super().__sklearn_tags__())

    def score(self, X: Any, y: Any = None) -> float:
        """Return the log-likelihood per event, in nats. See `HawkesModel.score`.

        Parameters
        ----------
        X : X
            One realization or several, in any form.
        y : ignored
            Present for pipelines.

        Returns
        -------
        float
        """
        return self._model_for(X).score(X, n_jobs=self.n_jobs)

    def score_samples(self, X: Any) -> Array:
        """Return the `score` of each realization.

        Parameters
        ----------
        X : X
            n realizations, in any form.

        Returns
        -------
        ndarray of shape (n,)
        """
        return self._model_for(X).score_samples(X, n_jobs=self.n_jobs)

    def predict(self, X: Any) -> Array:
        """Forecast the events in the ``horizon_`` after each window. See `HawkesModel.predict`.

        For another span with no new fit, call ``model_.predict(X, horizon)``.

        Parameters
        ----------
        X : X
            n realizations, in any form.

        Returns
        -------
        ndarray of shape (n, D)
            Expected counts, never negative.
        """
        return self._model_for(X).predict(X, self.horizon_)

    def intensity(self, X: Any, times: Any) -> Array:
        """Return the intensity just before each time. See `HawkesModel.intensity`.

        Parameters
        ----------
        X : X
            The events.
        times : array-like of shape (n,)
            Where to evaluate it.

        Returns
        -------
        ndarray of shape (n, D)
        """
        return self._model_for(X).intensity(X, times)

    def residuals(self, X: Any) -> Residuals:
        """Rescale time by the intensity, and test the gaps. See `HawkesModel.residuals`.

        Parameters
        ----------
        X : X
            One realization or several, in any form.

        Returns
        -------
        Residuals
            The pair ``(gaps, ks)``.
        """
        return self._model_for(X).residuals(X, n_jobs=self.n_jobs)

    def sample(
        self,
        duration: float,
        n_realizations: int = 1,
        *,
        history: Any = None,
        random_state: Seed = None,
    ) -> list[Realization]:
        """Draw events from the fit. See `HawkesModel.sample`.

        Parameters
        ----------
        duration : float
            The length of each new window.
        n_realizations : int, default=1
            The number of draws, for each realization of `history` if that is given.
        history : X, optional
            Events to continue from the end of their window.
        random_state : int, RandomState or Generator, optional
            By default, the estimator's own.

        Returns
        -------
        list of Realization
        """
        seed = self.random_state if random_state is None else random_state
        return self.model_.sample(duration, n_realizations, history=history, random_state=seed)

    def summary(self) -> pd.DataFrame:
        """Tabulate the fit, with a row for each type.

        Returns
        -------
        DataFrame
            The columns are ``events``, ``mean_intensity``, ``baseline`` and ``exogeneity``. If any
            events share their time with another, ``tied`` gives their share.
        """
        columns = {
            "mean_intensity": self.mean_intensity_,
            "baseline": self.baseline_,
            "exogeneity": self.exogeneity_,
        }
        if self._survey.n_tied.any():
            columns["tied"] = self._survey.n_tied / np.maximum(self.n_events_, 1)
        return pd.DataFrame({"events": self.n_events_, **columns}, type_index(self.event_types_))

    def _model_for(self, X: Any) -> HawkesModel:
        model = self.model_
        check_width(self, X)
        return model

    def _check_parameters(self) -> None:
        check_span_or_auto(self.horizon, "horizon")
        if check_integer(self.K, "K", 4) > MAX_NODES:
            raise ValueError(f"K={self.K} is past the limit of {MAX_NODES:,}. Reduce K.")
        t_min, t_max = self._given_range()
        if t_min and t_max and t_min >= t_max:
            raise ValueError(f"T_min={t_min:g} must be below T_max={t_max:g}.")
        if t_min and t_max and not 1 + 1e-6 < t_max / t_min <= 1e12:
            raise ValueError(f"T_max / T_min must be between 1 and 1e12; got {t_max / t_min:g}.")

    def _given_range(self) -> tuple[float | None, float | None]:
        return check_span_or_auto(self.T_min, "T_min"), check_span_or_auto(self.T_max, "T_max")

    def _lag_range(self, sources: Sequence[Source]) -> tuple[float, float]:
        t_min, t_max = self._given_range()
        if t_min and t_max:
            return t_min, t_max
        survey = Survey.empty()
        for numbered in enumerate(sources):
            survey += next(cluster_map(survey_source, [numbered], self.n_jobs))
            if survey.n_events.sum() >= _EVENTS_FOR_AUTO:
                break
        survey.check()
        return survey.lag_range(t_min, t_max)

    def _remember(self, X: Any, survey: Survey, lag_range: tuple[float, float]) -> None:
        """Replace what an earlier fit knew of its data. Call it once nothing can fail."""
        self._survey = survey
        self.n_events_ = survey.n_events
        self.event_types_ = survey.types.labels
        self.T_min_, self.T_max_ = lag_range
        self.horizon_ = check_span_or_auto(self.horizon, "horizon") or survey.horizon
        remember_width(self, X)


def accept_padded(tags: Tags) -> Tags:
    tags.input_tags.allow_nan = True
    tags.input_tags.three_d_array = True
    return tags


def check_width(estimator: BaseEstimator, X: Any) -> None:
    expected = getattr(estimator, "n_features_in_", None)
    if expected and (padded := as_padded(X)) is not None and padded.shape[1] != expected:
        raise ValueError(
            f"X has {padded.shape[1]} features, but {type(estimator).__name__} is expecting "
            f"{expected} features as input. Pad to that width, or pass a list of realizations."
        )


def remember_width(estimator: BaseEstimator, X: Any) -> None:
    """Follow scikit-learn's rule for `n_features_in_` where X is an array, which has a width."""
    vars(estimator).pop("n_features_in_", None)
    if (padded := as_padded(X)) is not None:
        estimator.n_features_in_ = padded.shape[1]
