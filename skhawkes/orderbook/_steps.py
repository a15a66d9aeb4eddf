"""Venues that send their quotes in steps, and so make a trade wait for the next."""

import numpy as np

from skhawkes._typing import Array
from skhawkes._warnings import warn
from skhawkes.orderbook._epoch import NANOSECONDS
from skhawkes.orderbook._matching import check_tolerance

USUAL_TOLERANCE = 0.05
_USUAL_STEPS = [NANOSECONDS // n for n in (1, 2, 4, 5, 10)]
_LONGEST_STEP = 2 * NANOSECONDS
_FEWEST_GAPS = 20


def longest_wait(quote_times: Array, trade_times: Array, tolerance: float) -> int:
    """Return the nanoseconds that a trade may wait for its quote."""
    reach, gaps = check_tolerance(tolerance), np.diff(quote_times)
    if len(gaps := gaps[gaps > 0]) < _FEWEST_GAPS:
        return reach
    step = max(_step_of_grid(gaps), _step_of_floor(gaps))
    following = quote_times.searchsorted(trade_times)
    is_covered = (following > 0) & (following < len(quote_times))
    waits = quote_times[following[is_covered]] - trade_times[is_covered]
    # A clock that is merely rounded has steps too, but no trade lies between two of them.
    if np.count_nonzero((waits > reach) & (waits < step)) <= len(waits) / 20:
        return reach
    if tolerance == USUAL_TOLERANCE:
        return step
    warn(
        f"The quotes come in steps of {step / NANOSECONDS:.3g} s, longer than tolerance, so some "
        "trades count as cancellations. Raise tolerance to a step.",
        options=("tolerance",),
    )
    return reach


def _step_of_grid(gaps: Array) -> int:
    """Return the usual step of which the gaps are multiples, with its jitter, or else 0."""
    for step in _USUAL_STEPS:
        if np.mean(gaps < step / 2) < 0.05:
            jitter = np.quantile(np.abs((gaps + step // 2) % step - step // 2), 0.95)
            if jitter < step / 10:
                return step + int(jitter)
    return 0


def _step_of_floor(gaps: Array) -> int:
    """Return the least gap that a venue allows, if the gaps pile up on one, or else 0."""
    shortest = gaps[gaps <= 1.25 * np.quantile(gaps, 0.02, method="lower")]
    step = int(np.quantile(shortest, 0.95, method="higher"))
    return step if len(shortest) >= max(3, len(gaps) / 10) and step <= _LONGEST_STEP else 0
