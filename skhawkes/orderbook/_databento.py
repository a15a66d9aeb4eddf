"""Databento's MBP-1 and MBP-10, as CSV or DBN."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skhawkes._checks import import_extra
from skhawkes._typing import Array, PathLike
from skhawkes.events._realization import Realization
from skhawkes.events.tables._columns import find_columns
from skhawkes.events.tables._numbers import as_text, cell_error, parse_numbers
from skhawkes.orderbook._epoch import epoch_nanoseconds
from skhawkes.orderbook._instruments import only_one
from skhawkes.orderbook._rule import Orders, depletion, join_rows, level_one_events
from skhawkes.orderbook._sessions import Sessions
from skhawkes.readers._delimited import TextTable
from skhawkes.readers._streams import blaming, first_bytes, open_bytes

_PRICES, _SIZES = ("ask_px_00", "bid_px_00"), ("ask_sz_00", "bid_sz_00")
_REQUIRED = ("ts_event", "action", "side", "size", "flags", *_PRICES, *_SIZES)
_OPTIONAL = ("instrument_id", "publisher_id", "symbol")
_TEXT = ("ts_event", "action", "side", "symbol")
_LAST, _SNAPSHOT = 128, 32  # flags
_UNDEFINED_PRICE = 9e18  # the largest int64, however it was rounded; readable files leave it empty


def read_databento(
    path: PathLike,
    *,
    symbol: str | int | None = None,
    publisher: int | None = None,
    hours: Any = None,
    timezone: Any = None,
    size_bins: Any = None,
) -> list[Realization]:
    """Read a Databento file of the schema MBP-1 or MBP-10 as Level-I events.

    Events are timed by ``ts_event``, the matching engine's clock. A trade and the update that it
    causes are one event; a trade with no side takes the side that it depleted. Snapshots and
    clearings of the book make no events.

    Parameters
    ----------
    path : path
        CSV with raw or readable prices and times, or DBN, which needs the extra ``databento``.
        Either may be compressed.
    symbol : str or int, optional
        The symbol or the ``instrument_id`` to read, if the file has several.
    publisher : int, optional
        The ``publisher_id`` to read, if the file has the books of several venues.
    hours : pair of str, optional
        The local clock times to keep, such as ``("08:30", "15:00")``. They give one realization
        for each day, and may run past midnight.
    timezone : str, optional
        The zone of `hours`, such as "America/Chicago".
    size_bins : sequence of numbers, optional
        Cuts that split trades, limit orders and cancellations by size into types of their own.

    Returns
    -------
    list of Realization
        Times are in seconds after the local midnight that is each one's ``origin``.

    Examples
    --------
    >>> from skhawkes.orderbook import read_databento
    >>> days = read_databento(
    ...     "es.mbp-1.dbn.zst", hours=("08:30", "15:00"), timezone="America/Chicago"
    ... )  # doctest: +SKIP
    """
    sessions = Sessions(hours, timezone, size_bins)
    sessions.require_timezone()
    with blaming(path):
        frame = _read_dbn(path) if is_dbn(path) else _read_csv(path)
        frame = _one_book(frame, symbol, publisher)
        rows, continues, flags = _orders(frame)
        # A snapshot carries the time of the book's last change, which may be days old.
        live = rows.time[(flags & _SNAPSHOT) == 0]
        if not len(live):
            raise ValueError("It holds only snapshots, and no update of the book.")
        return sessions.by_day(level_one_events(join_rows(rows, continues)), live)


def is_dbn(path: PathLike) -> bool:
    head = first_bytes(path, 4)
    return head[:3] == b"DBN" and head[3:] < b"\t"


def _read_csv(path: PathLike) -> pd.DataFrame:
    table = TextTable(path)
    found = find_columns(table.columns, _REQUIRED + _OPTIONAL)
    if lacking := [name for name in _REQUIRED if name not in found]:
        raise ValueError(f"Its schema is not MBP-1 or MBP-10: it lacks the columns {lacking}.")
    names = {column: name for name, column in found.items()}
    text = [column for column, name in names.items() if name in _TEXT]
    return table.read(list(names), text).rename(columns=names)


def _read_dbn(path: PathLike) -> pd.DataFrame:
    """Let the vendor's package write CSV, so that both forms take one road from there."""
    dbn = import_extra("databento_dbn", "databento", "A DBN file")
    with tempfile.TemporaryDirectory() as folder, open_bytes(path) as stream:
        copy = Path(folder, "records.csv")
        try:
            start = stream.read(8)
            start += stream.read(int.from_bytes(start[4:], "little"))
            metadata = dbn.Metadata.decode(start)
            if str(metadata.schema) not in ("mbp-1", "mbp-10"):
                raise ValueError(f"Its schema is {metadata.schema}, not MBP-1 or MBP-10.")
            with copy.open("wb") as output:
                transcoder = dbn.Transcoder(
                    output, dbn.Encoding.CSV, dbn.Compression.NONE, False, False, True
                )
                transcoder.write(start)
                while piece := stream.read(1 << 20):
                    transcoder.write(piece)
                transcoder.flush()
        except dbn.DBNError as error:
            raise ValueError(f"It is cut off, or not valid DBN: {error}") from error
        if transcoder.buffer():
            raise ValueError("The file is cut off in the middle of a record. Fetch it again.")
        frame = _read_csv(copy)
    return frame.set_axis(pd.Index(frame.index - 1, name="record"))


def _one_book(frame: pd.DataFrame, symbol: str | int | None, publisher: int | None) -> pd.DataFrame:
    symbols = set(map(str.strip, frame["symbol"].unique())) if "symbol" in frame else {""}
    is_id = symbol is not None and str(symbol).isdecimal() and str(symbol) not in symbols
    # One symbol may pass from id to id, as a contract rolls; but two ids at once are two books.
    if "" not in symbols and not is_id:
        frame = only_one(frame, "symbol", symbol, "symbol")
        ids = frame["instrument_id"].to_numpy() if "instrument_id" in frame else np.zeros(1)
        if np.count_nonzero(ids[1:] != ids[:-1]) >= 2 * len(pd.unique(ids)):
            frame = only_one(frame, "instrument_id", None, "symbol")
    else:
        frame = only_one(frame, "instrument_id", symbol, "symbol")
    return only_one(frame, "publisher_id", publisher, "publisher")


def _orders(frame: pd.DataFrame) -> tuple[Orders, Array, Array]:
    """Return the rows, which of them continue the order of the row before, and their flags."""
    time, _ = epoch_nanoseconds(frame["ts_event"], "ns")
    if (back := np.diff(time, prepend=time[0]) < 0).sum() > max(1, (np.diff(time) > 0).sum() / 2):
        raise cell_error(frame["ts_event"], back, "goes back in time. Were the rows sorted?")
    action, side = _letters(frame["action"], "ACMRTFN"), _letters(frame["side"], "ABN")
    is_trade = action == "T"
    if is_trade.all():
        raise ValueError("It holds only trades, as the schema TBBO does. Use MBP-1 or MBP-10.")
    flags = parse_numbers(frame["flags"]).astype(int)
    price = np.stack([parse_numbers(frame[name], sparse=True) for name in _PRICES], 1, dtype=float)
    size = np.stack([parse_numbers(frame[name]) for name in _SIZES], 1, dtype=float)
    price[(size == 0) | (np.abs(price) > _UNDEFINED_PRICE)] = np.nan
    # A trade's side is its aggressor's: a buyer, "B", takes from the ask.
    traded = (is_trade * parse_numbers(frame["size"]))[:, None] * (side[:, None] != ["A", "B"])

    is_snapshot = flags & _SNAPSHOT > 0
    if "instrument_id" in frame:
        is_snapshot[1:] |= np.diff(parse_numbers(frame["instrument_id"])) != 0
    is_open = flags[:-1] & _LAST == 0
    at_once = (np.diff(time) == 0) & (is_open | is_trade[:-1])
    is_its_update = is_open & ((traded[:-1] > 0) & (depletion(price, size) > 0)).any(axis=1)
    continues = (at_once | is_its_update) & ~is_snapshot[1:] & ~is_snapshot[:-1]
    rows = Orders(time, price, size, traded, is_snapshot | (action == "R"))
    return rows, np.append(False, continues), flags


def _letters(column: pd.Series, allowed: str) -> Array:
    codes, distinct = pd.factorize(column)
    letters = np.array([cell.upper() or "N" for cell in as_text(pd.Series(distinct))])[codes]
    if (unknown := ~np.isin(letters, list(allowed))).any():
        raise cell_error(column, unknown, f"is none of Databento's codes, {', '.join(allowed)}.")
    return letters
