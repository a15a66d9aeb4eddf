"""The estimator of Bacry, Jaisson and Muzy."""

import os
from typing import Any, Self

import pandas as pd
from sklearn.utils.validation import check_is_fitted, check_memory

from skhawkes._checks import (
    check_generator,
    check_integer,
    check_option,
    check_positive,
    check_strength,
)
from skhawkes._typing import Array, Seed
from skhawkes.events._forms import as_sources
from skhawkes.fitting._base import BaseHawkes, check_width
from skhawkes.fitting._diagnostics import warn_of_range
from skhawkes.model._model import HawkesModel
from skhawkes.wiener_hopf._galerkin import Figures
from skhawkes.wiener_hopf._grids import LawGrid
from skhawkes.wiener_hopf._law import ConditionalLaw
from skhawkes.wiener_hopf._settings import METHODS, Settings
from skhawkes.wiener_hopf._solution import Problem
from skhawkes.wiener_hopf._symmetry import check_pairs
from skhawkes.wiener_hopf._tally import Tally, add_sources


class WienerHopfHawkes(BaseHawkes):
    r"""Estimate the kernels of a Hawkes process, of any shape or sign, from its pair counts.

    The kernels φ solve the Wiener-Hopf system, in which g is the conditional law:

    .. math:: g_{ij}(t) = \varphi_{ij}(t) + \sum_k \int \varphi_{ik}(s)\, g_{kj}(t - s)\, ds

    The index ``[i, j]`` is always the effect of type j on type i.

    Parameters
    ----------
    K : int, default=100
        The number of nodes, at least 4. They are uniform up to `T_min` and geometric beyond.
    T_min, T_max : float or "auto", default="auto"
        The shortest lag to resolve and the longest to reach, in the unit of the times. "auto"
        follows the gaps, the clock and the windows of the first million events or so.
    method : {"galerkin", "adapted", "gauss", "log-gauss"}, default="galerkin"
        "galerkin" is the least-squares fit, smoothed. "adapted" is the paper's scheme, unsmoothed.
        The other two are the quadratures that the paper improves on.
    smoothing : "auto" or float, default="auto"
        For "galerkin". "auto" chooses each kernel's smoothness from the data. A number fixes one
        strength for all: 1 is moderate, larger is smoother, and 0 turns smoothing off.
    h_min, h_max : float, optional
        The range of the conditional law's grid, by default `T_min` and `T_max`. The law is always
        counted at least as far as `T_max`.
    h_delta : float, default=0.05
        The relative step of that grid.
    symmetry : list of pairs, optional
        Types, by name or else by index, whose exchange (of all pairs at once) leaves the process
        the same. Their counts are pooled. See `skhawkes.orderbook.SYMMETRY`.
    n_bootstrap : int, default=0
        The resamples of blocks of time from which error bars are made; 100 is usual.
    horizon : float or "auto", default="auto"
        The span that `predict` forecasts. "auto" is the time in which the average type has ten
        events.
    memory : path or joblib.Memory, optional
        A folder in which to keep each realization's counts, so that a search counts it once. They
        depend on `h_min`, `h_max` and `h_delta`: give those, or `T_min` and `T_max`, as numbers.
    n_jobs : int, optional
        The number of threads, or of workers under another joblib backend. -1 uses all.
    verbose : bool, default=False
        Show a progress bar on a terminal.
    random_state : int, RandomState or Generator, optional
        The seed of the bootstrap and of `sample`. The fit itself is deterministic.

    Attributes
    ----------
    n_events_ : ndarray of shape (D,)
        The training events of each type.
    event_types_ : tuple of D names
        The types' names, or their numbers if they have none.
    T_min_, T_max_, horizon_ : float
        Those parameters, with "auto" filled in.
    n_features_in_ : int
        ``X.shape[1]``, where X was an array.

    See Also
    --------
    LikelihoodHawkes : Slower, with non-negative kernels and a better held-out score.

    References
    ----------
    E. Bacry, T. Jaisson and J.-F. Muzy, "Estimation of slowly decreasing Hawkes kernels:
    application to high frequency order book modelling".

    Examples
    --------
    >>> from skhawkes import WienerHopfHawkes
    >>> from skhawkes.datasets import make_power_law
    >>> X = make_power_law(1e5, random_state=0)
    >>> estimator = WienerHopfHawkes(K=50, T_min=1e-3, T_max=100).fit(X)
    >>> estimator.norms_.round(1), estimator.kernels_.shape
    (array([[0.9]]), (1, 1, 50))
    """

    def __init__(
        self,
        K: int = 100,
        T_min: float | str = "auto",
        T_max: float | str = "auto",
        *,
        method: str = "galerkin",
        smoothing: float | str = "auto",
        h_min: float | None = None,
        h_max: float | None = None,
        h_delta: float = 0.05,
        symmetry: Any = None,
        n_bootstrap: int = 0,
        horizon: float | str = "auto",
        memory: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
        random_state: Seed = None,
    ) -> None:
        self.K = K
        self.T_min = T_min
        self.T_max = T_max
        self.method = method
        self.smoothing = smoothing
        self.h_min = h_min
        self.h_max = h_max
        self.h_delta = h_delta
        self.symmetry = symmetry
        self.n_bootstrap = n_bootstrap
        self.horizon = horizon
        self.memory = memory
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Estimate the kernels, forgetting any earlier fit.

        Parameters
        ----------
        X : X
            One realization or several, in any form. Callables are loaded one at a time.
        y : ignored
            Present for pipelines.

        Returns
        -------
        self
        """
        problem = self._pose(X, earlier=None)
        problem.solve()
        return self._adopt(problem, X)

    def partial_fit(self, X: Any, y: Any = None) -> Self:
        """Add realizations to the fit. The result is that of `fit` on all of them.

        The first call settles the "auto" ranges. A call only counts: the system is solved when a
        result is next used.

        Parameters
        ----------
        X : X
            One realization or several, in any form. No pair of events spans two calls.
        y : ignored
            Present for pipelines.

        Returns
        -------
        self
        """
        if (earlier := getattr(self, "_problem", None)) is not None:
            check_width(self, X)
        return self._adopt(self._pose(X, earlier), X)

    @property
    def conditional_law_(self) -> ConditionalLaw:
        """The law from which the kernels were solved."""
        check_is_fitted(self)
        return self._problem.solve().law

    @property
    def norms_std_(self) -> Array:
        """The standard errors of ``norms_`` (D, D), if `n_bootstrap` is above 0."""
        return self._errors().norms

    @property
    def kernels_std_(self) -> Array:
        """The standard errors of ``kernels_`` (D, D, K), if `n_bootstrap` is above 0."""
        return self._errors().kernels

    @property
    def baseline_std_(self) -> Array:
        """The standard errors of ``baseline_`` (D,), if `n_bootstrap` is above 0."""
        return self._errors().baseline

    def summary(self) -> pd.DataFrame:
        """Tabulate the fit, with a row for each type.

        Returns
        -------
        DataFrame
            The columns are ``events``, ``mean_intensity``, ``baseline`` and ``exogeneity``. If any
            events share their time with another, ``tied`` gives their share. With a bootstrap come
            ``baseline_std``, and ``self_norm`` (a type's effect on itself) with ``self_norm_std``.
        """
        table = super().summary()
        if (errors := self._problem.solve().errors) is not None:
            table.insert(3, "baseline_std", errors.baseline)
            table["self_norm"] = self.norms_.diagonal()
            table["self_norm_std"] = errors.norms.diagonal()
        return table

    def _pose(self, X: Any, earlier: Problem | None) -> Problem:
        self._check_parameters()
        sources, (t_min, t_max) = as_sources(X), self._given_range()
        if earlier is None:
            tally, settings = Tally.empty(), self._settings(self._lag_range(sources))
        else:
            tally, settled = earlier.tally, earlier.settings.lag_range
            settings = self._settings((t_min or settled[0], t_max or settled[1]))
            settings.check_continues(earlier.settings)
        tally = add_sources(tally, sources, settings, self._memory())
        warn_of_range(tally.survey, t_min, t_max)
        return Problem(tally, settings)

    def _adopt(self, problem: Problem, X: Any) -> Self:
        self._problem = problem
        self._remember(X, problem.tally.survey, problem.settings.lag_range)
        return self

    def _memory(self) -> Any:
        if self.memory is None:
            return None
        is_path = isinstance(self.memory, os.PathLike)
        return check_memory(os.fspath(self.memory) if is_path else self.memory)

    def _fitted_model(self) -> HawkesModel:
        return self._problem.solve().model

    def _count_law(self, X: Any) -> ConditionalLaw:
        """Return the law of X with no fit, and so with none of a fit's warnings."""
        sources = as_sources(X)
        settings = self._settings(self._lag_range(sources))
        tally = add_sources(Tally.empty(), sources, settings, None)
        return ConditionalLaw._from_counts(tally.counts, settings.grid)

    def _errors(self) -> Figures:
        check_is_fitted(self)
        if (errors := self._problem.solve().errors) is None:
            raise AttributeError("This fit has no error bars. Fit with n_bootstrap=100, say.")
        return errors

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_option(self.method, "method", METHODS)
        check_strength(self.smoothing)
        check_pairs(self.symmetry)
        check_integer(self.n_bootstrap, "n_bootstrap", 0)
        for name in ("h_min", "h_max"):
            if getattr(self, name) is not None:
                check_positive(getattr(self, name), name, " or None")
        if not 0.005 <= check_positive(self.h_delta, "h_delta") <= 1:
            raise ValueError(f"h_delta must be between 0.005 and 1; got {self.h_delta}.")

    def _settings(self, lag_range: tuple[float, float]) -> Settings:
        return Settings(
            LawGrid.for_lags(*lag_range, self.h_min, self.h_max, self.h_delta),
            self.K,
            lag_range,
            self.method,
            check_strength(self.smoothing),
            check_pairs(self.symmetry),
            self.n_bootstrap,
            int(check_generator(self.random_state).integers(2**63)) if self.n_bootstrap else 0,
            self.n_jobs,
            self.verbose,
        )
