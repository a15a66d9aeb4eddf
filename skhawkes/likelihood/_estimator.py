"""The maximum-likelihood estimator."""

from typing import Any, Self

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skhawkes._checks import (
    check_integer,
    check_option,
    check_positive,
    check_strength,
    check_unknowns,
)
from skhawkes._typing import Array, Seed
from skhawkes._warnings import warn
from skhawkes.events._forms import as_realizations
from skhawkes.events._ties import inspect_clock, spread_ties
from skhawkes.fitting._base import BaseHawkes
from skhawkes.fitting._diagnostics import warn_of_model, warn_of_range
from skhawkes.fitting._survey import Survey
from skhawkes.likelihood._data import Data
from skhawkes.likelihood._design import Design
from skhawkes.likelihood._engine import Engine
from skhawkes.likelihood._exposure import measure
from skhawkes.likelihood._family import Family
from skhawkes.likelihood._free import Free
from skhawkes.likelihood._parametric import SharedShape
from skhawkes.likelihood._shapes import exponential, power_law
from skhawkes.likelihood._solver import Effort
from skhawkes.model._kernels import kernel_grid
from skhawkes.model._model import HawkesModel

KERNELS = ("free", "power-law", "exponential", "zero")


class LikelihoodHawkes(BaseHawkes):
    r"""Estimate a Hawkes process with non-negative kernels by maximum likelihood.

    .. math:: \max \; \sum_i \left( \sum_{t \in N_i} \log \lambda_i(t) - \int \lambda_i \right)

    It is slower than `WienerHopfHawkes` and cannot show inhibition, but it scores better on
    held-out data. All of X is loaded at once. The matrix of events by nodes is kept in memory up
    to 1 GiB; past that, it is computed again in chunks at each pass.

    Parameters
    ----------
    kernel : {"free", "power-law", "exponential", "zero"}, default="free"
        "free" takes any non-negative shape. "power-law" and "exponential" have a norm for each
        pair of types, and one shape that all share. "zero" is a Poisson process. All are affine
        between the nodes, and cut at `T_max`.
    K : int, default=100
        The number of nodes, at least 4. They are uniform up to `T_min` and geometric beyond.
    T_min, T_max : float or "auto", default="auto"
        The range of lags, as in `WienerHopfHawkes`.
    smoothing : "auto" or float, default="auto"
        For "free": the strength of the penalty on a kernel's curvature in a log-log plot. "auto"
        chooses it for each kernel from the data, 1 is moderate, and 0 turns it off.
    max_iter : int, default=200
        The most Newton steps, and the most steps of the search for a shape.
    tol : float, default=1e-6
        Stop once a step would gain fewer nats per event than this.
    horizon : float or "auto", default="auto"
        The span that `predict` forecasts, as in `WienerHopfHawkes`.
    n_jobs : int, optional
        The number of threads. -1 uses all.
    verbose : bool, default=False
        Show a progress bar on a terminal.
    random_state : int, RandomState or Generator, optional
        The seed of `sample`. The fit itself is deterministic.

    Attributes
    ----------
    cutoff_, exponent_ : float
        For "power-law": the kernels are proportional to ``(cutoff_ + t) ** -exponent_``.
    decay_ : float
        For "exponential": the kernels are proportional to ``exp(-decay_ * t)``.
    n_iter_ : int
        The steps taken.
    n_events_, event_types_, T_min_, T_max_, horizon_, n_features_in_
        As in `WienerHopfHawkes`.

    Examples
    --------
    >>> from skhawkes import LikelihoodHawkes
    >>> from skhawkes.datasets import make_power_law
    >>> X = make_power_law(2e4, random_state=0)
    >>> round(LikelihoodHawkes("power-law").fit(X).exponent_, 1)
    1.3
    """

    def __init__(
        self,
        kernel: str = "free",
        K: int = 100,
        T_min: float | str = "auto",
        T_max: float | str = "auto",
        *,
        smoothing: float | str = "auto",
        max_iter: int = 200,
        tol: float = 1e-6,
        horizon: float | str = "auto",
        n_jobs: int | None = None,
        verbose: bool = False,
        random_state: Seed = None,
    ) -> None:
        self.kernel = kernel
        self.K = K
        self.T_min = T_min
        self.T_max = T_max
        self.smoothing = smoothing
        self.max_iter = max_iter
        self.tol = tol
        self.horizon = horizon
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Estimate the kernels, forgetting any earlier fit.

        Parameters
        ----------
        X : X
            One realization or several, in any form.
        y : ignored
            Present for pipelines.

        Returns
        -------
        self
        """
        self._check_parameters()
        realizations = as_realizations(X)
        check_unknowns(len(realizations[0].times) if realizations else 0, self.K)
        clocks = list(map(inspect_clock, realizations))
        survey = sum(map(Survey.of, realizations, clocks), Survey.empty())
        survey.check()
        lag_range = self._lag_range(realizations)
        # Unlike pair counts, the likelihood needs no window much longer than its lags.
        warn_of_range(survey, *self._given_range(), longest_share=1 / 3)

        n_types = len(survey.types)
        lags = kernel_grid(self.K, *lag_range)
        data = Data(list(map(spread_ties, realizations, clocks)), _as_is, self.n_jobs, self.verbose)
        design = Design(lags, survey.mean_intensity)
        family = self._family(lags, lag_range[0])
        mask = np.full((n_types, n_types), self.kernel != "zero")
        effort = Effort(self.max_iter, self.tol, self.n_jobs, self.verbose)
        exposure = measure(data, design)
        shares = Engine(data, design, exposure, survey.n_events, mask, family, effort)
        shares.start().finish()
        if not shares.converged:
            warn(
                f"The fit stopped at max_iter={self.max_iter}, before it converged. Raise max_iter "
                "or tol.",
                ConvergenceWarning,
            )
        model = HawkesModel(
            shares.baseline,
            lags,
            shares.kernels,
            types=survey.types.names,
            mean_intensity=survey.mean_intensity,
            duration=survey.duration,
        )
        warn_of_model(model, survey)

        for name in ("cutoff_", "exponent_", "decay_"):
            self.__dict__.pop(name, None)
        self.__dict__.update(
            {f"{name}_": value for name, value in family.parameters(n_types).items()}
        )
        self._model, self.n_iter_ = model, shares.n_iter
        self._remember(X, survey, lag_range)
        return self

    def _family(self, lags: Array, t_min: float) -> Family:
        if self.kernel in ("free", "zero"):
            return Free(t_min, check_strength(self.smoothing))
        return SharedShape(t_min, (power_law if self.kernel == "power-law" else exponential)(lags))

    def _fitted_model(self) -> HawkesModel:
        return self._model

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_option(self.kernel, "kernel", KERNELS)
        check_strength(self.smoothing)
        check_integer(self.max_iter, "max_iter", 1)
        check_positive(self.tol, "tol")


def _as_is(index: int, source: Any) -> list[Any]:
    return [source]
