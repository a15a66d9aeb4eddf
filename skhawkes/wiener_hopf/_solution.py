"""From the counts to a model and its error bars."""

from dataclasses import dataclass, replace

import numpy as np

from skhawkes._errors import OptionError
from skhawkes._parallel import progress, single_threaded_blas, thread_map
from skhawkes._typing import Array
from skhawkes.events._types import widen
from skhawkes.fitting._diagnostics import warn_of_model
from skhawkes.fitting._edges import Evidence
from skhawkes.fitting._mask import check_mask
from skhawkes.model._kernels import hat_areas
from skhawkes.model._model import HawkesModel
from skhawkes.wiener_hopf._blocks import resampling_blocks
from skhawkes.wiener_hopf._collocation import AdaptedScheme, GaussScheme
from skhawkes.wiener_hopf._counts import PairCounts, total
from skhawkes.wiener_hopf._detrending import detrended, noise_ratios
from skhawkes.wiener_hopf._galerkin import Figures, GalerkinScheme
from skhawkes.wiener_hopf._law import ConditionalLaw, middles
from skhawkes.wiener_hopf._settings import Settings
from skhawkes.wiener_hopf._symmetry import check_mirrored, mirror_of
from skhawkes.wiener_hopf._tally import Tally


@dataclass(frozen=True)
class Solution:
    law: ConditionalLaw
    model: HawkesModel
    errors: Figures | None
    evidence: Evidence | None = None


class Problem:
    """Counts, and how to solve them. Solving waits until it is needed, so adding a day is cheap."""

    def __init__(self, tally: Tally, settings: Settings) -> None:
        types = tally.survey.types  # a wrong name or mask must not wait
        mask = check_mask(settings.mask, types)
        check_mirrored(mask, mirror_of(settings.symmetry, types.labels), types.labels)
        self.tally, self.settings = tally, settings
        self._solution: Solution | None = None

    def solve(self) -> Solution:
        if self._solution is None:
            solution = solve(self.tally, self.settings)
            seeks_effects = bool(self.mask.any())
            warn_of_model(solution.model, self.tally.survey, self.settings.recipe, seeks_effects)
            self._solution = solution
        return self._solution

    @property
    def mask(self) -> Array:
        return check_mask(self.settings.mask, self.tally.survey.types)

    def evidence(self) -> Evidence:
        """A solution that the first release pickled has none, but its counts still give it."""
        evidence = self.solve().evidence or solve(self.tally, self.settings).evidence
        assert evidence is not None
        return evidence


@single_threaded_blas()
def solve(tally: Tally, settings: Settings) -> Solution:
    survey, recipe, trend = tally.survey, settings.recipe, None
    durations = np.full(len(survey.types), survey.duration)
    if recipe.request.is_moving:
        smooth = recipe.smooth(survey)
        edges, trend = settings.grid.octaves().edges(), recipe.trend(survey, smooth)
        tally = replace(tally, days=detrended(tally, smooth, edges, settings.lag_range[1]))
        durations /= noise_ratios(smooth, settings.lag_range[1])
    solver = _Solver(tally, settings, durations)
    kernels, _, baseline = solver.figures
    model = HawkesModel(
        baseline,
        solver.scheme.lags,
        kernels,
        types=survey.types.names,
        mean_intensity=solver.law.mean_intensity,
        duration=survey.duration,
    )
    if trend is not None:
        model = model._with(rhythm=trend.given(model.lags, model.kernels).rhythm())
    errors = solver.standard_errors() if settings.n_bootstrap else None
    return Solution(solver.law, model, errors, solver.evidence())


class _Solver:
    """Solve for the data, and then in the same way for any resample of it.

    `durations` is the steady time that would give each type's kernels their noise.
    """

    def __init__(self, tally: Tally, settings: Settings, durations: Array) -> None:
        self._tally, self._settings = tally, settings
        self._mirror = mirror_of(settings.symmetry, tally.survey.types.labels)
        self.law = self._law(tally.counts)
        # A type with no events would make the system singular, and one with a single event would
        # only add noise to the others. Their kernels are zero.
        n_events = tally.survey.n_events
        is_paired = self._mirror != np.arange(len(n_events))
        n_events = n_events + is_paired * n_events[self._mirror]
        self._seen = np.flatnonzero(n_events >= min(2, n_events.max()))
        self._seen_law = self.law._among(self._seen)
        self._durations = (durations + is_paired * durations[self._mirror])[self._seen]
        mask = check_mask(settings.mask, tally.survey.types)[np.ix_(self._seen, self._seen)]
        self.scheme = _scheme(settings, None if mask.all() else mask)
        if isinstance(self.scheme, GalerkinScheme):
            kernels = self.scheme.calibrate(self._seen_law, self._durations, settings.n_jobs)
        else:
            kernels = self.scheme.solve(self._seen_law)
        self.figures = self._figures(kernels, self.law.mean_intensity)

    def evidence(self) -> Evidence:
        """Of a type that was not seen, nothing is known."""
        found = self.scheme.evidence(self._seen_law, self._durations)
        norms, std, z = (widen(each, self._seen, len(self._mirror), n_axes=2) for each in found)
        is_known = widen(np.ones_like(found[0], bool), self._seen, len(self._mirror), n_axes=2)
        return Evidence(norms, np.where(is_known, std, np.nan), z)

    def standard_errors(self) -> Figures:
        settings = self._settings
        blocks = resampling_blocks(self._tally.days, settings.lag_range[1])
        if len(blocks) < 2:
            raise OptionError(
                "The bootstrap needs data that is many times longer than T_max, or several "
                "realizations. Reduce T_max, or set n_bootstrap=0.",
                "T_max",
                "n_bootstrap",
            )
        # Continuous weights in place of draws with replacement: no resample can lose a rare type.
        weights = np.random.default_rng(settings.seed).dirichlet(
            [1] * len(blocks), settings.n_bootstrap
        )

        def resample(shares: Array) -> Figures:
            law = self._law(total([b * (w * len(blocks)) for b, w in zip(blocks, shares)]))
            return self._figures(self.scheme.solve(law._among(self._seen)), law.mean_intensity)

        resamples = thread_map(resample, list(weights), settings.n_jobs)
        variances = [np.zeros_like(figure) for figure in self.figures]
        scale = (len(blocks) + 1) / (len(blocks) - 1) / len(weights)
        for figures in progress(resamples, len(weights), "Resampling", settings.verbose):
            for variance, figure, fitted in zip(variances, figures, self.figures):
                variance += scale * (figure - fitted) ** 2
        if isinstance(self.scheme, GalerkinScheme):
            bias = self._for_all_types(self.scheme.squared_bias(self._seen_law))
            variances = list(map(np.add, variances, bias))
        return Figures(*map(np.sqrt, variances))

    def _law(self, counts: PairCounts) -> ConditionalLaw:
        if self._settings.symmetry:
            counts = counts + counts.moved(self._mirror, len(self._mirror))
        return ConditionalLaw._from_counts(counts, self._settings.grid)

    def _figures(self, kernels: Array, rates: Array) -> Figures:
        norms = kernels @ hat_areas(self.scheme.lags)
        kernels, norms, triggered = self._for_all_types(
            Figures(kernels, norms, norms @ rates[self._seen])
        )
        return Figures(kernels, norms, rates - triggered)

    def _for_all_types(self, figures: Figures) -> Figures:
        """Put back the types with no events, and take the rounding out of the symmetry."""
        whole = []
        for figure in figures:
            n_axes = min(figure.ndim, 2)
            wide = widen(figure, self._seen, len(self._mirror), n_axes)
            whole.append((wide + wide[np.ix_(*[self._mirror] * n_axes)]) / 2)
        return Figures(*whole)


def _scheme(settings: Settings, mask: Array | None) -> GalerkinScheme | AdaptedScheme | GaussScheme:
    knots, nodes = middles(settings.grid.edges()), (settings.n_nodes, *settings.lag_range)
    if settings.method == "galerkin":
        return GalerkinScheme(knots, *nodes, settings.smoothing, mask)
    if settings.method == "adapted":
        return AdaptedScheme(knots, *nodes, mask)
    return GaussScheme(*nodes, settings.method == "log-gauss", mask)
