"""Match trades to the falls in the best sizes that they caused."""

from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from skhawkes._compile import compiled
from skhawkes._errors import OptionError
from skhawkes._typing import Array
from skhawkes._warnings import warn
from skhawkes.orderbook._epoch import NANOSECONDS
from skhawkes.orderbook._rule import Orders, depletion

_NONE = -1
_NEIGHBOURS = 4  # the falls on either side of a trade that it is compared with


class Fills(NamedTuple):
    """Trades, in order of time."""

    time: Array
    price: Array
    size: Array


class _Falls(NamedTuple):
    """The falls of one side. Its prices, and its fills', are signed so that higher is deeper."""

    time: Array
    price: Array
    size: Array
    is_whole: Array  # the level is gone, so its trades may have been larger than it


# Returns the fall that each fill caused, or _NONE.
_Matcher = Callable[[_Falls, Fills, int], Array]


def check_tolerance(tolerance: Any) -> int:
    """Return the tolerance in nanoseconds."""
    if not isinstance(tolerance, Real) or not 0 <= float(tolerance) <= 3600:
        message = f"tolerance must be from 0 to 3600 seconds; got {tolerance!r}."
        raise OptionError(message, "tolerance")
    return round(float(tolerance) * NANOSECONDS)


def match_trades(
    quotes: Orders, fills: Fills, sides: Array, tolerance: int, *, any_order: bool = False
) -> tuple[Array, Array]:
    """Return the size traded at each quote (n, 2), and which trades found a quote.

    Where a quote is as likely to come before its trade as after it, `any_order` first pairs those
    that agree exactly, lest a later cancellation be taken for the trade.
    """
    matchers = (_match_nearest, _match_in_order) if any_order else (_match_in_order,)
    taken, traded = depletion(quotes.price, quotes.size), np.zeros_like(quotes.size)
    time, is_matched = np.maximum.accumulate(quotes.time), np.zeros(len(sides), dtype=bool)
    for side, sign in enumerate((1, -1)):
        before = np.flatnonzero(taken[:, side] > 0)
        fallen, shown = taken[before, side], quotes.size[before, side]
        price = sign * quotes.price[before, side]
        falls = _Falls(time[before + 1], price, np.minimum(fallen, shown), np.isinf(fallen))
        hits = np.flatnonzero((sides != -sign) & ~is_matched)
        own = Fills(fills.time[hits], sign * fills.price[hits], fills.size[hits])
        owners = _match_in_turn(matchers, falls, own, tolerance)
        hits, owners = hits[owners != _NONE], owners[owners != _NONE]
        np.add.at(traded[:, side], before[owners] + 1, fills.size[hits])
        is_matched[hits] = True
    return traded, is_matched


def warn_of_unmatched(
    is_matched: Array,
    advice: str = "If the two clocks differ, raise tolerance.",
    options: Sequence[str] = ("tolerance",),
) -> None:
    if len(is_matched) >= 20 and is_matched.mean() < 0.5:
        warn(
            f"{(~is_matched).sum():,} of {len(is_matched):,} trades match no change of the quotes, "
            f"so they make no event. {advice}",
            options=options,
        )


def _match_in_turn(
    matchers: Sequence[_Matcher], falls: _Falls, fills: Fills, tolerance: int
) -> Array:
    """Let each matcher work on the falls and the fills that those before it left."""
    owners = np.full(len(fills.time), _NONE)
    for match in matchers:
        free = np.delete(np.arange(len(falls.time)), owners[owners != _NONE])
        waiting = np.flatnonzero(owners == _NONE)
        if len(free) and len(waiting):
            left = _Falls(*(f[free] for f in falls)), Fills(*(f[waiting] for f in fills))
            found = match(*left, tolerance)
            owners[waiting] = np.where(found == _NONE, _NONE, free[found])
    return owners


def _match_in_order(falls: _Falls, fills: Fills, tolerance: int) -> Array:
    owners = np.full(len(fills.time), _NONE)
    _match_next_falls(falls, fills, tolerance, owners)
    # Some venues stamp the quote first. Only an exact size is evidence enough for that.
    previous = np.searchsorted(falls.time, fills.time) - 1
    fits = (owners == _NONE) & (previous >= 0) & ~np.isin(previous, owners)
    fits &= _agree(falls, previous, fills, tolerance)
    return np.where(owners == _NONE, _first_claims(previous, fits), owners)


@compiled
def _match_next_falls(falls: _Falls, fills: Fills, tolerance: int, owners: Array) -> None:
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
            if not falls.is_whole[fall] and abs(volume - falls.size[fall]) <= 1e-9 * volume:
                break  # the rest caused a later fall


def _match_nearest(falls: _Falls, fills: Fills, tolerance: int) -> Array:
    """Give the fills of each instant, as one order, the nearest fall of their price and size."""
    _, first, order = np.unique(fills.time, return_index=True, return_inverse=True)
    sweeps = Fills(fills.time[first], fills.price[first], np.add.reduceat(fills.size, first))
    around = (
        np.searchsorted(falls.time, sweeps.time) + np.arange(-_NEIGHBOURS, _NEIGHBOURS)[:, None]
    )
    around = around.clip(0, len(falls.time) - 1)
    fits = _agree(falls, around, sweeps, tolerance) & (falls.price[around] == sweeps.price)
    lags = np.where(fits, np.abs(falls.time[around] - sweeps.time), np.inf)
    nearest = around[lags.argmin(axis=0), np.arange(len(first))]
    return _first_claims(nearest, fits.any(axis=0))[order]


def _agree(falls: _Falls, rows: Array, fills: Fills, tolerance: int) -> Array:
    """Tell whether each fill has the time and the size to have caused the fall in its row."""
    size = np.where(falls.is_whole[rows], np.minimum(fills.size, falls.size[rows]), fills.size)
    is_near = np.abs(fills.time - falls.time[rows]) <= tolerance
    is_hidden = fills.price < falls.price[rows]
    return is_near & ~is_hidden & np.isclose(falls.size[rows], size, rtol=1e-9, atol=0)


def _first_claims(rows: Array, fits: Array) -> Array:
    owners = np.full(len(rows), _NONE)
    claimed, first = np.unique(rows[fits], return_index=True)
    owners[np.flatnonzero(fits)[first]] = claimed
    return owners
