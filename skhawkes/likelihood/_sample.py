"""The rows that are kept in memory, and how a pass over all events makes up for the rest.

Where there are too many events, a fixed share of them stands for all. A pass then finds by how
much the sample's gradient is off, and the sample's problem is tilted to agree with it. The sample
thus gives only the curvature, and the maximum that the passes approach is that of all the events.
"""

from collections.abc import Sequence

import numpy as np

from skhawkes._typing import Array
from skhawkes.likelihood._problem import Block, Problem
from skhawkes.likelihood._rows import Chunk
from skhawkes.likelihood._unseen import Onset

MOST_CELLS, MOST_ROWS = 100_000_000, 400_000
_FEWEST_ROWS, _FEWEST_ROWS_PER_COLUMN = 1000, 2


def shares_to_keep(n_events: Array, n_early: Array, widths: Array) -> Array:
    """Return the share of each type's (late, early) events to keep. Rare kinds keep them all."""
    caps = np.geomspace(MOST_ROWS, _FEWEST_ROWS, 100)
    fits = np.minimum(n_events, caps[:, None]) @ widths <= MOST_CELLS
    cap = np.maximum(caps[fits.argmax() if fits.any() else -1], _FEWEST_ROWS_PER_COLUMN * widths)
    late = cap / np.maximum(n_events, 1)
    early = np.maximum(late, _FEWEST_ROWS / np.maximum(n_early, 1))
    return np.minimum(np.column_stack([late, early]), 1)


class Sample:
    """The rows of one target. Until corrected, they count only for the events that they are."""

    def __init__(
        self, target: int, sources: Array, chunks: Sequence[Chunk], shares: Array, n_events: int
    ) -> None:
        self.target, self.sources, self.chunks = target, sources, chunks
        n_rows, n_early = np.sum([(len(each.rows), len(each.early)) for each in chunks], axis=0)
        self.is_partial = n_rows < n_events
        self._thinning = n_events / n_rows
        # The numbers of events that a late row and an early one stand for.
        self._late, self._early = n_events / shares / ([n_rows - n_early, n_early] @ (1 / shares))
        self._tilt: Array | None = None
        self._missed: list[Block] = []
        self._missed_tails, self._missed_logs = np.zeros(1), 0.0

    def problem(self, costs: Array) -> Problem:
        if self._tilt is None:
            return self.uncorrected(costs)
        costs = costs - np.minimum(self._tilt, costs / 2)
        return Problem(self.target, self.sources, self._blocks(1) + self._missed, costs)

    def uncorrected(self, costs: Array) -> Problem:
        blocks = self._blocks(1 / self._thinning)
        return Problem(self.target, self.sources, blocks, costs / self._thinning)

    def log_likelihood(self, value: float) -> float:
        """Turn the value of the `problem` into that of all the events."""
        return value * self._thinning if self._tilt is None else value + self._missed_logs

    def correct(self, amplitudes: Array, costs: Array, sums: Array) -> None:
        """Agree with all the events, given the `log_sums` of their rows at some amplitudes."""
        [logs], gradient, tails = np.split(sums, [1, 1 + len(costs)])
        own = Problem(self.target, self.sources, self._blocks(1), 0 * costs).at(amplitudes)
        excess = gradient - own.gradient
        # A tilt has no curvature. So what the sample misses of a column goes to a row of its own.
        missed_share = np.maximum(excess, 0) / np.maximum(gradient, 1e-300)
        self._tilt = np.minimum(excess * (1 - missed_share), costs / 2)
        self._missed = _lone_rows(amplitudes, amplitudes * (excess - self._tilt))
        self._missed_logs = logs - own.value - self._tilt @ amplitudes
        pairs = zip(self.chunks, own.intensities)
        self._missed_tails = tails - sum(self._early / at[c.early] @ c.tails for c, at in pairs)

    def onset(self, amplitudes: Array, past: Array, cost: float) -> Onset:
        """Describe the effect of an unknown past, whose kernels sum to the amplitudes `past`."""
        lifts = [tails @ past / (rows[early] @ amplitudes) for rows, early, tails in self.chunks]
        return Onset(np.concatenate(lifts), self._early, cost - np.sum(self._missed_tails * past))

    def distance(self, before: Array, after: Array) -> float:
        """Return about the nats that one fit would lose if the other were true."""
        pair, total = np.column_stack([after, before]).astype(np.float32), 0.0
        for rows, weights in self._blocks(1) + self._missed:
            ratios = np.divide(*(rows @ pair).T, dtype=float)
            total += np.sum(weights * (ratios - 1 - np.log(ratios)))
        return total

    def _blocks(self, scale: float) -> list[Block]:
        if not self.is_partial:
            return [Block(chunk.rows) for chunk in self.chunks]
        blocks = []
        for rows, early, _ in self.chunks:
            weights = np.full(len(rows), scale * self._late)
            weights[early] = scale * self._early
            blocks.append(Block(rows, weights))
        return blocks


def _lone_rows(amplitudes: Array, counts: Array) -> list[Block]:
    """Return rows of events that have one cause each, and an intensity of 1."""
    columns = np.flatnonzero(counts > 1e-3)
    rows = np.zeros((len(columns), len(counts)), np.float32)
    rows[:, 0] = 1e-9 / amplitudes[0]  # lest a shape that leaves the column make it impossible
    rows[np.arange(len(columns)), columns] = 1 / amplitudes[columns]
    return [Block(rows, counts[columns])] if len(columns) else []


def log_sums(amplitudes: dict[int, Array], target: int, chunk: Chunk) -> Array:
    """Return Σ log(x · a), then its gradient, and then the sum of the tails over x · a."""
    intensity = chunk.rows @ amplitudes[target].astype(np.float32)
    inverse = 1 / intensity
    logs = np.log(intensity, dtype=float).sum()
    return np.concatenate([[logs], inverse @ chunk.rows, inverse[chunk.early] @ chunk.tails])
