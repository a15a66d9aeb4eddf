"""The command line: ``skhawkes fit``, ``skhawkes compare`` and ``skhawkes demo``."""

from skhawkes.cli._main import main

__all__ = ["main"]
