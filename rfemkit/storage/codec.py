"""Values as bytes: one line of JSON, then its arrays in NumPy's own format. Nothing is pickled.

A codec lists the stored name of every class and field. So the live classes may be renamed or may
grow, and what is stored changes only when a new format says so.
"""

import io
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rfemkit.contracts.limit_state import Point
from rfemkit.contracts.method import Estimate
from rfemkit.core.notices import as_notice
from rfemkit.core.outcome import Status, Want
from rfemkit.results.contents import arrays_of
from rfemkit.results.result import Result


class Record(NamedTuple):
    """How one class is stored. `fields` maps each stored name to the class's own name for it."""

    kind: type
    fields: Mapping[str, str]

    def plus(self, *names: str) -> "Record":
        """With more fields. They need defaults, since older records lack them."""
        return Record(self.kind, {**self.fields, **unrenamed(*names)})


def unrenamed(*names: str) -> dict[str, str]:
    """Fields that the live class still calls by their stored names."""
    return {name: name for name in names}


@dataclass(frozen=True)
class Codec:
    """One version of the format.

    `layouts` holds the classes by their stored tags, and `figures` the stored fields of `Result`.
    `outcome_key` gives the text under which the outcome at a point is filed.
    """

    version: int
    layouts: Mapping[str, Record]
    figures: Mapping[str, str]
    outcome_key: Callable[[Point, Want], str]

    def encode(self, value: object) -> bytes:
        arrays = io.BytesIO()
        tags = {layout.kind: tag for tag, layout in self.layouts.items()}

        def tagged(item: Any) -> Any:
            if isinstance(item, np.ndarray):
                np.lib.format.write_array(arrays, item, allow_pickle=False)
                return {"array": None}
            if tag := tags.get(type(item)):
                names = self.layouts[tag].fields
                return {tag: {stored: tagged(getattr(item, own)) for stored, own in names.items()}}
            if isinstance(item, Mapping):
                return {"dict": {str(key): tagged(entry) for key, entry in item.items()}}
            if isinstance(item, tuple | list):
                entries = [tagged(entry) for entry in item]
                return {"tuple": entries} if isinstance(item, tuple) else entries
            if isinstance(item, Status):
                return {"status": item.value}
            return item.item() if isinstance(item, np.generic) else item

        return json.dumps(tagged(value)).encode() + b"\n" + arrays.getvalue()

    def decode(self, data: bytes) -> Any:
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
            if tag == "dict":
                return entries
            kind, names = self.layouts[tag]
            return kind(**{names[stored]: entry for stored, entry in entries.items()})

        return built(json.loads(stream.readline()))

    def encode_result(self, result: Result, estimate: Estimate) -> bytes:
        figures = {stored: getattr(result, own) for stored, own in self.figures.items()}
        return self.encode({**figures, "outcomes": result.outcomes, "_estimate": estimate})

    def decode_result(self, data: bytes) -> tuple[Result, Estimate]:
        record = self.decode(data)
        figures = {own: record[stored] for stored, own in self.figures.items() if stored in record}
        for key in "assumptions", "warnings":  # formats 1 and 2 hold plain text
            figures[key] = [as_notice(one, "") for one in figures[key]]
        estimate = record["_estimate"]
        return Result(**figures, outcomes=record["outcomes"], **arrays_of(estimate)), estimate
