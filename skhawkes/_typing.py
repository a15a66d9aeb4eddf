"""Names for the types that recur in signatures."""

import datetime
import os
from collections.abc import Hashable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Names: TypeAlias = tuple[Hashable, ...]
PathLike: TypeAlias = str | os.PathLike[str]
Seed: TypeAlias = int | np.random.RandomState | np.random.Generator | None
Span: TypeAlias = float | datetime.timedelta | np.timedelta64
