"""Run a command, and turn its warnings and errors into lines for a terminal."""

import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from tqdm import tqdm

from skhawkes._warnings import HawkesWarning
from skhawkes.cli import _arguments
from skhawkes.cli._compare import compare
from skhawkes.cli._fit import demo, fit
from skhawkes.cli._notices import Notice

_COMMANDS = {"fit": fit, "compare": compare, "demo": demo}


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
    warned: list[Notice] = []

    def show(message: Any, *_: Any, **__: Any) -> None:
        if (notice := Notice.of(message, args)) not in warned:
            warned.append(notice)
            tqdm.write(f"skhawkes: warning: {notice}", file=sys.stderr)

    if hasattr(sys.stdout, "reconfigure"):  # a name that the terminal lacks must not end the run
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", HawkesWarning)
            warnings.showwarning = show
            _COMMANDS[args.command](args, warned)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ValueError, OSError, ImportError, MemoryError) as error:
        print(f"skhawkes: error: {Notice.of(error, args)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("skhawkes: interrupted", file=sys.stderr)
        return 130
    return 0
