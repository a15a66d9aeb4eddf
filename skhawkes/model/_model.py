"""A baseline and kernels, whatever produced them."""

import copy
from collections.abc import Iterator
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skhawkes._checks import check_generator, check_integer, check_positive
from skhawkes._legacy import completed
from skhawkes._typing import Array, Names, PathLike, Seed
from skhawkes._warnings import warn
from skhawkes.events._clock import local_times
from skhawkes.events._forms import as_realizations, as_sources, iter_realizations
from skhawkes.events._realization import Realization, assemble
from skhawkes.events._types import TypeSet
from skhawkes.model import (
    _branching,
    _forecast,
    _intensity,
    _kernels,
    _residuals,
    _sampling,
    _storage,
)
from skhawkes.model._power_law_fit import PowerLawFit, fit_power_law
from skhawkes.model._rhythm import Rhythm

_FLOOR = 0.01


class HawkesModel:
    r"""A multivariate Hawkes process whose kernels are affine between given lags.

    .. math:: \lambda_i(t) = \mu_i + \sum_j \sum_{s < t} \varphi_{ij}(t - s)

    where s runs over the events of type j. The index ``[i, j]`` is always the effect of type j
    on type i. Estimators keep their result as one of these, in ``model_``.

    Parameters
    ----------
    baseline : array-like of shape (D,)
        The rates of events that have no parent.
    lags : array-like of shape (K,)
        Increasing lags, the first of which is 0. Kernels are zero beyond the last.
    kernels : array-like of shape (D, D, K)
        The kernels at those lags. They may be negative.
    types : sequence of D names, optional
        The types' names. Without them, data is matched to the model by position.
    mean_intensity : array-like of shape (D,), optional
        The rates in the training data. By default, the stationary rates of the model.
    duration : float, optional
        The time that the training data covered.

    Attributes
    ----------
    baseline, lags, kernels, mean_intensity : ndarray
        Read-only copies of the arguments.

    Examples
    --------
    >>> from skhawkes import HawkesModel
    >>> model = HawkesModel([0.5], lags=[0, 1], kernels=[[[1, 0]]])
    >>> model.norms, model.mean_intensity, model.kernels_at([0.25, 2])
    (array([[0.5]]), array([1.]), array([[[0.75, 0.  ]]]))
    """

    def __init__(
        self,
        baseline: ArrayLike,
        lags: ArrayLike,
        kernels: ArrayLike,
        *,
        types: Any = None,
        mean_intensity: ArrayLike | None = None,
        duration: float | None = None,
    ) -> None:
        self.baseline = _frozen(np.atleast_1d(baseline), "baseline")
        self.lags = _check_lags(lags)
        self.kernels = _frozen(kernels, "kernels")
        n_types = len(self.baseline)
        shape = (n_types, n_types, len(self.lags))
        if self.baseline.ndim != 1 or self.kernels.shape != shape or not n_types:
            raise ValueError(
                f"baseline must have shape (D,) and kernels (D, D, K), with K = {len(self.lags)} "
                f"lags; got {self.baseline.shape} and {self.kernels.shape}."
            )
        self._types = TypeSet.of(types, n_types)
        self.duration = None if duration is None else check_positive(duration, "duration")
        if mean_intensity is None:
            rates = _branching.stationary_intensity(self.norms, self.baseline)
            mean_intensity = np.where(rates > 0, rates, np.maximum(self.baseline, 0))
        self.mean_intensity = _frozen(mean_intensity, "mean_intensity")
        if self.mean_intensity.shape != (n_types,) or (self.mean_intensity < 0).any():
            raise ValueError(f"mean_intensity must hold {n_types} rates, none of them negative.")
        self._rhythm: Rhythm | None = None
        self._modulation: Any = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(completed(self, state))

    def _with(self, **parts: Any) -> Self:
        """Return a copy that holds a `rhythm` or a `modulation`."""
        other = copy.copy(self)
        other._rhythm = parts.pop("rhythm", self._rhythm)
        other._modulation = parts.pop("modulation", self._modulation)
        return other

    @classmethod
    def from_functions(
        cls, baseline: ArrayLike, kernels: Any, lags: ArrayLike, **details: Any
    ) -> Self:
        """Tabulate kernels given as functions: another library's fit, or the truth.

        Parameters
        ----------
        baseline : array-like of shape (D,)
            The rates of events that have no parent.
        kernels : D lists of D callables
            ``kernels[i][j]`` maps lags, as an array or one at a time, to the effect of type j on
            type i. None or 0 stands for no effect, and with one type the callable alone will do.
        lags : array-like of shape (K,)
            Increasing lags, close enough for the kernels to be affine between them. 0 is put
            first if it is missing.
        **details
            `types`, `mean_intensity` and `duration`, as in the constructor. Give the training
            data's `mean_intensity` to have the same floor as an estimator's score.

        Returns
        -------
        HawkesModel

        Examples
        --------
        >>> import numpy as np
        >>> from skhawkes import HawkesModel
        >>> lags = np.linspace(0, 10, 500)
        >>> HawkesModel.from_functions([1], [[lambda t: np.exp(-2 * t)]], lags).norms.round(3)
        array([[0.5]])
        """
        at = np.asarray(lags, dtype=float)
        at = _check_lags(np.append(0, at) if at.size and at.min() > 0 else at)
        table = np.atleast_2d(np.array(kernels, dtype=object))
        values = np.reshape([_tabulate(kernel, at) for kernel in table.flat], (*table.shape, -1))
        return cls(baseline, at, values, **details)

    def __repr__(self) -> str:
        return (
            f"<HawkesModel: {self._types}, {len(self.lags)} lags up to {self.lags[-1]:g}, "
            f"spectral radius {self.spectral_radius:.3f}>"
        )

    @property
    def types(self) -> Names:
        """The types' names, or their numbers if they have none."""
        return self._types.labels

    @property
    def norms(self) -> Array:
        """The kernels' signed integrals (D, D): the children of type i of an event of type j."""
        return np.einsum("ijk,k->ij", self.kernels, _kernels.hat_areas(self.lags))

    @property
    def spectral_radius(self) -> float:
        """The largest modulus of the norms' eigenvalues. A stationary process has it below 1."""
        return _branching.spectral_radius(self.norms)

    @property
    def psi_norms(self) -> Array:
        """The descendants of type i, in all generations, of an event of type j (D, D)."""
        return self.norms @ _branching.family_sizes(self.norms)

    @property
    def exogeneity(self) -> Array:
        """The share of each type's events that have no parent (D,)."""
        return self._ancestry()[0]

    @property
    def psi_bar(self) -> Array:
        """The share of type i that descends from an exogenous event of type j (D, D).

        Each row and its `exogeneity` add up to 1.
        """
        return self._ancestry()[1]

    def _ancestry(self) -> tuple[Array, Array]:
        # The shares add up to 1 only against the model's own rates, which an unstable one lacks.
        rates = _branching.stationary_intensity(self.norms, self.baseline)
        rates = rates if (rates >= 0).all() else self.mean_intensity
        return _branching.ancestry(self.norms, self.baseline, rates)

    def kernels_at(self, lags: ArrayLike) -> Array:
        """Evaluate the kernels.

        Parameters
        ----------
        lags : array-like of shape (n,)
            Any lags.

        Returns
        -------
        ndarray of shape (D, D, n)
            Zero at negative lags and beyond the model's last.
        """
        return _kernels.evaluate(self.lags, self.kernels, np.asarray(lags, dtype=float))

    def cumulated_kernels(self, lags: ArrayLike | None = None, normalize: bool = False) -> Array:
        """Integrate the kernels from 0 to each lag.

        Parameters
        ----------
        lags : array-like of shape (n,), optional
            By default, the model's own.
        normalize : bool, default=False
            Multiply by the ratio of mean intensities, type j's to type i's. This gives the share
            of type i whose parent is of type j and at most that old.

        Returns
        -------
        ndarray of shape (D, D, n)
        """
        at = self.lags if lags is None else np.asarray(lags, dtype=float)
        kernels = self.kernels
        if normalize:
            rates = self.mean_intensity
            kernels = kernels * (rates / np.where(rates > 0, rates, np.inf)[:, None])[..., None]
        return _kernels.cumulate(self.lags, kernels, at)

    def fit_power_law(self, T_min: float | None = None, T_max: float | None = None) -> PowerLawFit:
        """Describe each kernel by the nearest power law, in a log-log plot.

        This is a description, not a test: a kernel of any shape has a nearest power law.

        Parameters
        ----------
        T_min, T_max : float, optional
            The lags to describe. By default, all.

        Returns
        -------
        PowerLawFit
            Its ``amplitude``, ``cutoff`` and ``exponent``, each of shape (D, D).
        """
        last = self.lags[-1] if T_max is None else check_positive(T_max, "T_max")
        first = min(self.lags[1], last / 10) if T_min is None else check_positive(T_min, "T_min")
        if first >= last:
            raise ValueError(f"T_min={first:g} must be below T_max={last:g}.")
        return fit_power_law(self.lags, self.kernels, first, last)

    def score(self, X: Any, *, n_jobs: int | None = None) -> float:
        """Return the log-likelihood per event, in nats, pooled over X. Higher is better.

        The intensity is floored at 1% of `mean_intensity`, in the logarithm and in the integral
        alike, so the score is always finite. Each realization starts with no past, and events at
        one instant do not excite each other. The result is exact, and its cost is that of N K D
        operations, whatever the number of pairs within reach.

        Parameters
        ----------
        X : X
            One realization or several, in any form.
        n_jobs : int, optional
            The number of threads.

        Returns
        -------
        float
            If X has no events, the log-likelihood itself.
        """
        log_likelihood, n_events = self._log_likelihoods(X, n_jobs).sum(axis=0)
        return float(log_likelihood / max(n_events, 1))

    def score_samples(self, X: Any, *, n_jobs: int | None = None) -> Array:
        """Return the `score` of each realization.

        Parameters
        ----------
        X : X
            n realizations, in any form.
        n_jobs : int, optional
            The number of threads.

        Returns
        -------
        ndarray of shape (n,)
        """
        log_likelihood, n_events = self._log_likelihoods(X, n_jobs).T
        return log_likelihood / np.maximum(n_events, 1)

    def intensity(self, X: Any, times: Any) -> Array:
        """Return the floored intensity just before each time, given the events of X until then.

        Parameters
        ----------
        X : X
            One realization, or several whose windows do not overlap. With several, each time must
            lie in one of the windows.
        times : array-like of shape (n,)
            In any order: on the axis of ``Realization.times``, or in the form that the events had.

        Returns
        -------
        ndarray of shape (n, D)
        """
        realizations, tables = list(self._matched(X)), self._tables()
        times = np.atleast_1d(times) if np.ndim(times) == 0 else times
        result = np.full((len(times), len(self.types)), np.nan)
        n_holders = np.zeros(len(times), dtype=int)
        for each in realizations:
            local = local_times(times, each.origin)
            if not np.isfinite(local).all():
                raise ValueError("times must be finite, but holds NaN or infinity.")
            held = (len(realizations) == 1) | ((each.start <= local) & (local <= each.end))
            n_holders += held & (local < each.end)
            result[held] = _intensity.intensity_at(tables, each, local[held])
        if (n_holders > 1).any() or np.isnan(result).any():
            raise ValueError(
                f"X has {len(realizations)} realizations, and some times lie in the windows of "
                "several or of none. Pass the one realization that you mean."
            )
        return result

    def residuals(self, X: Any, *, n_jobs: int | None = None) -> _residuals.Residuals:
        """Rescale time by the intensity, and test the gaps against the standard exponential law.

        Parameters
        ----------
        X : X
            One realization or several, which are laid end to end.
        n_jobs : int, optional
            The number of threads.

        Returns
        -------
        Residuals
            The pair ``(gaps, ks)``: the gaps of each type, and a Kolmogorov-Smirnov table.
        """
        return _residuals.rescale(self._paths(X, n_jobs), self.types)

    def predict(self, X: Any, horizon: float) -> Array:
        """Forecast the events of each type after each window's end, with all their descendants.

        With negative kernels it is the expected intensity that is rectified at zero, so the
        forecast is too low where the intensity itself often reaches zero.

        Parameters
        ----------
        X : X
            n realizations, in any form.
        horizon : float
            The length of time to forecast.

        Returns
        -------
        ndarray of shape (n, D)
            Expected counts, never negative.
        """
        horizon = check_positive(horizon, "horizon")
        return _forecast.forecast(self.baseline, self.lags, self.kernels, self._matched(X), horizon)

    def sample(
        self,
        duration: float,
        n_realizations: int = 1,
        *,
        history: Any = None,
        random_state: Seed = None,
    ) -> list[Realization]:
        """Draw events exactly, with the intensity rectified at zero.

        A linear fit whose intensity is often negative, as on real order books, thus draws more
        events than it saw, and than `predict` forecasts.

        Parameters
        ----------
        duration : float
            The length of each new window.
        n_realizations : int, default=1
            The number of draws, for each realization of `history` if that is given.
        history : X, optional
            Events to continue from the end of their window. By default the process starts at
            time 0 with no past.
        random_state : int, RandomState or Generator, optional
            Equal seeds give equal events.

        Returns
        -------
        list of Realization
            The new events alone.
        """
        duration = check_positive(duration, "duration")
        n_realizations = check_integer(n_realizations, "n_realizations", 1)
        pasts = as_realizations([[]] * len(self.types) if history is None else history, self._types)
        _sampling.expected_events(self.norms, self.baseline, duration * n_realizations * len(pasts))
        rng = check_generator(random_state)
        samples = []
        for past in pasts:
            window = (past.end, past.end + duration)
            for _ in range(n_realizations):
                times = _sampling.sample_tabulated(
                    self.baseline, self.lags, self.kernels, past.times, window, rng
                )
                samples.append(assemble(times, *window, self._types, past.origin))
        if history is None:
            self._warn_of_rectifying(samples)
        return samples

    def _warn_of_rectifying(self, samples: list[Realization]) -> None:
        n_drawn = sum(each.n_events.sum() for each in samples)
        n_fitted = self.mean_intensity.sum() * sum(each.duration for each in samples)
        if (
            self.duration
            and self.kernels.min() < 0
            and n_drawn > max(1.3 * n_fitted, n_fitted + 5000)
        ):
            warn(
                f"The sample has {n_drawn / n_fitted:.1f} times the rate of the training data: the "
                "fit counts on a negative intensity, which a simulation stops at zero. To simulate "
                "such data, fit LikelihoodHawkes."
            )

    def save(self, path: PathLike) -> None:
        """Write the model to one ``.npz`` file, which holds no pickle.

        Parameters
        ----------
        path : str or path
            Used as it is. A file already there is replaced only once the new one is whole.
        """
        _storage.write_model(path, vars(self) | {"types": self._types.names})

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a model that `save` wrote, in this release or an earlier one.

        Parameters
        ----------
        path : str or path
            The file.

        Returns
        -------
        HawkesModel
        """
        return cls(**_storage.read_model(path))

    def _matched(self, X: Any) -> Iterator[Realization]:
        if not (sources := as_sources(X)):
            raise ValueError("X is empty. Give at least one realization.")
        return iter_realizations(sources, self._types)

    def _tables(self) -> _intensity.Tables:
        # A type that training never saw is given one event there, so that it can still be scored.
        least = (
            1 / self.duration if self.duration else max(1e-9 * self.mean_intensity.max(), 1e-100)
        )
        floor = _FLOOR * np.maximum(self.mean_intensity, least)
        return _intensity.tabulate(self.baseline, floor, self.lags, self.kernels)

    def _paths(self, X: Any, n_jobs: int | None) -> Iterator[_intensity.Path]:
        tables = self._tables()
        return (_intensity.follow(tables, each, n_jobs) for each in self._matched(X))

    def _log_likelihoods(self, X: Any, n_jobs: int | None) -> Array:
        """Return each realization's log-likelihood and its number of events."""
        return np.array(
            [
                (np.log(path.intensity).sum() - path.totals.sum(), len(path.labels))
                for path in self._paths(X, n_jobs)
            ]
        ).reshape(-1, 2)


def _check_lags(lags: ArrayLike) -> Array:
    checked = _frozen(lags, "lags")
    if checked.ndim != 1 or len(checked) < 2 or checked[0] != 0 or (np.diff(checked) <= 0).any():
        raise ValueError("lags must start at 0 and increase strictly, with two values or more.")
    return checked


def _tabulate(kernel: Any, lags: Array) -> Array:
    if not callable(kernel):
        if not (kernel is None or (isinstance(kernel, Real) and kernel == 0)):
            raise ValueError(f"kernels must be D lists of D callables, None or 0; got {kernel!r}.")
        return np.zeros_like(lags)
    try:
        return np.broadcast_to(kernel(lags.copy()), lags.shape)
    except (TypeError, ValueError):  # it takes one lag at a time
        return np.array([kernel(lag) for lag in lags.tolist()], dtype=float)


def _frozen(values: ArrayLike, name: str) -> Array:
    array = np.array(values, dtype=np.float64, order="C")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity.")
    array.flags.writeable = False
    return array
