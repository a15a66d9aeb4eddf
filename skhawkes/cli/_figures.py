"""The figures of a fit, as PNG."""

import io
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from skhawkes import HawkesModel, Realization, plot, split_windows
from skhawkes._checks import import_extra
from skhawkes._parallel import progress
from skhawkes._warnings import warn
from skhawkes.fitting._base import BaseHawkes
from skhawkes.plot._canvas import pyplot

NAMES = (
    *("norms", "psi_bar", "kernels", "cumulated_kernels"),
    *("conditional_laws", "intensity", "residuals"),
)
_MOST_EVENTS = 200_000
_FIRST_EAST_ASIAN = 0x2E80  # matplotlib's own font has few letters from here on


class Picture(NamedTuple):
    name: str
    caption: str
    png: bytes


def draw(
    estimator: BaseHawkes, first_file: list[Realization], truth: HawkesModel | None
) -> Iterator[Picture]:
    if "matplotlib.pyplot" not in sys.modules:
        import_extra("matplotlib", "plot", "Drawing the figures").use("agg")
    excerpt = max(first_file, key=lambda each: each.n_events.sum())
    if (n_parts := -(-int(excerpt.n_events.sum()) // _MOST_EVENTS)) > 1:
        excerpt = max(split_windows(excerpt, n_parts), key=lambda each: each.n_events.sum())
    if any(
        ord(letter) >= _FIRST_EAST_ASIAN for name in estimator.event_types_ for letter in str(name)
    ):
        warn("Some names may show as boxes in the figures. Set font.family in your matplotlibrc.")
    counted = None if hasattr(estimator, "conditional_law_") else first_file
    figures: list[tuple[str, Callable[[], Any]]] = [
        (
            "Norms: how many events of the row's type each event of the column's triggers.",
            lambda: plot.MatrixDisplay.from_estimator(estimator, "norms"),
        ),
        (
            "psi_bar: the share of the row's type that descends from exogenous events of the "
            "column's.",
            lambda: plot.MatrixDisplay.from_estimator(estimator, "psi_bar"),
        ),
        (
            "Kernels: the rate that one event adds directly, at each lag after it. One that "
            "changes sign has no power law.",
            lambda: plot.KernelDisplay.from_estimator(estimator, truth=truth, power_law=not truth),
        ),
        (
            "Cumulated kernels: the lags at which each influence builds up.",
            lambda: plot.CumulatedKernelDisplay.from_estimator(estimator),
        ),
        (
            "Conditional laws: the excess rate after an event, direct or not.",
            lambda: plot.ConditionalLawDisplay.from_estimator(estimator, counted),
        ),
        (
            "The fitted intensity over a short stretch of the data.",
            lambda: plot.IntensityDisplay.from_estimator(estimator, excerpt),
        ),
        (
            "Residuals on one stretch of the training data.",
            lambda: plot.ResidualDisplay.from_estimator(estimator, excerpt),
        ),
    ]
    if not (excerpt.n_events.any() and excerpt.duration):
        figures = figures[: 4 + (counted is None)]
    for name, (caption, display) in progress(zip(NAMES, figures), len(figures), "Drawing", True):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure, stream = display().figure_, io.BytesIO()
            figure.savefig(stream, format="png", dpi=110, metadata={"Software": None})
        pyplot().close(figure)
        yield Picture(name, caption, stream.getvalue())
