"""A program written against a release keeps working: adding passes, any other change fails."""

import json
from pathlib import Path

import pytest

from tests.promises import surface

RECORDS = sorted(Path(__file__).parent.glob("release_*/surface.json"))


@pytest.fixture(scope="module")
def now():
    return surface.describe()


@pytest.fixture(params=RECORDS, ids=lambda path: path.parent.name)
def then(request):
    return json.loads(request.param.read_text())


def accepts_the_same_calls(then, now):
    if not (isinstance(then, list) and isinstance(now, list)):
        return then == now
    positional = [each for each in then if not each.startswith("*")]
    added = [each for each in now if each not in then]
    return (
        now[: len(positional)] == positional
        and set(then) <= set(now)
        and all(each.startswith("*") and "=" in each for each in added)
    )


@pytest.mark.parametrize(
    ("signature", "is_kept"),
    [
        (["X", "K=1", "*tol=2", "*new=None"], True),
        (["X", "n=1", "*tol=2"], False),
        (["K=1", "X", "*tol=2"], False),
        (["X", "K=3", "*tol=2"], False),
        (["X", "K=1"], False),
        (["X", "K=1", "*tol=2", "*required"], False),
    ],
)
def test_what_counts_as_a_break(signature, is_kept):
    assert accepts_the_same_calls(["X", "K=1", "*tol=2"], signature) == is_kept


def test_names_and_parameters(then, now):
    broken = {
        name: (old, new)
        for name, old in then["names"].items()
        if not accepts_the_same_calls(old, new := now["names"].get(name, "missing"))
    }
    assert not broken


def test_attributes(then, now):
    for owner, names in then["attributes"].items():
        assert set(names) <= set(now["attributes"][owner]), owner


def test_commands_and_flags(then, now):
    for flag, old in then["commands"].items():
        new = now["commands"][flag]
        assert (new["default"], new["nargs"]) == (old["default"], old["nargs"]), flag
        assert not new["choices"] or set(old["choices"]) <= set(new["choices"]), flag
        assert old["choices"] or not new["choices"], flag
