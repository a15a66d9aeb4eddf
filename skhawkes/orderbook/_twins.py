"""Find the other file of a pair, for feeds that split a day in two."""

from pathlib import Path

_COMPRESSED = (".gz", ".bz2", ".xz", ".zst", ".zip")


def find_twin(path: Path, word: str, other_word: str) -> Path | None:
    """Return the file beside this one with the other word in its name, however it is compressed."""
    head, found, tail = _plain(path).rpartition(word)
    if not found or not path.parent.is_dir():
        return None
    twins = [each for each in path.parent.iterdir() if _plain(each) == head + other_word + tail]
    return min(twins, key=lambda each: (each.suffix != path.suffix, each.name), default=None)


def twin_of(path: Path, word: str, other_word: str, option: str) -> Path:
    if (twin := find_twin(path.expanduser(), word, other_word)) is None:
        raise ValueError(
            f"Its {other_word} file is missing. Put it in the same folder, with {other_word!r} "
            f"for {word!r} in its name, or give it as {option}."
        )
    return twin


def _plain(path: Path) -> str:
    return (path.stem if path.suffix.lower() in _COMPRESSED else path.name).lower()
