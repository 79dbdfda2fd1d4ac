"""Format 2. It only adds to format 1, whose records stay in a store that is brought up to it.

A mesh keeps its named curves, and an outcome names the gradients that it lacks. Keys are rounded.
A run also has a fingerprint, and may hold the records and outcomes of several variants.
"""

import numpy as np

from rfemkit.contracts.limit_state import Draw, Point, Uniform
from rfemkit.core.outcome import Want
from rfemkit.storage import format_1
from rfemkit.storage.codec import Codec

LAYOUTS = format_1.LAYOUTS | {
    "Mesh": format_1.LAYOUTS["Mesh"].plus("curves"),
    "Outcome": format_1.LAYOUTS["Outcome"].plus("missing_gradients"),
}


def outcome_key(point: Point, want: Want) -> str:
    """Numbers are rounded, so that the last digits of a library's arithmetic do not matter."""
    if isinstance(point, Draw):
        return format_1.outcome_key(point, want)
    if isinstance(point, Uniform):
        kind = "conditioned" if point.conditioned else "unconditioned"
        rounded = [float(f"{value:.12g}") for value in point.values]
        return f"{want} {kind} {format_1.digest(rounded)}"
    return f"{want} rounded {format_1.digest(np.round(point, 10) + 0.0)}"


CODEC = Codec(2, LAYOUTS, format_1.FIGURES, outcome_key)
