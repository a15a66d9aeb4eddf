"""Databento's schemas of the best quotes: MBP-1, MBP-10 and CMBP-1."""

from skhawkes.orderbook._databento._forms import is_databento
from skhawkes.orderbook._databento._reader import read_databento

__all__ = ["is_databento", "read_databento"]
