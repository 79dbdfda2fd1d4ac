"""A study that was stored before 0.3.0, with the defaults of its day written out.

A stored study keeps the meaning that it had. Each function here takes one stored table, in which a
key with no value is absent, and gives the table that means the same today.
"""

from collections.abc import Callable, Mapping
from typing import Any

from rfemkit.core.dotted_keys import split_key
from rfemkit.study.settings import formulas_in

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
    parts = _parts(study)
    if "in_situ" in parts:  # a flood took no strength from a clay
        parts["in_situ"] = {"swells": False, **parts["in_situ"]}
    return {
        **parts,
        **({"geometry": _geometry(study)} if "geometry" in study else {}),
        "tension_cutoff": False,
        "bound_pore_pressure": False,
        "method": _method(study["method"]),
        "analysis": _analysis(study),
    }


def _geometry(study: Mapping[str, Any]) -> Table:
    """Each draw of a random parameter was meshed anew. A slope's sides were twice its height."""
    geometry = study["geometry"]
    if geometry.get("type") in ("slope", "layers") and _is_random(geometry, study):
        geometry = {**geometry, "remesh": True}
    if geometry.get("type") != "slope":
        return geometry
    height = geometry["height"]
    width = f"= 2 * ({height.strip()[1:]})" if isinstance(height, str) else 2 * height
    return {"crest_width": width, "toe_width": width, **geometry}


def _is_random(table: Table, study: Mapping[str, Any]) -> bool:
    """Whether a random parameter is behind any of its formulas. No plugin need be installed."""
    parameters, names = study.get("parameters") or {}, set[str]()
    for _, formula in formulas_in(table):
        names |= formula.names
    behind = [parameters.get(name) for name in names]
    return any(isinstance(one, Mapping) or _is_random({"value": one}, study) for one in behind)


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


def _parts(study: Mapping[str, Any]) -> Table:
    """The tables, with each part's defaults. An entry of `survived` may hold whole parts too."""
    found = {key: _at((key,), table) for key, table in study.items()}
    if study.get("survived"):
        found["survived"] = [_survived(entry) for entry in study["survived"]]
    return found


def _survived(entry: Mapping[str, Any]) -> Table:
    found = {key: _at(tuple(split_key(key)), value) for key, value in entry.items()}
    for key in entry:
        if key.startswith("loads.") and key.endswith((".inclination", ".eccentricity")):
            found[f"{key.rpartition('.')[0]}.free"] = True
    return found


def _at(place: tuple[str, ...], value: Any) -> Any:
    """What is stored under some keys: a part, several parts, or something else."""
    for pattern, written_out in _PARTS.items():
        if len(place) > len(pattern) or any(
            own not in (key, "*") for key, own in zip(place, pattern, strict=False)
        ):
            continue
        if isinstance(value, list):
            return [_at((*place, str(index)), one) for index, one in enumerate(value)]
        if isinstance(value, Mapping) and len(place) < len(pattern):
            return {key: _at((*place, key), one) for key, one in value.items()}
        if isinstance(value, Mapping):
            return written_out(dict(value))
    return value


def _water(water: Table) -> Table:
    """All water above the ground had weight."""
    return {"ponding": True, **water} if water.get("type", "table") == "table" else water


def _material(material: Table) -> Table:
    """The strengths of an anisotropic clay were independent."""
    is_anisotropic = material.get("type") == "anisotropic_clay"
    return {**material, "strength_correlation": 0.0} if is_anisotropic else material


def _load(load: Table) -> Table:
    """A footing was propped, unless its load was inclined or eccentric."""
    is_freed = "inclination" in load or "eccentricity" in load
    return {"free": is_freed, **load} if load.get("type") == "footing" else load


def _structure(structure: Table) -> Table:
    """A bar with no bond could not slip."""
    lacks_bond = "bond" not in structure and "bond_ratio" not in structure
    is_bar = structure.get("type") == "reinforcement"
    return {**structure, "bond": "inf"} if is_bar and lacks_bond else structure


_PARTS: dict[tuple[str, ...], Callable[[Table], Table]] = {
    ("water",): _water,
    ("in_situ", "water"): _water,
    ("materials", "*"): _material,
    ("loads", "*"): _load,
    ("structures", "*"): _structure,
}
