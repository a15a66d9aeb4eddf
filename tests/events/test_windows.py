from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skhawkes import Realization, split_windows


@given(st.lists(st.lists(st.integers(0, 60)), min_size=1, max_size=3), st.integers(1, 12))
def test_windows_tile_the_time_and_keep_every_event(times, n):
    windows = split_windows(Realization(times, 0, 60), n)
    assert (len(windows), windows[0].start, windows[-1].end) == (n, 0, 60)
    assert all(a.end == b.start for a, b in pairwise(windows))
    for k, column in enumerate(times):
        assert np.concatenate([w.times[k] for w in windows]).tolist() == sorted(column)
        assert all(w.start <= t <= w.end for w in windows for t in w.times[k])


def test_windows_are_shared_among_realizations_by_length():
    X = [Realization({"a": [1]}, 0, 30), Realization({"b": [41]}, 40, 50)]
    windows = split_windows(X, 4)
    assert [(w.start, w.types) for w in windows] == [(t, ("a", "b")) for t in (0, 10, 20, 40)]
    with pytest.raises(ValueError, match="n >= 2"):
        split_windows(X, 1)
