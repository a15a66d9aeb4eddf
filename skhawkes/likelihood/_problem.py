"""The problem of one target type: maximize Σ w log(x · a) - c · a over amplitudes a ≥ 0."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from skhawkes._typing import Array

# The curvature only steers the steps, so a sample of the rows serves. Its cost is their number
# times the square of their width.
_ROWS_PER_COLUMN, _FEWEST_ROWS, _CHEAP_CURVATURE = 12, 2000, 2e7


class Block(NamedTuple):
    """Rows x, and the number w of events that each stands for."""

    rows: Array
    weights: Array | float = 1.0


class Point(NamedTuple):
    """Amplitudes, with the log-likelihood there, its gradient, and each block's intensities."""

    amplitudes: Array
    value: float
    gradient: Array
    intensities: list[Array]


@dataclass(frozen=True)
class Problem:
    """The first column is the baseline's. Each source then has as many as every other."""

    target: int
    sources: Array
    blocks: Sequence[Block]
    costs: Array

    @property
    def n_events(self) -> float:
        return float(sum(np.mean(weights) * len(rows) for rows, weights in self.blocks))

    def by_source(self, columns: Array) -> Array:
        """Drop the baseline from the last axis, and split that into sources and their columns."""
        n_sources = len(self.sources)
        size = (columns.shape[-1] - 1) // max(n_sources, 1)
        return columns[..., 1:].reshape(*columns.shape[:-1], n_sources, size)

    def at(self, amplitudes: Array) -> Point:
        # Both terms must see the same rounding, or it would pass for a gain.
        rounded = amplitudes.astype(self.blocks[0].rows.dtype)
        value, gradient, intensities = -self.costs @ rounded, -self.costs, []
        for rows, weights in self.blocks:
            intensity = rows @ rounded
            value += np.sum(weights * np.log(intensity, dtype=float))
            gradient = gradient + (weights / intensity).astype(rows.dtype) @ rows
            intensities.append(intensity)
        return Point(amplitudes, float(value), gradient, intensities)

    def curvature(self, point: Point, effort: float = 1) -> Array:
        """Return minus the Hessian, from the rows that tell the most if there are many."""
        width = len(self.costs)
        wanted = effort * max(_ROWS_PER_COLUMN * width, _FEWEST_ROWS, _CHEAP_CURVATURE / width**2)
        parts = list(zip(self.blocks, point.intensities))
        if sum(len(rows) for rows, _ in self.blocks) > 1.5 * wanted:
            parts = [_telling_rows(self, point, wanted)]
        curvature = np.zeros((width, width))
        for (rows, weights), intensity in parts:
            scaled = rows * (np.sqrt(weights) / intensity).astype(rows.dtype)[:, None]
            curvature += scaled.T @ scaled
        return curvature

    def mapped(self, convert: Callable[[Array], Array]) -> Self:
        """Return the problem in other amplitudes, given a linear map of its rows."""
        blocks = [Block(convert(rows), weights) for rows, weights in self.blocks]
        return type(self)(self.target, self.sources, blocks, convert(self.costs[None])[0])

    def in_shapes(self, shapes: Array) -> Self:
        """Make each source's kernel a sum of shapes, given as (source, column, shape)."""

        def convert(rows: Array) -> Array:
            # By columns, since numpy is slow on many short rows.
            narrow = np.empty((len(rows), 1 + shapes.shape[0] * shapes.shape[2]), rows.dtype, "F")
            narrow[:, 0] = rows[:, 0]
            narrow[:, 1:] = self.sums(rows, shapes).swapaxes(0, 1).reshape(len(rows), -1)
            return narrow

        return self.mapped(convert)

    def sums(self, rows: Array, shapes: Array) -> Array:
        """Return the effect of each shape of each source, as (source, row, shape)."""
        by_source = rows[:, 1:].reshape(len(rows), *shapes.shape[:2])
        return by_source.swapaxes(0, 1) @ shapes.astype(rows.dtype)


def _telling_rows(problem: Problem, point: Point, wanted: float) -> tuple[Block, Array]:
    """Draw about as many rows for each column, so that one with few events keeps them all."""
    events = point.amplitudes * (point.gradient + problem.costs)
    scales = point.amplitudes / (events + 1)
    total = float(scales @ (point.gradient + problem.costs))
    drawn, passed = [], 0.5
    for (rows, weights), intensity in zip(problem.blocks, point.intensities):
        interest = (rows @ scales.astype(rows.dtype)) / intensity * weights
        chances = np.minimum(wanted / total * interest.astype(float), 1)
        ends = passed + np.cumsum(chances)
        picks = np.flatnonzero(np.diff(np.floor(ends), prepend=np.floor(passed)))
        passed = ends[-1]
        drawn.append((rows[picks], (weights / chances)[picks], intensity[picks]))
    rows, weights, intensity = map(np.concatenate, zip(*drawn))
    return Block(rows, weights), intensity
