"""A study's `method` table: which method it means, and whether the mesh is corrected for."""

from collections.abc import Mapping
from typing import Any

from rfemkit.contracts.analysis import Analysis
from rfemkit.contracts.method import Method
from rfemkit.contracts.registry import installed
from rfemkit.core.errors import InputError
from rfemkit.core.nested import ArgumentTable, like
from rfemkit.core.parts import Flag, Part

AT_THE_MEAN = "deterministic"
DEFAULT_METHODS = AT_THE_MEAN, "monte_carlo", "multilevel"  # those that `default_method` may give
ON_ONE_MESH = {"type": AT_THE_MEAN, "refine": False}


class BaseMethod(Part, Method):
    """The base class of the built-in methods.

    Parameters
    ----------
    refine
        Whether the figures are corrected for the discretisation error. If false, they are those of
        the study's one mesh, whose pf is usually too low.
    """

    refine: Flag = True


class _RefineKey(Part):
    refine: Flag


def names_no_method(given: object) -> bool:
    return isinstance(given, Mapping) and "type" not in given and not getattr(given, "kind", None)


def default_method(is_random: bool, analysis: Analysis) -> str:
    """Without a threshold there is no pf to find, but the quantity still has a distribution."""
    if not is_random:
        return AT_THE_MEAN
    return "monte_carlo" if analysis.failure_threshold(1.0) is None else "multilevel"


def split_refine(given: object) -> tuple[object, bool | None]:
    """The method without `refine`, and that key's value, if its class does not take the key."""
    if not isinstance(given, Mapping) or "refine" not in given:
        return given, None
    kind = given.kind if isinstance(given, ArgumentTable) and "type" not in given else None
    try:
        kind = kind or installed().find("method", given.get("type"))
    except InputError:  # building the method says so, in the right place
        return given, None
    if issubclass(kind, Part) and "refine" in kind.model_fields:
        return given, None
    rest: dict[str, Any] = {key: value for key, value in given.items() if key != "refine"}
    return like(given, rest), _RefineKey(refine=given["refine"]).refine
