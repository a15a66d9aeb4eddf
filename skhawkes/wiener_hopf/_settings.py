"""The estimator's parameters, checked and with "auto" filled in."""

import math
from dataclasses import dataclass
from typing import Any

from skhawkes.fitting._plan import Recipe, Request
from skhawkes.wiener_hopf._grids import LawGrid

METHODS = ("galerkin", "adapted", "gauss", "log-gauss")
_PLAIN = Recipe(Request(None, None, uses_history=False), (0.0, 0.0), longest=math.inf)


@dataclass(frozen=True)
class Settings:
    grid: LawGrid
    n_nodes: int
    lag_range: tuple[float, float]
    method: str
    smoothing: float | None  # None lets the data choose
    symmetry: list[Any]
    n_bootstrap: int
    seed: int
    n_jobs: int | None
    verbose: bool
    mask: Any = None
    recipe: Recipe = _PLAIN

    def check_continues(self, earlier: "Settings") -> None:
        counted_alike = self.grid == earlier.grid and self.recipe.binning == earlier.recipe.binning
        if not counted_alike or (self.n_bootstrap and not earlier.n_bootstrap):
            raise ValueError(
                "T_min, T_max, an h_ parameter, the baseline or n_bootstrap has changed, so the "
                "earlier counts no longer serve. Restore it, or start afresh with fit."
            )
