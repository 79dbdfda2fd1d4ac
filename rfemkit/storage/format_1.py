"""Format 1, which rfemkit 0.1.0 wrote. It is released, so no stored name here may ever change."""

import hashlib
from collections.abc import Sequence

import numpy as np

from rfemkit.contracts.limit_state import (
    Draw,
    Draws,
    GivenFields,
    HomogeneousSoil,
    InModelPoint,
    Point,
    RefinedPoint,
    ShiftedPoint,
)
from rfemkit.contracts.method import Estimate, Risk
from rfemkit.core.arrays import Floats
from rfemkit.core.outcome import Outcome, Slide, Want
from rfemkit.mesh.plane import Mesh, Support
from rfemkit.storage.codec import Codec, Record, unrenamed

LAYOUTS = {
    "Draw": Record(Draw, unrenamed("seed", "index")),
    "Draws": Record(Draws, unrenamed("seed", "start", "stop")),
    "Uniform": Record(HomogeneousSoil, unrenamed("values", "conditioned")),
    "Mesh": Record(Mesh, unrenamed("points", "cells", "regions", "supports", "notes")),
    "Support": Record(Support, unrenamed("name", "kind", "edges", "is_real")),
    "Slide": Record(Slide, unrenamed("elements", "area", "depth", "reaches_side")),
    "Risk": Record(
        Risk, unrenamed("sliding_probability", "sliding_areas", "area_weights", "gradient")
    ),
    "Outcome": Record(
        Outcome,
        unrenamed(
            *("status", "value", "resolution", "steps", "reason", "mechanism", "slide", "dual"),
            *("derivatives", "gradient", "clipped"),
        ),
    ),
    "Estimate": Record(
        Estimate,
        unrenamed(
            *("pf", "pf_interval", "beta", "mean", "sd", "quantiles", "values", "failed"),
            *("history", "details", "assumptions", "warnings", "points", "example", "risk"),
        ),
    ),
}

FIGURES = unrenamed(
    *("quantity", "threshold", "fails_below", "at_mean", "mean", "sd", "quantiles", "pf"),
    *("pf_interval", "beta", "solves", "unresolved", "no_collapse", "never_stands", "elements"),
    *("supports", "slide", "clipped", "details", "assumptions", "warnings", "study"),
    *("references", "versions"),
)


def outcome_key(point: Point, want: Want) -> str:
    """A uniform soil has one key here, whether it is conditioned or not."""
    if isinstance(point, Draw):
        return f"{want} draw {point.seed} {point.index}"
    assert not isinstance(point, ShiftedPoint | GivenFields | RefinedPoint | InModelPoint)  # later
    kind, numbers = (
        ("uniform", point.values) if isinstance(point, HomogeneousSoil) else ("normals", point)
    )
    return f"{want} {kind} {digest(numbers)}"


def digest(numbers: Sequence[float] | Floats) -> str:
    return hashlib.sha256(np.asarray(numbers, float).tobytes()).hexdigest()[:32]


CODEC = Codec(1, LAYOUTS, FIGURES, outcome_key)
