"""scikit-learn's rules for an X that is an array, and so has a width."""

from typing import Any

from sklearn.base import BaseEstimator
from sklearn.utils import Tags

from skhawkes.events._forms import as_padded


def accept_padded(tags: Tags) -> Tags:
    tags.input_tags.allow_nan = True
    tags.input_tags.three_d_array = True
    return tags


def check_width(estimator: BaseEstimator, X: Any) -> None:
    expected = getattr(estimator, "n_features_in_", None)
    if expected and (padded := as_padded(X)) is not None and padded.shape[1] != expected:
        raise ValueError(
            f"X has {padded.shape[1]} features, but {type(estimator).__name__} is expecting "
            f"{expected} features as input. Pad to that width, or pass a list of realizations."
        )


def remember_width(estimator: BaseEstimator, X: Any) -> None:
    """Follow scikit-learn's rule for `n_features_in_` where X is an array, which has a width."""
    vars(estimator).pop("n_features_in_", None)
    if (padded := as_padded(X)) is not None:
        estimator.n_features_in_ = padded.shape[1]
