"""Find the other file of a pair, for feeds that split a day in two."""

from collections.abc import Sequence
from pathlib import Path

from skhawkes._errors import OptionError
from skhawkes.readers._streams import COMPRESSED


def find_twin(path: Path, words: Sequence[str], other_words: Sequence[str]) -> Path | None:
    """Return the file beside this one with another word in its name, however it is compressed."""
    parts = [each for word in words if (each := _plain(path).rpartition(word))[1]]
    if not parts or not path.parent.is_dir():
        return None
    names = [head + word + tail for head, _, tail in parts for word in other_words]
    return min(
        (each for each in path.parent.iterdir() if _plain(each) in names),
        key=lambda each: (names.index(_plain(each)), each.suffix != path.suffix, each.name),
        default=None,
    )


def twin_of(
    path: Path, words: Sequence[str], other_words: Sequence[str], option: str, advice: str = ""
) -> Path:
    if (twin := find_twin(path.expanduser(), words, other_words)) is None:
        word = next((word for word in words if word in _plain(path)), words[0])
        raise OptionError(
            f"Its {other_words[0]} file is missing. Put it in the same folder, with "
            f"{other_words[0]!r} for {word!r} in its name, or give it as {advice or option}.",
            option,
        )
    return twin


def uncompressed_name(path: Path) -> str:
    return path.stem if path.suffix.lower() in COMPRESSED else path.name


def _plain(path: Path) -> str:
    return uncompressed_name(path).lower()
