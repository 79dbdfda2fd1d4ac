"""What a method needs of a study, and what it must admit to ignoring."""

from dataclasses import replace

from rfemkit.plugin import Estimate, InputError, LimitState

MAX_NORMALS = 50_000_000


def require_variables(limit_state: LimitState) -> None:
    if not limit_state.variables:
        raise InputError(
            "nothing in this study is random. Give a property a distribution, or use the "
            "deterministic method."
        )


def require_threshold(limit_state: LimitState) -> float:
    if limit_state.threshold is None:
        raise InputError(
            "failure is not defined. Give the analysis a threshold or a safety_factor."
        )
    return limit_state.threshold


def require_room(limit_state: LimitState, method: str, vectors: int = 100) -> None:
    """For methods that hold a few times this many vectors of standard normals at once."""
    if limit_state.dimension * vectors > MAX_NORMALS:
        raise InputError(
            f"{method} holds {vectors} realisations of {limit_state.dimension:,} standard normals "
            f"at once, past the limit of {MAX_NORMALS:,} in all. Use larger elements, or a "
            "generator that needs fewer: cholesky needs one per element, and circulant the most."
        )


def ignoring_fields(limit_state: LimitState, estimate: Estimate, method: str) -> Estimate:
    """Say that the method took each property as uniform: as a warning, if the study has a field."""
    sentence = f"{method} ignores spatial variation: each property is one random variable."
    if any(variable.conditioned for variable in limit_state.variables):
        sentence = (
            f"{method} ignores spatial variation about the kriged mean: what the measurements "
            "leave unknown is one random variable a property, in the units of its distribution."
        )
        return replace(estimate, warnings=[*estimate.warnings, sentence])
    if any(variable.field for variable in limit_state.variables):
        sentence += " The study's field was not used, and at high cov that can be unsafe."
        return replace(estimate, warnings=[*estimate.warnings, sentence])
    return replace(estimate, assumptions=[*estimate.assumptions, sentence])
