"""Values as strict JSON takes them."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

Json: TypeAlias = "Mapping[str, Json] | Sequence[Json] | str | int | float | bool | None"
JsonTable: TypeAlias = Mapping[str, Json]


def plain_table(table: Mapping[str, object]) -> dict[str, Json]:
    """A table of strict JSON values. What is infinite or NaN becomes None."""
    return {str(key): plain(item) for key, item in table.items()}


def plain(value: Any) -> Json:
    """Strict JSON values from nested containers and NumPy types."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return plain_table(value)
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if isinstance(value, str):
        return str(value)  # a notice is a subclass, which writers of YAML and the like refuse
    return None if isinstance(value, float) and not math.isfinite(value) else value


def digest(parts: Iterable[object]) -> str:
    """Sixteen hexadecimal digits of the SHA-256 of some JSON values."""
    return hashlib.sha256(json.dumps(list(parts)).encode()).hexdigest()[:16]
