"""Read the times and the labels from the columns of a file."""

from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from skhawkes.events.tables._columns import SURE_TIME_NAMES, chosen_column, named_column
from skhawkes.events.tables._dates import Conventions, is_date, is_time_of_day, parse_times
from skhawkes.events.tables._frames import evident_time_column
from skhawkes.events.tables._numbers import as_text, is_missing, is_number, parse_numbers
from skhawkes.readers._header import is_comment

_SAMPLE_ROWS = 1000


def typed_sample(frame: pd.DataFrame) -> pd.DataFrame:
    """Return rows from all through a table, as numbers or dates where most cells are such."""
    sample = frame.iloc[:: len(frame) // _SAMPLE_ROWS + 1]
    return pd.DataFrame({name: _typed(column) for name, column in sample.items()}, sample.index)


def _typed(column: pd.Series) -> pd.Series:
    if column.dtype.kind != "O":
        return column
    cells = as_text(column[~is_missing(column)])
    numbers = cells[cells.map(is_number).astype(bool)]
    if 2 * len(numbers) > len(cells):
        for decimal in ".,":
            with suppress(ValueError):
                values = parse_numbers(numbers, decimal)
                return pd.Series(values, numbers.index, "Int64" if values.dtype == int else float)
    if is_date(cells) or is_time_of_day(cells):  # only their kind matters here
        return pd.Series(np.datetime64(0, "s"), cells.index)
    return cells


def time_columns(frame: pd.DataFrame, sample: pd.DataFrame, choice: Any) -> list[Hashable]:
    """Return the column of times, or those of the date and of the time of day."""
    columns = list(frame.columns)
    if isinstance(choice, list | tuple):
        if len(choice) not in (1, 2):
            raise ValueError(f"time must be one column, or a date's and a time's; got {choice!r}.")
        return [chosen_column(columns, each, "time") for each in choice]
    dated = [name for name in columns if sample[name].dtype.kind == "M"]
    dated += {named_column(columns, ["date"])} - {None, *dated}
    cells = {name: as_text(frame[name][sample[name].dropna().index]) for name in dated}
    clocks = [name for name in dated if is_time_of_day(cells[name])]
    days = [name for name in dated if not cells[name].str.contains(r"[1-9]\d?:|:\d?[1-9]").any()]
    days = [name for name in days if name not in clocks]
    day = days[0] if len(days) == 1 else named_column(days, ["date"])

    if choice is not None:
        time = chosen_column(columns, choice, "time")
    else:
        time = evident_time_column(sample)
        finer = [name for name in dated if name not in days]
        if (time in days or (time is None and day is not None)) and len(finer) == 1:
            time = finer[0]
        elif named_column(columns, SURE_TIME_NAMES) is None:
            has_rival = finer if time in days else dated and time not in dated
            time = None if has_rival or (time in days and named_column(columns, ["hour"])) else time
    if time is None:
        raise ValueError(
            f"No column is evidently the time among {columns[:30]}. Choose one with time."
        )
    return [day, time] if time in clocks and day is not None else [time]


def without_comments(frame: pd.DataFrame, time: Hashable) -> pd.DataFrame:
    """Where a label may come first, a comment needs a space: "#general" is a fine type."""
    if frame.iloc[:, 0].dtype != object:
        return frame
    marked = frame[[isinstance(x, str) and is_comment(x) for x in frame.iloc[:, 0].to_numpy()]]
    if len(marked) and frame.columns[0] != time:
        has_space = as_text(marked.iloc[:, 0]).str.match(r"[#%/]+(\s|$)").astype(bool)
        marked = marked[has_space & ~as_text(marked[time]).str.match(r"[-+.]?\d").astype(bool)]
    return frame.drop(marked.index) if len(marked) else frame


def read_times(frame: pd.DataFrame, columns: list[Hashable], conventions: Conventions) -> pd.Series:
    if len(columns) == 1:
        return parse_times(frame[columns[0]], conventions)
    day, clock = (as_text(frame[name]) for name in columns)
    joined = day.str.replace(r"[T ]00:00(:00(\.0+)?)?$", "", regex=True) + " " + clock
    return parse_times(joined.rename(f"{columns[0]} + {columns[1]}"), conventions, as_dates=True)


def read_labels(column: pd.Series) -> pd.Series:
    """Trim text, and take whole numbers for numbers only if nothing is lost: "007" stays text."""
    if column.dtype.kind != "O" or isinstance(column.dtype, pd.CategoricalDtype):
        return column
    codes, distinct = pd.factorize(as_text(column))
    names = pd.Series(distinct, dtype=object).str.normalize("NFC")
    is_whole = names.str.fullmatch(r"(0|-?[1-9][0-9]*)(\.0)?")
    # One label at a time, so that files with different labels still agree on those they share.
    labels = [
        int(x.removesuffix(".0")) if whole else x or None for x, whole in zip(names, is_whole)
    ]
    return pd.Series(np.array(labels, dtype=object)[codes], column.index, object, column.name)
