"""Put each trade together with the update of the book that it caused."""

from functools import partial

import numpy as np
import pandas as pd

from skhawkes._typing import Array
from skhawkes._warnings import warn
from skhawkes.orderbook._databento._records import BAD_BOOK, LAST, Records
from skhawkes.orderbook._matching import Fills, match_trades, warn_of_unmatched
from skhawkes.orderbook._rule import Orders, depletion, join_rows

_MOST_LONE_TRADES = 0.2  # on one feed, where hidden orders account for them


def orders_of(records: Records, tolerance: int) -> Orders:
    is_trade = records.action == "T"
    # A trade's side is its aggressor's: a buyer takes from the ask.
    traded = (is_trade * records.size)[:, None] * (records.side[:, None] != [-1, 1])
    restarts = _follows_a_loss(records) | np.append(False, np.diff(records.instrument) != 0)
    is_snapshot = restarts | ~records.is_live | (records.action == "R")
    rows = Orders(records.time, records.best_price, records.best_size, traded, is_snapshot)
    continues = _continues(records, traded) & ~restarts
    at_best = is_trade & (records.price[:, None] == records.best_price).any(axis=1)
    is_lone = is_trade & ~_has_update(records, continues, tolerance)
    if _has_two_feeds(records, is_lone, at_best):
        return _from_two_feeds(records, rows, at_best, tolerance)
    if np.isnan(records.price).all():
        warn_of_unmatched(~is_lone[is_trade], "Keep the column 'price', which matches them.", ())
    return join_rows(rows, continues)


def lost_spans(records: Records) -> Array:
    """Return, for each loss of messages, the last time before it and the first after it (n, 2)."""
    live = np.flatnonzero(records.is_live)
    time = records.time[live]
    _warn_of_lasting_doubt(time, records.flags[live] & BAD_BOOK > 0)
    resumes = np.unique(live.searchsorted(np.flatnonzero(_follows_a_loss(records))))
    resumes = resumes[(resumes > 0) & (resumes < len(time))]
    since = np.maximum.accumulate(time)[resumes - 1]
    until = np.minimum.accumulate(time[::-1])[::-1][resumes]
    return np.stack([since, until], axis=1)[since < until]


def _follows_a_loss(records: Records) -> Array:
    """The flag may stay up until the book is whole again, so the loss is where it goes up."""
    is_flagged = records.flags & BAD_BOOK > 0
    return np.append(False, is_flagged[1:] & ~is_flagged[:-1])


def _warn_of_lasting_doubt(time: Array, is_doubted: Array) -> None:
    if (is_doubted[1:] & is_doubted[:-1] & (np.diff(time) > 0)).any():
        first, last = pd.to_datetime(time[is_doubted][[0, -1]], utc=True)
        warn(
            f"After a gap in the feed, {is_doubted.sum():,} records from {first} to {last} have "
            "the flag F_MAYBE_BAD_BOOK, so their quotes may be wrong. Give hours that avoid them.",
            options=("hours",),
        )


def _continues(records: Records, traded: Array) -> Array:
    """Tell the records that belong to the same order as the one before."""
    is_open = records.flags[:-1] & LAST == 0
    at_once = (np.diff(records.time) == 0) & (is_open | (records.action[:-1] == "T"))
    taken = depletion(records.best_price, records.best_size)
    is_its_update = is_open & ((traded[:-1] > 0) & (taken > 0)).any(axis=1)
    is_live = records.is_live
    return np.append(False, (at_once | is_its_update) & is_live[1:] & is_live[:-1])


def _has_update(records: Records, continues: Array, tolerance: int) -> Array:
    """Tell the records whose order soon ends with an update of the book."""
    last = np.flatnonzero(~np.append(continues[1:], False))[np.cumsum(~continues) - 1]
    return (records.action[last] != "T") & (records.time[last] - records.time <= tolerance)


def _has_two_feeds(records: Records, is_lone: Array, at_best: Array) -> bool:
    """On one feed, a trade at the best price has a side, and its update follows at once."""
    is_trade, n_lone = records.action == "T", np.count_nonzero(is_lone & at_best)
    if records.side[is_trade].any():
        return bool(n_lone > _MOST_LONE_TRADES * np.count_nonzero(at_best))
    return bool(n_lone or (at_best.any() and (records.flags[is_trade] & LAST).all()))


def _from_two_feeds(records: Records, rows: Orders, at_best: Array, tolerance: int) -> Orders:
    """Match trades to quotes where either may come first, as on a consolidated book."""
    is_trade = records.action == "T"
    is_quote = ~is_trade | rows.is_snapshot
    is_quote[0] = True  # a trade shows the book too, and the first update needs one before it
    quotes = Orders(*(field[is_quote] for field in rows))
    is_open = (records.flags & LAST == 0) & ~is_trade & records.is_live
    quotes = join_rows(quotes, np.append(False, is_open[is_quote][:-1] & _is_tied(quotes)))

    # One order may bring a quote for each of its fills. Such a run is one order only if it traded.
    falls = depletion(quotes.price, quotes.size) > 0
    in_run = np.r_[False, False, (falls[1:] & falls[:-1]).any(axis=1)][: len(quotes.time)]
    in_run[1:] &= _is_tied(quotes)
    traded = np.zeros_like(quotes.size)
    traded[~in_run] = _traded_at(join_rows(quotes, in_run), records, at_best, tolerance)
    has_traded = traded[~in_run].any(axis=1)[np.cumsum(~in_run) - 1]
    return join_rows(quotes._replace(traded=traded), in_run & has_traded)


def _traded_at(quotes: Orders, records: Records, at_best: Array, tolerance: int) -> Array:
    trades = np.flatnonzero(records.action == "T")
    trades = trades[np.argsort(records.time[trades], kind="stable")]
    fills = Fills(*(each[trades] for each in (records.time, records.price, records.size)))
    match = partial(match_trades, quotes, fills, records.side[trades], any_order=True)
    traded, is_matched = match(tolerance)
    is_missed, many = ~is_matched & at_best[trades], max(2, len(trades) / 10)
    if is_missed.sum() > many and (late := is_missed & match(10 * tolerance)[1]).sum() > many:
        warn(
            f"Trades and quotes come apart, and {late.sum():,} of {len(trades):,} trades match no "
            "change of the quotes, but would with ten times the tolerance. Those changes count as "
            "cancellations. If the two clocks differ, raise tolerance.",
            options=("tolerance",),
        )
    else:
        warn_of_unmatched(is_matched[is_matched | is_missed])
    return traded


def _is_tied(quotes: Orders) -> Array:
    return (np.diff(quotes.time) == 0) & ~quotes.is_snapshot[1:]
