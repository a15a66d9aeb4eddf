"""Feeds that give the best quotes in one table and the trades in another."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skhawkes._checks import check_option
from skhawkes._compile import compiled
from skhawkes._typing import Array
from skhawkes.events._columns import named_column
from skhawkes.events._io._numbers import as_text, cell_error, parse_numbers
from skhawkes.events._realization import Realization
from skhawkes.events._tables import evident_time_column, is_table, with_time_column
from skhawkes.exceptions import warn
from skhawkes.orderbook._epoch import UNITS, epoch_nanoseconds
from skhawkes.orderbook._instruments import only_one
from skhawkes.orderbook._rule import Orders, depletion, level_one_events
from skhawkes.orderbook._sessions import NANOSECONDS, Sessions

_SIZE_NAMES = ("amount", "size", "qty", "quantity", "volume", "sz")
_SIDES = {
    **dict.fromkeys(["buy", "b", "buyer", "1", "+1", "1.0"], 1),
    **dict.fromkeys(["sell", "s", "seller", "-1", "-1.0"], -1),
    **dict.fromkeys(["unknown", "n", "none", "", "0", "0.0"], 0),
}


def from_quotes_and_trades(
    quotes: Any,
    trades: Any,
    *,
    tolerance: float = 0.05,
    time_unit: str | None = None,
    symbol: str | None = None,
    hours: Any = None,
    timezone: Any = None,
    size_bins: Any = None,
) -> list[Realization]:
    """Turn a table of best quotes and a table of trades into Level-I events.

    Each trade is matched to the next change of the quotes that takes from the side it hit. Events
    carry the time of the quote, and only the span that both tables cover is used.

    Such a feed cannot tell apart the orders between two quotes: only their net effect shows. So a
    cancellation beside a trade is part of the trade, and a trade that is replenished before the
    next quote is no event, or a limit order.

    Parameters
    ----------
    quotes : DataFrame
        A time, ``ask_price``, ``bid_price``, ``ask_size`` and ``bid_size`` (or ``ask_amount`` and
        so on). An empty side has no price, or a size of 0.
    trades : DataFrame
        A time, a ``size`` or ``amount``, and at least one of ``price`` and ``side``. The side is
        the aggressor's: "buy", "sell" or "unknown", or else 1, -1 or 0.
    tolerance : float, default=0.05
        The most seconds between a trade and its quote.
    time_unit : {"s", "ms", "us", "ns"}, optional
        The unit of times that are numbers. By default it is told from their size if they count
        from 1970, and is otherwise seconds.
    symbol : str, optional
        The value to keep in a column ``symbol``, if it has several.
    hours, timezone, size_bins
        As in `read_databento`. Datetimes need no `timezone`: `hours` are then on their own clock.

    Returns
    -------
    list of Realization
        Times are in seconds after the local midnight that is each one's ``origin``.

    Examples
    --------
    >>> import pandas as pd
    >>> from skhawkes.orderbook import from_quotes_and_trades
    >>> quotes = pd.DataFrame({"time": [0, 1, 2], "ask_size": [9, 7, 4]})
    >>> quotes = quotes.assign(ask_price=101, bid_price=99, bid_size=5)
    >>> trades = pd.DataFrame({"time": [1, 3], "side": "buy", "size": 2})
    >>> [day] = from_quotes_and_trades(quotes, trades)
    >>> {name: t for name, t in zip(day.types, day.times) if len(t)}
    {'Ta': array([1.]), 'Ca': array([2.])}
    """
    sessions = Sessions(hours, timezone, size_bins)
    if time_unit is not None:
        check_option(time_unit, "time_unit", UNITS)
    book, prints = Quotes(quotes, time_unit, symbol), Trades(trades, time_unit, symbol)
    return match(book, prints, tolerance, sessions)


class _Table:
    """The rows of one instrument, in order of time."""

    def __init__(self, table: Any, time_unit: str | None, symbol: str | None) -> None:
        self._kind = type(self).__name__.lower()
        if not is_table(table) or not len(table):
            raise ValueError(f"The {self._kind} must be a DataFrame, with at least one row.")
        frame = with_time_column(table)
        column = named_column(list(frame.columns), ["symbol"]) or "symbol"
        frame = only_one(frame, column, symbol, "symbol")
        self.symbol = str(frame[column].iloc[0]).strip() if column in frame else None
        if (time := evident_time_column(frame)) is None:
            raise self._lacking(frame, "time")
        times, self.zone = epoch_nanoseconds(frame[time], time_unit)
        for name, advice in (("exchange", "Keep one."), ("date", "Join it to the time.")):
            other = named_column(list(frame.columns), [name])
            matters = name == "exchange" or np.abs(times).max() < 2 * 86_400 * NANOSECONDS
            if other not in (None, time) and matters and frame[other].nunique() > 1:
                raise ValueError(f"The {self._kind} have more than one {other!r}. {advice}")
        self.has_own_clock = frame[time].dtype.kind in "Mm" or self.zone is None
        rows = np.arange(len(times))[:: -1 if times[0] > times[-1] else 1]
        rows = rows[np.argsort(times[rows], kind="stable")]
        self._frame, self.time = frame.iloc[rows], times[rows]

    def _column(self, names: Sequence[str]) -> Hashable | None:
        return named_column(list(self._frame.columns), names)

    def _numbers(self, name: str, spellings: Sequence[str], *, sparse: bool = True) -> Array:
        if (column := self._column(spellings)) is None:
            raise self._lacking(self._frame, name)
        numbers = parse_numbers(self._frame[column], sparse=sparse)
        # Through text, a float32 becomes the same decimal as in the other table.
        return (numbers.astype(str) if numbers.dtype == np.float32 else numbers).astype(float)

    def _lacking(self, frame: pd.DataFrame, name: str) -> ValueError:
        return ValueError(f"The {self._kind} need a column {name!r}; they have {list(frame)[:30]}.")


class Quotes(_Table):
    def __init__(self, table: Any, time_unit: str | None, symbol: str | None) -> None:
        super().__init__(table, time_unit, symbol)
        self.price, size = (
            np.stack(
                [
                    self._numbers(f"{side}_{name}", [side + ending for ending in endings])
                    for side in ("ask", "bid")
                ],
                axis=1,
            )
            for name, endings in (("price", ("price", "px", "")), ("size", _SIZE_NAMES))
        )
        if (lacking := (np.isnan(size) & (self.price > 0)).any(axis=1)).any():
            place = f"{self._frame.index.name or 'row'} {self._frame.index[lacking.argmax()]}"
            raise ValueError(f"{place}: A quote has a price but no size. Fill it in, or delete it.")
        self.size = np.nan_to_num(size)
        self.price[self.size == 0] = np.nan


class Trades(_Table):
    def __init__(self, table: Any, time_unit: str | None, symbol: str | None) -> None:
        super().__init__(table, time_unit, symbol)
        self.size = self._numbers("size", _SIZE_NAMES, sparse=False)
        side = self._column(["side", "aggressor", "aggressorside"])
        self.side, self.price = np.zeros(len(self.time)), np.full(len(self.time), np.nan)
        if side is None or self._column(["price", "px"]):
            self.price = self._numbers("price", ["price", "px"])
        if side is not None:
            self.side = as_text(self._frame[side]).str.lower().map(_SIDES).to_numpy(dtype=float)
            if np.isnan(self.side).any():
                problem = 'is not a side. Use "buy", "sell" or "unknown".'
                raise cell_error(self._frame[side], np.isnan(self.side), problem)


def match(
    quotes: Quotes, trades: Trades, tolerance: float, sessions: Sessions
) -> list[Realization]:
    if not isinstance(tolerance, int | float) or not 0 <= tolerance <= 3600:
        raise ValueError(f"tolerance must be from 0 to 3600 seconds; got {tolerance!r}.")
    if quotes.symbol and trades.symbol and quotes.symbol != trades.symbol:
        raise ValueError(f"The quotes are of {quotes.symbol}, but the trades of {trades.symbol}.")
    if (quotes.zone is None) != (trades.zone is None):
        raise ValueError("One table's times have a time zone and the other's have none. Give both.")
    if not quotes.has_own_clock:
        sessions.require_timezone()
    if quotes.zone is None and sessions.timezone is not None:
        raise ValueError("These datetimes have no zone to convert from. Leave timezone out.")

    taken, traded = depletion(quotes.price, quotes.size), np.zeros_like(quotes.size)
    is_matched = np.zeros(len(trades.time), dtype=bool)
    for side, sign in enumerate((1, -1)):
        rows = 1 + np.flatnonzero(taken[:, side] > 0)
        hits = np.flatnonzero((trades.side != -sign) & ~is_matched)
        owners = _owners(
            (quotes.time[rows], sign * quotes.price[rows - 1, side], taken[rows - 1, side]),
            (trades.time[hits], sign * trades.price[hits], trades.size[hits]),
            round(tolerance * NANOSECONDS),
        )
        hits, owners = hits[owners >= 0], owners[owners >= 0]
        np.add.at(traded[:, side], rows[owners], trades.size[hits])
        is_matched[hits] = True

    trading = np.append(trades.time[[0, -1]], quotes.time[traded.any(axis=1)])
    first, last = max(quotes.time[0], trading.min()), min(quotes.time[-1], trading.max())
    if first >= last:
        spans = [" to ".join(map(str, pd.to_datetime(t.time[[0, -1]]))) for t in (quotes, trades)]
        raise ValueError(f"The quotes ({spans[0]}) and the trades ({spans[1]}) share no span.")
    _warn_of_unmatched(is_matched[(trades.time >= first) & (trades.time <= last)])
    orders = Orders(quotes.time, quotes.price, quotes.size, traded, np.zeros(len(traded), bool))
    covered = np.r_[first, quotes.time[(quotes.time > first) & (quotes.time < last)], last]
    return sessions.by_day(level_one_events(orders), covered, quotes.zone)


@compiled
def _owners(
    falls: tuple[Array, Array, Array], trades: tuple[Array, Array, Array], tolerance: int
) -> Array:
    """Return the fall in one side's best size that each trade caused, or -1.

    Both are (time, price, size), with prices signed so that higher is deeper in the book.
    """
    fall_time, best_price, fall_size = falls
    trade_time, trade_price, trade_size = trades
    owners = np.full(len(trade_time), -1)
    waiting = 0
    for fall in range(len(fall_time)):
        while waiting < len(owners) and trade_time[waiting] < fall_time[fall] - tolerance:
            waiting += 1
        volume, precision = 0.0, 1e-9 * min(fall_size[fall], 1e9)
        while waiting < len(owners) and trade_time[waiting] <= fall_time[fall]:
            if not trade_price[waiting] < best_price[fall]:  # inside the spread, it was hidden
                owners[waiting] = fall
                volume += trade_size[waiting]
            waiting += 1
            if abs(volume - fall_size[fall]) <= precision:  # the rest belong to a later fall
                break
    # Some venues stamp the quote first. Only an exact size is evidence enough for that.
    is_explained = np.zeros(len(fall_time), np.bool_)
    for trade in range(len(owners)):
        if owners[trade] >= 0:
            is_explained[owners[trade]] = True
    fall = -1
    for trade in range(len(owners)):
        while fall + 1 < len(fall_time) and fall_time[fall + 1] < trade_time[trade]:
            fall += 1
        if owners[trade] >= 0 or fall < 0 or is_explained[fall]:
            continue
        is_recent = trade_time[trade] - fall_time[fall] <= tolerance
        is_exact = abs(trade_size[trade] - fall_size[fall]) <= 1e-9 * trade_size[trade]
        if is_recent and is_exact and not trade_price[trade] < best_price[fall]:
            owners[trade], is_explained[fall] = fall, True
    return owners


def _warn_of_unmatched(is_matched: Array) -> None:
    if len(is_matched) >= 20 and is_matched.mean() < 0.5:
        warn(
            f"{(~is_matched).sum():,} of {len(is_matched):,} trades match no change of the quotes, "
            "so they make no event. If the two clocks differ, raise tolerance."
        )
