"""The types' names, as they read in a sentence."""

from collections.abc import Hashable

from skhawkes._typing import Names
from skhawkes.cli._tables import printable
from skhawkes.orderbook import symmetry_of

_ORDER_BOOK = {
    "Pa": "a rise of the mid-price",
    "Pb": "a fall of the mid-price",
    "Ta": "a trade at the ask, by a buyer",
    "Tb": "a trade at the bid, by a seller",
    "La": "a new order to sell, at the best ask",
    "Lb": "a new order to buy, at the best bid",
    "Ca": "an order cancelled at the best ask",
    "Cb": "an order cancelled at the best bid",
}
_LONGEST = 60


def label(name: Hashable) -> str:
    text = str(printable(name))
    return text if len(text) <= _LONGEST else f"{text[:30]}…{text[-29:]}"


def nouns(types: Names) -> dict[Hashable, str]:
    """Return what follows "one" for each type."""
    if len(types) == 1:
        return {types[0]: "event"}
    return {name: _noun(label(name)) for name in types}


def _noun(text: str) -> str:
    if text.lstrip("-").replace(".", "").isdigit():
        return f"type {text}"
    return text if text.isalnum() and not text.islower() else f"“{text}”"


def glossary(types: Names) -> dict[str, str]:
    """Explain the names that the order-book readers give. The user knows their own."""
    if 2 * len(symmetry_of(types)) != len(types) or len(types) < len(_ORDER_BOOK):
        return {}
    return _ORDER_BOOK
