"""Match trades to the falls in the best sizes that they caused."""

from typing import NamedTuple

import numpy as np

from skhawkes._compile import compiled
from skhawkes._typing import Array
from skhawkes.orderbook._frames import Quotes, Trades
from skhawkes.orderbook._rule import depletion

_NONE = -1


class _Rows(NamedTuple):
    """The falls or the trades of one side. Prices are signed, so that higher is deeper."""

    time: Array
    price: Array
    size: Array


def match_trades(quotes: Quotes, trades: Trades, tolerance: int) -> tuple[Array, Array]:
    """Return the size traded at each quote (n, 2), and which trades found a quote."""
    taken, traded = depletion(quotes.price, quotes.size), np.zeros_like(quotes.size)
    is_matched = np.zeros(len(trades.time), dtype=bool)
    for side, sign in enumerate((1, -1)):
        before = np.flatnonzero(taken[:, side] > 0)
        hits = np.flatnonzero((trades.side != -sign) & ~is_matched)
        if not len(before):
            continue
        falls = _Rows(
            quotes.time[before + 1], sign * quotes.price[before, side], taken[before, side]
        )
        fills = _Rows(trades.time[hits], sign * trades.price[hits], trades.size[hits])
        owners = np.full(len(hits), _NONE)
        _match_next_falls(falls, fills, tolerance, owners)
        _match_previous_falls(falls, fills, tolerance, owners)
        hits, owners = hits[owners != _NONE], owners[owners != _NONE]
        np.add.at(traded[:, side], before[owners] + 1, trades.size[hits])
        is_matched[hits] = True
    return traded, is_matched


@compiled
def _match_next_falls(falls: _Rows, fills: _Rows, tolerance: int, owners: Array) -> None:
    waiting = 0
    for fall in range(len(falls.time)):
        while waiting < len(owners) and fills.time[waiting] < falls.time[fall] - tolerance:
            waiting += 1
        volume = 0.0
        while waiting < len(owners) and fills.time[waiting] <= falls.time[fall]:
            if not fills.price[waiting] < falls.price[fall]:  # inside the spread, it was hidden
                owners[waiting] = fall
                volume += fills.size[waiting]
            waiting += 1
            if abs(volume - falls.size[fall]) <= 1e-9 * volume:  # the rest caused a later fall
                break


def _match_previous_falls(falls: _Rows, fills: _Rows, tolerance: int, owners: Array) -> None:
    """Some venues stamp the quote first. Only an exact size is evidence enough for that."""
    previous = np.searchsorted(falls.time, fills.time) - 1
    fits = (owners == _NONE) & (previous >= 0) & ~np.isin(previous, owners)
    fits &= fills.time - falls.time[previous] <= tolerance
    fits &= np.isclose(falls.size[previous], fills.size, rtol=1e-9, atol=0)
    fits &= ~(fills.price < falls.price[previous])
    explained, first = np.unique(previous[fits], return_index=True)
    owners[np.flatnonzero(fits)[first]] = explained
