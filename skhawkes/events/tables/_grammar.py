"""The one grammar of dates and times of day: what a cell holds, and where its pieces lie.

pandas and dateutil cannot stand in for it. They fill in whatever a date lacks, choose between the
day and the month anew in each cell, and drop the name of a zone.
"""

import enum
import re

from skhawkes.events.tables._numbers import is_number
from skhawkes.events.tables._zones import ZONE_NAMES

_MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\.?"
)
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +"
_NTH, _YEAR = r"\d\d?(?:st|nd|rd|th)?", r"(?:\d{4}|\d\d(?![:\d]))"
_COMPACT_DAY = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])"
_YEAR_LAST = r"(\d\d?)([-/.])(\d\d?)[-/.](\d{4}|\d\d)"
_SURE_DAY = (
    rf"\d{{4}}[-/._年]\d\d?[-/._月]\d\d?日?|\d{{4}}[-/ ]{_MONTH}[-/ ]\d\d?"
    rf"|{_NTH}[-/. ]*{_MONTH}[-/, ]*{_YEAR}|{_MONTH}[-/ ]+{_NTH}[-/, ]+{_YEAR}"
)

_MERIDIEM = r"\s?[ap]\.?m\.?"
_COLONS = rf"\d{{1,6}}:\d\d?(?::\d\d?(?:[.,]\d+|:\d{{3}})?)?(?:{_MERIDIEM})?"
_LETTERS = r"\d\d?h\d\d(?:m(?:\d\d(?:[.,]\d+)?s?)?)?"
_DIGITS = r"[0-2]\d[0-5]\d(?:[0-5]\d(?:[.,]\d+|(?:\d{3}){1,3})?)?"
# These could be anything else, unless a date comes before them.
_AFTER_A_DAY = (
    rf"\d\d?[-._]\d\d[-._]\d\d(?:[.,]\d+)?(?:{_MERIDIEM})?|{_DIGITS}|\d\d?{_MERIDIEM}|(?<=t)\d\d"
)
_OFFSET = r"[-+]\d\d?(?::?\d\d)?"
_ZONE = rf"(?:utc|gmt)? ?{_OFFSET}(?: [a-z]{{3,5}}| \([a-z ]+\))?|{'|'.join(ZONE_NAMES)}"


def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE | re.ASCII)


CLOCK = _compiled(rf"\[?(?P<clock>{_COLONS}|{_LETTERS}) ?(?P<zone>{_ZONE})?\]?")
STAMP = _compiled(
    rf"[\[(<]?(?:{_WEEKDAY})?"
    rf"(?P<day>{_SURE_DAY}|{_YEAR_LAST}|{_COMPACT_DAY}|{_MONTH} +\d\d?(?= .* \d{{4}}\W?$))"
    rf"(?:(?:,? at |[-t_:@, ]*)(?P<clock>{_COLONS}|{_LETTERS}|{_AFTER_A_DAY})"
    rf" *(?P<zone>{_ZONE})?(?P<year> \d{{4}})?)?[\])>]?"
)
ISO = re.compile(
    r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[-+]\d\d(?::?\d\d)?|)", re.ASCII
)
YEAR_LAST = _compiled(_YEAR_LAST)
SURE_DAY = _compiled(_SURE_DAY)
MONTH = _compiled(_MONTH)
COMPACT_STAMP = _compiled(rf"{_COMPACT_DAY}(?:{_DIGITS})?")
DURATION = _compiled(r"-?\d+ days?,? \+?\d+:\d\d:\d\d(\.\d+)?")
# What a delimiter may have cut from the end of a time.
SUFFIX = _compiled(rf"(?:{_MERIDIEM}|[-+][01]\d:?[034][05]|{'|'.join(ZONE_NAMES)})\]?")
_ODD_STAMP = _compiled(
    rf"(?=.*(?<!\d)(?:19|20)\d\d(?!\d))\D*(?:\d+\D+){{4}}\d.*"
    rf"|.*(?:{_SURE_DAY}|{_MONTH} ).*\d:\d\d.*"
)
_LONGEST_STAMP = 80


class Kind(enum.Enum):
    """What a cell, or most of a column, holds."""

    EMPTY = enum.auto()
    TEXT = enum.auto()
    NUMBER = enum.auto()
    CLOCK = enum.auto()  # a time of day
    DURATION = enum.auto()
    STAMP = enum.auto()  # a date, perhaps with a time of day
    ODD_STAMP = enum.auto()  # evidently a date, in a format of its own


def kind_of(cell: str) -> Kind:
    if len(cell) > _LONGEST_STAMP:
        return Kind.TEXT
    if is_number(cell):
        return Kind.NUMBER
    for kind, pattern in (
        (Kind.STAMP, STAMP),
        (Kind.CLOCK, CLOCK),
        (Kind.DURATION, DURATION),
        (Kind.ODD_STAMP, _ODD_STAMP),
    ):
        if pattern.fullmatch(cell):
            return kind
    return Kind.TEXT


def commonest_kind(cells: list[str]) -> Kind:
    """Judge by about fifty cells from all through a column."""
    kinds = [kind_of(cell) for cell in cells[:: len(cells) // 50 + 1]]
    return max(set(kinds), key=lambda kind: (kinds.count(kind), kind.value), default=Kind.EMPTY)
