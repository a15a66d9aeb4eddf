"""The commands and their flags."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from skhawkes import __version__
from skhawkes.likelihood._estimator import KERNELS
from skhawkes.wiener_hopf._settings import METHODS

FORMATS = ("lobster", "databento", "tardis", "events")
_LISTS = ("--size-bins", "--mark-bins", "--hours")
_FILES_HELP = "LOBSTER, Databento or Tardis files, or tables with a row for each event"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"skhawkes: error: {message}. See {self.prog} --help.\n")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="skhawkes", description="Find what triggers what, and for how long, from event times."
    )
    parser.add_argument("--version", action="version", version=f"skhawkes {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    fit, compare, demo = (
        commands.add_parser(name, help=purpose, description=f"{purpose.capitalize()}.")
        for name, purpose in (
            ("fit", "estimate the kernels of one file or many"),
            ("compare", "score every estimator on held-out windows"),
            ("demo", "fit a synthetic day of order-book events, beside its truth"),
        )
    )
    for command in (fit, demo):
        command.add_argument(
            "--out", type=Path, metavar="DIR", help="write the tables, model, figures and report"
        )
    compare.add_argument("--out", type=Path, metavar="DIR", help="write the table as CSV")
    compare.add_argument("--windows", type=int, metavar="N", help="windows to alternate (12)")
    for command, n_nodes in ((fit, 100), (compare, 40)):
        command.add_argument("files", nargs="+", type=Path, metavar="FILE", help=_FILES_HELP)
        add = command.add_argument_group("the fit").add_argument
        add("--K", type=int, default=n_nodes, help="nodes of each kernel (%(default)s)")
        add("--T-min", type=_lag, default="auto", metavar="LAG", help="shortest lag (auto)")
        add("--T-max", type=_lag, default="auto", metavar="LAG", help="longest lag (auto)")
        add("--n-jobs", type=int, default=-1, metavar="N", help="threads (all)")
        if command is fit:
            _add_estimator_flags(add)
        _add_reader_flags(command)
    return parser.parse_args(_with_lists_joined(argv))


def _add_estimator_flags(add: Any) -> None:
    add(
        "--estimator",
        choices=("wiener-hopf", "likelihood", *KERNELS),
        default="wiener-hopf",
        help="wiener-hopf (the default), or a kernel to fit by likelihood (likelihood is free)",
    )
    add("--method", choices=METHODS, help=f"the Wiener-Hopf scheme ({METHODS[0]})")
    add("--symmetric", action="store_true", help="pool the bid and the ask")
    add("--bootstrap", type=int, default=0, metavar="N", help="resamples for error bars")
    add("--scheduler", metavar="ADDRESS", help="count the files on this Dask cluster")


def _add_reader_flags(command: argparse.ArgumentParser) -> None:
    add: Any = command.add_argument_group("any file").add_argument
    add("--format", choices=FORMATS, help="by default, told from each file's content")
    add("--timezone", metavar="ZONE", help="of --hours, or of dates with no offset")

    add = command.add_argument_group("order books").add_argument
    add("--hours", type=_hours, metavar="HH:MM-HH:MM", help="the local trading hours to keep")
    add("--size-bins", type=_cuts, metavar="A,B", help="split orders at these sizes")
    add("--symbol", help="the instrument, in a file of several")
    add("--publisher", type=int, metavar="ID", help="the venue, in a Databento file of several")
    add("--tolerance", type=float, metavar="S", help="most seconds from a trade to its quote")

    group = command.add_argument_group("tables of events")
    add = group.add_argument
    add("--time", action="append", metavar="COLUMN", help="twice for a date and a time of day")
    add("--type", metavar="COLUMN", help="the types")
    add("--one-type", dest="type", action="store_false", default=None, help="ignore any types")
    add("--realization", metavar="COLUMN", help="the trials or days")
    add("--mark", metavar="COLUMN", help="a number that splits the types into classes")
    add("--mark-bins", type=_cuts, metavar="A,B", help="the cuts between those classes")
    add("--start", type=_edge, metavar="TIME", help="the window's start (the first event)")
    add("--end", type=_edge, metavar="TIME", help="the window's end (the last event)")
    add("--day-first", action="store_true", default=None, help="01/02 is in February")
    add("--month-first", dest="day_first", action="store_false", default=None, help="or January")
    add("--repeated-hour", choices=("first", "second"), help="as summer time ends")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    add("--encoding", metavar="NAME", help="the code page of a file that is not Unicode")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")


def _with_lists_joined(argv: Sequence[str]) -> list[str]:
    """Let a list be given with spaces, yet neither swallow a file nor refuse a negative cut."""
    joined: list[str] = []
    for word in argv:
        if joined and joined[-1].startswith(_LISTS) and re.fullmatch(r"[-+.]?\d[-\d.,:e]*", word):
            joined[-1] += ("," if "=" in joined[-1] else "=") + word
        else:
            joined.append(word)
    return joined


def _lag(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor auto") from None


def _cuts(text: str) -> list[float]:
    try:
        return [float(cut) for cut in text.split(",") if cut]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list like 10,100") from None


def _hours(text: str) -> str:
    return text.replace(",", "-")


def _edge(text: str) -> int | float | str:
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return text
