"""An exchange of types that leaves the process the same, such as bid for ask."""

from typing import Any

import numpy as np

from skhawkes._errors import OptionError
from skhawkes._typing import Array, Names
from skhawkes.events._types import position_of


def mirror_of(symmetry: Any, types: Names) -> Array:
    """Return each type's counterpart, when all the pairs are exchanged at once."""
    mirror = np.arange(len(types))
    for pair in check_pairs(symmetry):
        a, b = (position_of(member, types, "symmetry") for member in pair)
        if a == b or mirror[a] not in (a, b) or mirror[b] not in (a, b):
            raise ValueError(f"symmetry uses a type twice, in {pair!r}. Each has one counterpart.")
        mirror[[a, b]] = b, a
    return mirror


def check_pairs(symmetry: Any) -> list[Any]:
    if symmetry is None:
        return []
    try:
        pairs = list(symmetry.items() if isinstance(symmetry, dict) else symmetry)
        if all(not isinstance(pair, str) and len(pair) == 2 for pair in pairs):
            return pairs
    except TypeError:
        pass
    raise ValueError(f'symmetry must be a list of pairs, like [("Pa", "Pb")]; got {symmetry!r}.')


def check_mirrored(mask: Array, mirror: Array, types: Names) -> None:
    for target, source in np.argwhere(mask & ~mask[np.ix_(mirror, mirror)])[:1]:
        raise OptionError(
            f"mask contradicts symmetry: it allows {types[source]!r} to act on {types[target]!r}, "
            f"but not {types[mirror[source]]!r} on {types[mirror[target]]!r}. Treat both alike.",
            "mask",
            "symmetry",
        )
