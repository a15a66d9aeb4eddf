"""Read a file that has a row for each event."""

import datetime
from collections.abc import Hashable
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from skhawkes._checks import check_integer, check_option
from skhawkes._typing import Array, Names, PathLike
from skhawkes.events._building import from_column
from skhawkes.events._marks import check_cuts, classify
from skhawkes.events._realization import Realization
from skhawkes.events._types import TypeSet
from skhawkes.events.tables._columns import chosen_column, named_column
from skhawkes.events.tables._dates import Conventions, check_timezone, parse_times
from skhawkes.events.tables._frames import drop_rows, encode_types, evident_type_column
from skhawkes.events.tables._numbers import is_missing, parse_numbers
from skhawkes.readers import _doubts, _roles
from skhawkes.readers._formats import load_table
from skhawkes.readers._streams import blaming


def read_events(
    path: PathLike,
    time: Any = None,
    type: Any = None,
    realization: Any = None,
    mark: Any = None,
    mark_bins: Any = None,
    *,
    start: Any = None,
    end: Any = None,
    day_first: bool | None = None,
    timezone: Any = None,
    repeated_hour: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> list[Realization]:
    """Read a table with a row for each event: delimited text, Parquet, JSON Lines or xlsx.

    The format, compression, encoding, delimiter and header are found from the content. Columns
    are given by name, in any letter case, or by position from 0. The options from `day_first` on
    are needed only where a file is ambiguous, and the error then names the one to give.

    Parameters
    ----------
    path : path
        The file.
    time : column or pair of columns, optional
        Numbers, dates or times of day; a pair is a date and a time of day. By default, the one
        that is evident.
    type : column or False, optional
        By default, a column named "type", "kind", "label" or the like, or the only other column.
        With none, or with False, there is one type. With a `mark`, none is looked for.
    realization : column, optional
        A trial or a day: each value makes a realization. By default, a column "realization".
    mark : column, optional
        A number, such as a magnitude, that splits each type into classes.
    mark_bins : sequence of numbers or int, optional
        The cuts between those classes, of which the lowest and the highest are open; or how many
        classes of equal size to make.
    start, end : number or datetime, optional
        The window of every realization. By default each runs from its first event to its last.
    day_first : bool, optional
        Whether 01/02/2024 is in February.
    timezone : str, optional
        The zone of dates that have no offset, such as "Europe/Paris".
    repeated_hour : {"first", "second"}, optional
        Which is meant by a local time that came twice, where the order of rows does not tell.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The code page of a file that is not Unicode, if it is not Windows-1252.
    sheet : str or int, optional
        The sheet of a workbook.

    Returns
    -------
    list of Realization
        In the order of their labels, all with the same types. Rows with no time or no mark are
        left out with a warning.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skhawkes import read_events
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "quakes.csv")
    ...     _ = path.write_text("Time;Mag\\n0,5;1,2\\n2,25;4,0\\n3;0,8\\n")
    ...     [quakes] = read_events(path, mark="mag", mark_bins=[2.5])
    >>> quakes.types, quakes.times
    (('Mag<2.5', 'Mag>=2.5'), (array([0.5, 3. ]), array([2.25])))
    """
    _check_options(mark, mark_bins, day_first, repeated_hour, decimal)
    zone, source = check_timezone(timezone), f"{path}: "
    with blaming(path):
        frame, delimiter, guessed_encoding = load_table(
            path, encoding, decimal or ("." if type else None), sheet
        )
        if frame.empty:
            raise ValueError("The file has no rows of data.")
        conventions = Conventions(decimal, day_first, zone, repeated_hour, delimiter == ";")
        columns, sample = list(frame.columns), _roles.typed_sample(frame)
        clock = _roles.time_columns(frame, sample, time)
        group = _optional(columns, realization, "realization")
        group = named_column(columns, ["realization", "realisation"]) if group is None else group
        mark, kind = _optional(columns, mark, "mark"), _optional(columns, type, "type")
        unused = [name for name in columns if name not in (*clock, group, mark, kind)]
        if type is None and mark is None:
            kind = evident_type_column(sample[unused], source)

        frame = _roles.without_comments(frame, clock[0])
        frame = drop_rows(frame, np.any([is_missing(frame[c]) for c in clock], 0), "time", source)
        if mark is not None:
            frame = drop_rows(frame, is_missing(frame[mark]), repr(mark), source)
        if frame.empty:
            raise ValueError("No row is left to read.")
        times = _roles.read_times(frame, clock, conventions)
        labels, names = np.zeros(len(frame), dtype=np.intp), None
        if kind is not None:
            labels, names = encode_types(_roles.read_labels(frame[kind]))
            _doubts.warn_of_names(names, guessed_encoding, source)
        if mark is not None:
            marks = parse_numbers(frame[mark], decimal, prefer_comma=conventions.prefer_comma)
            labels, names = _split_by_mark(labels, names, marks, mark_bins, str(mark))
        types = TypeSet.of(names, len(names) if names else 1)
        if group is None:
            _doubts.warn_of_times(times, frame[[name for name in unused if name != kind]], source)
        window = [
            _edge(each, name, times, conventions) for name, each in (("start", start), ("end", end))
        ]
        return [
            from_column(times.iloc[rows], labels[rows], types, *window)
            for rows in _groups(frame, group)
        ]


def _check_options(mark: Any, bins: Any, day_first: Any, repeated_hour: Any, decimal: Any) -> None:
    if (mark is None) != (bins is None):
        raise ValueError("mark and mark_bins go together: a column, and cuts like [2.5, 4.5].")
    if isinstance(bins, Integral):
        check_integer(bins, "mark_bins", 2)
    elif bins is not None:
        check_cuts(bins, "mark_bins")
    if day_first not in (None, True, False):
        raise ValueError(f"day_first must be True or False; got {day_first!r}.")
    check_option(repeated_hour or "first", "repeated_hour", ("first", "second"))
    check_option(decimal or ".", "decimal", (".", ","))


def _optional(columns: list[Hashable], choice: Any, option: str) -> Hashable | None:
    return None if choice is None or choice is False else chosen_column(columns, choice, option)


def _split_by_mark(
    labels: Array, names: Names | None, marks: Array, bins: Any, mark: str
) -> tuple[Array, Names]:
    if isinstance(bins, Integral):
        bins = np.unique(np.quantile(marks, np.arange(1, int(bins)) / int(bins), method="higher"))
    classes, suffixes = classify(marks, check_cuts(bins, "mark_bins"), mark)
    split = [f"{name} {suffix}" for name in names for suffix in suffixes] if names else suffixes
    return labels * len(suffixes) + classes, tuple(split)


def _groups(frame: pd.DataFrame, column: Hashable | None) -> list[Any]:
    if column is None:
        return [slice(None)]
    codes, _ = encode_types(_roles.read_labels(frame[column]), limited=False)
    order = np.argsort(codes, kind="stable")
    return np.split(order, 1 + np.flatnonzero(np.diff(codes[order])))


def _edge(edge: Any, name: str, times: pd.Series, conventions: Conventions) -> Any:
    """Read an end of the window as the file's own times are read."""
    if isinstance(edge, str):
        edge = parse_times(
            pd.Series([edge], pd.Index([name], name="option"), name=name), conventions
        ).iloc[0]
    zone = getattr(times.dtype, "tz", None)
    if zone is None or not isinstance(edge, datetime.date | np.datetime64):
        return edge
    stamp = pd.Timestamp(edge)
    return stamp if stamp.tz else stamp.tz_localize(conventions.timezone or zone)
