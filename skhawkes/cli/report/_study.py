"""All that the report knows of a fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import pandas as pd

from skhawkes import HawkesModel
from skhawkes.cli._data import Data
from skhawkes.cli._notices import Notice
from skhawkes.cli.report._bands import Bands, kernel_bands
from skhawkes.cli.report._sample import Sample
from skhawkes.cli.report._trials import Drift, HeldOut, hold_out, quietly, try_both_baselines
from skhawkes.fitting._base import BaseHawkes

Result = TypeVar("Result")


@dataclass(frozen=True)
class Study:
    """A trial that the data does not allow is replaced by the reason."""

    estimator: BaseHawkes
    data: Data
    truth: HawkesModel | None
    null: str
    edges: pd.DataFrame
    sample: Sample
    drift: Drift | str
    held_out: HeldOut | str
    bands: Bands

    @classmethod
    def of(
        cls,
        estimator: BaseHawkes,
        data: Data,
        warned: Sequence[Notice],
        null: str = "zero",
        truth: HawkesModel | None = None,
    ) -> Self:
        edges = estimator.edges(null=null)
        was_warned = any(notice.is_of_drift for notice in warned)
        with quietly():
            sample = Sample.of(data, estimator)
            drift = _or_reason(try_both_baselines, estimator, sample, was_warned)
            held_out = _or_reason(hold_out, estimator, sample)
            bands = kernel_bands(estimator, sample)
        return cls(estimator, data, truth, null, edges, sample, drift, held_out, bands)

    @property
    def notable_drift(self) -> Drift | None:
        return self.drift if isinstance(self.drift, Drift) and self.drift.matters else None

    @property
    def ignored_drift(self) -> Drift | None:
        return self.notable_drift if self.estimator.baseline == "constant" else None


def _or_reason(trial: Callable[..., Result], *arguments: Any) -> Result | str:
    try:
        return trial(*arguments)
    except ValueError as error:
        return " ".join(str(error).split())
