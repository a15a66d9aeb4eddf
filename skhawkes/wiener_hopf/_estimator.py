"""The estimator of Bacry, Jaisson and Muzy."""

from typing import Any, Self

from sklearn.utils.validation import check_is_fitted

from skhawkes._base import BaseHawkes
from skhawkes._checks import check_option, check_positive
from skhawkes._typing import Seed
from skhawkes.events._forms import as_sources
from skhawkes.model._model import HawkesModel
from skhawkes.wiener_hopf._grids import LawGrid
from skhawkes.wiener_hopf._law import ConditionalLaw
from skhawkes.wiener_hopf._solution import METHODS, Settings, solve
from skhawkes.wiener_hopf._tally import Tally, add_sources


class WienerHopfHawkes(BaseHawkes):
    r"""Estimate the kernels of a Hawkes process, of any shape, from its pair counts.

    Examples
    --------
    >>> from skhawkes import WienerHopfHawkes
    >>> from skhawkes.datasets import make_power_law
    >>> X = make_power_law(1e5, random_state=0)
    >>> WienerHopfHawkes(K=50, T_min=1e-3, T_max=100).fit(X).norms_.round(1)
    array([[0.9]])
    """

    def __init__(
        self,
        K: int = 100,
        T_min: float | str = "auto",
        T_max: float | str = "auto",
        *,
        method: str = "adapted",
        h_min: float | None = None,
        h_max: float | None = None,
        h_delta: float = 0.05,
        horizon: float | str = "auto",
        n_jobs: int | None = None,
        verbose: bool = False,
        random_state: Seed = None,
    ) -> None:
        self.K = K
        self.T_min = T_min
        self.T_max = T_max
        self.method = method
        self.h_min = h_min
        self.h_max = h_max
        self.h_delta = h_delta
        self.horizon = horizon
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Estimate the kernels, forgetting any earlier fit."""
        self._check_parameters()
        sources = as_sources(X)
        lag_range = self._lag_range(sources)
        grid = LawGrid.for_lags(*lag_range, self.h_min, self.h_max, self.h_delta)
        tally = add_sources(
            Tally.empty(), sources, grid.octaves(), self.K, self.n_jobs, self.verbose
        )
        self._solution = solve(tally, Settings(grid, self.K, lag_range, self.method))
        self._remember(X, tally.survey, lag_range)
        return self

    @property
    def conditional_law_(self) -> ConditionalLaw:
        """The law that the kernels were solved from."""
        check_is_fitted(self)
        return self._solution.law

    def _fitted_model(self) -> HawkesModel:
        return self._solution.model

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_option(self.method, "method", METHODS)
        for name in ("h_min", "h_max"):
            if getattr(self, name) is not None:
                check_positive(getattr(self, name), name, " or None")
        if not 0.005 <= check_positive(self.h_delta, "h_delta") <= 1:
            raise ValueError(f"h_delta must be between 0.005 and 1; got {self.h_delta}.")
