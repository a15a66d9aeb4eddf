import datetime
import pickle
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from skhawkes import Realization, split_windows
from skhawkes.events._clock import wall_clock

STAMPS = pd.date_range("2024-03-31", periods=6, freq="h", tz="Europe/Paris")  # 02:00 is skipped


def lists(realization):
    return [times.tolist() for times in realization.times]


@pytest.mark.parametrize(
    "history",
    [
        [[2, 1], [5]],
        {"b": [5], "a": [1, 2]},
        pd.DataFrame({"time": [1, 2, 5], "type": list("aab")}),
        np.array([[1, 2], [5, np.nan]]),
        [Realization([[1, 2], [5]])],
        Realization([[2], [5]], history=[[1], []]),
    ],
    ids=["lists", "dict", "table", "padded", "a reader's list", "with a history of its own"],
)
def test_a_history_in_any_form(history):
    day = Realization({"a": [5, 7], "b": [6]}, 5, 9, history=history)
    for each in (day, pickle.loads(pickle.dumps(day))):
        assert (lists(each), lists(each.history)) == ([[5, 7], [6]], [[1, 2], [5]])
        assert (each.history.types, each.history.history) == (("a", "b"), None)
        assert each == Realization({"a": [5, 7], "b": [6]}, 5, 9)


@pytest.mark.parametrize("nothing", [[], {}, [[]], [[], []], pd.DataFrame()])
def test_no_past_is_not_an_unknown_past(nothing):
    assert Realization([[1], [2]]).history is None
    assert lists(Realization([[1], [2]], history=nothing).history) == [[], []]


def test_a_type_that_only_the_history_has_is_kept():
    day = Realization({"b": [5]}, history={"a": [1]})
    assert (day.types, lists(day), lists(day.history)) == (("b", "a"), [[5], []], [[], [1]])


def test_a_history_follows_its_types_into_another_order():
    X = [Realization({"a": [1], "b": [2]}), Realization({"b": [4, 6], "a": []}, history={"b": [3]})]
    assert lists(split_windows(X, 2)[1].history) == [[], [3]]


@pytest.mark.parametrize(
    ("times", "unit"), [(STAMPS, 1), (STAMPS.as_unit("ns").asi8, 1e9)], ids=["dates", "integers"]
)
def test_a_history_is_put_on_the_windows_axis(times, unit):
    for history in ([times[:3]], Realization([times[:3]])):
        day = Realization([times[3:]], start=times[2], history=history)
        assert (day.history.times[0] / unit).tolist() == [-7200, -3600, 0]
        assert day.history.origin == day.origin


def test_the_first_instant_becomes_the_history():
    table = pd.DataFrame({"time": [3, 3, 4, 9], "type": list("abab")})
    for times in (table, {"a": [4, 3], "b": [3, 9]}):
        rooted = Realization(times, start="first")
        assert (lists(rooted.history), lists(rooted)) == ([[3], [3]], [[4], [9]])
        assert (rooted.start, rooted.end) == (3, 9)
    assert lists(Realization([STAMPS[:2]], "first", STAMPS[2])) == [[3600]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"history": [[6]]}, "past the window's start"),
        ({"history": [[1], [2]]}, "same types"),
        ({"history": {"z": [1]}, "types": ["a"]}, "same types"),
        ({"history": [STAMPS]}, "one form"),
        ({"history": [{"a": [1]}, {"a": [2]}]}, "one realization"),
        ({"history": [], "start": "first"}, "whole history"),
    ],
)
def test_bad_histories(options, message):
    with pytest.raises(ValueError, match=message):
        Realization([[5, 7]], **options)


@pytest.mark.parametrize(
    "times",
    [
        [STAMPS],
        [list(STAMPS)],
        [[each.to_pydatetime().astimezone(ZoneInfo("Europe/Paris")) for each in STAMPS]],
        [pl.Series(STAMPS)],
        [pa.array(STAMPS)],
        pl.DataFrame({"time": pl.Series(STAMPS)}),
    ],
    ids=["index", "stamps", "datetimes", "polars", "arrow", "polars table"],
)
def test_the_local_clock_is_kept(times):
    day = Realization(times, start=datetime.datetime(2024, 3, 30, tzinfo=datetime.UTC))
    assert str(day.origin.tz) == "Europe/Paris"
    assert (wall_clock(day, day.times[0]) % 86_400 / 3600).tolist() == [0, 1, 3, 4, 5, 6]
