"""Which kernels are fitted. Each target type is solved for the sources that its row allows."""

from collections.abc import Iterator

import numpy as np

from skhawkes._typing import Array


def distinct_rows(mask: Array | None, n_types: int) -> Iterator[tuple[Array, Array]]:
    """Yield the targets that share a system, with their sources. None allows every pair."""
    if mask is None:
        yield np.arange(n_types), np.arange(n_types)
        return
    rows, owners = np.unique(mask, axis=0, return_inverse=True)
    for index, row in enumerate(rows):
        if row.any():
            yield np.flatnonzero(owners.ravel() == index), np.flatnonzero(row)


def unknowns_of(sources: Array, n_nodes: int) -> Array:
    """Return the places of these sources' nodes, in a system that is ordered by source."""
    return (sources[:, None] * n_nodes + np.arange(n_nodes)).ravel()
