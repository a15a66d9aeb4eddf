"""Join tables into one realization in which each is a type, as spike sorters save neurons."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skhawkes import Realization
from skhawkes._errors import OptionError
from skhawkes.cli._description import Part, part_of_files, part_of_table
from skhawkes.events._clock import zone_of
from skhawkes.events._history import is_first, rooted
from skhawkes.events._realization import assemble
from skhawkes.events._types import TypeSet
from skhawkes.orderbook._twins import uncompressed_name
from skhawkes.readers._events import read_described


def read_as_types(
    paths: Sequence[Path], options: Mapping[str, Any]
) -> tuple[list[Realization], Part]:
    is_rooted = is_first(options.get("start"))
    options = {**options, "start": None} if is_rooted else options
    files, parts = zip(*(_read_one(path, options) for path in paths))
    for path, file, part in zip(paths, files, parts):
        if (part.unit, _kind(file)) != (parts[0].unit, _kind(files[0])):
            raise ValueError(
                f"{paths[0]} and {path} keep time in different ways ({parts[0].time}; and "
                f"{part.time}), so they cannot be types of one realization. Save them alike."
            )
    names = [
        stem if file.types is None else f"{stem} {name}"
        for stem, file in zip(_stems(paths), files)
        for name in file.types or [None]
    ]
    whole = _joined(files, TypeSet.of(names, len(names)))
    return [rooted(whole) if is_rooted else whole], part_of_files(parts, names)


def _read_one(path: Path, options: Mapping[str, Any]) -> tuple[Realization, Part]:
    X, reading = read_described(path, **options)
    if len(X) > 1:
        raise OptionError(
            f"{path} holds {len(X):,} realizations, but a file that is a type must hold one. Put "
            "all the files in one table, with a column for the type.",
            "files_as_types",
        )
    return X[0], part_of_table(X, reading)


def _kind(realization: Realization) -> str | None:
    """Tell numbers, datetimes with a zone and datetimes with none apart."""
    zone = zone_of(realization)
    return zone if zone is None or isinstance(zone, str) else "zoned"


def _stems(paths: Sequence[Path]) -> list[str]:
    """Name the files as briefly as tells them apart."""
    stems = [Path(uncompressed_name(path)).stem for path in paths]
    within = [f"{path.parent.name}/{stem}" for path, stem in zip(paths, stems)]
    return next(n for n in (stems, within, list(map(str, paths))) if len(set(n)) == len(paths))


def _joined(files: Sequence[Realization], types: TypeSet) -> Realization:
    origin = min(file.origin for file in files)
    second = pd.Timedelta(seconds=1) if isinstance(origin, pd.Timestamp) else 1
    shifts = [(file.origin - origin) / second for file in files]
    times = [column + shift for file, shift in zip(files, shifts) for column in file.times]
    edges = np.array([(file.start + shift, file.end + shift) for file, shift in zip(files, shifts)])
    marks = {
        name: [column for file in files for column in file.marks[name]]
        for name in files[0].marks
        if all(name in file.marks for file in files)
    }
    return assemble(times, edges.min(), edges.max(), types, origin, marks=marks)
