"""The Level-I rule: what each order did to the best quotes. Every feed goes through it."""

import re
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from skhawkes._typing import Array

EVENT_TYPES = ("Pa", "Pb", "Ta", "Tb", "La", "Lb", "Ca", "Cb")
"""Mid-price up and down; then trades, limit orders and cancellations, at the ask and the bid."""

SYMMETRY = (("Pa", "Pb"), ("Ta", "Tb"), ("La", "Lb"), ("Ca", "Cb"))
"""The exchange of ask and bid, for the `symmetry` of `WienerHopfHawkes`."""

PRICE, TRADE, LIMIT, CANCEL = 0, 2, 4, 6  # the ask's type; the bid's is the next


def symmetry_of(types: Sequence[Hashable]) -> list[tuple[str, str]]:
    """Pair each ask with its bid, among types that `size_bins` may have split.

    Parameters
    ----------
    types : sequence of names
        The types of a realization that a feed's reader returned.

    Returns
    -------
    list of pairs
        For the `symmetry` of `WienerHopfHawkes`.

    Examples
    --------
    >>> from skhawkes.orderbook import symmetry_of
    >>> symmetry_of(["Pa", "Pb", "Ta size<10", "Tb size<10"])
    [('Pa', 'Pb'), ('Ta size<10', 'Tb size<10')]
    """
    asks = [name for name in map(str, types) if re.fullmatch("[PTLC]a( .*)?", name)]
    return [(ask, bid) for ask in asks if (bid := f"{ask[0]}b{ask[2:]}") in types]


class Orders(NamedTuple):
    """A row for each order. Columns, where there are two, are the ask and the bid."""

    time: Array
    price: Array  # (n, 2) best prices after the order, NaN where a side is empty
    size: Array  # (n, 2) best sizes after the order
    traded: Array  # (n, 2) size executed against each side; against both if the side is unknown
    is_snapshot: Array  # the row restates the book, so the row before it is not its "before"


class Events(NamedTuple):
    time: Array
    label: Array
    size: Array
    cause: Array  # TRADE, LIMIT or CANCEL, for a move of the price as for any other
    row: Array  # of the order

    def take(self, rows: Array | slice) -> "Events":
        return Events(*(field[rows] for field in self))


def level_one_events(orders: Orders) -> Events:
    """Compare the best quotes before and after each order. The first row has no "before"."""
    before, after, traded = orders.price[:-1], orders.price[1:], orders.traded[1:]
    counts = ~orders.is_snapshot[1:]
    step = after - before
    mid_step = step[:, 0] + step[:, 1]
    # Decimal prices that cancel do not quite, in binary.
    tolerance = 1e-13 * (np.abs(after[:, 0]) + np.abs(after[:, 1]))
    moved = counts & (np.abs(mid_step) > tolerance)

    # With a side empty there is no mid-price, and only orders that move no price can be told.
    held = (step == 0) | (np.isnan(before) & np.isnan(after))
    still = counts & ((np.abs(mid_step) <= tolerance) | (held[:, 0] & held[:, 1]))
    growth = np.where(
        held,
        np.diff(orders.size, axis=0),
        np.where(step * [-1, 1] > 0, orders.size[1:], -orders.size[:-1]),
    )
    is_trade = (traded > 0) & ((growth < 0) | ((traded[:, ::-1] == 0) & still[:, None]))

    happened = still[:, None] & (growth != 0) & ~np.isnan(after)
    movers = np.flatnonzero(moved)
    happened[movers, _moving_side(step[movers], is_trade[movers], growth[movers])] = True
    row, side = np.nonzero(happened)
    is_trade, growth = is_trade[row, side], growth[row, side]
    cause = np.select([is_trade, growth > 0], [TRADE, LIMIT], CANCEL)
    label = np.where(moved[row], PRICE + (mid_step[row] < 0), cause + side)
    # Sizes are decimal, and a difference must not fall just short of a cut between classes.
    size = np.where(is_trade, traded[row, side], np.abs(growth)).round(9)
    return Events(orders.time[1:][row], label, size, cause, row + 1)


def _moving_side(step: Array, is_trade: Array, growth: Array) -> Array:
    """Return the side that moved the mid-price. Of two, a trade counts first, a cancel last."""
    leads = step * (step[:, :1] + step[:, 1:]) > 0
    rank = leads * (1 + 2 * is_trade + (growth > 0))
    return (rank[:, 1] > rank[:, 0]).astype(int)


def depletion(price: Array, size: Array) -> Array:
    """Return what each row after the first took from each side: infinity if it took the level."""
    before, after = price[:-1], price[1:]
    retreats = ((after - before) * [1, -1] > 0) | (np.isnan(after) & ~np.isnan(before))
    return np.where(retreats, np.inf, np.where(after == before, size[:-1] - size[1:], 0))


def join_rows(rows: Orders, continues: Array) -> Orders:
    """Join each row for which `continues` holds to the row before it, as one order."""
    first = np.flatnonzero(~continues)
    if len(first) == len(continues):
        return rows
    last = np.append(first[1:], len(continues)) - 1
    return Orders(
        rows.time[first],
        rows.price[last],
        rows.size[last],
        np.add.reduceat(rows.traded, first),
        np.logical_or.reduceat(rows.is_snapshot, first),
    )
