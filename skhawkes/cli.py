"""The command line."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from skhawkes import WienerHopfHawkes
from skhawkes._report._tables import as_text, fit_tables, kernel_tables, write_csv
from skhawkes.datasets import make_order_book
from skhawkes.orderbook import SYMMETRY, read_lobster
from skhawkes.wiener_hopf._settings import METHODS


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="skhawkes")
    commands = parser.add_subparsers(dest="command", required=True)
    fit, demo = commands.add_parser("fit"), commands.add_parser("demo")
    fit.add_argument("files", nargs="+", type=Path)
    fit.add_argument("--K", type=int, default=100)
    fit.add_argument("--T-min", type=float)
    fit.add_argument("--T-max", type=float)
    fit.add_argument("--method", choices=METHODS, default=METHODS[0])
    fit.add_argument("--symmetric", action="store_true")
    fit.add_argument("--bootstrap", type=int, default=0)
    for command in (fit, demo):
        command.add_argument("--out", type=Path)
    args = parser.parse_args(argv)
    try:
        if args.command == "demo":
            print("A synthetic day of order-book events.\n")
            X, truth = make_order_book(random_state=0, return_model=True)
            estimator = WienerHopfHawkes(100, 1e-4, 100, n_jobs=-1)
        else:
            X, truth = [read_lobster(path) for path in args.files], None
            lags = args.T_min or "auto", args.T_max or "auto"
            estimator = WienerHopfHawkes(
                args.K,
                *lags,
                method=args.method,
                symmetry=SYMMETRY if args.symmetric else None,
                n_bootstrap=args.bootstrap,
                n_jobs=-1,
            )
        tables = fit_tables(estimator.fit(X), truth)
        print(*map(as_text, tables), sep="\n")
        if args.out:
            args.out.mkdir(parents=True, exist_ok=True)
            for table in tables + kernel_tables(estimator, truth):
                write_csv(table, args.out)
    except (ValueError, OSError) as error:
        print(f"skhawkes: error: {error}", file=sys.stderr)
        return 1
    return 0
