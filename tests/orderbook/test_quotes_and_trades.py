import numpy as np
import pandas as pd
import polars as pl
import pytest

from skhawkes import HawkesWarning
from skhawkes.orderbook import from_quotes_and_trades, read_tardis
from tests.orderbook import books

NAMES = [name for _, name in books.EXPECTED]


def names(quotes, trades, **options):
    return [name for _, name in books.events_of(from_quotes_and_trades(quotes, trades, **options))]


def test_sample_uses_the_span_that_both_cover(data):
    quotes, trades = (pd.read_csv(data / f"tardis/{name}.csv") for name in ("quotes", "trades"))
    [day] = read_tardis(data / "tardis/quotes.csv")
    assert day.duration == pytest.approx((quotes.timestamp.max() - trades.timestamp.min()) / 1e6)
    assert 100 < day.n_events[2:4].sum() < 502
    assert from_quotes_and_trades(quotes, trades) == [day]


@pytest.mark.parametrize(
    "change",
    [
        lambda trades: trades.assign(timestamp=trades.timestamp - 2000),
        lambda trades: trades.assign(side="unknown"),
        lambda trades: trades.drop(columns="side"),
        lambda trades: trades.drop(columns="price"),
        lambda trades: trades[::-1],
        lambda trades: trades.assign(
            timestamp=pd.to_datetime(trades.timestamp, unit="us", utc=True)
        ),
        pl.from_pandas,
    ],
)
def test_trades_find_their_quotes(change):
    quotes, trades = books.tardis_tables()
    assert names(quotes, change(trades)) == NAMES


def sizes(*rows):
    quotes = pd.DataFrame([(0, 9), *rows, (9, rows[-1][1])], columns=["time", "ask_size"])
    return quotes.assign(ask_price=101, bid_price=99, bid_size=5)


def buys(*rows):
    edges = [(0, 100, 1), (9, 100, 1)]
    return pd.DataFrame([edges[0], *rows, edges[1]], columns=["time", "price", "size"]).assign(
        side="buy"
    )


@pytest.mark.parametrize(
    ("quotes", "trades", "expected"),
    [
        (sizes((1, 7), (1, 4)), buys((1, 101, 2), (1, 101, 3)), ["Ta", "Ta"]),
        (sizes((1, 7), (1, 4)), buys((1, 101, 2)), ["Ta", "Ca"]),
        (
            sizes((1, 7)).assign(ask_price=101.1),
            buys((1, 101.1, 2)).astype({"price": "f4"}),
            ["Ta"],
        ),
        (sizes((2, 7)), buys((1, 101, 2)), ["Ca"]),  # too late
        (sizes((1, 7)), buys((1, 100.5, 2)), ["Ca"]),  # hidden, inside the spread
        (sizes((1, 7)), buys((1.001, 101, 2)), ["Ta"]),  # the quote came first
        (sizes((1, 7)), buys((1.001, 101, 1)), ["Ca"]),
    ],
)
def test_matching(quotes, trades, expected):
    assert sorted(names(quotes, trades), reverse=True) == expected


def market(trade_times, quote_times):
    """Each trade of 1 shows at the quote with the same index."""
    quotes = pd.DataFrame({"time": np.r_[0, quote_times], "ask_price": 101, "bid_price": 99})
    trades = pd.DataFrame({"time": np.r_[0, trade_times], "price": 101, "size": 1, "side": "buy"})
    return quotes.assign(ask_size=1000 - quotes.index, bid_size=5), trades


@pytest.mark.parametrize(("step", "most_steps"), [(0.1, 200), (0.3, 3), (1, 50)])
def test_a_trade_waits_for_the_next_step_however_quiet_the_book(step, most_steps):
    rng = np.random.default_rng(0)
    steps = step * rng.integers(1, most_steps, 100).cumsum()
    assert names(*market(steps - rng.uniform(0, step, 100), steps)) == ["Ta"] * 100


@pytest.mark.parametrize("tick", [1e-6, 1])
def test_neither_a_quiet_book_nor_a_rounded_clock_widens_the_tolerance(tick):
    times = tick * np.ceil(np.random.default_rng(0).exponential(5, 100) / tick).cumsum()
    lags = np.arange(100) % 4 == 0
    found = names(*market(times - lags, times))
    assert 20 <= found.count("Ca") <= 25


def test_clocks_that_differ_are_pointed_out():
    trades = buys(*[(1 + k / 10, 101, 1) for k in range(30)])
    with pytest.warns(HawkesWarning, match="match no change"):
        names(sizes((8, 7)), trades)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda trades: trades.assign(timestamp=trades.timestamp + 10**9), "share no span"),
        (lambda trades: trades.assign(symbol="ETH"), "quotes are of BTC, but the trades of ETH"),
        (lambda trades: trades.assign(exchange=trades.id), "more than one 'exchange'"),
        (lambda trades: trades.assign(side="ask"), "'ask' .* is not a side"),
        (lambda trades: trades.drop(columns="amount"), "trades need a column 'size'"),
    ],
)
def test_bad_tables(change, message):
    quotes, trades = books.tardis_tables()
    with pytest.raises(ValueError, match=message):
        names(quotes, change(trades))


def test_files_in_the_wrong_order(tmp_path):
    quotes, trades = map(books.save, books.tardis_tables(), [tmp_path / "q", tmp_path / "t.csv"])
    with pytest.raises(ValueError, match="t.csv: It is not a Tardis file of quotes"):
        read_tardis(trades, quotes)
