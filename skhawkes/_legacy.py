"""All that the pickles of earlier releases need.

A pickle names each class by its module, and lacks the attributes added since it was made. A field
added to a dataclass needs only a default, which an old instance then finds on its class.
"""

import inspect
import sys
from importlib import import_module
from typing import Any

from sklearn.base import BaseEstimator

_MOVED_MODULES = {"skhawkes.events._survey": "skhawkes.fitting._survey"}
_ADDED_ATTRIBUTES: dict[str, dict[str, Any]] = {
    "Realization": {"_history": None, "_marks": {}, "_parent": None, "_end_is_cut": False},
    "HawkesModel": {"_rhythm": None, "_modulation": None},
    "LikelihoodHawkes": {"_evidence": None},
}


def keep_old_paths() -> None:
    for old, new in _MOVED_MODULES.items():
        sys.modules[old] = import_module(new)


def completed(instance: Any, state: dict[str, Any]) -> dict[str, Any]:
    """Return a pickled state with what it lacks, such as an estimator's newer parameters."""
    added: dict[str, Any] = {}
    for owner in type(instance).__mro__:
        added |= _ADDED_ATTRIBUTES.get(owner.__name__, {})
        if isinstance(instance, BaseEstimator) and owner.__module__.startswith("skhawkes."):
            parameters = inspect.signature(owner).parameters.values()
            added |= {
                each.name: each.default for each in parameters if each.default is not each.empty
            }
    return added | state
