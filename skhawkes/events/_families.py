"""Realizations that are each one family: a root, and its descendants until they die out."""

from collections.abc import Sequence

import numpy as np

from skhawkes.events._realization import Realization, replace

_LEAST_FAMILIES = 10
# A family that died out was watched for ever. This many times the longest life does as well.
_FOLLOW_UP = 10


def is_rooted(realization: Realization) -> bool:
    """Tell a realization whose whole history is at its start, as ``start="first"`` makes it."""
    history = realization.history
    return history is not None and history.start == realization.start and any(history.n_events)


def is_open(realization: Realization) -> bool:
    """Tell a rooted realization that was given no end, and so ends at its last event."""
    lasts = (times[-1] for times in realization.times if len(times))
    return is_rooted(realization) and max(lasts, default=realization.start) == realization.end


def family_span(realizations: Sequence[Realization]) -> float | None:
    """Return for how long to follow families that have no end, or None if these are not such.

    A window that ends at its last event is right for a sequence that was cut off there. For a
    family it hides that the last events had no children, and that many roots had none. Those
    barren roots tell the two apart: nobody keeps a sequence that has nothing to score.
    """
    families = list(filter(is_open, realizations))
    n_barren = sum(not each.duration for each in families)
    if len(families) < _LEAST_FAMILIES or n_barren < len(families) / 10:
        return None
    return _FOLLOW_UP * max(each.duration for each in families) or None


def followed_up(realization: Realization, span: float | None) -> Realization:
    """Add the silence that followed a family's last event."""
    if span is None or not is_open(realization):
        return realization
    return replace(realization, end=realization.start + max(span, 2 * realization.duration))


def die_out(realizations: Sequence[Realization]) -> bool:
    """Tell families, of which the smallest are the commonest or whose events thin out."""
    sizes = np.array([each.n_events.sum() for each in realizations])
    if len(sizes) < _LEAST_FAMILIES:
        return not sizes.all()  # too few to judge, but for a root with no children
    distinct, counts = np.unique(sizes, return_counts=True)
    if counts[0] >= max(counts.max(), 0.15 * len(sizes)) and distinct[-1] >= 3 * distinct[0]:
        return True
    places = [_mean_place(each) for each, size in zip(realizations, sizes) if size > 2]
    return len(places) >= _LEAST_FAMILIES and bool(np.mean(places) < 0.25)


def _mean_place(realization: Realization) -> float:
    """Return where the events lie on average, from 0 at the window's start to 1 at its end."""
    sample = np.concatenate([times[:: 1 + len(times) // 256] for times in realization.times])
    inner = sample[(realization.start < sample) & (sample < realization.end)]
    return (inner.mean() - realization.start) / realization.duration if len(inner) else 0.5
