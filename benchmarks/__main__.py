"""Run the benchmarks, one at a time, and print the tables that the manual shows."""

import argparse
import os
import re
import warnings
from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.harness import THREADS, as_rst, machine
from skhawkes import HawkesWarning

# A suite is a module that lists its TABLES. Reading is quicker than importing, which may need tick.
SUITES = sorted(
    path.stem
    for path in Path(__file__).parent.glob("*.py")
    if re.search(r"^TABLES\b", path.read_text(encoding="utf-8"), re.MULTILINE)
)
TABLES_FOLDER = Path(__file__).parents[1] / "doc" / "tables"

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
            (TABLES_FOLDER / f"{suite}.rst").write_text(text, encoding="utf-8")
