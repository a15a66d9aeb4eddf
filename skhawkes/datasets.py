"""Synthetic data whose true kernels are known. None of it was observed on a market."""

from typing import Any

import numpy as np

from skhawkes._checks import check_integer, check_span
from skhawkes._typing import Seed, Span
from skhawkes.events._realization import Realization
from skhawkes.model import _power_law
from skhawkes.model._kernels import hat_areas
from skhawkes.model._model import HawkesModel
from skhawkes.orderbook import EVENT_TYPES
from skhawkes.simulator import PowerLawHawkesSimulator

__all__ = ["make_order_book", "make_power_law"]

# The paper's DAX futures, averaged over bid and ask: events a second, and the exogenous share.
_RATES = {"P": 0.88, "T": 0.25, "L": 1.84, "C": 2.18}
_EXOGENEITY = {"P": 0.027, "T": 0.044, "L": 0.0115, "C": 0.0055}

# The parents of each type at the ask, by their share and the shape of their delay. The bid mirrors
# it. The paper gives these as prose and colours, so the shares are our own choice.
_PARENTS = {
    "Pa": {"Pb": (0.62, "slow"), "Pa": (0.12, "slow"), "Ta": (0.12, "fast"), "Lb": (0.14, "slow")},
    "Ta": {"Ta": (0.72, "slow"), "Pa": (0.18, "fast"), "Ca": (0.10, "slow")},
    "La": {"La": (0.48, "slow"), "Pb": (0.22, "fast"), "Ca": (0.22, "slow"), "Cb": (0.08, "fast")},
    "Ca": {"Ca": (0.48, "slow"), "Pa": (0.20, "fast"), "La": (0.24, "slow"), "Lb": (0.08, "fast")},
}
_LATENCY = 3e-4
_WARM_UP = 2000.0  # so close to critical, an empty book takes many minutes to reach its rates


def make_power_law(
    duration: Span = 1e6, *, random_state: Seed = None, return_model: bool = False
) -> Any:
    """Simulate the paper's example: a baseline of 0.05 and the kernel 0.06 / (0.005 + t)^1.3.

    Parameters
    ----------
    duration : float or timedelta, default=1e6
        The window, in seconds. The paper's 1e7 gives about 23 million events.
    random_state : int, RandomState or Generator, optional
        Equal seeds give equal events.
    return_model : bool, default=False
        Also return the true process.

    Returns
    -------
    X : list of Realization
        One synthetic realization of one type.
    model : HawkesModel
        If asked for. It is cut at the paper's T_max of 2000 s; the simulation is not.

    Examples
    --------
    >>> from skhawkes.datasets import make_power_law
    >>> X, truth = make_power_law(1e4, random_state=0, return_model=True)
    >>> truth.norms.round(2)
    array([[0.96]])
    """
    norm = 0.06 / (0.3 * 0.005**0.3)
    simulator = PowerLawHawkesSimulator(norm, 0.005, 1.3, random_state=random_state)
    X = simulator.simulate(0.05, duration)
    return (X, simulator.to_model(0.05, T_max=2000)) if return_model else X


def make_order_book(
    duration: Span = 42_300,
    n_days: int = 1,
    *,
    random_state: Seed = None,
    return_model: bool = False,
) -> Any:
    """Simulate days of the eight Level-I types. The data is synthetic.

    The rates and exogeneity ratios are those of the paper's DAX futures. The shapes follow its
    text: prices revert, order flows excite themselves as power laws up to 100 s, and reactions
    come near 0.3 ms. Bid and ask are symmetric, and no kernel inhibits.

    Parameters
    ----------
    duration : float or timedelta, default=42300
        The length of a day, in seconds. The default gives about 435,000 events.
    n_days : int, default=1
        The number of independent days.
    random_state : int, RandomState or Generator, optional
        Equal seeds give equal events.
    return_model : bool, default=False
        Also return the true process.

    Returns
    -------
    X : list of Realization
        One for each day.
    model : HawkesModel
        If asked for.

    Examples
    --------
    >>> from skhawkes.datasets import make_order_book
    >>> [day], truth = make_order_book(600, random_state=0, return_model=True)
    >>> day.types
    ('Pa', 'Pb', 'Ta', 'Tb', 'La', 'Lb', 'Ca', 'Cb')
    >>> truth.exogeneity[::2].round(4)
    array([0.027 , 0.044 , 0.0115, 0.0055])
    """
    model = _order_book_model()
    duration, n_days = check_span(duration, "duration"), check_integer(n_days, "n_days", 1)
    X = [
        Realization([t[t > _WARM_UP] - _WARM_UP for t in day.times], 0, duration, EVENT_TYPES)
        for day in model.sample(_WARM_UP + duration, n_days, random_state=random_state)
    ]
    return (X, model) if return_model else X


def _order_book_model() -> HawkesModel:
    lags = _power_law.fine_lags(1e-4, 100.0)
    shapes = {
        "slow": _power_law.density(lags, _LATENCY, 1.2),
        "fast": np.exp(-0.5 * (np.log(np.maximum(lags, 1e-9) / _LATENCY) / 0.35) ** 2),
    }
    kernels = np.zeros((8, 8, len(lags)))
    for child, parents in _PARENTS.items():
        for parent, (share, shape) in parents.items():
            i, j = EVENT_TYPES.index(child), EVENT_TYPES.index(parent)
            norm = share * (1 - _EXOGENEITY[child[0]]) * _RATES[child[0]] / _RATES[parent[0]]
            kernel = norm * shapes[shape] / (shapes[shape] @ hat_areas(lags))
            kernels[i, j] = kernels[i ^ 1, j ^ 1] = kernel
    baseline = [_RATES[name[0]] * _EXOGENEITY[name[0]] for name in EVENT_TYPES]
    return HawkesModel(baseline, lags, kernels, types=EVENT_TYPES)
