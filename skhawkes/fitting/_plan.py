"""From an estimator's parameters and the first of its data to a recipe for reading all of it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from skhawkes._parallel import cluster_map, progress
from skhawkes._warnings import held_warnings, warn_once_each
from skhawkes.events import _signs
from skhawkes.events._families import family_span, followed_up, is_rooted
from skhawkes.events._forms import Source, as_realizations, load
from skhawkes.events._realization import Realization, replace
from skhawkes.events._ticks import Clock, inspect_clock, shared_clock
from skhawkes.events._ties import spread_ties
from skhawkes.events._windows import with_reach
from skhawkes.fitting import _cycle, _range
from skhawkes.fitting._bins import Binning
from skhawkes.fitting._repetition import Repetition, find_repetition
from skhawkes.fitting._survey import Survey
from skhawkes.fitting._trend import SmoothRates, Trend

# What is left to the data is read from its first realizations, so that a year is not loaded twice.
_EVENTS_FOR_AUTO, _EVENTS_FOR_THE_CLOCK = 1_000_000, 20_000
_BINS_PER_KNOT = 8


@dataclass(frozen=True)
class Request:
    """The parameters that all estimators have, checked. None in a range stands for "auto".

    `uses_history` tells the estimators that fit each event given its past. Unlike pair counts,
    they need no window much longer than their lags.
    """

    t_min: float | None
    t_max: float | None
    uses_history: bool
    is_moving: bool = False
    period: float | str | None = None
    drift: float | str | None = None

    @property
    def longest_share(self) -> float:
        """The longest T_max, as a share of a window."""
        return 1 / 3 if self.uses_history else _range.LONGEST_SHARE_OF_WINDOW


@dataclass(frozen=True)
class Recipe:
    """How each realization is to be read. It holds no data, so it can go to any worker.

    `longest` is the most that an "auto" T_max could have been, and `known_past` how far the
    average event's window reaches back into a history that the fit uses. `repetition` is a cycle
    that the first events show, and that the fit will not have.
    """

    request: Request
    lag_range: tuple[float, float]
    longest: float
    drift: float | None = None
    clock: Clock | None = None
    family_span: float | None = None
    is_rooted: bool = False
    known_past: float = 0.0
    repetition: Repetition | None = None

    @property
    def binning(self) -> Binning:
        if not self.request.is_moving:
            return Binning()
        period = self.request.period
        knot = math.inf if isinstance(period, str | None) else period / _cycle.KNOTS
        return Binning(min(knot, self.drift or math.inf) / _BINS_PER_KNOT)

    def widened(self, realization: Realization) -> Realization:
        """Return a realization with the window and the history that the fit takes it to have."""
        realization = followed_up(realization, self.family_span)
        if self.request.uses_history:
            return with_reach(realization, self.lag_range[1])
        return replace(realization, history=None)

    def observe(self, realization: Realization) -> tuple[Realization, Survey]:
        """Spread the ties of a widened realization, and survey it."""
        clock = inspect_clock(realization, self.clock)
        spread = spread_ties(realization, clock)
        return spread, Survey.of(realization, clock, self.binning.count(spread))

    def load_first(self, index: int, source: Source) -> tuple[list[Realization], list[Warning]]:
        """Load and widen a source, with the warnings that a worker must take home."""
        with held_warnings() as warnings:
            realizations = load(source, index)
            for each in realizations:
                _signs.warn_of_realization(each)
        return list(map(self.widened, realizations)), warnings

    def load(self, index: int, source: Source) -> list[Realization]:
        """Load a source again, in silence, as it was surveyed."""
        with held_warnings():
            realizations = map(self.widened, load(source, index))
        return [spread_ties(each, inspect_clock(each, self.clock)) for each in realizations]

    def smooth(self, survey: Survey) -> SmoothRates:
        """Fit the moving part of the rates."""
        if len({each.zone is None for each in survey.bins}) > 1:
            raise ValueError("A moving baseline needs one clock: X mixes datetimes and numbers.")
        period = self.request.period
        if isinstance(period, str):
            period = _cycle.evident_period(survey.bins, survey.resolution)
        elif period is not None:
            _cycle.check_period(period, survey.bins)
        wheels = _cycle.wheels(period, survey.bins, survey.resolution) if period else []
        return SmoothRates(survey.bins, survey.binned_counts(), wheels, self.drift)

    def trend(self, survey: Survey, smooth: SmoothRates | None = None) -> Trend | None:
        if not self.request.is_moving:
            return None
        return Trend.of(smooth or self.smooth(survey), survey.bins, self.binning, self.drift)


@dataclass(frozen=True)
class Plan:
    """The sources of a fit, with their recipe. Those in memory carry only the history they need."""

    sources: list[Source]
    recipe: Recipe

    @classmethod
    def of(cls, sources: Sequence[Source], recipe: Recipe) -> "Plan":
        return cls([each if callable(each) else recipe.widened(each) for each in sources], recipe)

    @property
    def lag_range(self) -> tuple[float, float]:
        return self.recipe.lag_range

    @property
    def load(self) -> Callable[[int, Source], list[Realization]]:
        return self.recipe.load

    def survey(self, n_jobs: int | None, verbose: bool = False) -> Survey:
        """Read all the sources once, wherever joblib runs them."""
        parts = cluster_map(partial(_survey, self.recipe), list(enumerate(self.sources)), n_jobs)
        survey, warnings = Survey.empty(), []
        for part, more in progress(parts, len(self.sources), "Surveying", verbose):
            survey += part
            warnings += more
        survey.check()
        warn_once_each(warnings)
        return survey

    def trend(self, survey: Survey) -> Trend | None:
        return self.recipe.trend(survey)


def _survey(recipe: Recipe, numbered: tuple[int, Source]) -> tuple[Survey, list[Warning]]:
    realizations, warnings = recipe.load_first(*numbered)
    return sum((recipe.observe(each)[1] for each in realizations), Survey.empty()), warnings


def settle(
    request: Request, sources: Sequence[Source], n_jobs: int | None, one_by_one: bool = False
) -> Recipe:
    """Fill in what is left to the data, on a worker if there is anything to load.

    With `one_by_one`, each realization will be fitted alone, and the range must suit that.
    """
    pilot = partial(_pilot, request, one_by_one)
    [(recipe, warnings)] = (
        cluster_map(pilot, [sources], n_jobs) if any(map(callable, sources)) else [pilot(sources)]
    )
    warn_once_each(warnings)
    return recipe


def _pilot(
    request: Request, one_by_one: bool, sources: Sequence[Source]
) -> tuple[Recipe, list[Warning]]:
    is_given = request.t_min and request.t_max and not isinstance(request.drift, str)
    is_brief = is_given and any(map(callable, sources))
    sample = _first_realizations(sources, _EVENTS_FOR_THE_CLOCK if is_brief else _EVENTS_FOR_AUTO)
    with held_warnings() as warnings:
        recipe = _recipe(request, sample, one_by_one)
        _signs.warn_of_sample(sample, recipe.lag_range[1])
    return recipe, warnings


def _first_realizations(sources: Sequence[Source], n_events: int) -> list[Realization]:
    sample: list[Realization] = []
    for index, source in enumerate(sources):
        with held_warnings():  # they are given when the source is loaded again, to be fitted
            loaded = [replace(each) for each in load(source, index)]
        sample += loaded
        n_events -= sum(each.n_events.sum() for each in loaded)
        if n_events <= 0:
            break
    return as_realizations(sample) if sample else []


def _recipe(request: Request, sample: list[Realization], one_by_one: bool) -> Recipe:
    span, clock = family_span(sample), shared_clock(sample)
    sample = [followed_up(each, span) for each in sample]
    survey = sum((Survey.of(each, inspect_clock(each, clock)) for each in sample), Survey.empty())
    survey.check()
    if survey.resolution > survey.mean_gap / 1000:  # bins would beat against the ticks
        sample = [spread_ties(each, inspect_clock(each, clock)) for each in sample]
    t_min, t_max, drift = request.t_min, request.t_max, request.drift
    if isinstance(drift, str):
        drift = _range.usual_drift(survey, t_min, t_max)

    rooted = all(map(is_rooted, sample))
    from_roots = rooted and request.uses_history
    past = _known_past(sample) if request.uses_history else 0.0
    longest = (survey.window + past) * (1 if from_roots else request.longest_share)
    longest = min(longest, (drift or math.inf) / _range.RANGES_PER_DRIFT)
    if t_max is None:
        duration = survey.window if one_by_one else survey.duration
        t_max = _range.usual_t_max(survey, t_min, duration, survey.window + past)
        if from_roots:
            t_max = min(max(t_max, _range.longest_wait(sample)), longest)
        else:
            t_max = _range.follow_effect(sample, min(t_max, longest), longest)
    t_min = t_min or _range.usual_t_min(survey, t_max)
    _range.check_room(t_min, t_max, survey)

    fullest, repetition = max(sample, key=lambda each: each.n_events.sum()), None
    if not request.is_moving or request.period == "auto":
        repetition = find_repetition(fullest, _range.usual_drift(survey, t_min, t_max), t_max)
    return Recipe(request, (t_min, t_max), longest, drift, clock, span, rooted, past, repetition)


def _known_past(sample: list[Realization]) -> float:
    pasts = [0.0 if each.history is None else each.history.duration for each in sample]
    return float(np.average(pasts, weights=[each.n_events.sum() for each in sample]))
