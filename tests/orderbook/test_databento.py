import numpy as np
import pandas as pd
import pytest

from skhawkes import HawkesWarning
from skhawkes.orderbook import read_databento
from tests.orderbook import books

ZONE = "America/New_York"


@pytest.fixture
def read(tmp_path):
    def from_table(table, timezone=ZONE, **options):
        return read_databento(books.save(table, tmp_path / "mbp.csv"), timezone=timezone, **options)

    return from_table


def test_sample_csv_and_dbn_agree_with_a_plain_count(data):
    [day] = read_databento(data / "databento/esu4.mbp-1.csv", marks=True)
    assert read_databento(data / "databento/esu4.mbp-1.dbn.zst", marks=True) == [day]
    table = pd.read_csv(data / "databento/esu4.mbp-1.csv")
    completed = table[table["flags"] & 128 > 0]
    moves = np.diff(completed.bid_px_00 + completed.ask_px_00)
    assert day.n_events[:2].tolist() == [(moves > 0).sum(), (moves < 0).sum()]


def test_trades_with_no_side_take_the_side_they_depleted(read):
    assert books.events_of(read(books.databento_table().assign(side="N"))) == books.EXPECTED


@pytest.mark.parametrize("flags", [0, 130])
def test_trade_and_update_are_one_event_whatever_the_flags(read, flags):
    assert books.events_of(read(books.databento_table().assign(flags=flags))) == books.EXPECTED


def test_a_hidden_trade_does_not_take_over_the_next_order(read):
    table = books.databento_table()
    hidden = table.loc[[2]].assign(action="T", side="N", flags=0)
    hidden["ts_event"] += 500
    assert books.events_of(read(pd.concat([table[:3], hidden, table[3:]]))) == books.EXPECTED


def test_a_snapshot_makes_no_event_and_does_not_widen_the_window(read):
    table = books.databento_table()
    table.loc[3, ["flags", "ts_event"]] = 168, 10**18
    [day] = read(table)
    assert books.events_of([day]) == [each for each in books.EXPECTED if each[0] != 34202]
    assert day.start == 34200


@pytest.mark.parametrize(("choice", "dropped"), [("ESH4", []), (118, []), (118, ["symbol"])])
def test_several_instruments(read, choice, dropped):
    table = books.databento_table()
    other = table.assign(symbol="NQH4", instrument_id=7, ask_sz_00=1)
    both = pd.concat([table, other]).sort_index(kind="stable").drop(columns=dropped)
    with pytest.raises(ValueError, match=r"holds 2 value\(s\).* with symbol"):
        read(both)
    assert books.events_of(read(both, symbol=choice)) == books.EXPECTED


def test_nanoseconds_are_kept(read):
    table = books.databento_table()
    table.loc[3, "ts_event"] += 1
    assert books.events_of(read(table))[1][0] - 34202 == pytest.approx(1e-9, rel=0.01)


def test_hours_give_a_realization_for_each_day_across_a_change_of_the_clocks(read):
    monday = books.databento_table()
    week_later = monday.assign(ts_event=monday.ts_event + (7 * 24 - 1) * 3600 * 10**9)
    both = pd.concat([monday, week_later])
    days = read(both, hours=("09:30", "09:30:05"))
    assert [str(day.origin.date()) for day in days] == ["2024-03-04", "2024-03-11"]
    assert books.events_of(days[:1]) == books.events_of(days[1:]) == books.EXPECTED[:4]
    nights = read(both, hours=("18:00", "17:00"))
    assert [str(night.origin.date()) for night in nights] == ["2024-03-03", "2024-03-10"]
    with pytest.warns(HawkesWarning, match="silent for 167.0 hours"):
        read(both)
    with pytest.raises(ValueError, match="Give their timezone"):
        read(both, hours=("09:30", "16:00"), timezone=None)


def test_wrong_schema_and_cut_row(read, tmp_path):
    with pytest.raises(ValueError, match="mbp.csv: .*not MBP-1.*bid_px_00"):
        read(books.databento_table().drop(columns="bid_px_00"))
    with pytest.raises(ValueError, match="back in time"):
        read(books.databento_table()[::-1])
    with pytest.raises(ValueError, match="no rows"):
        read(books.databento_table()[:0])
    path = books.save(books.databento_table(), tmp_path / "cut.csv")
    path.write_text(path.read_text()[:-7])
    with pytest.raises(ValueError, match="cut.csv: The file is cut off"):
        read_databento(path)
