"""The former names of `_sources`."""

from skhawkes.model._sources import Sources as History
from skhawkes.model._sources import extend_sums, first_within, occupied_segments
from skhawkes.model._sources import index_sources as index_history

__all__ = ["History", "extend_sums", "first_within", "index_history", "occupied_segments"]
