"""Run a command, and turn its warnings and errors into lines for a terminal."""

import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from tqdm import tqdm

from skhawkes._warnings import HawkesWarning
from skhawkes.cli import _arguments, _commands

# Messages are written for Python, so the flags of the options that they name are added.
_FLAGS = {
    r"day_first": "--day-first or --month-first",
    r"repeated_hour": "--repeated-hour",
    r"n_bootstrap": "--bootstrap",
    r"mark_bins": "--mark-bins",
    r"decimal=": "--decimal",
    r"(with|as) time\b": "--time",
    r"as type\b": "--type",
    r"give realization": "--realization",
    r"with symbol": "--symbol",
    r"with publisher": "--publisher",
    r"with sheet": "--sheet",
    r"its encoding": "--encoding",
    r"(give|its|Check) hours": "--hours",
    r"\btimezone\b": "--timezone",
    r"start, end|the window from": "--start and --end",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status.

    Parameters
    ----------
    argv : sequence of str, optional
        By default, the program's own arguments.

    Returns
    -------
    int
        0 on success, 1 after an error and 130 after Ctrl-C.

    Examples
    --------
    >>> from skhawkes.cli import main
    >>> main(["fit", "no-such-file.csv"])
    1
    """
    args = _arguments.parse(sys.argv[1:] if argv is None else [str(word) for word in argv])
    warned: list[str] = []

    def show(message: Any, *_: Any, **__: Any) -> None:
        if (line := _one_line(str(message))) not in warned:
            warned.append(line)
            tqdm.write(f"skhawkes: warning: {line}", file=sys.stderr)

    if hasattr(sys.stdout, "reconfigure"):  # a name that the terminal lacks must not end the run
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", HawkesWarning)
            warnings.showwarning = show
            getattr(_commands, args.command)(args, warned)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ValueError, OSError, ImportError, MemoryError) as error:
        print(f"skhawkes: error: {_one_line(_describe(error))}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("skhawkes: interrupted", file=sys.stderr)
        return 130
    return 0


def _describe(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    return str(error) or "Out of memory. Reduce K, or fit fewer types."


def _one_line(message: str) -> str:
    flags = [flag for pattern, flag in _FLAGS.items() if re.search(pattern, message)]
    return " ".join(message.split()) + f" ({', '.join(flags)})" * bool(flags)
