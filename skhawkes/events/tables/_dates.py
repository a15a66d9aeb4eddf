"""Read times from the cells of a column: numbers, dates, or the time of day."""

import re
from dataclasses import dataclass
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from skhawkes._typing import Array
from skhawkes._warnings import warn
from skhawkes.events.tables._numbers import as_text, cell_error, is_number, parse_numbers

_ISO = r"\d{4}-?\d\d-?\d\d(?:[T ]\d\d:?\d\d(?::?\d\d(?:\.\d+)?)?(?: ?(?:Z|[-+]\d\d(?::?\d\d)?))?)?"
_OFFSET = r"[T ]\d.*(?:Z|[-+][\d:]+)$"
_DAY_AND_MONTH = r"^(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)\b"
_WHOLE_DATE = r"\d{4}[-/.]\d\d?[-/.]\d|[^\W\d]{3}.*\d\d?\D.*\d{4}|\d[- ]?[^\W\d]{3,}[-., ]+\d\d"
_COMPACT_DATE = r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([0-2]\d[0-5]\d[0-5]\d)?"
_DURATION = r"-?\d+ days?,? \+?\d+:\d\d:\d\d(\.\d+)?"
_NAMED_ZONE = r":\d\d(\.\d+)? *([APap]\.?[Mm]\.?)? +(?![APap]\.?[Mm]\b)[A-Za-z]{2}"
_UNREADABLE = "cannot be read as a time. Write it like 2024-12-31T23:59:59Z, or delete the row."


@dataclass(frozen=True)
class Conventions:
    """What the user said of a file, where the file alone may be ambiguous."""

    decimal: str | None = None
    day_first: bool | None = None
    timezone: Any = None
    repeated_hour: str | None = None
    prefer_comma: bool = False  # semicolons are the delimiter of countries with decimal commas


def check_timezone(timezone: Any) -> Any:
    try:
        return ZoneInfo(timezone) if isinstance(timezone, str) else timezone
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f"timezone={timezone!r} is unknown. Use a name like 'Europe/Paris'."
        ) from None


def parse_times(
    column: pd.Series, conventions: Conventions | None = None, as_dates: bool = False
) -> pd.Series:
    """Return numbers or datetimes. No cell may be missing."""
    conventions = conventions or Conventions()
    if column.dtype.kind == "M":
        return _localize(column, conventions)
    if column.dtype.kind == "m" or column.empty:
        return column
    probes = as_text(column.iloc[:: len(column) // 50 + 1])
    is_compact = probes.str.fullmatch(_COMPACT_DATE).all()
    if as_dates or (
        is_compact
        and ("date" in str(column.name).lower() or probes.nunique() > 4 or len(probes.iloc[0]) > 8)
    ):
        return _datetimes(as_text(column), conventions)
    if column.dtype.kind in "fiu" or 2 * sum(map(is_number, probes)) >= len(probes):
        numbers = parse_numbers(column, conventions.decimal, prefer_comma=conventions.prefer_comma)
        return pd.Series(numbers, column.index)
    if is_time_of_day(probes):
        return _seconds_of_day(as_text(column))
    if probes.str.fullmatch(_DURATION).all():
        durations = pd.to_timedelta(as_text(column), errors="coerce")
        if durations.isna().any():
            raise cell_error(column, durations.isna(), _UNREADABLE)
        return durations
    return _datetimes(as_text(column), conventions)


def is_date(cells: pd.Series) -> bool:
    return _most(cells, rf"(?=.{{6,45}}$)(?:{_DAY_AND_MONTH}|\w*,? ?\d?(?:{_WHOLE_DATE})|{_ISO}).*")


def is_time_of_day(cells: pd.Series) -> bool:
    return _most(cells, r"\d+:\d\d.*")


def _most(cells: pd.Series, pattern: str) -> bool:
    return 2 * int(cells.str.fullmatch(pattern).sum()) > len(cells)


def _seconds_of_day(cells: pd.Series) -> pd.Series:
    parts = cells.str.upper().str.extract(
        r"^(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*([AP]M)?$"
    )
    if parts[0].isna().any():
        raise cell_error(cells, parts[0].isna(), _UNREADABLE)
    hours = parts[0].astype(int)
    hours = hours.where(parts[3].isna(), hours % 12 + 12 * (parts[3] == "PM"))
    seconds = parts[2].where(parts[2].notna(), "0").str.replace(",", ".").astype(float)
    times = 3600 * hours + 60 * parts[1].astype(int) + seconds
    steps = np.diff(times.to_numpy(), prepend=times.iloc[0])
    if (steps < -43_200).any() and not ((steps < 0) & (steps > -43_200)).any():
        problem = "starts another day, but has no date. Add a date column, or give realization."
        warn(str(cell_error(cells, steps < -43_200, problem)))
    return times


def _datetimes(cells: pd.Series, conventions: Conventions) -> pd.Series:
    iso = cells.copy()
    if (other := ~cells.str.fullmatch(_ISO).astype(bool)).any():
        iso[other] = _as_iso(cells[other], conventions.day_first)
    times = pd.to_datetime(iso, format="ISO8601", utc=True, errors="coerce")
    if times.isna().any():
        raise cell_error(cells, times.isna(), _UNREADABLE)
    has_offset = iso.str.contains(_OFFSET).astype(bool)
    if not has_offset.any():
        return _localize(times.dt.tz_localize(None), conventions)
    if not has_offset.all():
        if conventions.timezone is None:
            problem = "has no offset from UTC, but other times have one. Give its timezone."
            raise cell_error(cells, ~has_offset, problem)
        local = _localize(times[~has_offset].dt.tz_localize(None), conventions)
        times[~has_offset] = local.dt.tz_convert("UTC")
    return times


def _as_iso(cells: pd.Series, day_first: bool | None) -> pd.Series:
    """Rewrite dates as ISO 8601, or as empty text where they cannot be read."""
    text = cells.str.replace(r"(:\d\d),(\d)", r"\1.\2", regex=True)
    # "GMT+2" is ahead of UTC to people, but behind it to the parser.
    text = text.str.replace(r"\s*(?:UTC|GMT)(?=[-+]\d)|(?<=[-+]\d{4}) [A-Z]+$", "", regex=True)
    text = text.str.replace(r"^(\d{8})-?(?=\d\d:|\d{6}$)", r"\1T", regex=True)  # as in FIX
    text = text.str.replace(r"^(\d\d?)/(\w{3})/(\d{4}):", r"\1 \2 \3 ", regex=True)  # web logs
    text = text.str.replace(r"\s*(?:UTC|GMT)$", "Z", regex=True)
    day, month = (1, 3) if _is_day_first(cells, day_first) else (3, 1)

    def year_first(found: re.Match[str]) -> str:
        year = found[4] if len(found[4]) == 4 else ("19" if found[4] > "68" else "20") + found[4]
        return f"{year}-{found[month]:0>2}-{found[day]:0>2}"

    text = text.str.replace(_DAY_AND_MONTH, year_first, regex=True)
    text = text.str.replace(r"^(\d{4})[/.](\d\d)[/.](\d\d)", r"\1-\2-\3", regex=True)
    return text.map(lambda cell: cell if re.fullmatch(_ISO, cell) else _free_form(cell))


def _free_form(cell: str) -> str:
    """pandas would fill in whatever a date lacks, or swap its day and month, so look first."""
    if not re.search(_WHOLE_DATE, cell) or re.match(r"\d{4}[-/.](1[3-9]|[2-9]\d)", cell):
        return ""
    if re.search(_NAMED_ZONE, cell):  # "CST" is three zones, and pandas 2 would drop it
        return ""
    try:
        return pd.Timestamp(cell).isoformat()
    except (ValueError, OverflowError):
        return ""


def _is_day_first(cells: pd.Series, given: bool | None) -> bool:
    parts = cells.str.extract(_DAY_AND_MONTH).dropna()
    if given is not None or parts.empty:
        return bool(given)
    if (year_may_lead := (parts[1] == "-") & (parts[3].str.len() == 2)).all():
        problem = "is ambiguous: the year may come first. Write it in full, or give day_first."
        raise cell_error(cells[parts.index], year_may_lead, problem)
    first, second = parts[0].astype(int), parts[2].astype(int)
    if (first > 12).any() or (second > 12).any():
        return bool((first > 12).sum() >= (second > 12).sum())
    if (parts[1] == ".").all() or (first == second).all():  # no country puts dots after the month
        return True
    raise cell_error(
        cells[parts.index],
        first != second,
        "is ambiguous: the day or the month may come first. Give day_first=True or False.",
    )


def _localize(times: pd.Series, conventions: Conventions) -> pd.Series:
    if times.dt.tz is not None:
        return times
    if conventions.timezone is None:
        _warn_of_repeated_hour(times)
        return times
    zone, n_rows = conventions.timezone, len(times)
    first, second = (
        times.dt.tz_localize(zone, ambiguous=np.full(n_rows, is_summer), nonexistent="NaT")
        for is_summer in (True, False)
    )
    if first.isna().any():
        problem = f"was skipped in {zone} as summer time began. Is the timezone right?"
        raise cell_error(times, first.isna(), problem)
    repeated = (first != second).to_numpy()
    if conventions.repeated_hour or not repeated.any():
        return second if conventions.repeated_hour == "second" else first
    if (is_second := _after_the_step_back(times, repeated)) is None:
        raise cell_error(
            times,
            repeated,
            "came twice as summer time ended, and the order of the rows does not tell which is "
            "meant. Give repeated_hour='first' or 'second'.",
        )
    return first.mask(is_second, second)


def _steps_back(times: pd.Series) -> tuple[Array, slice]:
    """Tell which rows are earlier than the last, once a file that is newest first is reversed."""
    values = times.to_numpy()
    order = slice(None, None, -1 if len(values) and values[0] > values[-1] else 1)
    return np.append(False, np.diff(values[order]) < np.timedelta64(0, "s")), order


def _after_the_step_back(times: pd.Series, repeated: Array) -> Array | None:
    back, order = _steps_back(times)
    nights = pd.Series(back).groupby(times.dt.normalize().to_numpy()[order])
    repeated = repeated[order]
    if (back & ~repeated).any() or (nights.transform("sum")[repeated] != 1).any():
        return None
    return (repeated & (nights.cumsum() > 0).to_numpy())[order]


def _warn_of_repeated_hour(times: pd.Series) -> None:
    back, order = _steps_back(times)
    at = times.iloc[order][back]
    is_change = (at.dt.day_of_week == 6) & at.dt.hour.between(1, 3) & at.dt.month.isin([4, 10, 11])
    if len(at) and is_change.all():
        problem = "steps back in a night when summer time ends. If it is local time, give timezone."
        warn(str(cell_error(at, is_change, problem)))
