"""The Level-I rule: what each order did to the best quotes. Every feed goes through it."""

from typing import NamedTuple

import numpy as np

from skhawkes._typing import Array

EVENT_TYPES = ("Pa", "Pb", "Ta", "Tb", "La", "Lb", "Ca", "Cb")
"""Mid-price up and down; then trades, limit orders and cancellations, at the ask and the bid."""

SYMMETRY = (("Pa", "Pb"), ("Ta", "Tb"), ("La", "Lb"), ("Ca", "Cb"))
"""The exchange of ask and bid, for the `symmetry` of `WienerHopfHawkes`."""

PRICE, TRADE, LIMIT, CANCEL = 0, 2, 4, 6  # the ask's type; the bid's is the next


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


def level_one_events(orders: Orders) -> Events:
    """Compare the best quotes before and after each order. The first row has no "before"."""
    before, after, traded = orders.price[:-1], orders.price[1:], orders.traded[1:]
    counts = ~orders.is_snapshot[1:]
    step = after - before
    mid_step = step[:, 0] + step[:, 1]
    tolerance = 1e-13 * np.abs(after[:, 0])  # decimal prices that cancel do not quite, in binary
    moved = counts & (np.abs(mid_step) > tolerance)

    # With a side empty there is no mid-price, and only orders that move no price can be told.
    held = (step == 0) | (np.isnan(before) & np.isnan(after))
    still = counts & ((np.abs(mid_step) <= tolerance) | (held[:, 0] & held[:, 1]))
    growth = np.where(
        held,
        np.diff(orders.size, axis=0),
        np.where(step * [-1, 1] > 0, orders.size[1:], -orders.size[:-1]),
    )
    is_trade = (traded > 0) & ((growth < 0) | (traded[:, ::-1] == 0))

    happened = still[:, None] & (growth != 0) & ~np.isnan(after)
    happened[moved, (mid_step[moved] < 0).astype(int)] = True
    row, side = np.nonzero(happened)
    is_trade, growth = is_trade[row, side], growth[row, side]
    kind = np.select([moved[row], is_trade, growth > 0], [PRICE, TRADE, LIMIT], CANCEL)
    size = np.where(is_trade, traded[row, side], np.abs(growth))
    return Events(orders.time[1:][row], kind + side, size)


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
