import shutil

import numpy as np
import pandas as pd
import pytest

from skhawkes import HawkesWarning, Realization
from skhawkes.cli import _inputs
from skhawkes.cli._inputs import loaders, read_first
from tests.orderbook import books
from tests.orderbook.test_awkward import FOLDER, MESSAGES, SAVED, counts

NEURONS = {"a": [0.5, 3.25], "b": [0.25, 1.5, 2.5], "c": [7.5, 9.75]}


def read(*files, **flags):
    """Return all the realizations, and what the command says of them."""
    days = loaders(files, flags)
    return [each for day in days for each in day()], read_first(days)[1]


@pytest.fixture
def neurons(tmp_path):
    for name, times in NEURONS.items():
        np.savetxt(tmp_path / f"{name}.txt", times)
    return sorted(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["saved.mbp-1.json", "saved.mbp-1.parquet"])
def test_databento_is_recognized_in_every_form(tmp_path, name):
    X, said = read(shutil.copy(FOLDER / name, tmp_path / "unnamed"))
    assert counts(X) == SAVED
    assert "ts_event" in said.facts["Time"]
    assert said.facts["Dates"] == "2025-04-10 16:20:00 UTC to 2025-04-10 16:21:08 UTC"
    assert (said.unit, said.is_epoch) == ("s", False)


def test_databentos_trades_alone_are_a_table_of_events(tmp_path):
    frame = pd.read_parquet(FOLDER / "saved.mbp-1.parquet").query("action == 'T'")
    frame[["ts_event", "rtype", "price"]].to_parquet(tmp_path / "trades.parquet")
    assert loaders([tmp_path / "trades.parquet"], {})[0].feed == "events"


def test_book_ticker_is_paired_from_either_side():
    files = sorted(FOLDER.glob("*_VXYUSDT.csv"))
    X, said = read(*files)
    assert counts(X) == [9, 8, 14, 15, 15, 20, 6, 16]
    assert read(files[0])[0] == read(files[2])[0] == X[:1]
    assert said.facts["Dates"].startswith("2025-04-17 09:00:00 UTC to 2025-04-18")
    assert "--files-as-types" not in said.facts["Realizations"]


def test_a_day_with_both_kinds_of_quote_counts_once(tmp_path):
    quotes, trades = books.tardis_tables()
    tables = {"book_ticker": quotes, "quotes": quotes, "trades": trades}
    files = [books.save(table, tmp_path / f"x_{name}.csv") for name, table in tables.items()]
    assert [day.paths for day in loaders(files[::2], {})] == [tuple(files[::2])]
    with pytest.warns(HawkesWarning, match="x_quotes.csv is left out"):
        assert len(loaders(files, {})) == 1


def test_a_feed_says_why_it_made_its_realizations():
    facts = read(FOLDER / "gap.mbp-1.csv")[1].facts
    assert facts["Realizations"] == "2, for the whole file, cut at losses of messages"
    facts = read(MESSAGES, hours="09:30-09:31")[1].facts
    assert facts["Realizations"] == "one, for each day within the hours"
    assert facts["Dates"] == "2018-03-06 09:30:00 EST to 2018-03-06 09:31:00 EST"


@pytest.mark.parametrize("width", [6, 7, 8])
def test_a_table_of_numbers_is_not_taken_for_lobster(tmp_path, width):
    numbers = np.random.default_rng(0).uniform(1, 9, (30, width))
    numbers[:, 0] = numbers[:, 0].cumsum()
    np.savetxt(tmp_path / "messages.csv", numbers, delimiter=",")
    [events], _ = read(tmp_path / "messages.csv")
    assert events.times[0] == pytest.approx(numbers[:, 0])


def test_lobster_with_no_book_is_not_taken_for_a_table(tmp_path):
    with pytest.raises(ValueError, match="orderbook file is missing"):
        read(shutil.copy(MESSAGES, tmp_path / "day.csv"))


def test_a_phy_folder_by_its_name_or_by_its_files(tmp_path):
    np.save(tmp_path / "spike_times.npy", np.array([[100], [250], [900]], dtype=np.uint64))
    np.save(tmp_path / "spike_clusters.npy", np.array([4, 7, 4]))
    (tmp_path / "params.py").write_text("sample_rate = 100.0\n")
    [spikes], said = read(tmp_path)
    assert [times.tolist() for times in spikes.times] == [[1, 9], [2.5]]
    assert said.unit == "s"
    assert read(*tmp_path.iterdir())[0] == [spikes]


def test_any_other_folder_is_refused(tmp_path):
    with pytest.raises(ValueError, match="This is a folder"):
        read(tmp_path)


def test_files_are_pooled_and_it_says_so(neurons):
    X, said = read(*neurons)
    assert len(X) == 3
    assert said.facts["Realizations"].startswith("3, since the 3 files are pooled")
    assert "--files-as-types" in said.facts["Realizations"]


def test_large_files_are_not_read_twice(neurons, monkeypatch):
    monkeypatch.setattr(_inputs, "_MOST_BYTES", 10)
    facts = read(*neurons)[1].facts
    assert facts["Time"].endswith("(in the first file)")
    assert facts["Realizations"].startswith("3 or more")


def test_files_as_types(neurons):
    X, said = read(*neurons, files_as_types=True)
    assert [Realization(NEURONS)] == X
    assert said.facts["Types"] == "3: a, b, c (the names of the files)"
    [rooted], _ = read(*neurons, files_as_types=True, start="first")
    assert rooted.history.n_events.tolist() == [0, 1, 0]


def test_files_as_types_share_one_axis_and_keep_their_marks(tmp_path):
    days = {"x": ["2024-01-03", "2024-01-04"], "y": ["2024-01-01", "2024-01-02"]}
    files = [
        books.save(pd.DataFrame({"time": dates, "size": [1.5, 2.5]}), tmp_path / f"{name}.csv.gz")
        for name, dates in days.items()
    ]
    [both], said = read(*files, files_as_types=True, marks=["size"])
    assert both.types == ("x", "y")
    assert (np.concatenate(both.times) / 86_400).tolist() == [2, 3, 0, 1]
    assert np.concatenate(both.marks["size"]).tolist() == [1.5, 2.5, 1.5, 2.5]
    assert said.facts["Dates"] == "2024-01-01 00:00:00 to 2024-01-04 00:00:00"
    np.savetxt(tmp_path / "z.txt", [1.5, 2.5])
    with pytest.raises(ValueError, match="keep time in different ways"):
        read(*files, tmp_path / "z.txt", files_as_types=True)


def test_numbers_since_1970_are_reported_as_such(tmp_path):
    times = pd.DataFrame({"time": 1_700_000_000_000 + np.array([0, 1_500, 61_000])})
    [events], said = read(books.save(times, tmp_path / "log.csv"))
    assert (said.unit, said.is_epoch, events.duration) == ("ms", True, 61_000)
    assert "1970" in said.facts["Time"]
    assert said.facts["Dates"] == "2023-11-14 22:13:20 UTC to 2023-11-14 22:14:21 UTC"


def test_the_types_of_all_the_tables_are_named(tmp_path):
    files = [
        books.save(pd.DataFrame({"time": [1.5, 2.5], "kind": list(kinds)}), tmp_path / kinds)
        for kinds in ("xy", "yz")
    ]
    assert read(files[0])[1].facts["Types"] == "2: x, y (from column 'kind')"
    assert read(*files)[1].facts["Types"] == "3: x, y, z (over all the files)"


def test_a_fit_gets_the_marks_of_a_feed():
    assert "spread" in read(MESSAGES, marks=["spread"])[0][0].marks
    with pytest.raises(ValueError, match="no mark 'depth'"):
        read(MESSAGES, marks=["depth"])
