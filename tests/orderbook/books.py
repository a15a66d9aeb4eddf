"""One small book that takes every branch of the rule, and its writers in each feed's format."""

from typing import NamedTuple

import databento_dbn as dbn
import pandas as pd

OPEN = pd.Timestamp("2024-03-04 09:30", tz="America/New_York")


class Step(NamedTuple):
    event: str | None
    ask: float | None
    ask_size: int
    bid: float | None
    bid_size: int
    fills: tuple[int, ...] = ()  # positive for a buyer's, negative for a seller's


STEPS = [
    Step(None, 101, 10, 99, 10),  # the first row has no "before"
    Step("Ta", 101, 7, 99, 10, (3,)),
    Step("La", 101, 207, 99, 10),
    Step("Lb", 101, 207, 99, 15),
    Step("Ca", 101, 200, 99, 15),
    Step("Cb", 101, 200, 99, 14),
    Step("Tb", 101, 200, 99, 8, (-2, -4)),  # one order, two fills
    Step(None, 101, 200, 99, 8),  # deeper in the book
    Step("Pa", 101, 200, 100, 5),  # a limit order inside the spread
    Step("Pb", 101, 200, 99, 8),  # and its cancellation
    Step("Pa", 102, 6, 99, 8, (150, 50)),  # a buyer takes the level
    Step("Pb", 102, 6, 98, 4, (-8,)),
    Step(None, None, 0, 98, 4),  # an empty side has no mid-price
    Step("Lb", None, 0, 98, 9),
    Step(None, 103, 2, 98, 9),
    Step("Tb", 103, 2, 98, 8, (-1,)),
]
EXPECTED = [(34200.0 + second, step.event) for second, step in enumerate(STEPS) if step.event]


def events_of(realizations):
    return sorted(
        (time, name)
        for each in realizations
        for name, times in zip(each.types, each.times)
        for time in times.tolist()
    )


def _timed():
    for second, (before, step) in enumerate(zip([STEPS[0], *STEPS], STEPS)):
        yield second, OPEN.value + second * 10**9, before, step


def write_lobster(folder, rows=None, name="X_2024-03-04_message_1.csv"):
    """Each row is (time, type, size, price, direction, ask, ask size, bid, bid size)."""
    if rows is None:
        rows = []
        for second, _, before, step in _timed():
            for index, fill in enumerate(step.fills or [0]):
                book = step if index >= len(step.fills) - 1 else before
                kind = 1 if not fill else 4 if book is step else 5
                ask, bid = 10_000 * (book.ask or 0) or 9999999999, 10_000 * book.bid
                quotes = ask, book.ask_size, bid, book.bid_size
                rows.append((34200 + second, kind, abs(fill), 1, -1 if fill > 0 else 1, *quotes))
    path = folder / name
    path.write_text("".join(f"{r[0]},{r[1]},7,{r[2]},{r[3]},{r[4]}\n" for r in rows))
    twin = folder / name.replace("message", "orderbook")
    twin.write_text("".join(",".join(map(str, row[5:])) + "\n" for row in rows))
    return path


def databento_table(raw=True):
    def price(value):
        return (2**63 - 1 if value is None else value * 10**9) if raw else value or ""

    def row(time, action, side, size, flags, book):
        stamp = time if raw else pd.Timestamp(time, tz="UTC").isoformat()
        head = [stamp, stamp, 1, 1, 118, action, side, size, flags]
        return [*head, price(book.bid), price(book.ask), book.bid_size, book.ask_size, "ESH4"]

    rows = []
    for _, time, before, step in _timed():
        rows += [row(time, "T", "AB"[fill > 0], abs(fill), 0, before) for fill in step.fills]
        rows.append(row(time, "C" if step.fills else "M", "N", 1, 130, step))
    names = "ts_recv ts_event rtype publisher_id instrument_id action side size flags"
    names += " bid_px_00 ask_px_00 bid_sz_00 ask_sz_00 symbol"
    return pd.DataFrame(rows, columns=names.split(), dtype=object)


def as_dbn(table, schema=dbn.Schema.MBP_1, **header):
    stypes = dbn.SType.RAW_SYMBOL, dbn.SType.INSTRUMENT_ID
    content = bytes(dbn.Metadata("TEST", 0, *stypes, schema, **header).encode())
    for row in table.itertuples():
        best = row.bid_px_00, row.ask_px_00, row.bid_sz_00, row.ask_sz_00
        head = 1, row.instrument_id, row.ts_event, 1, row.size
        head += dbn.Action(row.action), dbn.Side(row.side)
        if schema == dbn.Schema.CMBP_1:
            levels = dbn.ConsolidatedBidAskPair(*best)
            record = dbn.CMBP1Msg(177, *head, row.ts_recv, flags=row.flags, levels=levels)
        elif schema == dbn.Schema.MBP_10:
            levels = [dbn.BidAskPair(*best)] * 10
            record = dbn.MBP10Msg(*head, 0, row.ts_recv, flags=row.flags, levels=levels)
        else:
            levels = dbn.BidAskPair(*best)
            record = dbn.MBP1Msg(*head, 0, row.ts_recv, flags=row.flags, levels=levels)
        content += bytes(record)
    return content


def tardis_tables():
    quotes, trades = [], []
    for _, time, before, step in _timed():
        head = ["venue", "BTC", time // 1000, time // 1000 + 900]
        quotes.append([*head, step.ask_size or None, step.ask, step.bid, step.bid_size])
        for fill in step.fills:
            side, price = ("buy", before.ask) if fill > 0 else ("sell", before.bid)
            trades.append([*head, len(trades), side, price, abs(fill)])
    head = ["exchange", "symbol", "timestamp", "local_timestamp"]
    return (
        pd.DataFrame(quotes, columns=[*head, "ask_amount", "ask_price", "bid_price", "bid_amount"]),
        pd.DataFrame(trades, columns=[*head, "id", "side", "price", "amount"]),
    )


def save(table, path):
    table.to_csv(path, index=False)
    return path
