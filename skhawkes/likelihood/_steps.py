"""The first and the last steps of a fit, for every estimator that uses the engine."""

from dataclasses import replace

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skhawkes._checks import check_unknowns
from skhawkes._typing import Array
from skhawkes._warnings import warn
from skhawkes.fitting._edges import Evidence
from skhawkes.fitting._survey import Survey
from skhawkes.fitting._trend import Trend
from skhawkes.likelihood._data import Data
from skhawkes.likelihood._design import Design
from skhawkes.likelihood._engine import Engine
from skhawkes.likelihood._exposure import measure
from skhawkes.likelihood._family import Family
from skhawkes.likelihood._noise import warn_of_noise
from skhawkes.likelihood._solver import Effort
from skhawkes.model._kernels import hat_areas
from skhawkes.model._model import HawkesModel

_MOST_TREND_ROUNDS, _SETTLED_SHARE = 8, 0.003


def start(
    data: Data,
    survey: Survey,
    lags: Array,
    mask: Array,
    trend: Trend | None,
    family: Family,
    effort: Effort,
) -> tuple[Engine, Trend | None]:
    """Fit the rows in memory, in turn with the shape of a moving baseline."""
    if survey.n_events.sum() < len(mask) * len(lags):  # too few to tell which pairs matter
        check_unknowns(len(mask), len(lags))
    design = Design(lags, survey.mean_intensity, trend.shape if trend else None)
    engine = Engine(data, design, measure(data, design), survey.n_events, mask, family, effort)
    engine.start()
    if trend is not None and mask.any():
        for _ in range(_MOST_TREND_ROUNDS):
            before = _triggered_shares(engine, survey)
            trend = trend.given(lags, engine.kernels)
            design = replace(design, shape=trend.shape)
            engine.redesign(design).solve(measure(data, design))
            if np.abs(_triggered_shares(engine, survey) - before).max() < _SETTLED_SHARE:
                break
    return engine, trend


def _triggered_shares(engine: Engine, survey: Survey) -> Array:
    children = engine.kernels @ hat_areas(engine.design.lags) @ survey.n_events
    return children / np.maximum(survey.n_events, 1)


def model_of(engine: Engine, survey: Survey) -> HawkesModel:
    return HawkesModel(
        engine.baseline,
        engine.design.lags,
        engine.kernels,
        types=survey.types.names,
        mean_intensity=survey.mean_intensity,
        duration=survey.duration,
    )


def checked_evidence(engine: Engine, survey: Survey) -> Evidence:
    """Return the evidence for each pair, with a warning if much of the fit is noise."""
    evidence = engine.evidence()
    warn_of_noise(evidence, engine.kernels, survey.n_events)
    return evidence


def warn_of_max_iter(max_iter: int) -> None:
    warn(
        f"The fit stopped at max_iter={max_iter}, before it converged. Raise max_iter or tol.",
        ConvergenceWarning,
        options=["max_iter", "tol"],
    )
