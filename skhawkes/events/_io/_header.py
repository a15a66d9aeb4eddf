"""Find where the data starts in the first rows of a table, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from skhawkes.events._columns import TIME_NAMES, plain_name

_GROUPED = r"\d\d?\d?(([,' \u00a0\u202f]\d{3})+(\.\d*)?|([.' \u00a0\u202f]\d{3})+(,\d*)?)"
_NUMBER = rf"[-+\u2212]?(\d+([.,]\d*)?|[.,]\d+|{_GROUPED})([eE][-+]?\d+)?"
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY = rf"\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|\d{{8}}|\d\d?[- ]{_MONTH}[- ,]+\d+|{_MONTH} \d\d?,? \d+"
_CLOCK = r"\d+:\d\d(:\d\d([.,]\d+)?)?(\s?[ap]m)?\s?(z|utc|gmt|[ecmp]e?[sd]?t)?\s?([-+][\d:]+)?"
_VALUE = re.compile(
    rf"{_NUMBER}|([a-z]{{3,9}}day, |[a-z]{{3}}, )?({_DAY})((t|,? +){_CLOCK}|t[\d.]+z?)?|{_CLOCK}",
    re.IGNORECASE,
)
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
    filled = {
        k: [cell.strip() for cell in row] for k, row in enumerate(rows) if "".join(row).strip()
    }
    values = {k: {c for c, x in enumerate(row) if _VALUE.fullmatch(x)} for k, row in filled.items()}
    body = [k for k in filled if values[k]] or list(filled)
    if not body:
        raise ValueError("The file is empty.")
    body = body[len(body) // 2 :]
    width = Counter(len(filled[k]) for k in reversed(body)).most_common(1)[0][0]
    width = max(width, len(filled[body[0]])) if len(body) < 3 else width
    votes = Counter(column for k in body for column in values[k])
    value_columns = {column for column, count in votes.items() if 2 * count >= len(body)}
    blank = set(range(width)) - {c for k in body for c, cell in enumerate(filled[k]) if cell}

    def is_data(k: int) -> bool:
        numbers = list(map(str, range(width)))
        if width > 2 and filled[k] in (numbers, ["", *numbers[:-1]]):  # pandas's default names
            return False
        return len(filled[k]) >= width and bool(values[k] & value_columns)

    first = next(filter(is_data, filled), len(rows))
    names = {k: _names(filled[k]) for k in list(filled)[:_MOST_TITLE_ROWS] if not is_data(k)}
    wide = [k for k in names if _fits(names[k], filled[body[0]], width, value_columns)]
    timed = [k for k in wide if any(plain_name(name) in TIME_NAMES for name in names[k])]
    above = [k for k in wide if k < first]
    # A title's rows can look like data, but a header that names the time is unmistakable.
    candidates = [k for k in timed if k < first][-1:] or timed[:1] or above[-1:]
    if not candidates:
        whole = [k for k in filled if k < first and len(filled[k]) == width > 1]
        first = next(
            (k for k in whole if any(filled[k][1:]) and not is_comment(filled[k][0])), first
        )
        return Header(list(range(width)), first, False, len(value_columns), blank)
    if _n_filled(filled[body[0]]) > len(names[candidates[0]]):
        width = len(names[candidates[0]])  # so that the rows are refused, and not misaligned
    columns: list[Hashable] = []
    for position, name in enumerate([*names[candidates[0]], *[""] * width][:width]):
        columns.append(name if name and name not in columns else position)
    columns += [name for name in names[candidates[0]][width:] if name not in ("", *columns)]
    return Header(columns, candidates[0] + 1, True, len(value_columns), blank)


def _names(row: list[str]) -> list[str]:
    """numpy and others write the header as a comment."""
    if not is_comment(row[0]):
        return row
    name = row[0].lstrip("#%/ ")
    return [name, *row[1:]] if name else row[1:]


def _fits(names: list[str], data: list[str], width: int, value_columns: set[int]) -> bool:
    n_names = sum(map(bool, names))
    is_unnamed_index = len(names) == width and not names[0] and n_names == width - 1
    has_time = any(plain_name(name) in TIME_NAMES for name in names)
    if is_unnamed_index:
        return value_columns != {0} or has_time or any(plain_name(n) == "type" for n in names)
    return _n_filled(data) <= n_names <= width or (has_time and len(names) >= 2)


def _n_filled(row: list[str]) -> int:
    return len(row) - next(k for k, cell in enumerate(reversed(row)) if cell)
