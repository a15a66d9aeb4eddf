"""Find a cycle that no calendar suggests, as in plain numbers: it is a line in the spectrum."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from skhawkes._typing import Array
from skhawkes.events._realization import Realization
from skhawkes.fitting import _cycle
from skhawkes.fitting._bins import Bins
from skhawkes.fitting._trend import SmoothRates

_FEWEST_EVENTS, _MOST_BINS = 500, 1 << 14
_FEWEST_CYCLES, _FEWEST_BINS_PER_CYCLE = 3.5, 8
_NEIGHBOURS = 41
_LINE = 40.0  # times the median of its neighbours; chance reaches about 20
_OVERSAMPLING = 32
# A minute, an hour, a day, a week and a year, in the units that people count them in.
_ROUND_SECONDS = np.outer([60, 3600, 86_400, 604_800], 1e3 ** np.arange(4)).ravel()
_ROUND_PERIODS = np.r_[1, 7, 24, 168, 365.25, 1440, _ROUND_SECONDS]


class Repetition(NamedTuple):
    """A period, and the share of events that would be exogenous with a cycle of that length."""

    period: float
    exogeneity: float


def find_repetition(realization: Realization, drift: float, t_max: float) -> Repetition | None:
    if (n_events := realization.n_events.sum()) < _FEWEST_EVENTS or not realization.duration:
        return None
    edges = np.linspace(realization.start, realization.end, 1 + min(n_events, _MOST_BINS))
    bins = Bins.of(realization, edges)
    counts = bins.counts.sum(axis=1, dtype=float)
    if (n_cycles := _fundamental(counts)) is None:
        return None
    period = bins.duration / n_cycles
    nearest = _ROUND_PERIODS[np.abs(np.log(_ROUND_PERIODS / period)).argmin()]
    period = float(nearest if abs(bins.duration / nearest - n_cycles) < 0.3 else period)
    smooth = SmoothRates([bins], counts[:, None], _cycle.wheels(period, [bins], bins.width), drift)
    dispersion, _ = smooth.dispersion(min(2 * t_max, period / 4))
    return Repetition(period, float(dispersion[0] ** -0.5))


def _fundamental(counts: Array) -> float | None:
    """Return the cycles that the clearest line makes in all, or those of which it is a harmonic."""
    tapered = (counts - counts.mean()) * np.hanning(len(counts))
    power = np.abs(np.fft.rfft(tapered)[: len(counts) // _FEWEST_BINS_PER_CYCLE]) ** 2
    background = ndimage.median_filter(power, _NEIGHBOURS, mode="reflect")
    # Long memory rises towards the lowest frequencies too, but does not fall again below them.
    below = np.r_[np.full(3, np.inf), np.minimum(power[1:-2], power[:-3])]
    clarity = power / np.maximum(np.maximum(background, below / 4), 1e-300)
    is_line = (clarity > _LINE) & (np.arange(len(power)) >= _FEWEST_CYCLES)
    if not is_line.any():
        return None
    fine = np.abs(np.fft.rfft(tapered, _OVERSAMPLING * len(counts)))
    first = _OVERSAMPLING * (int((is_line * power).argmax()) - 1)
    n_cycles = (first + fine[first : first + 2 * _OVERSAMPLING].argmax()) / _OVERSAMPLING
    return next(n_cycles / k for k in (7, 3, 2, 1) if k == 1 or is_line[round(n_cycles / k)])
