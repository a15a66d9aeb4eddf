"""What a fit found, in sentences for someone who has never heard of a Hawkes process."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skhawkes import ModulatedHawkes
from skhawkes.cli._units import Unit, rounded
from skhawkes.cli.report import _marks, _names
from skhawkes.cli.report._sample import count_events
from skhawkes.cli.report._study import Study
from skhawkes.cli.report._trials import NOTABLE_FALL, Drift, quietly, share_error, triggered_share
from skhawkes.fitting._base import BaseHawkes

_MOST_EFFECTS, _MOST_OWN_EFFECTS = 5, 3
_NEARLY_ALL = 0.995
_WIDEST_MARGIN = 0.3
_NOTABLE_GAIN = 0.01
_PLAINER = {"Realizations": "Recordings"}


class Finding(NamedTuple):
    title: str
    sentences: Sequence[str]
    items: Sequence[str] = ()
    terms: Mapping[str, str] = {}


def summary(study: Study) -> list[str]:
    """Say in a few lines what must not be missed."""
    lines = [f"{_amount(study)} {_unit(study.data.unit)}"]
    if (drift := study.notable_drift) is None:
        return [*lines, _share(study), *_headline_effect(study)]
    constant, moving = map(_percent, drift.shares)
    if study.estimator.baseline == "moving":
        allowance = f"That allows for a rate that moves by itself; without, it would be {constant}."
        return [*lines, f"{_share(study)} {allowance}"]
    finding = (
        f"The rate moves by itself, which makes {constant} of the events look triggered by others."
        if drift.is_evident
        else f"About {constant} of the events look triggered by others, but the rate may be moving."
    )
    finding += f" Allowing for that leaves {moving}, {_margin(drift.moving)}{_extent(study)}."
    flags = "--baseline moving"
    if drift.moving.period != study.estimator.period:
        flags += f" --period {drift.moving.period:.6g}"
    return [*lines, finding, f"For a report that allows for it, run again with {flags}."]


def _headline_effect(study: Study) -> list[str]:
    best = next(ranked_effects(study.edges).itertuples(), None)
    if best is None or len(study.edges) == 1 or _is_vague(study):
        return []
    meanings = _names.glossary(study.estimator.event_types_)
    named = [name for name in dict.fromkeys((best.source, best.target)) if name in meanings]
    effect = f"The strongest effect: one{_effect(best, study).removeprefix('One')}"
    return [" ".join([effect, *(f"{name} is {meanings[name]}." for name in named)])]


def findings(study: Study) -> list[Finding]:
    return [
        _what_was_read(study),
        _how_much_is_triggered(study),
        _strongest_effects(study),
        *_what_marks_do(study),
        _whether_it_drifts(study),
        _how_well_it_predicts(study),
    ]


def ranked_effects(edges: pd.DataFrame) -> pd.DataFrame:
    """Order the real effects by the size that they surely have, lest a rare cause come first."""
    real = edges[edges["selected"]]
    return real.iloc[np.argsort((2 * real["std"] - real["norm"].abs()).to_numpy(), kind="stable")]


def _what_was_read(study: Study) -> Finding:
    counts = dict(zip(study.estimator.event_types_, study.estimator.n_events_))
    sentences = [_amount(study)]
    if len(counts) > 1:
        nouns = _names.nouns(tuple(counts))
        rarest, *_, commonest = (
            f"{nouns[name]} ({counts[name]:,})" for name in sorted(counts, key=counts.__getitem__)
        )
        sentences.append(f"The commonest is {commonest}, and the rarest {rarest}.")
    facts = {_PLAINER.get(name, name): fact for name, fact in study.data.facts.items()}
    return Finding("What was read", sentences, (), facts | _names.glossary(tuple(counts)))


def _amount(study: Study) -> str:
    estimator = study.estimator
    n_types, span = len(estimator.event_types_), estimator.model_.duration or 0
    types = f" of {n_types:,} types" * (n_types > 1)
    events = _count(estimator.n_events_.sum(), "event")
    if study.sample.is_rooted:
        return f"{events}{types}, besides the one that starts each recording."
    return f"{events}{types}, in {study.data.unit.words(span, 3)} of observation."


def _unit(unit: Unit) -> str:
    if unit.seconds:
        return f"The unit of time is the {unit.word}."
    return "The file does not say what its unit of time is; --unit gives it a name."


def _how_much_is_triggered(study: Study) -> Finding:
    sentences = [
        "Each event either comes by itself, at a background rate, or is triggered by an earlier "
        f"one. The fit looked for triggers up to {study.data.unit.words(study.estimator.T_max_)} "
        "back.",
        _share(study),
    ]
    if study.truth is not None:
        sentences.append(
            f"In this simulation, the truth is {_percent(triggered_share(study.truth))}."
        )
    elif study.ignored_drift:
        sentences.append(
            "That figure counts any moving rate as triggering, so it may be far too high."
        )
    else:
        sentences.append("Causes that the data lacks can make the true figure quite different.")
    return Finding("How much is triggered", sentences)


def _share(study: Study) -> str:
    value, std = triggered_share(study.estimator.model_), share_error(study.estimator)
    margin = _margin(study.estimator)
    if _is_vague(study):
        return "There is too little data to tell what share of the events is triggered."
    if not study.estimator.kernels_.any() and not study.edges["selected"].any():
        return "The fit has no event that is triggered by another."
    if study.sample.is_rooted and value > 1 - NOTABLE_FALL:
        counts = study.estimator.n_events_
        children = rounded((study.estimator.norms_ @ counts).sum() / counts.sum())
        return f"Nearly all events descend from a first one; each brings {children} more."
    if value > 1:
        return (
            "The fit explains more events by triggering than there are, so it gives no share that "
            "can be trusted."
        )
    if value < -2 * std:
        return "On balance, events hold back later ones more than they trigger them."
    if value < 2 * std:
        return f"It is not clear that any events are triggered: {_percent(value)}, {margin}."
    return f"About {_percent(value)} of the events are triggered by earlier ones, {margin}."


def _margin(fit: BaseHawkes) -> str:
    return f"give or take {_count(math.ceil(200 * share_error(fit)), 'point')}"


def _is_vague(study: Study) -> bool:
    margin = 2 * share_error(study.estimator)
    return margin > max(_WIDEST_MARGIN, triggered_share(study.estimator.model_))


def _strongest_effects(study: Study) -> Finding:
    title, n_pairs, real = "The strongest effects", len(study.edges), ranked_effects(study.edges)
    if real.empty:
        return Finding(title, ["No effect is clear enough to tell from chance."])
    sentences = []
    if n_pairs > 1:
        test = "stand out from the rest" if study.null == "typical" else "are clear"
        sentences.append(
            f"Of {n_pairs:,} possible effects, {len(real):,} {test}; about one such in twenty may "
            "be chance. All are in edges.csv."
        )
    sentences.append("An effect is a pattern in time: a hidden common cause can make one too.")
    # Most types act on themselves, which must not crowd out what they do to each other.
    is_own = real["source"] == real["target"]
    shown = list(
        real[~is_own | (is_own.cumsum() <= _MOST_OWN_EFFECTS)][:_MOST_EFFECTS].itertuples()
    )
    items = [_effect(edge, study) for edge in shown]
    if drift := study.ignored_drift:
        with quietly():
            edges = drift.moving.edges(null=study.null)
        moving = {(edge.source, edge.target): edge for edge in edges.itertuples()}
        items = [
            f"{item} {_corrected(moving.get((edge.source, edge.target)), study.data.unit)}"
            for item, edge in zip(items, shown)
        ]
    return Finding(title, sentences, items)


def _effect(edge: Any, study: Study) -> str:
    nouns = _names.nouns(study.estimator.event_types_)
    source, margin = nouns[edge.source], rounded(2 * edge.std)
    if abs(edge.norm) < 2 * edge.std:
        on = f" on {nouns[edge.target]}" * (len(nouns) > 1)
        return (
            f"One {source} has a clear effect{on} "
            f"at some delays, but an unsure total: {rounded(edge.norm)} ± {margin}."
        )
    size = f"{rounded(abs(edge.norm))} (± {margin})"
    change = f"brings {size} more" if edge.norm > 0 else f"prevents {size}"
    target = f" {nouns[edge.target]}" * (len(nouns) > 1)
    return f"One {source} {change}{target}{_delay(edge, study.data.unit)}."


def _corrected(edge: Any, unit: Unit) -> str:
    if edge is None or not edge.selected:
        return "Allowing for a moving rate, no clear effect is left."
    delay = _delay(edge, unit) * bool(abs(edge.norm) >= 2 * edge.std)
    size = f"{rounded(edge.norm)} (± {rounded(2 * edge.std)})"
    return f"Allowing for a moving rate, it is {size}{delay}."


def _delay(edge: Any, unit: Unit) -> str:
    return f", half of them within {unit.words(edge.delay)}" if edge.delay > 0 else ""


def _what_marks_do(study: Study) -> list[Finding]:
    if not isinstance(fit := study.estimator, ModulatedHawkes):
        return []
    items = [_marks.weight_sentence(fit, name, study.sample.realizations) for name in fit.weights]
    items += [_marks.state_sentence(fit, name) for name in fit.states]
    sentences = [
        "In this fit the rates also follow the last two events, which can raise or lower them. The "
        "share and the effects above leave that out, and are those of the average event."
    ]
    return [Finding("What else moves the rates", sentences, items)]


def _whether_it_drifts(study: Study) -> Finding:
    title, drift, unit = "Does the rate drift?", study.drift, study.data.unit
    if isinstance(drift, str):
        return Finding(title, [f"This could not be checked. {drift}"])
    spans = {"repeat every": drift.moving.period_, "change in as little as": drift.moving.drift_}
    freedoms = " and ".join(f"{way} {unit.words(span)}" for way, span in spans.items() if span)
    if not freedoms:
        return Finding(title, ["The data is too short to tell a drift from triggering."])
    constant, moving = map(_percent, drift.shares)
    change = f"takes the triggered share from {constant} to {moving}"
    if constant == moving:
        change = f"leaves the triggered share at {moving}"
    change += ", with all the types taken for one" * drift.is_pooled
    sentences = [
        _verdict(drift),
        "A background rate that rises and falls by itself looks like triggering. Letting it "
        f"{freedoms.replace('every 1 ', 'every ')} {change}{_extent(study)}.",
    ]
    if drift.matters and drift.moving.drift_:
        sentences.append("Triggering as slow as that passes for drift: no method can part the two.")
    sentences.append(
        "This report uses the moving rate."
        if study.estimator.baseline == "moving"
        else "This report takes the rate for constant; --baseline moving lets it move."
    )
    return Finding(title, sentences)


def _verdict(drift: Drift) -> str:
    if drift.matters:
        return "Yes." if drift.is_evident else "Perhaps."
    if drift.is_evident:
        return "In part: see the warnings."
    return "Not enough to matter." if drift.fall <= NOTABLE_FALL else "Not beyond chance."


def _how_well_it_predicts(study: Study) -> Finding:
    title = "Does it predict events that it has not seen?"
    if isinstance(study.held_out, str):
        return Finding(title, [f"This could not be checked. {study.held_out}"])
    n_events, gain, distance = study.held_out
    test = (
        f"A second fit was made without the last quarter of the data{_extent(study)}, and then "
        f"tried on those {n_events:,} events."
    )
    if gain < _NOTABLE_GAIN:
        outcome = f"It did no better than a steady rate would ({gain:+z.2f} nats an event)."
        return Finding(title, ["No.", test, outcome])
    odds = rounded(math.exp(min(gain, 700)), 3 if gain < 0.1 else 2)
    outcome = (
        f"It found the typical event {odds} times as likely as a steady rate would "
        f"({gain:+.2f} nats an event)."
    )
    # Beyond chance at the level of 1%, and beyond what would matter.
    excess = distance - 1.63 / math.sqrt(n_events)
    match = "closely" if excess < 0.02 else "roughly" if excess < 0.08 else "poorly"
    waits = (
        f"The waits between events follow it {match}: their distribution is off by "
        f"{_count(math.ceil(100 * distance), 'point')} in 100 at most."
    )
    return Finding(title, ["Yes.", test, outcome, waits])


def _extent(study: Study) -> str:
    if study.sample.is_whole:
        return ""
    return f" (using only the first {count_events(study.sample.realizations):,} events)"


def _percent(share: float) -> str:
    if share > 1:
        return "over 100%"
    return f"{share:.1%}" if share > _NEARLY_ALL else f"{max(share, 0):.0%}"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (int(number) != 1)}"
