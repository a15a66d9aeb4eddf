"""From the counts to a model."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from skhawkes._parallel import single_threaded_blas
from skhawkes._typing import Array
from skhawkes.events._types import widen
from skhawkes.model._kernels import hat_areas
from skhawkes.model._model import HawkesModel
from skhawkes.wiener_hopf._collocation import AdaptedScheme, GaussScheme
from skhawkes.wiener_hopf._counts import total
from skhawkes.wiener_hopf._grids import LawGrid
from skhawkes.wiener_hopf._law import ConditionalLaw, middles
from skhawkes.wiener_hopf._tally import Tally

METHODS = ("adapted", "gauss", "log-gauss")


class Scheme(Protocol):
    lags: Array

    def solve(self, law: ConditionalLaw) -> Array: ...


@dataclass(frozen=True)
class Settings:
    """The estimator's parameters, checked, with "auto" filled in."""

    grid: LawGrid
    n_nodes: int
    lag_range: tuple[float, float]
    method: str

    def scheme(self) -> Scheme:
        if self.method == "adapted":
            return AdaptedScheme(middles(self.grid.edges()), self.n_nodes, *self.lag_range)
        return GaussScheme(self.n_nodes, *self.lag_range, logarithmic=self.method == "log-gauss")


@dataclass(frozen=True)
class Solution:
    law: ConditionalLaw
    model: HawkesModel


@single_threaded_blas()
def solve(tally: Tally, settings: Settings) -> Solution:
    survey = tally.survey
    law = ConditionalLaw._from_counts(total(tally.blocks), settings.grid)
    scheme = settings.scheme()
    # A type with no events would make the system singular; its kernels are zero.
    seen = np.flatnonzero(law.mean_intensity)
    kernels = widen(scheme.solve(law._among(seen)), seen, len(survey.types), n_axes=2)
    rates = law.mean_intensity
    model = HawkesModel(
        rates - kernels @ hat_areas(scheme.lags) @ rates,
        scheme.lags,
        kernels,
        types=survey.types.names,
        mean_intensity=rates,
        duration=survey.duration,
    )
    return Solution(law, model)
