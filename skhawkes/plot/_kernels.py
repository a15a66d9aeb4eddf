"""The kernels, with their errors, the truth and a fitted power law."""

from typing import Any, Self

import numpy as np

from skhawkes._checks import check_option
from skhawkes._typing import Array
from skhawkes.events._types import TypeSet
from skhawkes.model._model import HawkesModel
from skhawkes.plot import _canvas, _pairs

_SCALES = {"log": ("log", "log"), "semilog": ("log", "linear"), "linear": ("linear", "linear")}
_TRUTH = {"color": "black", "linewidth": 1, "linestyle": ":"}
_POWER_LAW = {"color": _canvas.ORANGE, "linewidth": 1}
_BAND = {"color": _canvas.BLUE, "alpha": 0.2}


class KernelDisplay:
    """The kernels against the lag, with a panel for each pair of types.

    Parameters
    ----------
    model : HawkesModel
        The kernels to draw.
    kernels_std : ndarray of shape (D, D, K), optional
        Their standard errors, drawn as a 95% band.
    truth : HawkesModel, optional
        Another model of the same types, drawn dotted.
    power_law : PowerLawFit, optional
        The result of `HawkesModel.fit_power_law`, drawn with its exponents.

    Attributes
    ----------
    figure_ : Figure
    axes_ : ndarray of Axes

    Examples
    --------
    >>> from skhawkes import WienerHopfHawkes
    >>> from skhawkes.datasets import make_power_law
    >>> from skhawkes.plot import KernelDisplay
    >>> X, truth = make_power_law(1e5, random_state=0, return_model=True)
    >>> fit = WienerHopfHawkes(T_max=100).fit(X)
    >>> display = KernelDisplay.from_estimator(fit, truth=truth, power_law=True)
    >>> display.power_law.exponent.round(1)
    array([[1.3]])
    """

    def __init__(
        self,
        model: HawkesModel,
        *,
        kernels_std: Array | None = None,
        truth: HawkesModel | None = None,
        power_law: Any = None,
    ) -> None:
        self.model = model
        self.kernels_std = kernels_std
        self.truth = truth
        self.power_law = power_law

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, truth: Any = None, power_law: bool = False, **options: Any
    ) -> Self:
        """Draw the kernels of a fit, with error bands if it was bootstrapped.

        Parameters
        ----------
        estimator : fitted estimator or HawkesModel
        truth : fitted estimator or HawkesModel, optional
            Kernels to compare with.
        power_law : bool, default=False
            Fit a power law to each kernel.
        **options
            Passed to `plot`.

        Returns
        -------
        KernelDisplay
        """
        model = _canvas.model_of(estimator)
        return cls(
            model,
            kernels_std=getattr(_canvas.final_step(estimator), "kernels_std_", None),
            truth=None if truth is None else _canvas.model_of(truth),
            power_law=model.fit_power_law() if power_law else None,
        ).plot(**options)

    def plot(
        self, ax: Any = None, *, pairs: Any = None, scale: str = "log", max_lag: float | None = None
    ) -> Self:
        """Draw the panels.

        Parameters
        ----------
        ax : Axes or array of Axes, optional
            One for each panel, or one to divide. By default, a new figure.
        pairs : list of (source, target), optional
            By default all pairs, or among more than 8 types the 25 with the largest norms.
        scale : {"log", "semilog", "linear"}, default="log"
            Both axes logarithmic, the lag alone, or neither.
        max_lag : float, optional
            Where the lag's axis ends. By default at the last lag or, on a linear axis, where the
            kernels have faded.

        Returns
        -------
        self
        """
        scales = _SCALES[check_option(scale, "scale", _SCALES)]
        model = self.model
        grid = _pairs.PairGrid(model.types, model.norms, pairs, ax)
        lags = _lags_to_draw(model.lags, grid.of(model.kernels), scales[0], max_lag)
        kernels, truth = model.kernels_at(lags), self._true_kernels(lags)
        limits = (_pairs.log_limits if scale == "log" else _pairs.linear_limits)(grid.of(kernels))

        for panel, pair in grid:
            kernel = kernels[pair]
            if self.kernels_std is not None:
                margin = 1.96 * np.interp(lags, model.lags, self.kernels_std[pair], right=0)
                middle = np.abs(kernel) if scale == "log" else kernel
                low = np.maximum(middle - margin, limits[0])
                panel.fill_between(lags, low, middle + margin, linewidth=0, **_BAND)
            if scale == "log":
                _pairs.draw_signed(panel, lags, kernel)
            else:
                panel.plot(lags, kernel, **_pairs.POSITIVE)
                panel.fill_between(lags, np.minimum(kernel, 0), color=_canvas.RED, alpha=0.4, lw=0)
            if scale == "log" and np.abs(kernel).max() < limits[0]:
                _pairs.annotate(panel, "≈ 0", _canvas.GREY)
            elif self.power_law is not None and np.isfinite(self.power_law.exponent[pair]):
                amplitude, cutoff, exponent = (each[pair] for each in self.power_law)
                curve = amplitude * (cutoff + lags) ** -exponent
                panel.plot(lags, np.abs(curve) if scale == "log" else curve, **_POWER_LAW)
                _pairs.annotate(panel, f"exponent {exponent:.2f}", _canvas.ORANGE)
            if truth is not None:
                size = np.where(truth[pair] != 0, np.abs(truth[pair]), np.nan)
                panel.plot(lags, size if scale == "log" else truth[pair], **_TRUTH)

        grid.finish("Kernels", "φ", (lags[[0, -1]], limits), scales)
        band = "95% band" + " (down to the axis, it holds 0)" * (scale == "log")
        keys = [
            (("estimate", _pairs.POSITIVE), True),
            (_pairs.NEGATIVE_KEY, scale == "log" and (grid.of(kernels) < 0).any()),
            ((band, {"linewidth": 8, **_BAND}), self.kernels_std is not None),
            (("truth", _TRUTH), truth is not None),
            (("power law", _POWER_LAW), self.power_law is not None),
        ]
        if len(lines := [key for key, is_drawn in keys if is_drawn]) > 1:
            _canvas.add_legend(grid.axes, lines, grid.is_own)
        self.axes_, self.figure_ = grid.axes, grid.axes.flat[0].figure
        return self

    def _true_kernels(self, lags: Array) -> Array | None:
        if self.truth is None:
            return None
        mine: TypeSet = self.model._types
        try:
            order = mine.positions_in(self.truth._types)
        except ValueError:
            raise ValueError(
                f"The fit has {mine}, but the truth has {self.truth._types}."
            ) from None
        return self.truth.kernels_at(lags)[np.ix_(order, order)]


def _lags_to_draw(nodes: Array, kernels: Array, scale: str, end: float | None) -> Array:
    if scale == "log":
        nodes, end = nodes[1:], end or nodes[-1]
    elif end is None:  # all of a power law's shape would be in the first pixel
        sizes = np.abs(kernels).max(axis=0)
        last_visible = np.flatnonzero(sizes >= 0.02 * sizes.max())[-1]
        end = min(2 * nodes[max(last_visible, 1)], nodes[-1])
    start = nodes[0] if nodes[0] < end else end / 100
    spaced = np.geomspace if scale == "log" else np.linspace
    return np.union1d(nodes[nodes <= end], spaced(start, end, 60 if len(nodes) < 12 else 2))
