"""Timing, memory, real data and tables."""

import multiprocessing
import os
import platform
import re
import time
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from skhawkes.orderbook import read_lobster
from tests.conftest import LOBSTER

THREADS = 2
SEEDS = (0, 1, 2)


def timed(work, repeats=1):
    """Return the least seconds that the work took, and its result."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return min(seconds), result


def in_new_process(work, *args):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *args).result()


def peak_megabytes():
    """Linux's own record: getrusage would report the parent's peak as well."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def data_folder():
    return Path(folder) if (folder := os.environ.get("SKHAWKES_TEST_DATA")) else None


def stocks():
    folder = data_folder()
    return {name: read_lobster(folder / LOBSTER[name]) for name in ("AMZN", "MSFT") if folder}


def first_tenth(X):
    """Cut by events: a power law starts slowly, so a tenth of the time holds fewer."""
    [times] = X[0].times
    return [times[: len(times) // 10]]


def span(values, spec=".3f"):
    """Show the least and the greatest over the seeds."""
    low, high = (format(extreme(values), spec) for extreme in (np.min, np.max))
    return low if low == high else f"{low} to {high}"


def as_rst(rows):
    """The first row is the header."""
    widths = [max(len(row[column]) for row in rows) for column in range(len(rows[0]))]
    rule = "  ".join("=" * width for width in widths)
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([rule, lines[0], rule, *lines[1:], rule, ""])


def machine():
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    installed = filter(find_spec, ("numpy", "numba", "tick"))
    libraries = ", ".join(f"{name} {version(name)}" for name in installed)
    processor = f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores"
    return f"*{processor}; Python {platform.python_version()}, {libraries}.*"
