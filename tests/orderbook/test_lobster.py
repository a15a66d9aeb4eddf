import bz2
import gzip
import lzma
import tracemalloc
import zipfile

import pandas as pd
import pytest
import zstandard

from skhawkes import HawkesWarning
from skhawkes.orderbook import read_lobster
from tests.orderbook import books


@pytest.mark.parametrize(
    ("stock", "counts"),
    [
        ("AMZN", [13516, 13804, 1111, 1478, 7858, 6383, 4432, 4105]),
        ("MSFT", [699, 724, 744, 834, 23504, 21335, 19669, 17683]),
        ("AAPL", [46, 54, 7, 4, 17, 15, 9, 4]),
    ],
)
def test_counts_of_the_samples(stocks, stock, counts):
    [day] = stocks[stock]
    assert day.types == ("Pa", "Pb", "Ta", "Tb", "La", "Lb", "Ca", "Cb")
    assert day.n_events.tolist() == counts


def test_window_is_the_trading_hours(stocks):
    assert (stocks["AMZN"][0].start, stocks["AMZN"][0].end) == (34200, 57600)
    assert stocks["AAPL"][0].duration == pytest.approx(10.04, abs=0.01)


def limit(time, size, kind=1, price=1):
    return (time, kind, 1, price, -1, 101, size, 99, 5)


def test_a_halt_is_not_observed_time(tmp_path):
    rows = [limit(1, 1), limit(2, 2), limit(3, 2, 7, -1), limit(4, 3), limit(5, 3, 7, 0)]
    rows += [limit(6, 4), limit(7, 4, 7, 1), limit(7, 2, 6), limit(8, 3), limit(9, 4)]
    before, after = read_lobster(books.write_lobster(tmp_path, rows))
    assert [(each.start, each.end) for each in (before, after)] == [(1, 3), (7, 9)]
    assert books.events_of([before, after]) == [(2, "La"), (8, "La"), (9, "La")]


def test_a_day_may_start_and_end_halted(tmp_path):
    rows = [limit(1, 1), limit(2, 2), limit(3, 2, 7, 1), limit(4, 3), limit(5, 3, 7, -1)]
    [day] = read_lobster(books.write_lobster(tmp_path, [*rows, limit(6, 4)]))
    assert (day.start, day.end, books.events_of([day])) == (3, 5, [(4, "La")])


@pytest.mark.parametrize(
    ("suffix", "compress"),
    [
        (".gz", gzip.compress),
        (".bz2", bz2.compress),
        (".xz", lzma.compress),
        (".zst", zstandard.compress),
    ],
)
def test_compressed_files_whole_and_cut(tmp_path, suffix, compress):
    plain = books.write_lobster(tmp_path)
    path = plain.with_name(plain.name + suffix)
    path.write_bytes(compress(plain.read_bytes()))
    assert books.events_of(read_lobster(path)) == books.EXPECTED
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(ValueError, match=rf"message_1.csv\{suffix}: .* cut off"):
        read_lobster(path)


def test_zip_file(tmp_path):
    plain = books.write_lobster(tmp_path)
    with zipfile.ZipFile(f"{plain}.zip", "w") as archive:
        archive.write(plain, plain.name)
    assert books.events_of(read_lobster(f"{plain}.zip")) == books.EXPECTED


@pytest.mark.parametrize(
    "options",
    [
        {"header": True},
        {"header": True, "index": True},
        {"sep": ";", "decimal": ",", "float_format": "%.3f", "lineterminator": "\r\n"},
        {"sep": "\t", "encoding": "utf-16"},
    ],
)
@pytest.mark.parametrize("is_named", [False, True])
def test_files_saved_again(tmp_path, options, is_named):
    path = books.write_lobster(tmp_path)
    for each in tmp_path.iterdir():
        table = pd.read_csv(each, header=None).astype({0: float})
        table = table.add_prefix("Field ") if is_named else table
        table.to_csv(each, **{"header": is_named, "index": False, **options})
    assert books.events_of(read_lobster(path)) == books.EXPECTED


def test_columns_that_were_moved(tmp_path):
    path = books.write_lobster(tmp_path)
    [twin] = tmp_path.glob("*orderbook*")
    names = ["Ask Price 1", "Ask Size 1", "Bid Price 1", "Bid Size 1"]
    moved = pd.read_csv(twin, names=names).iloc[:, [2, 3, 0, 1]]
    moved.to_csv(twin, index=False)
    assert books.events_of(read_lobster(path)) == books.EXPECTED
    moved.to_csv(twin, index=False, header=False)
    with pytest.raises(ValueError, match="asks are below its bids"):
        read_lobster(path)


def test_a_title_and_trailing_commas(tmp_path):
    path = books.write_lobster(tmp_path)
    for each in tmp_path.iterdir():
        each.write_text("Source: NASDAQ\n" + each.read_text().replace("\n", ",\n"))
    assert books.events_of(read_lobster(path)) == books.EXPECTED


def test_rounded_times_are_pointed_out(tmp_path):
    rows = [limit(round(k * 0.004, 2), 1 + k % 2) for k in range(200)]
    with pytest.warns(HawkesWarning, match="rounded to 0.01 s"):
        [day] = read_lobster(books.write_lobster(tmp_path, rows))
    assert day.n_events.sum() == 199


def test_an_excerpt_under_a_whole_days_name_is_pointed_out(tmp_path):
    rows = [limit(34200 + k, 1 + k % 2) for k in range(1000)]
    with pytest.warns(HawkesWarning, match="excerpt"):
        read_lobster(books.write_lobster(tmp_path, rows, "X_34200000_57600000_message_1.csv"))


def test_last_row_needs_no_newline(tmp_path):
    path = books.write_lobster(tmp_path)
    path.write_text(path.read_text().rstrip())
    assert books.events_of(read_lobster(path)) == books.EXPECTED


@pytest.mark.parametrize(
    ("which", "change", "message"),
    [
        ("message", lambda text: text[:-5], "cut off: line 18"),
        ("message", lambda text: text[:-2], "line 18: '' .* cut off"),
        ("orderbook", lambda text: text[:-6], "cut off: line 18"),
        ("message", lambda text: text.split("\n", 1)[1], "17 rows, but .* has 18"),
        ("message", lambda text: text.replace("34203,1,", "34203,9,"), "line 4: '9'"),
        ("message", lambda text: text.replace("34203,", "34100,"), "line 4: .* back in time"),
        ("message", lambda text: text.replace(",7,", ","), "6 columns"),
        ("orderbook", lambda text: text.replace("\n", ",1\n"), "4 columns for each level"),
        ("orderbook", lambda text: "", "empty"),
    ],
)
def test_bad_files(tmp_path, which, change, message):
    path = books.write_lobster(tmp_path)
    [damaged] = tmp_path.glob(f"*{which}*")
    damaged.write_text(change(damaged.read_text()))
    with pytest.raises(ValueError, match=f"{damaged.name}: .*{message}"):
        read_lobster(path)


def test_missing_twin_can_be_given(tmp_path):
    path = books.write_lobster(tmp_path)
    moved = next(tmp_path.glob("*orderbook*")).rename(tmp_path / "book.csv")
    with pytest.raises(ValueError, match="orderbook file is missing"):
        read_lobster(path)
    assert books.events_of(read_lobster(path, moved)) == books.EXPECTED


def test_deeper_levels_are_not_kept(tmp_path):
    rows = [(*limit(k, 1 + k % 2), *[123456] * 196) for k in range(40_000)]
    path = books.write_lobster(tmp_path, rows)
    tracemalloc.start()
    read_lobster(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(rows) * 200 * 8 / 4
