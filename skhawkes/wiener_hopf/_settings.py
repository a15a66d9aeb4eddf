"""The estimator's parameters, checked and with "auto" filled in."""

from dataclasses import dataclass
from typing import Any

from skhawkes.wiener_hopf._grids import LawGrid

METHODS = ("galerkin", "adapted", "gauss", "log-gauss")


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

    def check_continues(self, earlier: "Settings") -> None:
        if self.grid != earlier.grid or (self.n_bootstrap and not earlier.n_bootstrap):
            raise ValueError(
                "T_min, T_max, an h_ parameter or n_bootstrap has changed, so the earlier counts "
                "no longer serve. Restore it, or start afresh with fit."
            )
