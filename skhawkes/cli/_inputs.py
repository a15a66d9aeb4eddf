"""Recognize each file's feed, and make a loader for each day without loading it."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from skhawkes import Realization, read_events
from skhawkes._warnings import warn
from skhawkes.events.tables._columns import plain_name
from skhawkes.orderbook import read_databento, read_lobster, read_tardis
from skhawkes.orderbook._databento._dbn import is_dbn
from skhawkes.orderbook._twins import find_twin, twin_of
from skhawkes.readers._delimited import TextTable
from skhawkes.readers._formats import format_of
from skhawkes.readers._streams import blaming

_READERS: dict[str, Callable[..., list[Realization]]] = {
    "lobster": read_lobster,
    "databento": read_databento,
    "tardis": read_tardis,
    "events": read_events,
}
_PAIRS = {"lobster": (["message"], ["orderbook"]), "tardis": (["quotes"], ["trades"])}
_PATHS = ("path", "message_path", "orderbook_path", "quotes", "trades")


@dataclass(frozen=True)
class Loader:
    feed: str
    paths: tuple[Path, ...]
    options: Mapping[str, Any]

    def __call__(self) -> list[Realization]:
        return _READERS[self.feed](*self.paths, **self.options)

    def __repr__(self) -> str:
        return str(self.paths[0])


def loaders(files: Sequence[Path], flags: Mapping[str, Any]) -> list[Loader]:
    """Return one loader for each file or pair of files, however many times it was named."""
    given = {
        name: flags[name]
        for feed in _READERS
        for name in _options_of(feed)
        if flags.get(name) is not None
    }
    names_columns = not {"time", "type", "mark"}.isdisjoint(given)
    forced = flags.get("format") or ("events" if names_columns else None)
    # Whole paths, since a cluster's workers run in other folders.
    paths = dict.fromkeys(path.absolute() if flags.get("scheduler") else path for path in files)
    kinds = {path: _recognize(path, forced, flags.get("encoding")) for path in paths}

    feeds = {feed: path for path, (feed, _) in kinds.items()}
    if "events" in feeds and len(feeds) > 1:
        raise ValueError(
            f"{feeds['events']} is not an order-book file like the others. Leave it out, or give "
            "--format."
        )
    for feed in feeds:
        if foreign := [name for name in given if name not in _options_of(feed)]:
            flag = "--" + foreign[0].replace("_", "-")
            raise ValueError(f"{flag} does not apply to {feeds[feed]}, which is read as {feed}.")
    return [Loader(feed, day, given) for feed, day in _without_copies(_days(kinds))]


def _options_of(feed: str) -> list[str]:
    return [name for name in inspect.signature(_READERS[feed]).parameters if name not in _PATHS]


def _recognize(path: Path, forced: str | None, encoding: str | None) -> tuple[str, bool]:
    """Return the feed, and whether this is the second file of a pair."""
    with blaming(path):
        if path.is_dir():
            raise ValueError("This is a folder. Name its files, with a pattern such as DIR/*.csv.")
        if forced in ("events", "databento") or is_dbn(path):
            path.stat()  # a missing file must not wait for the others to be counted
            return forced or "databento", False
        if format_of(path) != "text":
            return forced or "events", False
        table = TextTable(path, encoding)
    names, width = set(map(plain_name, table.columns)), len(table.columns)
    if not forced and "tsevent" in names and not names.isdisjoint({"rtype", "bidpx00"}):
        return "databento", False
    if forced == "tardis" or (not forced and {"exchange", "timestamp", "localtimestamp"} <= names):
        if names.isdisjoint({"askprice", "side"}) or "issnapshot" in names:
            raise ValueError(f"{path}: Of Tardis's schemas, only quotes and trades can be read.")
        return "tardis", "askprice" not in names
    is_numeric, is_bare = table.n_values >= max(4, width - 1), table.columns[-1] == width - 1
    is_book = "orderbook" in path.name.lower() or (forced and len(table.data_columns) % 4 == 0)
    if is_book and (forced or is_numeric):
        return "lobster", True
    looks_like_messages = is_numeric and width >= 6 and (is_bare or "direction" in names)
    if forced or find_twin(path, *_PAIRS["lobster"]) or (looks_like_messages and width <= 8):
        return "lobster", False
    return "events", False


def _days(kinds: Mapping[Path, tuple[str, bool]]) -> list[tuple[str, tuple[Path, ...]]]:
    if sorted(kinds.values()) in ([(feed, False), (feed, True)] for feed in _PAIRS):
        first, second = sorted(kinds, key=kinds.__getitem__)
        feed = kinds[first][0]
        if not find_twin(first, *_PAIRS[feed]) and not find_twin(second, *_PAIRS[feed][::-1]):
            return [(feed, (first, second))]  # their names do not pair them, but the user does
    days: dict[tuple[str, tuple[Path, ...]], None] = {}
    for path, (feed, is_second) in kinds.items():
        if feed not in _PAIRS:
            days[feed, (path,)] = None
            continue
        word, other_word = _PAIRS[feed][:: -1 if is_second else 1]
        with blaming(path):
            twin = twin_of(
                path,
                word,
                other_word,
                "the only other FILE; or, for a table of events, give --format events",
            )
        days[feed, (twin, path) if is_second else (path, twin)] = None
    return list(days)


def _without_copies(
    days: list[tuple[str, tuple[Path, ...]]],
) -> list[tuple[str, tuple[Path, ...]]]:
    """A pattern may also name one day twice: as x.csv and x.dbn.zst, or at two depths."""
    kept: dict[Path, tuple[str, tuple[Path, ...]]] = {}
    for feed, paths in days:
        whole = paths[0].resolve()
        forms = "" if feed == "events" else r"((?<=message)_\d+)?(\.csv|\.dbn)?"
        key = whole.with_name(re.sub(rf"{forms}(\.(gz|bz2|xz|zst|zip))?$", "", whole.name) or "_")
        if (other := kept.setdefault(key, (feed, paths))[1][0]).resolve() != whole:
            warn(f"{paths[0]} is left out, since by its name it is a copy of {other}.")
    return list(kept.values())
