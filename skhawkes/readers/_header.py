"""Find where the data starts in the first rows of a table, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from skhawkes.events.tables._columns import names_the_time, plain_name
from skhawkes.events.tables._grammar import Kind, kind_of
from skhawkes.events.tables._numbers import is_number

_VALUES = (Kind.NUMBER, Kind.CLOCK, Kind.DURATION, Kind.STAMP)
_SPREADSHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]")
_MOST_TITLE_ROWS = 100


class Header(NamedTuple):
    columns: list[Hashable]  # a column with no name goes by its position
    n_skipped: int  # the rows above the data
    is_named: bool  # a row of names was found, and it is as wide as the data
    n_values: int  # the columns that hold numbers or dates
    blank: set[int]  # the positions of columns that are empty in these rows


def is_comment(cell: str) -> bool:
    cell = cell.strip()
    return cell.startswith(("#", "%", "//")) and not _SPREADSHEET_ERROR.fullmatch(cell)


def find_header(rows: Sequence[Sequence[str]]) -> Header:
    """Learn what a row of data looks like from the later rows, then look for the first."""
    filled = {k: [*map(str.strip, row)] for k, row in enumerate(rows) if "".join(row).strip()}
    if not filled:
        raise ValueError("The file is empty.")
    values = _positions(filled, lambda cell: kind_of(cell) in _VALUES)
    if not (is_understood := 4 * sum(map(bool, values.values())) > len(values)):
        # Dates in a format of their own still differ from names by their many digits.
        loose = _positions(filled, lambda cell: sum(map(str.isdigit, cell)) >= 6)
        is_understood = sum(map(bool, loose.values())) <= 2 * sum(map(bool, values.values()))
        values = values if is_understood else loose
    body = [k for k in filled if values[k]] or list(filled)
    body = body[len(body) // 2 :]
    width = Counter(len(filled[k]) for k in body).most_common(1)[0][0]
    votes = Counter(column for k in body for column in values[k])
    value_columns = {column for column, count in votes.items() if 2 * count >= len(body)}
    n_values = len(value_columns) * is_understood
    blank = set(range(width)) - {c for k in body for c, cell in enumerate(filled[k]) if cell}

    data = [k for k in filled if len(filled[k]) >= width and values[k] & value_columns]
    if _is_numbered(list(filled.values()), len(value_columns)):
        header = next(iter(filled))
    else:
        first = data[0] if data else len(rows)
        others = {k: filled[k] for k in list(filled)[:_MOST_TITLE_ROWS] if k not in data}
        wide = [
            k for k in others if _fits(_names(others[k]), filled[body[0]], width, value_columns)
        ]
        timed = [k for k in wide if names_the_time(_names(others[k]))]
        # A title's rows can look like data, but a header that names the time is unmistakable.
        headers = (
            [k for k in timed if k < first][-1:] or timed[:1] or [k for k in wide if k < first]
        )
        if not headers:
            # A row that is short or has a gap is data too, and must not pass for a title.
            flawed = (
                k
                for k, row in others.items()
                if not is_comment(row[0])
                and (values[k] & value_columns or (len(row) == width and any(row[1:])))
            )
            first = min(first, next(flawed, first))
            return Header(list(range(width)), first, False, n_values, blank)
        header = headers[-1] if data else (timed or wide)[0]
    columns = _columns(_names(filled[header]), [filled[k] for k in body], width)
    return Header(columns, header + 1, True, n_values, blank)


def _positions(rows: dict[int, list[str]], is_value: Callable[[str], bool]) -> dict[int, set[int]]:
    return {k: {c for c, cell in enumerate(row) if is_value(cell)} for k, row in rows.items()}


def _is_numbered(rows: list[list[str]], n_values: int) -> bool:
    """Tell pandas's default header, 0, 1, 2, from a first event at time 0."""
    head, *rest = rows
    numbers = list(map(str, range(len(head))))
    if not rest or head not in (numbers, ["", *numbers[:-1]]):
        return False
    if len(head) > 2 or not head[0] or n_values < len(head):
        return True
    try:
        times = sorted(abs(float(row[0])) for row in rest)
    except ValueError:
        return not is_number(rest[0][0])
    return len(times) > 1 and times[0] > 20 * (times[-1] - times[0]) / (len(times) - 1)


def _columns(names: list[str], body: list[list[str]], width: int) -> list[Hashable]:
    if _n_filled(body[0]) > len(names):
        is_from_r = width == len(names) + 1 and all(
            row[0].isdecimal() and body[0][0].isdecimal() and int(row[0]) == int(body[0][0]) + k
            for k, row in enumerate(body)
        )
        # R leaves its row numbers unnamed. Any other wide rows are to be refused, not misaligned.
        names, width = (["", *names], width) if is_from_r and len(body) > 1 else (names, len(names))
    columns: list[Hashable] = []
    for position, name in enumerate([*names, *[""] * width][:width]):
        columns.append(name if name and name not in columns else position)
    return columns + [name for name in names[width:] if name not in ("", *columns)]


def _names(row: list[str]) -> list[str]:
    """numpy and others write the header as a comment."""
    if not is_comment(row[0]):
        return row
    name = row[0].lstrip("#%/ ")
    return [name, *row[1:]] if name else row[1:]


def _fits(names: list[str], data: list[str], width: int, value_columns: set[int]) -> bool:
    n_names = sum(map(bool, names))
    is_unnamed_index = len(names) == width and not names[0] and n_names == width - 1
    has_time = names_the_time(names)
    if is_unnamed_index:
        return value_columns != {0} or has_time or any(plain_name(n) == "type" for n in names)
    return _n_filled(data) <= n_names <= width or (has_time and len(names) >= 2)


def _n_filled(row: list[str]) -> int:
    return len(row) - next(k for k, cell in enumerate(reversed(row)) if cell)
