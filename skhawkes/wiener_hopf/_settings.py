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
