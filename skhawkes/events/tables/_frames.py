"""Find the times and the types in a table that has one row for each event."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from skhawkes._typing import Array, Names
from skhawkes._warnings import warn
from skhawkes.events._types import check_number_of_types, sort_labels
from skhawkes.events.tables._columns import (
    QUANTITY_NAMES,
    TIME_NAMES,
    TYPE_NAMES,
    mentions_time,
    named_column,
    names_the_time,
    plain_name,
)
from skhawkes.events.tables._dates import parse_times
from skhawkes.events.tables._numbers import first_place, is_missing


def is_table(value: Any) -> bool:
    """Tell a pandas, polars or Arrow table without importing the last two."""
    return isinstance(value, pd.DataFrame) or (
        hasattr(value, "schema") and hasattr(value, "columns")
    )


def to_pandas(table: Any) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    if hasattr(table, "get_columns"):  # polars would need pyarrow for its own conversion
        return pd.DataFrame({column.name: _from_polars(column) for column in table.get_columns()})
    return table.to_pandas()


def _from_polars(column: Any) -> Any:
    if type(column.dtype).__name__ == "Enum":
        return pd.Categorical(column.to_numpy(), categories=column.dtype.categories.to_list())
    if getattr(column.dtype, "time_zone", None):
        return pd.DatetimeIndex(column.to_numpy(), tz="UTC")
    return column.to_numpy()


def with_time_column(table: Any) -> pd.DataFrame:
    """Return a pandas table, with its index as a column if that is where the times are."""
    frame = to_pandas(table)
    has_time = names_the_time(list(frame.columns))
    if not has_time and (frame.index.dtype.kind in "Mm" or frame.index.name in TIME_NAMES):
        return frame.rename_axis("time").reset_index()
    return frame


def evident_time_column(table: pd.DataFrame) -> Hashable | None:
    """Return the one column that can be the time, by its name or else by what it holds."""
    columns = list(table.columns)
    if (named := named_column(columns, TIME_NAMES)) is not None:
        return named
    numeric = [name for name in columns if table[name].dtype.kind in "fiu"]
    has_names = not all(str(name).isdecimal() for name in columns)
    order_decides = not has_names or len(numeric) == 1
    # A price may be the only number, so a column with another name must also be in order.
    for candidates in (
        list(filter(mentions_time, columns)),
        [name for name in columns if table[name].dtype.kind in "Mm"],
        numeric if len(columns) == 1 or not has_names else [],
        [name for name in numeric if table[name].dtype.kind == "f" and not has_names],
        [name for name in numeric if order_decides and _is_ordered(table[name])],
    ):
        if len(candidates) == 1:
            return candidates[0]
    return None


def _is_ordered(column: pd.Series) -> bool:
    column = column.dropna()
    is_monotonic = column.is_monotonic_increasing or column.is_monotonic_decreasing
    return is_monotonic and (len(column) == 1 or column.nunique() > max(1, len(column) // 10))


def evident_type_column(others: pd.DataFrame, source: str = "") -> Hashable | None:
    """Return the column of types among those that have no other use, if one is evident."""
    columns = list(others.columns)
    if (named := named_column(columns, TYPE_NAMES)) is not None:
        return named
    columns = [name for name in columns if others[name].notna().any()]
    plausible = [name for name in columns if _could_be_types(others[name])]
    if len(columns) == 1 and plausible:
        return plausible[0]
    if plausible:
        warn(
            f"{source}No column is evidently the type, so all events are of one type. If one of "
            f"{plausible[:30]} holds the types, name it 'type' or give it to read_events as type."
        )
    return None


def _could_be_types(column: pd.Series) -> bool:
    if column.dtype.kind in "fMm" or plain_name(column.name) in QUANTITY_NAMES:
        return False
    if mentions_time(column.name):
        return False
    if len(column) > 2 and column.dtype.kind in "iu" and (column.diff().dropna() == 1).all():
        return False  # the rows' numbers
    return len(column) <= 20 or column.astype(str).nunique() <= len(column) // 2


def event_columns(table: Any) -> tuple[pd.Series, Array, Names | None]:
    """Return each row's time and the index of its type, and the types' names."""
    frame = with_time_column(table)
    time = evident_time_column(frame) if frame.columns.is_unique else None
    if time is None:
        raise ValueError(
            f"No column is evidently the time among {list(frame.columns)[:30]}. A table needs a "
            'row for each event, one column "time" and, for several types, one column "type".'
        )
    kind = evident_type_column(frame.drop(columns=[time]))
    is_text = pd.api.types.infer_dtype(frame[time]) == "string"
    frame = drop_rows(frame, is_missing(frame[time]) if is_text else frame[time].isna(), "time")
    times = parse_times(frame[time]) if is_text else frame[time]
    if kind is None:
        return times, np.zeros(len(frame), dtype=np.intp), None
    return times, *encode_types(frame[kind])


def drop_rows(table: pd.DataFrame, lacking: Any, what: str, source: str = "") -> pd.DataFrame:
    if not (lacking := np.asarray(lacking)).any():
        return table
    warn(
        f"{source}{lacking.sum():,} of {len(table):,} rows have no {what} and are left out, from "
        f"{first_place(table, lacking)} on."
    )
    return table[~lacking]


def encode_types(labels: pd.Series, limited: bool = True) -> tuple[Array, Names]:
    """Number the labels: in their categories' order if they have one, and sorted otherwise."""
    if (missing := labels.isna()).any():
        raise ValueError(
            f"{missing.sum():,} events have no value in the column {labels.name!r}, from "
            f"{first_place(labels, missing)} on. Fill them in, or drop those rows."
        )
    if isinstance(labels.dtype, pd.CategoricalDtype):
        return labels.cat.codes.to_numpy(), tuple(labels.cat.categories.tolist())
    codes, distinct = pd.factorize(labels)
    if limited:
        check_number_of_types(len(distinct))
    names = sort_labels(distinct.tolist())
    place = {name: index for index, name in enumerate(names)}
    return np.array([place[name] for name in distinct.tolist()], dtype=np.intp)[codes], names
