"""The normalized cumulated kernels of the paper's appendix."""

from itertools import product
from typing import Any, Self

import numpy as np

from skhawkes._typing import Array, Names
from skhawkes.orderbook._rule import symmetry_of
from skhawkes.plot import _canvas, _pairs

_MOST_BLOCKS = 8
# By (target, source), with 0 for the ask: symmetry shows as a dashed line on a solid one.
_IN_A_BLOCK = {
    (0, 0): ("a → a", {"color": _canvas.BLUE}),
    (1, 1): ("b → b", {"color": _canvas.BLUE, "linestyle": "--"}),
    (1, 0): ("a → b", {"color": _canvas.ORANGE}),
    (0, 1): ("b → a", {"color": _canvas.ORANGE, "linestyle": "--"}),
}


class CumulatedKernelDisplay:
    """The share of each type whose parent is of each type and at most a given lag old.

    The order book's types are drawn in 2 × 2 blocks, with ask and bid in one panel.

    Parameters
    ----------
    lags : ndarray of shape (n,)
        Positive lags.
    values : ndarray of shape (D, D, n)
        See `HawkesModel.cumulated_kernels`.
    types : sequence of D names, optional

    Attributes
    ----------
    figure_ : Figure
    axes_ : ndarray of Axes

    Examples
    --------
    >>> from skhawkes.datasets import make_order_book
    >>> from skhawkes.plot import CumulatedKernelDisplay
    >>> _, truth = make_order_book(10, return_model=True)
    >>> CumulatedKernelDisplay.from_estimator(truth).axes_.shape
    (4, 4)
    """

    def __init__(self, lags: Array, values: Array, *, types: Names | None = None) -> None:
        self.lags = lags
        self.values = values
        self.types = tuple(range(len(values)) if types is None else types)

    @classmethod
    def from_estimator(cls, estimator: Any, **options: Any) -> Self:
        """Draw the cumulated kernels of a fit.

        Parameters
        ----------
        estimator : fitted estimator or HawkesModel
        **options
            Passed to `plot`.

        Returns
        -------
        CumulatedKernelDisplay
        """
        model = _canvas.model_of(estimator)
        lags = np.geomspace(min(model.lags[1], model.lags[-1] / 100), model.lags[-1], 200)
        values = model.cumulated_kernels(lags, normalize=True)
        return cls(lags, values, types=model.types).plot(**options)

    def plot(self, ax: Any = None, *, pairs: Any = None) -> Self:
        """Draw the panels.

        Parameters
        ----------
        ax : Axes or array of Axes, optional
            One for each panel, or one to divide. By default, a new figure.
        pairs : list of (source, target), optional
            The pairs to draw, each in a panel of its own.

        Returns
        -------
        self
        """
        sides = symmetry_of(self.types)
        if pairs is None and 2 * len(sides) == len(self.types) <= 2 * _MOST_BLOCKS:
            grid = self._draw_blocks(sides, ax)
        else:
            grid = _pairs.PairGrid(self.types, self.values[..., -1], pairs, ax)
            for panel, pair in grid:
                panel.plot(self.lags, self.values[pair], **_pairs.POSITIVE)
        drawn = np.concatenate([line.get_ydata() for panel, _ in grid for line in panel.lines])
        limits = self.lags[[0, -1]], _pairs.linear_limits(drawn)
        title = "Cumulated kernels\nThe share of events with such a parent within the lag"
        grid.finish(title, "share", limits, ("log", "linear"))
        self.axes_, self.figure_ = grid.axes, grid.axes.flat[0].figure
        return self

    def _draw_blocks(self, sides: list[tuple[str, str]], ax: Any) -> _pairs.PairGrid:
        kinds = tuple(ask[0] + ask[2:] for ask, _ in sides)
        places = [[self.types.index(name) for name in pair] for pair in sides]
        grid = _pairs.PairGrid(kinds, np.empty(0), None, ax)
        for (panel, (to, of)), ((i, j), (_, style)) in product(grid, _IN_A_BLOCK.items()):
            panel.plot(self.lags, self.values[places[to][i], places[of][j]], **style)
        _canvas.add_legend(grid.axes, list(_IN_A_BLOCK.values()), grid.is_own)
        return grid
