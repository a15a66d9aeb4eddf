"""As much of the data as the report's further fits can afford."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from skhawkes import Realization
from skhawkes.cli._data import Data
from skhawkes.events._families import family_span, followed_up, is_rooted
from skhawkes.events._forms import as_realizations
from skhawkes.events._realization import assemble, merge
from skhawkes.events._types import TypeSet
from skhawkes.events._windows import between
from skhawkes.fitting._base import BaseHawkes

_MOST_EVENTS, _MOST_REALIZATIONS = 500_000, 500


class Sample(NamedTuple):
    """The data's first events."""

    realizations: list[Realization]
    is_whole: bool

    @classmethod
    def of(cls, data: Data, estimator: BaseHawkes) -> Self:
        loaded = list(data.loaded)
        for load in data.waiting:
            if count_events(loaded) > _MOST_EVENTS or len(loaded) > _MOST_REALIZATIONS:
                break
            loaded += load()
        kept = as_realizations(split_after(loaded[:_MOST_REALIZATIONS], _MOST_EVENTS)[0])
        # A fit watches a cascade until it has died out, and so must the trials.
        span = family_span(kept)
        kept = [followed_up(each, span) for each in kept]
        return cls(kept, bool(count_events(kept) == estimator.n_events_.sum()))

    @property
    def is_rooted(self) -> bool:
        """Whether the first event of each realization is given, and not counted."""
        return all(map(is_rooted, self.realizations))


def count_events(realizations: Sequence[Realization]) -> int:
    return sum(int(each.n_events.sum()) for each in realizations)


def pooled(realization: Realization) -> Realization:
    """Take all the types for one."""
    window = realization.start, realization.end
    return assemble([merge(realization.times)[0]], *window, TypeSet.of(None, 1), realization.origin)


def split_after(
    realizations: list[Realization], n_events: int
) -> tuple[list[Realization], list[Realization]]:
    """Part the first events from the rest, with one realization cut in two at most."""
    for index, each in enumerate(realizations):
        if n_events < each.n_events.sum():
            cut = float(np.partition(np.concatenate(each.times), n_events)[n_events])
            before, after = realizations[:index], realizations[index + 1 :]
            if cut <= each.start:
                return before, [each, *after]
            if cut >= each.end:
                return [*before, each], after
            return [*before, between(each, each.start, cut)], [between(each, cut, each.end), *after]
        n_events -= int(each.n_events.sum())
    return realizations, []
