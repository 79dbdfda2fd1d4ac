"""A study that was stored before 0.3.0, with the defaults of its day written out.

A stored study keeps the meaning that it had. Each function here takes one stored table, in which a
key with no value is absent, and gives the table that means the same today.
"""

from collections.abc import Mapping
from typing import Any

Table = dict[str, Any]

_COLLAPSE_ANALYSES = (
    "strength_reduction",
    "gravity_increase",
    "block_compression",
    "bearing_capacity",
    "earth_pressure",
)
_FIRST_RELEASES = "0.1.", "0.2."


def has_earlier_defaults(version: str) -> bool:
    """Whether a study that this version of rfemkit stored needs them written out."""
    return version.startswith(_FIRST_RELEASES)


def with_earlier_defaults(study: Mapping[str, Any]) -> Table:
    """A stored study's tables, which may lack the geometry."""
    return {
        **study,
        "tension_cutoff": False,
        "bound_pore_pressure": False,
        "method": _method(study["method"]),
        "analysis": _analysis(study),
    }


def _method(method: Table) -> Table:
    """Only multilevel, and deterministic with a target, corrected for the mesh."""
    is_refined = method.get("type") == "deterministic" and "target_error" in method
    return {"refine": is_refined, **method}


def _analysis(study: Mapping[str, Any]) -> Table:
    """Slivers counted as failures."""
    analysis = study["analysis"]
    if analysis.get("type") not in _COLLAPSE_ANALYSES:
        return analysis
    return {**analysis, "count_slivers": True}
