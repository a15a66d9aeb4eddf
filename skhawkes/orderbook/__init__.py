"""Turn order-book feeds into the eight Level-I types of event."""

from skhawkes.orderbook._lobster import read_lobster
from skhawkes.orderbook._rule import EVENT_TYPES, SYMMETRY

__all__ = ["EVENT_TYPES", "SYMMETRY", "read_lobster"]
