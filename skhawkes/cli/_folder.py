"""Fill the --out folder all at once, or not at all."""

import os
import shutil
import tempfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path


def check_folder(folder: Path, names: Collection[str], inputs: Sequence[Path]) -> None:
    """Refuse before the work, not after it."""
    nearest = _nearest_existing(folder)
    if not nearest.is_dir():
        raise ValueError(f"--out {folder} cannot be a folder: {nearest} is a file. Choose another.")
    if not os.access(nearest, os.W_OK):
        raise ValueError(f"--out {folder} is not writable. Choose another folder.")
    sources = {path.resolve() for path in inputs}
    for target in (folder / name for name in names):
        if target.is_dir() or target.resolve() in sources:
            raise ValueError(f"--out would overwrite {target}. Choose another folder.")


@contextmanager
def staged(folder: Path, stale: Collection[str] = ()) -> Iterator[Path]:
    """Yield a folder to write in. Its files then replace their namesakes, and `stale` ones go."""
    work = Path(tempfile.mkdtemp(prefix=".skhawkes-", dir=_nearest_existing(folder)))
    new, old = work / "new", work / "old"
    try:
        new.mkdir()
        old.mkdir()
        yield new
        folder.mkdir(parents=True, exist_ok=True)
        names = [path.name for path in new.iterdir()]
        moves = [
            (folder / name, old / name) for name in {*names, *stale} if (folder / name).exists()
        ]
        _move_all(moves + [(new / name, folder / name) for name in names])
    finally:
        shutil.rmtree(work, ignore_errors=True)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    done = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise


def _nearest_existing(folder: Path) -> Path:
    return next(path for path in (folder, *folder.absolute().parents) if path.exists())
