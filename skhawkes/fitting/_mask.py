"""The pairs of types that a user allows an effect between."""

from typing import Any

import numpy as np
import pandas as pd

from skhawkes._errors import OptionError
from skhawkes._typing import Array
from skhawkes.events._types import TypeSet


def check_mask(mask: Any, types: TypeSet) -> Array:
    """Return booleans of shape (D, D), in the order of the types."""
    if mask is None:
        return np.ones((len(types), len(types)), dtype=bool)
    values = check_mask_values(mask)
    if isinstance(mask, pd.DataFrame):
        return values[
            np.ix_(_places(mask.index, types, "row"), _places(mask.columns, types, "column"))
        ]
    if values.shape != (len(types), len(types)):
        raise OptionError(
            f"mask has shape {values.shape}, but X has {types}. Give it a row and a column for "
            "each type, or label them in a DataFrame.",
            "mask",
        )
    return values


def check_mask_values(mask: Any) -> Array:
    """Check all that can be checked before the types are known."""
    values = np.asarray(mask, dtype=object)
    if values.ndim != 2 or pd.isna(values).any() or not ((values == 0) | (values == 1)).all():
        raise OptionError(
            "mask must be a matrix of True and False, in which [i, j] allows an effect of type j "
            f"on type i; got {str(mask)[:100]!r}.",
            "mask",
        )
    return values.astype(bool)


def _places(labels: pd.Index, types: TypeSet, side: str) -> list[int]:
    given = labels.tolist()
    faults = {
        "unknown labels": [label for label in given if label not in types.labels],
        "no entry for": [label for label in types.labels if label not in given],
        "more than one entry for": labels[labels.duplicated()].tolist(),
    }
    for fault, names in faults.items():
        if names:
            raise OptionError(
                f"The {side}s of mask have {fault} {names[:30]}. X has {types}: give mask one "
                f"{side} for each.",
                "mask",
            )
    return [given.index(label) for label in types.labels]
