"""Run the benchmarks, one at a time, and print the tables that the manual shows."""

import argparse
import os
import warnings
from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.harness import THREADS, as_rst, machine
from skhawkes import HawkesWarning

SUITES = ("speed", "scale", "accuracy", "estimators", "inputs", "study")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"among {', '.join(SUITES)}; by default all")
    parser.add_argument("--write", action="store_true", help="also replace the manual's tables")
    args = parser.parse_args()
    if unknown := set(args.suites) - set(SUITES):
        parser.error(f"no such suite: {', '.join(unknown)}")
    if "SKHAWKES_TEST_DATA" not in os.environ:
        print("SKHAWKES_TEST_DATA is not set, so the rows on real data are left out.\n")
    warnings.simplefilter("ignore", HawkesWarning)
    threadpool_limits(THREADS)
    for suite in args.suites or SUITES:
        module = import_module(f"benchmarks.{suite}")
        text = "\n".join(as_rst(list(table())) for table in module.TABLES) + f"\n{machine()}\n"
        print(f"{suite}\n\n{text}", flush=True)
        if args.write:
            Path(__file__).parents[1].joinpath("doc", "tables", f"{suite}.rst").write_text(text)
