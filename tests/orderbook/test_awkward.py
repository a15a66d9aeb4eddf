"""Feeds as their vendors really write them. Every number in the files is made up."""

from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

from skhawkes import HawkesWarning
from skhawkes.orderbook import from_quotes_and_trades, read_databento, read_lobster, read_tardis
from tests.conftest import LOBSTER
from tests.orderbook import books

FOLDER = Path(__file__).with_name("awkward")
NEW_YORK = {"hours": ("09:30", "16:00"), "timezone": "America/New_York"}
MESSAGES = FOLDER / "WXYZ_2018-03-06_34200000_34300000_message_1.csv"
STEPPED = FOLDER / "binance_quotes_2025-04-11_WXYUSDT.csv"
CONSOLIDATED, TWO_FEEDS = [5, 6, 6, 17, 6, 11, 7, 3], [8, 5, 12, 10, 9, 7, 5, 5]
SAVED, TWO_DAYS = [7, 5, 7, 5, 5, 8, 6, 6], [1, 4, 12, 9, 11, 3, 3, 2]
IN_STEPS = [14, 18, 13, 18, 23, 35, 16, 19]


def counts(realizations):
    return sum(each.n_events for each in realizations).tolist()


def table(name):
    return pd.read_csv(FOLDER / name)


@pytest.mark.parametrize(
    ("name", "options", "expected", "n_realizations"),
    [
        ("consolidated.cmbp-1.csv", {}, CONSOLIDATED, 1),
        ("consolidated.cmbp-1.csv", {"publisher": 30}, CONSOLIDATED, 1),
        ("two_feeds.mbp-1.csv", {}, TWO_FEEDS, 1),
        ("saved.mbp-1.parquet", {}, SAVED, 1),
        ("saved.mbp-1.json", {}, SAVED, 1),
        ("ids_change.mbp-1.csv", {"symbol": "WXYZ", **NEW_YORK}, TWO_DAYS, 2),
        ("ids_change_no_symbols.mbp-1.csv", NEW_YORK, TWO_DAYS, 2),
        ("gap.mbp-1.csv", {}, [3, 6, 8, 11, 9, 8, 8, 8], 2),
        ("gap.mbp-1.csv", NEW_YORK, [3, 6, 8, 11, 9, 8, 8, 8], 2),
    ],
)
def test_databento(name, options, expected, n_realizations):
    X = read_databento(FOLDER / name, **options)
    assert (counts(X), len(X)) == (expected, n_realizations)


def test_a_consolidated_book_is_told_without_its_rtype_and_has_no_venue_alone():
    records = table("consolidated.cmbp-1.csv")
    assert counts(read_databento(records.drop(columns="rtype"))) == CONSOLIDATED
    with pytest.raises(ValueError, match="consolidated book") as caught:
        read_databento(records, publisher=35)
    assert caught.value.options == ("publisher",)


@pytest.mark.parametrize("has_sides", [False, True])
@pytest.mark.parametrize("flags", [0, 128])
def test_two_feeds_whatever_their_sides_and_flags(has_sides, flags):
    records = table("two_feeds.mbp-1.csv")
    is_trade = records.action == "T"
    records.loc[is_trade, "flags"] = flags
    if has_sides:
        is_buyer = records.price >= records.ask_px_00
        records.loc[is_trade, "side"] = np.where(is_buyer, "B", "A")[is_trade]
    assert counts(read_databento(records)) == TWO_FEEDS


def test_a_late_trade_is_not_taken_for_the_cancellation_after_it():
    records = table("two_feeds.mbp-1.csv")[:3]
    cancel = records[1:2].assign(ts_event="2025-04-09T15:10:00.85Z", bid_sz_00=1300)
    X = read_databento(pd.concat([records, cancel]))
    assert [name for _, name in books.events_of(X)] == ["Tb", "Cb"]


def test_trades_that_find_no_quote_are_pointed_out():
    records = table("two_feeds.mbp-1.csv")
    with pytest.warns(HawkesWarning, match="trades match no change.* raise tolerance"):
        read_databento(records, tolerance=1e-6)
    with pytest.warns(HawkesWarning, match="would with ten times the tolerance"):
        read_databento(records, tolerance=2e-4)
    with pytest.warns(HawkesWarning, match="trades match no change.* 'price'"):
        read_databento(records.drop(columns="price"))


def test_every_saved_form_gives_the_same_events_and_marks(tmp_path):
    frame = pd.read_parquet(FOLDER / "saved.mbp-1.parquet")
    flat = frame.astype({"ts_event": str}).reset_index(drop=True)
    flat.to_json(tmp_path / "lines", orient="records", lines=True)
    flat.to_json(tmp_path / "array", orient="records", indent=1)
    frame.to_csv(tmp_path / "csv")
    forms = [frame, frame.set_index("ts_event"), pl.from_pandas(frame), *tmp_path.iterdir()]
    expected = read_databento(FOLDER / "saved.mbp-1.json", marks=True)
    assert [read_databento(form, marks=True) for form in forms] == [expected] * 6


def test_an_id_that_passes_to_another_symbol():
    with pytest.warns(HawkesWarning, match="mbp-1.csv: .*641 stands for VXYZ and WXYZ") as caught:
        read_databento(FOLDER / "ids_change.mbp-1.csv", symbol=641, **NEW_YORK)
    assert caught[0].message.options == ("symbol",)


def test_ids_with_no_symbols():
    both = table("ids_change.mbp-1.csv").drop(columns="symbol")
    with pytest.raises(ValueError, match="ids may change from day to day"):
        read_databento(both, **NEW_YORK)
    with pytest.warns(HawkesWarning, match="may be two instruments"):
        read_databento(both, symbol=641, **NEW_YORK)
    with pytest.warns(HawkesWarning, match="Only the days of the instrument_id 641"):
        read_databento(FOLDER / "ids_change_no_symbols.mbp-1.csv", symbol=641, **NEW_YORK)


def test_lost_time_is_not_observed():
    before, after = read_databento(FOLDER / "gap.mbp-1.csv")
    assert after.start - before.end == pytest.approx(308.9346, abs=1e-4)


def test_a_flag_that_stays_up_makes_one_cut_and_a_warning():
    records = table("gap.mbp-1.csv")
    records.loc[45:60, "flags"] |= 4
    with pytest.warns(HawkesWarning, match="16 records .* F_MAYBE_BAD_BOOK"):
        assert read_databento(records) == read_databento(FOLDER / "gap.mbp-1.csv")


def test_a_trade_just_after_a_gap_is_no_cancellation():
    records = table("gap.mbp-1.csv").drop(45)
    records.loc[46, "flags"] |= 4
    assert counts(read_databento(records)) == [3, 6, 7, 11, 9, 8, 8, 8]


@pytest.mark.parametrize(("delimiter", "mark"), [(";", "."), (",", ",")])
def test_sizes_whose_thousands_a_spreadsheet_marked(tmp_path, delimiter, mark):
    def saved(frame, sizes, name, header):
        frame[sizes] = frame[sizes].map(lambda size: f"{size:,}".replace(",", mark))
        frame.to_csv(tmp_path / name, sep=delimiter, index=False, header=header)
        return tmp_path / name

    records = saved(table("two_feeds.mbp-1.csv"), ["size", "ask_sz_00", "bid_sz_00"], "a", True)
    assert counts(read_databento(records)) == TWO_FEEDS
    book = pd.read_csv(str(MESSAGES).replace("message", "orderbook"), header=None)
    assert read_lobster(MESSAGES, saved(book, [1, 3], "b", False)) == read_lobster(MESSAGES)


def test_hidden_executions_whose_side_is_masked():
    assert counts(read_lobster(MESSAGES)) == [8, 13, 11, 10, 14, 18, 5, 13]
    assert counts(read_lobster(MESSAGES, size_bins=[300]))[2:6] == [4, 2, 7, 8]


def test_masking_the_hidden_sides_of_a_real_day_changes_nothing(data, tmp_path):
    path = data / LOBSTER["AMZN"]
    messages = pd.read_csv(path, header=None, dtype=str)
    messages.loc[messages[1] == "5", 5] = "1"
    messages.to_csv(masked := tmp_path / "X_34200000_57600000_.csv", header=False, index=False)
    book = str(path).replace("message", "orderbook")
    assert read_lobster(masked, book, marks=True) == read_lobster(path, marks=True)


def test_quotes_that_come_in_steps():
    assert counts(read_tardis(STEPPED)) == counts(read_tardis(STEPPED, tolerance=0.1)) == IN_STEPS
    with pytest.warns(HawkesWarning, match="steps of 0.1 s, longer than tolerance"):
        read_tardis(STEPPED, tolerance=0.08)


@pytest.mark.parametrize("stretch", [1, 5, 10])
def test_steps_of_any_length_and_with_jitter(stretch):
    quotes, trades = table(STEPPED), table(STEPPED.name.replace("quotes", "trades"))
    start = quotes.timestamp[0]
    for each in (quotes, trades):
        each["timestamp"] = start + stretch * (each.timestamp - start)
    quotes["timestamp"] += np.random.default_rng(0).integers(0, 2000, len(quotes))
    assert counts(from_quotes_and_trades(quotes, trades)) == IN_STEPS


def test_book_ticker_finds_its_trades():
    path = FOLDER / "binance_book_ticker_2025-04-17_VXYUSDT.csv"
    assert counts(read_tardis(path)) == [5, 4, 8, 7, 7, 10, 3, 9]
