"""Values as bytes for the store: JSON, with arrays in NumPy's own format. Nothing is pickled."""

import io
import json
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from rfemkit.fem.mesh import Mesh, Support
from rfemkit.limit_state import Draw, Draws, Estimate, Risk, Uniform
from rfemkit.outcome import Outcome, Slide, Status

# These names and their fields are the stored format. Changing one needs a migration.
CLASSES = {
    kind.__name__: kind
    for kind in (Draw, Draws, Estimate, Mesh, Outcome, Risk, Slide, Support, Uniform)
}


def pack(value: Any) -> bytes:
    """One line of JSON, then the arrays that it mentions, in order."""
    arrays = io.BytesIO()

    def plain(item: Any) -> Any:
        if isinstance(item, np.ndarray):
            np.lib.format.write_array(arrays, item, allow_pickle=False)
            return {"array": None}
        if type(item) in CLASSES.values():
            own = {field.name: plain(getattr(item, field.name)) for field in fields(item)}
            return {type(item).__name__: own}
        if isinstance(item, Mapping):
            return {"dict": {str(key): plain(entry) for key, entry in item.items()}}
        if isinstance(item, tuple | list):
            entries = [plain(entry) for entry in item]
            return {"tuple": entries} if isinstance(item, tuple) else entries
        if isinstance(item, Status):
            return {"status": item.value}
        return item.item() if isinstance(item, np.generic) else item

    return json.dumps(plain(value)).encode() + b"\n" + arrays.getvalue()


def unpack(data: bytes) -> Any:
    stream = io.BytesIO(data)

    def built(item: Any) -> Any:
        if isinstance(item, list):
            return [built(entry) for entry in item]
        if not isinstance(item, dict):
            return item
        ((tag, content),) = item.items()
        if tag == "array":
            return np.lib.format.read_array(stream, allow_pickle=False)
        if tag in ("tuple", "status"):
            return tuple(built(content)) if tag == "tuple" else Status(content)
        entries = {key: built(entry) for key, entry in content.items()}
        return entries if tag == "dict" else CLASSES[tag](**entries)

    return built(json.loads(stream.readline()))
