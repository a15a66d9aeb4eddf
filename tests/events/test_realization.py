import pickle

import numpy as np
import pandas as pd
import pytest

from skhawkes import Realization


def test_times_are_sorted_copied_and_frozen():
    ordered = np.array([1.0, 2.0])
    realization = Realization([ordered, [5, 3]])
    ordered[0] = 0
    assert [t.tolist() for t in realization.times] == [[1, 2], [3, 5]]
    for each in (realization, pickle.loads(pickle.dumps(realization))):
        assert each == realization
        with pytest.raises(ValueError, match="read-only"):
            each.times[0][0] = 0
        with pytest.raises(AttributeError):
            each.start = 0


def test_window_runs_from_the_first_event_to_the_last():
    realization = Realization([[100, 104], [107], []])
    assert (realization.start, realization.end, realization.types) == (100, 107, None)


def test_order_of_types():
    table = pd.DataFrame({"time": [1, 2, 3], "type": ["b", "a", "b"]})
    assert Realization(table).types == ("a", "b")
    assert Realization({"b": [1], "a": [2]}).types == ("b", "a")
    categories = pd.CategoricalDtype(["c", "b", "a"])
    assert Realization(table.astype({"type": categories})).n_events.tolist() == [0, 2, 1]
    assert Realization(table, types=["b", "z", "a"]).n_events.tolist() == [2, 0, 1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1, np.inf]],), "infinity"),
        (([[1, np.nan, 2]],), "NaN"),
        (([[1, 5]], 2, 9), "outside the window"),
        (([[1, 5]], 0, 4), "outside the window"),
        (([[]], 3, 2), "start <= end"),
        (([[1]], 0, np.inf), "finite"),
        (([[1], [2]], None, None, ["a", "a"]), "2 distinct names"),
        (({"a": [1]}, None, None, ["b"]), "lacks"),
        (([1.0, 2.0],), r"\[times\]"),
        (([["soon"]],), "must be numbers"),
        (([[1]], "First"), "'First' is no time"),
    ],
)
def test_bad_realizations(arguments, message):
    with pytest.raises(ValueError, match=message):
        Realization(*arguments)
