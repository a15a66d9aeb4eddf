"""LOBSTER's pairs of files: messages, and the book after each of them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from skhawkes._typing import PathLike
from skhawkes.events._realization import Realization, from_rows
from skhawkes.events._types import TypeSet
from skhawkes.orderbook._rule import EVENT_TYPES, Orders, join_rows, level_one_events


def read_lobster(
    message_path: PathLike, orderbook_path: PathLike | None = None
) -> list[Realization]:
    """Read a day of LOBSTER data as Level-I events."""
    path = Path(message_path)
    twin = Path(orderbook_path or path.with_name(path.name.replace("message", "orderbook")))
    if twin == path or not twin.exists():
        raise ValueError(f"{path}: its order-book file is missing. Give it as orderbook_path.")
    time, kind, _, size, _, direction = pd.read_csv(path, header=None).to_numpy().T
    book = pd.read_csv(twin, header=None, usecols=range(4)).to_numpy(dtype=float)
    if len(book) != len(time):
        raise ValueError(f"{path} has {len(time):,} rows, but {twin} has {len(book):,}.")
    executes = (kind == 4) | (kind == 5)
    traded = (executes * size)[:, None] * (direction[:, None] == [-1, 1])
    rows = Orders(time, book[:, ::2], book[:, 1::2], traded, np.zeros(len(time), bool))
    same = executes[1:] & executes[:-1] & (np.diff(time) == 0) & (np.diff(direction) == 0)
    events = level_one_events(join_rows(rows, np.append(False, same)))
    hours = re.search(r"_(\d{7,8})_(\d{7,8})_", path.name)
    window = [int(edge) / 1000 for edge in hours.groups()] if hours else time[[0, -1]]
    return [from_rows(events.time, events.label, TypeSet.of(EVENT_TYPES, 8), *window)]
