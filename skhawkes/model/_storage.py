"""The saved form of a model: one .npz file of plain arrays, with a format version."""

import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from skhawkes._files import replacing
from skhawkes._typing import PathLike

FORMAT_VERSION = 1
_ARRAYS = ("baseline", "lags", "kernels", "mean_intensity")
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
)


def write_model(path: PathLike, fields: dict[str, Any]) -> None:
    try:
        details = json.dumps({name: fields[name] for name in ("types", "duration")})
    except TypeError as error:
        raise ValueError(
            f"Only text, numbers and tuples of them can be saved as the types' names ({error}). "
            "Name the types with strings."
        ) from None
    arrays = {name: fields[name] for name in _ARRAYS}
    with replacing(path) as stream:
        np.savez_compressed(stream, format_version=FORMAT_VERSION, details=details, **arrays)


def read_model(path: PathLike) -> dict[str, Any]:
    """Return the arguments of `HawkesModel`."""
    with Path(path).open("rb") as stream:
        try:
            archive = np.lib.npyio.NpzFile(stream, allow_pickle=False)
            version = int(archive["format_version"])
            if version == FORMAT_VERSION:
                details = json.loads(archive["details"].item())
                fields = {name: archive[name] for name in _ARRAYS}
                return fields | {
                    "types": _tuples(details["types"]),
                    "duration": details["duration"],
                }
        except _DAMAGE as error:
            raise ValueError(
                f"{path} is truncated, damaged or not a saved HawkesModel ({error}). "
                "Copy it again, or save the model again."
            ) from error
    raise ValueError(
        f"{path} has format version {version}, but this skhawkes reads version {FORMAT_VERSION}. "
        "It was saved by a newer release: upgrade skhawkes."
    )


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value
