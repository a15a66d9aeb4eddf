"""Which effects are real: a test for each pair of types, at a given false discovery rate."""

from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from skhawkes._checks import check_option
from skhawkes._errors import OptionError
from skhawkes._typing import Array
from skhawkes.events._types import type_index
from skhawkes.model._kernels import cumulate_at_nodes
from skhawkes.model._model import HawkesModel

_FEWEST_TYPICAL_PAIRS = 10


class Evidence(NamedTuple):
    """Norms that smoothing has not zeroed, with their standard errors, each of shape (D, D).

    Where there is no effect, `z` is standard normal, or narrower.
    """

    norms: Array
    std: Array
    z: Array


def edge_table(
    model: HawkesModel, evidence: Evidence, mask: Array, alpha: float, null: str
) -> pd.DataFrame:
    if not isinstance(alpha, Real) or not 0 < alpha < 1:
        raise OptionError(f"alpha must be a share between 0 and 1; got {alpha!r}.", "alpha")
    targets, sources = np.nonzero(mask)
    z = np.nan_to_num(evidence.z[mask])
    if check_option(null, "null", ("zero", "typical")) == "typical":
        is_tested = np.outer(model.mean_intensity, model.mean_intensity)[mask] > 0
        z = np.where(is_tested, _against_the_bulk(z, is_tested & (targets != sources)), 0)
    q_values = stats.false_discovery_control(2 * stats.norm.sf(np.abs(z))) if len(z) else z
    labels = type_index(model.types)
    table = pd.DataFrame(
        {
            "source": labels[sources],
            "target": labels[targets],
            "norm": evidence.norms[mask],
            "std": evidence.std[mask],
            "delay": median_delays(model.lags, model.kernels[mask]),
            "q_value": q_values,
            "selected": q_values <= alpha,
        }
    )
    return table.iloc[np.argsort(-np.abs(z), kind="stable")].reset_index(drop=True)


def _against_the_bulk(z: Array, is_bulk: Array) -> Array:
    """Efron's empirical null. It is never narrower than the noise alone."""
    if is_bulk.sum() < _FEWEST_TYPICAL_PAIRS:
        raise OptionError(
            f'null="typical" learns what is typical from the pairs of different types, and needs '
            f'{_FEWEST_TYPICAL_PAIRS} of them; this fit has {is_bulk.sum()}. Use null="zero".',
            "null",
        )
    spread = stats.median_abs_deviation(z[is_bulk], scale="normal")
    return (z - np.median(z[is_bulk])) / max(spread, 1.0)


def median_delays(lags: Array, kernels: Array) -> Array:
    """Return the lag by which each kernel of shape (n, K) has had half its effect, or NaN.

    Of a kernel that changes sign, the part that has the sign of its norm is taken.
    """
    signs = np.sign(cumulate_at_nodes(lags, kernels)[:, -1:])
    effect = np.maximum(signs * kernels, 0)
    cumulated, rows = cumulate_at_nodes(lags, effect), np.arange(len(kernels))
    half = cumulated[:, -1] / 2
    segment = np.maximum((cumulated < half[:, None]).sum(axis=1) - 1, 0)
    left, rest = effect[rows, segment], half - cumulated[rows, segment]
    slope = (effect[rows, segment + 1] - left) / np.diff(lags)[segment]
    root = left + np.sqrt(np.maximum(left**2 + 2 * slope * rest, 0))
    return lags[segment] + 2 * rest / np.where(half > 0, root, np.nan)
