"""What the engine asks of a kind of kernel."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from skhawkes._typing import Array
from skhawkes.likelihood._basis import Basis
from skhawkes.likelihood._problem import Problem
from skhawkes.likelihood._solver import Effort, Maximum


class Freedom(NamedTuple):
    """The directions in which a fit could move (column, direction), and their prior precision."""

    directions: Array
    prior: Array

    @classmethod
    def of_parts(cls, directions: Array) -> "Freedom":
        """The baseline, and then parts of norms, each free but for being hardly above 1."""
        return cls(directions, np.diag(np.append(0.0, np.ones(directions.shape[1] - 1))))


class Family(Protocol):
    """A kind of kernel. It keeps what it has learnt of the shapes from one fit to the next."""

    def first_basis(self, lags: Array, n_rows: int, n_sources: int) -> Basis:
        """Choose the columns of the rows, given about how many there would be."""

    def fit(
        self, problems: Sequence[Problem], starts: Sequence[Array], basis: Basis, effort: Effort
    ) -> list[Maximum]:
        """Maximize every target's likelihood. Amplitudes, given and returned, are the basis's."""

    def finer_basis(
        self, problems: Sequence[Problem], fits: Sequence[Array], basis: Basis
    ) -> Basis:
        """Return a basis that would fit clearly better, or else the same one."""

    def freedom(self, problem: Problem, amplitudes: Array, basis: Basis) -> Freedom:
        """Describe the parameters of one target's fit, for its errors."""

    def parameters(self, n_types: int) -> dict[str, float | Array]:
        """Return the fitted shape, by the names of the estimator's attributes."""
