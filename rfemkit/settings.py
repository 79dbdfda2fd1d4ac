"""Parts as nested tables, so that dotted keys can change them and JSON can describe them."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from rfemkit.errors import InputError
from rfemkit.parts import Part
from rfemkit.registry import Table, installed
from rfemkit.sampling.property import Property


def as_table(value: Any) -> Any:
    """The tables that would build `value` again. Objects that are not Parts stay as they are."""
    if isinstance(value, Property):
        extras = value.arguments()
        inner = as_table(extras.pop("distribution"))
        table = inner if isinstance(inner, Table) else Table(distribution=inner)
        table.update(as_table(extras))
        return table
    if isinstance(value, Part):
        table = Table(as_table(value.arguments()))
        table.kind = type(value)
        return table
    if isinstance(value, Mapping):
        return {key: as_table(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [as_table(item) for item in value]
    return value


def set_key(tables: dict[str, Any], dotted: str, value: Any) -> None:
    """Replace or create one key. A number picks from a list, counting from 0."""
    words = dotted.split(".")
    here: Any = tables
    for depth, word in enumerate(words):
        key: Any = word
        if isinstance(here, list) and word.isdecimal() and int(word) < len(here):
            key = int(word)
        elif isinstance(here, list):
            message = f"this list has {len(here)} entries, counted from 0, so none is {word!r}."
            raise InputError(message, *words[:depth])
        elif not isinstance(here, dict) or not word:
            message = (
                f"cannot set {dotted!r}, as this is not a table with such a key. Set it whole."
            )
            raise InputError(message, *words[:depth])
        if depth == len(words) - 1:
            here[key] = as_table(value)
        else:
            here = here[key] if isinstance(here, list) else here.setdefault(key, {})


def describe(value: Any) -> Any:
    """Plain JSON values that record a part with all its defaults. Arrays become a checksum."""
    if isinstance(value, Property):
        inner = describe(value.distribution)
        extras = {key: describe(item) for key, item in value if key != "distribution" and item}
        if isinstance(inner, dict):
            return {"distribution": inner.pop("type", None), **inner, **extras}
        return {"distribution": inner, **extras}
    if isinstance(value, Part):
        given = {key: describe(item) for key, item in value if item is not None}
        framework = type(value).__module__.startswith("rfemkit.")
        return given if framework else {"type": installed().name_of(type(value)), **given}
    if isinstance(value, Mapping):
        return {str(key): describe(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [describe(item) for item in value]
    if isinstance(value, np.ndarray):
        return f"{value.size} values, sha256 {hashlib.sha256(value.tobytes()).hexdigest()[:16]}"
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not np.isfinite(value):
        return str(value)
    return value if isinstance(value, str | int | float | None) else str(value)
