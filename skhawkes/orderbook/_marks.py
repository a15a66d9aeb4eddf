"""What each event carries besides its time: its size, its cause and the book that it left."""

import numpy as np

from skhawkes._typing import Array
from skhawkes.orderbook._rule import Events, Orders

MARKS = ("size", "spread", "ask_size", "bid_size", "cause")
_CAUSES = np.array([None, "trade", "limit", "cancel"], dtype=object)
_PRICE_DIGITS = 12


def marks_of(events: Events, orders: Orders) -> dict[str, Array]:
    price, size = orders.price[events.row], orders.size[events.row]
    columns = events.size, _spreads(price), size[:, 0], size[:, 1], _CAUSES[events.cause // 2]
    return dict(zip(MARKS, columns))


def _spreads(price: Array) -> Array:
    """Return equal spreads as equal numbers. With a side empty, take the widest of the others."""
    spread, highest = price[:, 0] - price[:, 1], np.fmax.reduce(np.abs(price), axis=1)
    # Decimal prices are inexact in binary, and their error would split one tick into classes.
    scale = 10.0 ** (_PRICE_DIGITS - np.ceil(np.log10(np.fmax(highest, 1e-10))))
    spread = np.rint(spread * scale) / scale
    return np.nan_to_num(spread, nan=np.fmax.reduce(spread, initial=0.0))
