"""Which kernels are fitted. Each target type is solved for the sources that its row allows."""

from collections.abc import Iterator

import numpy as np

from skhawkes._typing import Array


def full_mask(mask: Array | None, n_types: int) -> Array:
    """None allows every pair."""
    return np.ones((n_types, n_types), bool) if mask is None else mask


def distinct_rows(mask: Array) -> Iterator[tuple[Array, Array]]:
    """Yield the targets that share a system, with their sources."""
    targets: dict[bytes, list[int]] = {}
    for target in np.flatnonzero(mask.any(axis=1)).tolist():
        targets.setdefault(mask[target].tobytes(), []).append(target)
    for alike in targets.values():
        yield np.array(alike), np.flatnonzero(mask[alike[0]])


def unknowns_of(sources: Array, n_nodes: int) -> Array:
    """Return the places of these sources' nodes, in a system that is ordered by source."""
    return (sources[:, None] * n_nodes + np.arange(n_nodes)).ravel()
