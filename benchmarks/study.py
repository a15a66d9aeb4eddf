"""The paper's findings on the real stocks, by the example's own tests."""

import contextlib
import io
import runpy
import sys
from pathlib import Path
from unittest import mock

import matplotlib

from benchmarks.harness import stocks

EXAMPLE = Path(__file__).parents[1] / "examples" / "plot_order_book_study.py"


def study():
    matplotlib.use("agg")
    with mock.patch.object(sys, "argv", [""]), contextlib.redirect_stdout(io.StringIO()):
        example = runpy.run_path(str(EXAMPLE))
    columns = {name: example["findings"](example["fit_day"](X)) for name, X in stocks().items()}
    yield "Finding", "Test", *columns
    for row in zip(*columns.values()):
        yield *row[0][:2], *(f"{'yes' if holds else 'no'}: {figure}" for *_, figure, holds in row)


TABLES = (study,)
