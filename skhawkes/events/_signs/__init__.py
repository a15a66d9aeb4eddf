"""Signs that X is not what it seems.

Each is a small function that returns a message, or None. It is cheap beside a fit, and never
alters the data. `_raw` sees times as they were given, `_tables` a table's other columns, and
`_fitted` the realizations of a fit.
"""

from skhawkes.events._signs._fitted import warn_of_realization, warn_of_sample, warn_of_timedeltas
from skhawkes.events._signs._raw import warn_of_pairs, warn_of_sequences
from skhawkes.events._signs._tables import warn_of_table

__all__ = [
    "warn_of_pairs",
    "warn_of_realization",
    "warn_of_sample",
    "warn_of_sequences",
    "warn_of_table",
    "warn_of_timedeltas",
]
