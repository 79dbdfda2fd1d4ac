"""What a method needs of a study, what it ignores, and what it infers from a variable's name.

These rules choose where a search probes, and which form a surrogate tries. Every probe is then
solved, and every surrogate is corrected by solves.
"""

from dataclasses import replace

from rfemkit.plugin import Estimate, InputError, LimitState, Notice

MAX_NORMALS = 50_000_000


def require_variables(limit_state: LimitState) -> None:
    if not limit_state.variables:
        raise InputError(
            "nothing in this study is random. Give a property a distribution, or use the "
            "deterministic method.",
            code="unsupported",
        )


def require_threshold(limit_state: LimitState) -> float:
    if limit_state.threshold is None:
        message = "failure is not defined. Give the analysis a threshold or a safety_factor."
        raise InputError(message, code="missing_key")
    return limit_state.threshold


def require_one_year(limit_state: LimitState, method: str) -> None:
    """For methods whose design points would each be those of one year among many."""
    if limit_state.period():
        raise InputError(
            f"{method} cannot allow for a period. Use multilevel, or remove period.",
            code="unsupported",
        )


def require_near_linear(limit_state: LimitState, method: str) -> None:
    """For methods that carry the slope at the mean all the way to failure."""
    if limit_state.margin.curve:
        message = f"this quantity is far from linear, so {method} would mislead. Use multilevel."
        raise InputError(message, code="unsupported")


def require_room(limit_state: LimitState, method: str, vectors: int = 100) -> None:
    """For methods that hold a few times this many vectors of standard normals at once."""
    if limit_state.dimension * vectors > MAX_NORMALS:
        raise InputError(
            f"{method} holds {vectors} realisations of {limit_state.dimension:,} standard normals "
            f"at once, past the limit of {MAX_NORMALS:,} in all. Use larger elements, or a "
            "generator that needs fewer: cholesky needs one per element, and circulant the most.",
            code="too_large",
        )


def ignoring_fields(limit_state: LimitState, estimate: Estimate, method: str) -> Estimate:
    """Say that the method took the soil as homogeneous: as a warning, if the study has a field."""
    text = f"{method} ignores spatial variation: each property is one random variable."
    if any(variable.conditioned for variable in limit_state.variables):
        text = (
            f"{method} ignores spatial variation about the kriged mean: what the measurements "
            "leave unknown is one random variable a property, in the units of its distribution."
        )
    elif any(variable.field for variable in limit_state.variables):
        text += " The study's field was not used, and at high cov that can be unsafe."
    else:
        assumption = Notice("homogeneous_soil", text)
        return replace(estimate, assumptions=[*estimate.assumptions, assumption])
    return replace(estimate, warnings=[*estimate.warnings, Notice("field_ignored", text)])


def owner(name: str) -> str:
    """The material, water or load that the variable belongs to."""
    return name.rpartition(".")[0]


def is_parameter(name: str) -> bool:
    return name.startswith("parameters.")


def is_boundary(name: str) -> bool:
    """Whether it moves a boundary between layers."""
    return name.startswith("geometry.")


def is_higher_mode(name: str) -> bool:
    """Whether it weights a mode of a boundary's field, other than the first and broadest."""
    return is_boundary(name) and ".mode_" in name and not name.endswith(".mode_1")


def is_water(name: str) -> bool:
    return name.startswith("water.")


def is_conductivity(name: str) -> bool:
    return name.endswith(".conductivity")


def is_angle(name: str) -> bool:
    """Whether it is an angle in degrees, with whose tangent the strength rises."""
    return name.endswith("_angle") and not is_parameter(name)


def is_multiplier(name: str) -> bool:
    return name.endswith((".bias", ".model_factor"))


def is_adverse(name: str) -> bool:
    """Whether it is a property of which more is usually less safe."""
    return name.endswith(("unit_weight", "pore_pressure_ratio"))
