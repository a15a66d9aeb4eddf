"""Turn order-book feeds into the eight Level-I types of event."""

from skhawkes.orderbook._databento import read_databento
from skhawkes.orderbook._lobster import read_lobster
from skhawkes.orderbook._quotes_and_trades import from_quotes_and_trades
from skhawkes.orderbook._rule import EVENT_TYPES, SYMMETRY, symmetry_of
from skhawkes.orderbook._tardis import read_tardis

__all__ = [
    "EVENT_TYPES",
    "SYMMETRY",
    "from_quotes_and_trades",
    "read_databento",
    "read_lobster",
    "read_tardis",
    "symmetry_of",
]
