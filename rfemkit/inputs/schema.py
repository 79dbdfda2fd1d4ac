"""A JSON Schema of study files, made from the installed plugins' annotations."""

import types
import typing
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic.fields import FieldInfo

from rfemkit.contracts.randomness import CrossCorrelation
from rfemkit.contracts.registry import ROLES, installed
from rfemkit.core.arrays import Floats
from rfemkit.core.parts import Part
from rfemkit.inputs.docstrings import description_of, parameters_of
from rfemkit.inputs.method_choice import DEFAULT_METHODS
from rfemkit.inputs.property import Property
from rfemkit.inputs.settings import describe
from rfemkit.inputs.study import StudyInputs
from rfemkit.inputs.supplied import Grid, Supplied

Schema = dict[str, Any]

_SIMPLE: dict[Any, Schema] = {
    float: {"type": "number"},
    int: {"type": "integer"},
    bool: {"type": "boolean"},
    str: {"type": "string"},
    Path: {"type": "string"},
    Property: {"$ref": "#/$defs/property"},
    **{spec.protocol: {"$ref": f"#/$defs/{role}"} for role, spec in ROLES.items()},
}
_BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}


def study_schema(study: type[StudyInputs]) -> Schema:
    """The schema checks keys, types and simple bounds. `rfemkit check` checks the rest."""
    definitions = {role: _role(role, "type", {}) for role in ROLES}
    extras = part_schema(Property)["properties"]
    del extras["distribution"]
    definitions["property"] = _role("distribution", "distribution", extras)
    whole = {**part_schema(study), "$defs": definitions}
    pairs = {"type": "array", "items": part_schema(CrossCorrelation)}
    whole["properties"]["parameters"] |= {
        "properties": {"correlations": pairs},
        "additionalProperties": _schema(float | Property),
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "rfemkit study",
        **_allowing_formulas(whole),
    }


def _allowing_formulas(schema: Any) -> Any:
    """Wherever a number may stand, so may text that starts with an equals sign."""
    if isinstance(schema, list):
        return [_allowing_formulas(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    found = {key: _allowing_formulas(item) for key, item in schema.items()}
    if schema.get("type") in ("number", "integer"):
        found |= {"type": [schema["type"], "string"], "pattern": "^="}
    return found


def part_schema(kind: type) -> Schema:
    described = {"type": "object", "description": description_of(kind)}
    if not issubclass(kind, Part):
        return {**described, "properties": {}, "required": []}
    properties, meanings = {}, parameters_of(kind)
    for name, field in kind.model_fields.items():
        properties[name] = _schema(field.annotation) | _bounds(field.metadata)
        if name in meanings:
            properties[name]["description"] = meanings[name]
        if (
            not field.is_required()
            and field.default_factory is None
            and field.default not in (None, ())
        ):
            properties[name]["default"] = describe(field.default)
    required = [name for name, field in kind.model_fields.items() if field.is_required()]
    return {
        **described,
        "properties": properties,
        "required": required,
        "additionalProperties": False,
    }


def _role(role: str, type_key: str, extras: Schema) -> Schema:
    choices, bare = [], []
    for offer in installed().offers:
        if offer.role == role:
            table = part_schema(offer.kind)
            bare += [] if table["required"] else [offer.name]
            table["properties"] = {type_key: {"const": offer.name}, **table["properties"], **extras}
            defaults = DEFAULT_METHODS if role == "method" else (ROLES[role].default,)
            table["required"] += [] if offer.name in defaults else [type_key]
            choices.append(table)
    return {"anyOf": [*choices, *([{"enum": bare}] if bare else [])]}


def _schema(annotation: Any) -> Schema:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        return _schema(arguments[0]) | _bounds(arguments[1:])
    if origin in (typing.Union, types.UnionType):
        options = [_schema(option) for option in arguments if option is not type(None)]
        return options[0] if len(options) == 1 else {"anyOf": options}
    if origin is Literal:
        return {"enum": list(arguments)}
    if origin in (tuple, list):
        count = len(arguments) if origin is tuple and arguments[-1] is not ... else 0
        return {"type": "array", "items": _schema(arguments[0])} | (
            {"minItems": count, "maxItems": count} if count else {}
        )
    if origin is dict:
        return {"type": "object", "additionalProperties": _schema(arguments[1])}
    if np.ndarray in (origin, annotation) or getattr(origin, "__name__", "") == "NDArray":
        return {"type": "array", "items": {"type": "number"}}
    if annotation in _SIMPLE:
        return dict(_SIMPLE[annotation])
    if annotation is Supplied:
        grid = part_schema(Grid)
        grid["properties"]["values"]["items"] = _schema(Floats)
        return grid
    return (
        part_schema(annotation)
        if isinstance(annotation, type) and issubclass(annotation, Part)
        else {}
    )


def _bounds(metadata: Any) -> Schema:
    found: Schema = {}
    for item in metadata:
        if isinstance(item, FieldInfo):
            found |= _bounds(item.metadata)
        else:
            found |= {
                word: getattr(item, key) for key, word in _BOUNDS.items() if hasattr(item, key)
            }
    return found
