import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skhawkes import Realization, split_windows
from skhawkes.events._ties import unrounded

ROWS = st.lists(st.tuples(st.integers(0, 20), st.sampled_from("ab")), min_size=1, max_size=30)


def rows_of(realization):
    marks = realization.marks
    columns = zip(realization.types, realization.times, marks["row"], marks["word"])
    return sorted((t, name, r, w) for name, *each in columns for t, r, w in zip(*each))


@given(ROWS, st.sampled_from(["table", "dict", "rising", "falling"]), st.integers(1, 4))
def test_marks_stay_with_their_events(events, form, n):
    if form in ("rising", "falling"):
        events = sorted(events, key=lambda event: event[0], reverse=form == "falling")
    rows = [(time, name, row, f"w{row}") for row, (time, name) in enumerate(events)]
    table = pd.DataFrame(rows, columns=["time", "type", "row", "word"])
    times, marks = table, ["row", "word"]
    if form == "dict":
        parts = {name: table[table.type == name] for name in "ab"}
        times = {name: part.time for name, part in parts.items()}
        marks = {mark: [part[mark].tolist() for part in parts.values()] for mark in marks}
    whole = Realization(times, "first", 21, ["b", "c", "a"], marks=marks)
    assert rows_of(whole.history) + rows_of(whole) == sorted(rows)
    for window in pickle.loads(pickle.dumps(split_windows(whole, n))):
        expected = [row for row in sorted(rows) if row[0] < window.end]
        assert rows_of(window.history) + rows_of(window) == expected
    [spread] = unrounded([whole])
    before = {row: time for time, _, row, _ in rows}
    assert [int(t >= before[row]) for t, _, row, _ in rows_of(spread)] == [1] * len(rows_of(whole))


def test_marks_take_part_in_equality():
    def day(**marks):
        return Realization([[1, 2]], marks=marks)

    assert day(m=[[1, 2]], c=[["x", "y"]]) == day(c=[np.array(["x", "y"])], m=[[1.0, 2.0]])
    others = [day(), day(m=[[1, 2]]), day(m=[[2, 1]]), day(n=[[1, 2]]), day(m=[["1", "2"]])]
    assert len({*others, day(m=[["2", "1"]])}) == 6


def test_marks_are_copied_and_frozen():
    sizes = np.array([3.0, 4.0])
    day = Realization([[1, 2]], marks={"size": [sizes]})
    sizes[0] = 0
    for each in (day, pickle.loads(pickle.dumps(day))):
        assert each.marks["size"][0].tolist() == [3, 4]
        with pytest.raises(ValueError, match="read-only"):
            each.marks["size"][0][0] = 0
        with pytest.raises(TypeError):
            each.marks["other"] = ()
    assert Realization([[1]]).marks == {}


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        ([1, 2], float),
        (["x", "y"], object),
        ([True, False], object),
        (pd.Categorical([1, 2]), object),
    ],
)
def test_a_mark_is_a_number_or_a_category(values, kind):
    day = Realization([[1, 2], []], marks={"m": [values, []]})
    assert [column.dtype for column in day.marks["m"]] == [kind, kind]
    assert Realization(day.times, marks=day.marks) == day


def test_a_table_of_history_brings_its_marks():
    table = pd.DataFrame({"time": [1, 2, 3], "mag": [4, 5, 6]})
    day = Realization(table[2:], history=table[:2], marks=["mag"])
    assert day.history.marks["mag"][0].tolist() == [4, 5]


@pytest.mark.parametrize(
    ("size", "message"),
    [
        ([[1], [1]], "1 values, for 2 events"),
        ([[1, 2]], "a sequence for each"),
        ([[1, np.nan], [1]], "NaN"),
        ([["x", None], ["y"]], "missing"),
        ([[1, np.inf], [1]], "infinite"),
        ([[1, 2], ["x"]], "one kind"),
    ],
)
def test_a_bad_mark_is_named_with_its_realization(size, message):
    with pytest.raises(ValueError, match=f"'size' of .*realization from 1 to 3.*{message}"):
        Realization([[1, 2], [3]], marks={"size": size})


def test_a_table_needs_the_marks_column():
    with pytest.raises(ValueError, match="'size'"):
        Realization(pd.DataFrame({"time": [1, 2]}), marks=["size"])
