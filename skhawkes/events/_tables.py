"""Find the times and the types in a table that has one row for each event."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skhawkes._typing import Array, Names
from skhawkes.events._types import check_number_of_types, sort_labels
from skhawkes.exceptions import warn

TIME_NAMES = ("time", "timestamp", "datetime", "eventtime", "tsevent", "times", "ts", "t", "date")
TYPE_NAMES = ("type", "eventtype", "types", "event", "kind", "label")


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


def plain_name(name: Hashable) -> str:
    """Drop the letter case, a unit in brackets and the punctuation of a column's name."""
    return re.sub(r"[(\[].*[)\]]|[\W_]", "", str(name).casefold())


def named_column(columns: Sequence[Hashable], usual_names: Sequence[str]) -> Hashable | None:
    """Return the column with the first of the usual names that the table has."""
    plain = [plain_name(column) for column in columns]
    return next((columns[plain.index(name)] for name in usual_names if name in plain), None)


def evident_time_column(table: pd.DataFrame) -> Hashable | None:
    """Return the one column that can be the time, by its name or else by what it holds."""
    columns = list(table.columns)
    if (named := named_column(columns, TIME_NAMES)) is not None:
        return named
    for candidates in (
        [name for name in columns if "time" in plain_name(name)],
        [name for name in columns if table[name].dtype.kind in "Mm"],
        [name for name in columns if table[name].dtype.kind in "fiu"],
        [name for name in columns if table[name].dtype.kind == "f" and len(columns) == 2],
    ):
        if len(candidates) == 1:
            return candidates[0]
    return None


def event_columns(table: Any) -> tuple[pd.Series, Array, Names | None]:
    """Return each row's time and the index of its type, and the types' names."""
    frame = to_pandas(table)
    has_time = named_column(list(frame.columns), TIME_NAMES) is not None
    if not has_time and (frame.index.dtype.kind in "Mm" or frame.index.name in TIME_NAMES):
        frame = frame.rename_axis("time").reset_index()
    time = evident_time_column(frame)
    if time is None or not frame.columns.is_unique:
        raise ValueError(
            f"No column is evidently the time among {list(frame.columns)[:30]}. A table needs a "
            'row for each event, one column "time" and, for several types, one column "type".'
        )
    others = [name for name in frame.columns if name != time]
    kind = named_column(others, TYPE_NAMES)
    if kind is None and len(others) == 1 and frame[others[0]].dtype.kind != "f":
        kind = others[0]
    if kind is None and others:
        warn(
            f"The table has no type column among {others[:30]}, so its events are of one type. "
            f'Name a column "type", or pass only the column {time!r}.'
        )
    frame = drop_rows_without_time(frame, frame[time].isna().to_numpy())
    if kind is None:
        return frame[time], np.zeros(len(frame), dtype=np.intp), None
    return frame[time], *encode_types(frame[kind])


def drop_rows_without_time(table: pd.DataFrame, missing: Array, source: str = "") -> pd.DataFrame:
    if not missing.any():
        return table
    warn(f"{source}{missing.sum():,} of {len(table):,} rows have no time and are left out.")
    return table[~missing]


def encode_types(labels: pd.Series) -> tuple[Array, Names]:
    """Number the labels: in their categories' order if they have one, and sorted otherwise."""
    if missing := int(labels.isna().sum()):
        raise ValueError(
            f"{missing:,} events have no value in the type column {labels.name!r}. "
            "Fill them in, or drop those rows."
        )
    if isinstance(labels.dtype, pd.CategoricalDtype):
        return labels.cat.codes.to_numpy(), tuple(labels.cat.categories.tolist())
    codes, distinct = pd.factorize(labels)
    check_number_of_types(len(distinct))
    names = sort_labels(distinct.tolist())
    return np.array([names.index(name) for name in distinct.tolist()], dtype=np.intp)[codes], names
