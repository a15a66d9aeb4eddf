"""Warnings that a user can act on."""

import numpy as np

from skhawkes.events._survey import LONGEST_SHARE_OF_WINDOW, Survey
from skhawkes.exceptions import warn
from skhawkes.model._model import HawkesModel


def warn_of_range(survey: Survey, t_min: float | None, t_max: float | None) -> None:
    """Check the ends that the user gave. Those left to "auto" are the best that the data allows."""
    longest = LONGEST_SHARE_OF_WINDOW * survey.window
    if t_max and t_max > longest * (1 + 1e-9):
        warn(
            f"T_max={t_max:g} is too long for windows of {survey.window:g}: the longest lags are "
            f"seen too seldom, and the norms can be far off. Use T_max <= {longest:.3g}, or "
            "longer windows."
        )
    if t_min and t_min < 0.9 * survey.resolution:
        warn(
            f"T_min={t_min:g} is below the clock's resolution of {survey.resolution:.3g}, so the "
            f"kernels' shape at shorter lags is not observed. Use T_min >= {survey.resolution:.3g}."
        )


def warn_of_instability(model: HawkesModel) -> None:
    advice = "Too few events or a drifting rate can cause this: try a shorter T_max or more data."
    if model.spectral_radius >= 1:
        warn(
            f"The spectral radius is {model.spectral_radius:.3f}, not below 1: the fitted process "
            f"is not stationary, and psi_bar and long forecasts mean little. {advice}"
        )
    if negative := [model.types[index] for index in np.flatnonzero(model.baseline < 0)]:
        warn(
            f"The baseline is negative for {len(negative)} type(s), {negative[:10]}: the kernels "
            f"explain more events than there are, so exogeneity is not a share. {advice}"
        )
