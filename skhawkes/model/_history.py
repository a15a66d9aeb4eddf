"""Sum a kernel over the past without visiting each event.

A kernel is affine on each segment between two lags, so all that it needs from the events whose
age lies in a segment is their number and the sum of their ages. Running sums give both.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skhawkes._compile import compiled
from skhawkes._typing import Array


class History(NamedTuple):
    """The times of one type after those of another, with their running sums.

    The events of type j are `times[bounds[j]:bounds[j + 1]]`. Each sum is kept as a value and
    its rounding error, since a day's sum must still resolve microseconds.
    """

    times: Array
    sums: Array
    bounds: Array


def index_history(times: Sequence[Array]) -> History:
    joined = np.concatenate([np.empty(0), *times])
    return History(joined, _running_sums(joined), np.cumsum([0, *map(len, times)]))


@compiled
def _running_sums(times: Array) -> Array:
    sums = np.zeros((len(times) + 1, 2))
    for event in range(len(times)):
        extend_sums(sums, event, times[event])
    return sums


@compiled
def extend_sums(sums: Array, event: int, time: float) -> None:
    before = sums[event, 0]
    after = before + time
    absorbed = after - before
    sums[event + 1, 0] = after
    sums[event + 1, 1] = sums[event, 1] + ((before - (after - absorbed)) + (time - absorbed))


@compiled
def occupied_segments(
    times: Array, sums: Array, first: int, stop: int, now: float, lags: Array, found: Array
) -> int:
    """Describe the segments that hold any of `times[first:stop]`, and return how many do.

    A row of `found` gets a segment's index, its number of events, and the sum of their shares of
    the way through it. Events at `now` or later are ignored.
    """
    # With `now` split in halves, its products with a count are exact.
    scaled = now * (2.0**27 + 1)
    now_high = scaled - (scaled - now)
    now_low = now - now_high

    stop = first_within(times, first, stop, 0.0, now)
    n_found = segment = 0
    while stop > first:
        while segment < len(lags) - 1 and times[stop - 1] + lags[segment + 1] < now:
            segment += 1
        if segment == len(lags) - 1:
            break
        oldest = first_within(times, first, stop - 1, lags[segment + 1], now)
        count = stop - oldest
        ages = count * now_high - (sums[stop, 0] - sums[oldest, 0])
        ages += count * now_low - (sums[stop, 1] - sums[oldest, 1])
        shares = (ages - count * lags[segment]) / (lags[segment + 1] - lags[segment])
        found[n_found, 0] = segment
        found[n_found, 1] = count
        found[n_found, 2] = min(max(shares, 0.0), count)
        n_found += 1
        stop = oldest
    return n_found


@compiled
def first_within(times: Array, first: int, stop: int, lag: float, now: float) -> int:
    """Find the first event no older than a lag, in leaps that double back from `stop`."""
    leap = 1
    while stop - leap >= first and times[stop - leap] + lag >= now:
        stop -= leap
        leap *= 2
    while leap > 1:
        leap //= 2
        if stop - leap >= first and times[stop - leap] + lag >= now:
            stop -= leap
    return stop
