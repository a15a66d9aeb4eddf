"""What the weights and the states of a modulated fit do, in sentences."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skhawkes import ModulatedHawkes, Realization
from skhawkes.cli._units import rounded
from skhawkes.cli.report import _names

_MOST_CATEGORIES = 10


def weight_sentence(fit: ModulatedHawkes, name: Hashable, X: Sequence[Realization]) -> str:
    """Compare a low value of the mark with a high one, or the weakest category with the best."""
    marks = pd.Series(np.concatenate([column for each in X for column in each.marks[name]]))
    if marks.dtype.kind == "f":
        values = marks.quantile([0.05, 0.95], interpolation="nearest").to_numpy()
    else:
        values = marks.value_counts().index[:_MOST_CATEGORIES].to_numpy()
    sizes = np.einsum("ij,j,ijk->k", fit.norms_, fit.mean_intensity_, fit.weight_at(name, values))
    mark, (weak, *_, strong) = _names.label(name), np.resize(np.argsort(sizes), max(len(sizes), 2))
    if sizes[strong] <= 1.1 * sizes[weak] or not sizes[weak]:
        return f"An event's {mark} makes little difference to what it brings."
    return (
        f"An event whose {mark} is {_value(values[strong])} brings "
        f"{rounded(sizes[strong] / sizes[weak])} times as many as one with {_value(values[weak])}."
    )


def state_sentence(fit: ModulatedHawkes, name: Hashable) -> str:
    factors, state = fit.factors_[name], _names.label(name)
    ranges = factors.max() / factors.min()
    if ranges.max() <= 1.1:
        return f"The state {state} makes little difference to the rates."
    whose = f" of {_names.label(ranges.idxmax())} most" * (len(ranges) > 1)
    return (
        f"The state {state} changes the rate{whose}: it is {rounded(ranges.max())} times as high "
        "at one value as at another."
    )


def _value(value: Any) -> str:
    return rounded(value, 3) if isinstance(value, float) else f"“{_names.label(value)}”"
