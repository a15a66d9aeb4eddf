"""Cut observed time into windows, which scikit-learn's splitters can take as samples."""

from typing import Any

import numpy as np

from skhawkes._checks import check_integer
from skhawkes.events._forms import as_realizations
from skhawkes.events._realization import Realization, assemble


def split_windows(X: Any, n: int) -> list[Realization]:
    """Cut X into n windows of time, in order, so that a splitter or a search can use them.

    Given one realization, a splitter would take its *types* for samples. Give it these instead.

    Parameters
    ----------
    X : X
        One realization or several, in any form.
    n : int
        The number of windows in all, at least the number of realizations. No window spans two
        realizations, and their lengths are as equal as that allows.

    Returns
    -------
    list of n Realization
        Each event is in exactly one. An event on a boundary goes to the later window.

    Examples
    --------
    >>> from skhawkes import split_windows
    >>> [(w.start, w.end, w.times[0]) for w in split_windows([[0, 1, 5, 10]], 2)]
    [(0.0, 5.0, array([0., 1.])), (5.0, 10.0, array([ 5., 10.]))]
    """
    realizations = as_realizations(X)
    if check_integer(n, "n", 1) < len(realizations):
        raise ValueError(
            f"X has {len(realizations)} realizations, and no window can span two. Ask for "
            f"n >= {len(realizations)}, or give X to the splitter as it is."
        )
    durations = np.array([realization.duration for realization in realizations])
    if not durations.any():
        raise ValueError("X covers no time, so it cannot be cut. Give it a start and an end.")
    shares = np.ones(len(realizations), dtype=int)
    for _ in range(n - len(realizations)):
        shares[np.argmax(durations / shares)] += 1
    return [window for each, share in zip(realizations, shares) for window in _cut(each, share)]


def _cut(realization: Realization, n: int) -> list[Realization]:
    edges = np.linspace(realization.start, realization.end, n + 1)
    cuts = [np.searchsorted(times, edges[1:-1]) for times in realization.times]
    pieces = zip(*map(np.split, realization.times, cuts))
    order = realization._row_order
    orders = [None] * n if order is None else np.split(order, np.sum(cuts, axis=0))
    return [
        assemble(times, start, end, realization._types, realization.origin, row_order)
        for times, start, end, row_order in zip(pieces, edges, edges[1:], orders)
    ]
