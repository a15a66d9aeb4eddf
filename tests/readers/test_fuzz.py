"""Damaged files give a result or a one-line error, and never lose a row in silence."""

import re
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skhawkes import HawkesWarning, read_events
from skhawkes.readers._delimited import TextTable

AWKWARD = Path(__file__).with_name("awkward")
N_COPIES = 12


def damaged(content, rng):
    """Return a damaged copy of some bytes, and how many of its events at most are truly gone."""
    lines, at = content.splitlines(keepends=True), int(rng.integers(len(content)))
    match rng.integers(6):
        case 0:
            return content[:at], None
        case 1:
            return b"".join(lines[k] for k in rng.permutation(len(lines))), 0
        case 2:
            return content[:at] + rng.bytes(1) + content[at + 1 :], 0
        case 3:
            return content[:at] + bytes([rng.choice(list(b'",;: \t-.9e\n\0'))]) + content[at:], 0
        case 4:
            return content[:at] + content[at + 1 :], 0
        case _:
            return content[:at] + content[at + int(rng.integers(2, 12)) :], 1


def outcome(path):
    """Return the number of events, or None if the reader had something to say."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", HawkesWarning)
        try:
            n_events = sum(each.n_events.sum() for each in read_events(path))
        except ValueError as error:
            problem = str(error)
        else:
            said = [each for each in caught if "evidently the type" not in str(each.message)]
            return None if said else n_events
    assert re.fullmatch(rf"{re.escape(str(path))}[^\n]+", problem), problem
    return None


@pytest.mark.parametrize("name", sorted(each.name for each in AWKWARD.glob("*.*")))
def test_damaged_tables(tmp_path, name):
    content = b"".join((AWKWARD / name).read_bytes().splitlines(keepends=True)[:81])
    (path := tmp_path / name).write_bytes(content)
    n_events, rng = outcome(path), np.random.default_rng(len(content))
    n_headers = len(content.splitlines()) - n_events
    for _ in range(N_COPIES):
        copy, n_gone = damaged(content, rng)
        path.write_bytes(copy)
        if (n_found := outcome(path)) is None:
            continue
        if n_gone is not None and "json" not in name:
            assert n_found >= n_events - n_gone, copy
        elif "json" not in name:
            assert n_found >= len(copy.strip().splitlines()) - n_headers, copy


@pytest.mark.parametrize("suffix", ["parquet", "xlsx", "csv.zip", "csv.gz"])
def test_damaged_binary_files(tmp_path, suffix):
    frame, path = pd.read_csv(AWKWARD / "14_zone_names.csv"), tmp_path / f"events.{suffix}"
    save = {"parquet": frame.to_parquet, "xlsx": frame.to_excel}.get(suffix, frame.to_csv)
    save(path, index=False)
    content, rng = path.read_bytes(), np.random.default_rng(0)
    for _ in range(2 * N_COPIES):
        path.write_bytes(damaged(content, rng)[0])
        assert outcome(path) in (None, len(frame))


def test_damaged_folders_of_spikes(tmp_path):
    rng = np.random.default_rng(0)
    for file in sorted(shutil.copytree(AWKWARD / "13_phy", tmp_path / "phy").iterdir()):
        content = file.read_bytes()
        for _ in range(N_COPIES):
            file.write_bytes(damaged(content, rng)[0])
            assert outcome(file.parent) in (None, 60)
        file.write_bytes(content)


@pytest.mark.parametrize(
    ("row", "message"),
    [("4,5,67,8,9", "line 3 has more than the 3 fields"), ("4", "line 3 has 1 of 3 fields")],
)
def test_rows_are_checked_though_only_some_columns_are_read(tmp_path, row, message):
    (path := tmp_path / "feed.csv").write_text(f"a,b,c\n1,2,3\n{row}\n7,8,9\n7,8,9\n7,8,9\n")
    with pytest.raises(ValueError, match=message):
        TextTable(path).read(["a", "b"])
    path.write_text('a,b,c\n1,2,"x,y"\n\n4,5,6,\n7,8,9\n7,8,9\n')
    assert len(TextTable(path).read(["a", "b"])) == 4
