"""A damaged feed gives a result or an error of one line, and a damaged row is never passed over."""

import random
import shutil
import warnings

import pytest

from skhawkes import HawkesWarning
from skhawkes.orderbook import read_databento, read_lobster, read_tardis
from tests.orderbook import books
from tests.orderbook.test_awkward import FOLDER, MESSAGES, STEPPED

N_TRIALS = 12
CELLS = [
    b"",
    b"-1",
    b"0",
    b"1e400",
    b"nan",
    b"inf",
    b"9" * 25,
    b'"',
    b"\xff",
    b"1.5",
    b"2020-01-01",
]
# The reader, the file that it is given, and the file that is damaged.
CASES = [
    (read_lobster, MESSAGES.name, MESSAGES.name),
    (read_lobster, MESSAGES.name, MESSAGES.name.replace("message", "orderbook")),
    (read_tardis, STEPPED.name, STEPPED.name),
    (read_tardis, STEPPED.name, STEPPED.name.replace("quotes", "trades")),
    *[
        (read_databento, name, name)
        for name in (
            *("consolidated.cmbp-1.csv", "gap.mbp-1.csv", "ids_change_no_symbols.mbp-1.csv"),
            *("saved.mbp-1.json", "saved.mbp-1.parquet", "made.dbn"),
        )
    ],
]


def cut(content, rng):
    return content[: rng.randrange(len(content))]


def shuffle(content, rng):
    head, *lines = content.splitlines(keepends=True)
    start = rng.randrange(len(lines) + 1)
    part = slice(start, start + rng.choice([2, 10, 1000]))
    lines[part] = rng.sample(lines[part], len(lines[part]))
    return b"".join([head, *lines])


def corrupt(content, rng):
    damaged = bytearray(content)
    for _ in range(rng.choice([1, 1, 5])):
        damaged[rng.randrange(len(damaged))] = rng.choice([rng.randrange(256), *b"09,.-\n"])
    return bytes(damaged)


def replace_a_cell(content, rng):
    cells = content.split(b",")
    cells[rng.randrange(len(cells))] = rng.choice(CELLS)
    return b",".join(cells)


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    (tmp_path / "made.dbn").write_bytes(books.as_dbn(books.databento_table()))
    return tmp_path


def outcome(reader, path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HawkesWarning)
        try:
            return reader(path, marks=True)
        except ValueError as error:
            return str(error)


@pytest.mark.parametrize(("reader", "given", "damaged"), CASES)
def test_damage_gives_a_result_or_one_line(folder, reader, given, damaged):
    content = (folder / damaged).read_bytes()
    for seed in range(N_TRIALS):
        damage = (cut, shuffle, corrupt, replace_a_cell)[seed % 4]
        (folder / damaged).write_bytes(damage(content, random.Random(seed)))
        result = outcome(reader, folder / given)
        if isinstance(result, str):
            assert result.startswith(str(folder)), seed
            assert "\n" not in result, seed
        else:
            assert 0 <= result[0].start <= result[0].end, seed


@pytest.mark.parametrize(("reader", "given", "damaged"), CASES[:-2])
@pytest.mark.parametrize("ruin", ["halved", "joined"])
def test_a_ruined_row_is_refused(folder, reader, given, damaged, ruin):
    lines = (folder / damaged).read_bytes().splitlines(keepends=True)
    lines[20] = lines[20].rstrip() if ruin == "joined" else lines[20][: len(lines[20]) // 2] + b"\n"
    (folder / damaged).write_bytes(b"".join(lines))
    with pytest.raises(ValueError, match=damaged):
        reader(folder / given)
