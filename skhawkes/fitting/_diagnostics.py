"""Warnings that a user can act on."""

import numpy as np

from skhawkes._warnings import warn
from skhawkes.fitting._survey import LONGEST_SHARE_OF_WINDOW, Survey
from skhawkes.model._model import HawkesModel


def warn_of_range(
    survey: Survey,
    t_min: float | None,
    t_max: float | None,
    longest_share: float = LONGEST_SHARE_OF_WINDOW,
) -> None:
    """Check the ends that the user gave. Those left to "auto" are the best that the data allows."""
    longest = longest_share * survey.window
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


def warn_of_model(model: HawkesModel, survey: Survey) -> None:
    _warn_of_instability(model)
    _warn_of_cut_kernels(model, survey)


def _warn_of_cut_kernels(model: HawkesModel, survey: Survey) -> None:
    """Tell when the windows are too short for the effect that they hold."""
    t_max, rates = model.lags[-1], survey.mean_intensity
    early, whole = rates @ model.cumulated_kernels([t_max / 2, t_max]).sum(axis=0) / rates.sum()
    is_capped = t_max >= 0.49 * LONGEST_SHARE_OF_WINDOW * survey.window
    if is_capped and survey.n_events.sum() > 1000 and whole > 0.2 and early < 0.65 * whole:
        warn(
            f"The kernels have not faded by T_max={t_max:.3g}, so the norms are too low. Use "
            "longer windows, or a longer T_max with LikelihoodHawkes."
        )


def _warn_of_instability(model: HawkesModel) -> None:
    advice = "Too few events or a drifting rate can cause this: try a shorter T_max or more data."
    if model.spectral_radius >= 1 and np.linalg.eigvals(model.norms).real.max() < 1:
        warn(
            f"The spectral radius is {model.spectral_radius:.3f}, not below 1, through inhibition "
            "alone. That is right for a refractory process, where psi_bar means little. Otherwise "
            "try a shorter T_max or more data."
        )
    elif model.spectral_radius >= 1:
        warn(
            f"The spectral radius is {model.spectral_radius:.3f}, not below 1: the fitted process "
            f"is not stationary, and psi_bar and long forecasts mean little. {advice}"
        )
    if negative := [model.types[index] for index in np.flatnonzero(model.baseline < 0)]:
        warn(
            f"The baseline is negative for {len(negative)} type(s), {negative[:10]}: the kernels "
            f"explain more events than there are, so exogeneity is not a share. {advice}"
        )
