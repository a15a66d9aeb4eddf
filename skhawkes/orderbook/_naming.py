"""Say which file a problem is in, since a fit may read hundreds."""

from collections.abc import Iterator
from contextlib import contextmanager

from skhawkes._errors import options_of
from skhawkes._typing import PathLike
from skhawkes._warnings import held_warnings, warn
from skhawkes.readers._streams import blaming


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Start every error and every warning with the file's name."""
    with held_warnings() as held, blaming(path):
        yield
    for warning in held:
        warn(f"{path}: {warning}", type(warning), options_of(warning))
