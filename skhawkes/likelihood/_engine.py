"""Drive a fit: choose the columns and the rows, solve on those, and finish with exact passes."""

from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np

from skhawkes._checks import check_unknowns
from skhawkes._parallel import single_threaded_blas, thread_map
from skhawkes._typing import Array
from skhawkes.fitting._edges import Evidence
from skhawkes.likelihood._basis import Basis
from skhawkes.likelihood._data import Data
from skhawkes.likelihood._design import Design
from skhawkes.likelihood._exposure import Exposure
from skhawkes.likelihood._family import Family
from skhawkes.likelihood._noise import has_many_sources, is_harmless
from skhawkes.likelihood._passes import collect, summarize
from skhawkes.likelihood._problem import Problem
from skhawkes.likelihood._rows import Layout
from skhawkes.likelihood._sample import Sample, log_sums, shares_to_keep
from skhawkes.likelihood._screening import Probes, entering, leaving, probe_sums, screen
from skhawkes.likelihood._solver import Effort
from skhawkes.likelihood._uncertainty import assess
from skhawkes.likelihood._unseen import Onset, best_rho, next_rho
from skhawkes.model._kernels import hat_areas

# With more sources than this for some target, only those that show an effect are fitted.
MOST_UNSCREENED = 20
_MOST_RHO_STEPS = 10
_SLOW_PROGRESS, _SHORTEST_STRIDE = 0.5, 0.25
_FIRST_EXOGENEITY = 0.3
# Each solve starts with every cause worth this share of the events, so that none is stuck at 0.
_LEAST_START = 1e-4


class Engine:
    """A fit in progress. Every step starts from the last, in `baseline`, `kernels` and `rho`."""

    def __init__(
        self,
        data: Data,
        design: Design,
        exposure: Exposure,
        n_events: Array,
        mask: Array,
        family: Family,
        effort: Effort,
    ) -> None:
        self._data, self._exposure, self._n_events = data, exposure, n_events
        self._family, self._effort = family, effort
        self._allowed = mask & exposure.nodes.any(axis=2) & (n_events > 0)[:, None]
        self._is_screened = self._allowed.sum(axis=1).max() > MOST_UNSCREENED
        basis = family.first_basis(design.lags, n_events.sum(), self._allowed.sum(axis=1).max())
        self._layout = Layout(design, basis, self._listed(self._allowed & ~self._is_screened))
        self._samples: list[Sample] = []
        self._screened = Evidence(*np.zeros((3, *mask.shape)))
        self._assessed: dict[int, Evidence] | None = None  # until the fit moves
        self._dismissed = np.zeros_like(self._allowed)
        self.baseline = n_events / np.maximum(exposure.baseline, 1e-300)
        self.kernels = np.zeros((*mask.shape, len(design.lags)))
        self.log_likelihood, self.n_iter, self.converged = -np.inf, 1, True

    @property
    def rho(self) -> float:
        return self._layout.rho

    @property
    def basis(self) -> Basis:
        return self._layout.basis

    @property
    def design(self) -> Design:
        return self._layout.design

    @single_threaded_blas()
    def start(self) -> Self:
        """Fit the rows in memory, with more sources and more knots for as long as those help."""
        self._admit_sources()
        self._guess()
        self._collect()
        self._move_rho(best_rho(self.rho, self._onsets())[0])
        self.solve()
        if self._dismiss_sources():
            self._collect()
            self.solve()
        while self._admit_sources():
            self._collect()
            self.solve()
        while self._admit_knots():
            self._collect()
            self.solve()
        return self

    @single_threaded_blas()
    def solve(self, exposure: Exposure | None = None, max_iter: int | None = None) -> Self:
        """Fit the kernels and ρ to the rows in memory, perhaps with a new integral."""
        self._exposure = exposure or self._exposure
        effort = replace(self._effort, max_iter=max_iter or self._effort.max_iter)
        tried = []
        for steps_left in reversed(range(_MOST_RHO_STEPS)):
            self._fit(effort)
            best, gain = best_rho(self.rho, self._onsets())
            if gain < self._tolerance or not steps_left or not self.converged:
                break
            tried.append((self.rho, best))
            self._move_rho(next_rho(tried))
        return self

    @single_threaded_blas()
    def redesign(self, design: Design) -> Self:
        """Compute the rows again, for another shape of the baseline or other weights."""
        self._layout = replace(self._layout, design=design)
        self._collect()
        return self

    @single_threaded_blas()
    def finish(self) -> Self:
        """If the rows in memory are only a sample, pass over all events until the fit is theirs."""
        partial_samples = [sample for sample in self._samples if sample.is_partial]
        if not partial_samples:
            return self
        # A cause that the sample lacks has fallen to 0, where a pass would hardly feel its pull.
        anchors = self._starts(self.problems())
        last_move, contraction, stride = 0.0, 1.0, 1.0
        for count in range(self._effort.max_iter):
            self._keep(anchors)
            move = self._pass_and_fit(partial_samples, f"Pass {count + 1}")
            # What a pass leaves to do is about a fixed share of its move.
            ratio = move / last_move if last_move else 1.0
            contraction = min(contraction, ratio)
            if move * contraction < self._tolerance:
                return self
            # A sample that underrates the curvature overshoots, back and forth.
            if count and ratio > _SLOW_PROGRESS:
                stride = max(stride * _SLOW_PROGRESS, _SHORTEST_STRIDE)
            anchors = [old + stride * (new - old) for old, new in zip(anchors, self.fits())]
            last_move = move
        self.converged = False
        return self

    def problems(self) -> list[Problem]:
        return [sample.problem(self._costs(sample.target)) for sample in self._samples]

    def sampled_problems(self) -> list[Problem]:
        """Return the `problems` of the rows in memory alone."""
        return [sample.uncorrected(self._costs(sample.target)) for sample in self._samples]

    def fits(self) -> list[Array]:
        """Return the amplitudes of each of the `problems`."""
        return [self._amplitudes(sample.target) for sample in self._samples]

    @single_threaded_blas()
    def evidence(self) -> Evidence:
        def assess_target(task: tuple[Problem, Array]) -> Evidence:
            return assess(*task, self.basis, self._family)

        if self._assessed is None:
            tasks = [task for task in zip(self.problems(), self.fits()) if len(task[0].sources)]
            found = thread_map(assess_target, tasks, self._effort.n_jobs)
            self._assessed = {problem.target: own for (problem, _), own in zip(tasks, found)}
        evidence = np.array(self._screened)
        for target, own in self._assessed.items():
            evidence[:, target, self._layout.sources[target]] = own
        return Evidence(*evidence)

    @property
    def _tolerance(self) -> float:
        return self._effort.tol * int(self._n_events.sum())

    def _listed(self, pairs: Array) -> dict[int, Array]:
        return {int(each): np.flatnonzero(pairs[each]) for each in np.flatnonzero(self._n_events)}

    def _costs(self, target: int, layout: Layout | None = None) -> Array:
        layout = layout or self._layout
        sources, exposure = layout.sources[target], self._exposure
        nodes = exposure.nodes[target % len(exposure.nodes), sources]
        unseen = np.outer(
            layout.design.rates[sources], exposure.unseen[target % len(exposure.unseen)]
        )
        kernels = (nodes + layout.rho * unseen) @ layout.basis.values.T
        return np.append(exposure.baseline[target] / layout.design.unit, kernels)

    def _amplitudes(self, target: int, layout: Layout | None = None) -> Array:
        layout = layout or self._layout
        kernels = layout.basis.amplitudes(self.kernels[target, layout.sources[target]])
        return np.append(self.baseline[target] * layout.design.unit, kernels)

    def _guess(self) -> None:
        """Share each type's events among its baseline and its sources."""
        basis = self._layout.basis
        for target, sources in self._layout.sources.items():
            if len(sources):
                cost = self._costs(target)[1:] @ np.tile(basis.typical, len(sources))
                norm = (1 - _FIRST_EXOGENEITY) * self._n_events[target] / cost
                self.kernels[target, sources] = min(norm, 1e3) * basis.typical @ basis.values
                self.baseline[target] *= _FIRST_EXOGENEITY

    def _collect(self) -> None:
        layout, widths = self._layout, np.zeros(len(self._n_events))
        for target, sources in layout.sources.items():
            check_unknowns(len(sources), len(layout.basis))
            widths[target] = layout.width(target)
        self._samples = []  # before the new rows take their place
        # A window's early events are those that feel the last node's unseen past.
        early_time = self._exposure.unseen[:, -1] / hat_areas(layout.design.lags)[-1]
        shares = shares_to_keep(self._n_events, early_time * layout.design.rates, widths)
        chunks = collect(self._data, replace(layout, shares=shares))
        self._samples = [
            Sample(target, sources, chunks[target], shares[target], self._n_events[target])
            for target, sources in layout.sources.items()
        ]

    def _fit(self, effort: Effort) -> None:
        problems = self.problems()
        maxima = self._family.fit(problems, self._starts(problems), self.basis, effort)
        self._keep([best.amplitudes for best in maxima])
        values = map(Sample.log_likelihood, self._samples, (best.log_likelihood for best in maxima))
        self.log_likelihood = sum(values) - self._n_events.sum() * np.log(self.design.unit)
        self.n_iter = max(self.n_iter, *(best.n_iter for best in maxima))
        self.converged = all(best.converged for best in maxima)

    def _starts(self, problems: list[Problem]) -> list[Array]:
        return [_lifted(*each, self.basis.typical) for each in zip(problems, self.fits())]

    def _keep(self, fits: list[Array]) -> None:
        self._assessed = None
        for sample, amplitudes in zip(self._samples, fits):
            self.baseline[sample.target] = amplitudes[0] / self.design.unit
            kernels = amplitudes[1:].reshape(-1, len(self.basis)) @ self.basis.values
            self.kernels[sample.target, sample.sources] = kernels

    def _pass_and_fit(self, samples: list[Sample], label: str) -> float:
        """Correct some samples by a pass, fit again, and return how far that moved, in nats."""
        layout = replace(self._layout, sources={each.target: each.sources for each in samples})
        before = {target: self._amplitudes(target) for target in layout.sources}
        sums = summarize(self._data, layout, partial(log_sums, before), label)
        for each in samples:
            each.correct(before[each.target], self._costs(each.target), sums[each.target])
        self.solve()
        return sum(
            each.distance(before[each.target], self._amplitudes(each.target)) for each in samples
        )

    def _onsets(self) -> list[Onset]:
        onsets, size = [], len(self.basis)
        for sample, amplitudes in zip(self._samples, self.fits()):
            target = sample.target
            past = self._layout.unseen_rates(target) @ amplitudes[1:].reshape(-1, size)
            with_past, without = (self._costs(target, replace(self._layout, rho=r)) for r in (1, 0))
            onsets.append(sample.onset(amplitudes, past, (with_past - without) @ amplitudes))
        return onsets

    def _move_rho(self, rho: float) -> None:
        for sample in self._samples:
            for chunk in sample.chunks:
                chunk.add_unseen((rho - self.rho) * self._layout.unseen_rates(sample.target))
        self._layout = replace(self._layout, rho=rho)

    def _admit_knots(self) -> bool:
        basis = self._family.finer_basis(self.problems(), self.fits(), self.basis)
        is_finer = basis is not self._layout.basis
        self._layout = replace(self._layout, basis=basis)
        return is_finer

    def _admit_sources(self) -> bool:
        """Test every allowed pair against the fit so far, and add those that it lacks."""
        if not self._is_screened:
            return False
        active, basis = self._active(), self.basis.coarse()
        layout = replace(self._layout, basis=basis, sources=self._listed(self._allowed))
        amplitudes = {target: self._amplitudes(target, layout) for target in layout.sources}
        probes = Probes(basis)
        sums = summarize(self._data, layout, partial(probe_sums, probes, amplitudes), "Screening")
        found = np.zeros((3, *active.shape))
        for target, sources in layout.sources.items():
            costs, n_events = self._costs(target, layout), self._n_events[target]
            found[:, target, sources] = screen(probes, sums[target], costs, n_events)
        self._screened = Evidence(*found)
        new = entering(self._screened.z, self._allowed, active, self._dismissed)
        self._layout = replace(self._layout, sources=self._listed(active | new))
        return bool(new.any())

    def _dismiss_sources(self) -> bool:
        """Drop the pairs that show no effect, where their noise would add up to a false one."""
        is_ample = any(sample.is_partial for sample in self._samples)
        if not self._is_screened and (is_ample or not has_many_sources(self._allowed)):
            return False
        evidence, active = self.evidence(), self._active()
        if not self._is_screened and is_harmless(evidence, active, self._n_events):
            return False
        self._dismissed = leaving(evidence.z, self._allowed, active)
        if not self._dismissed.any():
            return False
        self._is_screened = True  # so that each can come back
        self.kernels[self._dismissed] = 0
        self._layout = replace(self._layout, sources=self._listed(active & ~self._dismissed))
        return True

    def _active(self) -> Array:
        active = np.zeros_like(self._allowed)
        for target, sources in self._layout.sources.items():
            active[target, sources] = True
        return active


def _lifted(problem: Problem, amplitudes: Array, typical: Array) -> Array:
    """Raise each cause that accounts for next to nothing."""
    least = _LEAST_START * problem.n_events
    costs, kernels = (each[1:].reshape(-1, len(typical)) for each in (problem.costs, amplitudes))
    kernels = np.where(kernels.any(axis=1, keepdims=True), kernels, 1e-30 * typical)
    events = np.maximum((costs * kernels).sum(axis=1, keepdims=True), 1e-300)
    norms = kernels.sum(axis=1, keepdims=True)
    factors = np.maximum(np.minimum(least / events, 1 / norms), 1)
    return np.append(max(amplitudes[0], least / problem.costs[0]), factors * kernels)
