"""Every installed plugin and its keys, as Markdown."""

from collections.abc import Iterator
from typing import Any

from rfemkit.contracts.registry import ROLES, Offer
from rfemkit.study.schema import Schema, part_schema

INTRODUCTION = """# Reference of plugins

`rfemkit plugins --reference` makes this page from the code. Each heading is the `type` in a study
file, with its Python class. A *property* is a number, a list of element values, or a distribution's
table, which may also have a `trend`, a `field` and [`measurements`](measurements.md)."""
_SIGNS = {"exclusiveMinimum": ">", "minimum": ">=", "exclusiveMaximum": "<", "maximum": "<="}
_WORDS = {
    "number": "number",
    "integer": "whole number",
    "boolean": "true or false",
    "string": "text",
}


def reference(offers: list[Offer]) -> str:
    lines = [INTRODUCTION]
    for role, spec in ROLES.items():
        lines.append(f"\n## {role}")
        for offer in offers:
            if offer.role == role:
                schema = _written_out(part_schema(offer.kind))
                default = ", the default" if offer.name == spec.default else ""
                lines.append(
                    f"\n### `{offer.name}` "
                    f"({offer.kind.__name__}{default})\n\n{schema['description']}"
                )
                if schema["properties"]:
                    lines += [
                        "\n| Key | Value | Default | Meaning |\n|---|---|---|---|",
                        *_rows(schema, ""),
                    ]
    return "\n".join(lines)


def _written_out(entry: Any, definitions: Schema | None = None) -> Any:
    """With tables in place of the references to them. Roles and properties keep their names."""
    if isinstance(entry, list):
        return [_written_out(item, definitions) for item in entry]
    if not isinstance(entry, dict):
        return entry
    definitions = entry.get("$defs", definitions)
    name = entry.get("$ref", "").rpartition("/")[2]
    if definitions and definitions.get(name) and name != "Property":
        entry = definitions[name] | {"description": ""} | entry
        del entry["$ref"]
    return {key: _written_out(item, definitions) for key, item in entry.items() if key != "$defs"}


def _rows(schema: Schema, prefix: str) -> Iterator[str]:
    for name, entry in schema["properties"].items():
        default = entry.get("default", "required" if name in schema.get("required", ()) else "")
        default = default["type"] if isinstance(default, dict) else default
        shown = f"{default:g}" if isinstance(default, float) else str(default).lower()
        yield f"| `{prefix}{name}` | {_kind(entry)} | {shown} | {entry.get('description', '')} |"
        if entry.get("description", "").startswith("As in "):
            continue
        if _kind(entry) == "property":
            continue
        choices = [(option, ".") for option in entry.get("anyOf", [entry])]
        for inner, step in [*choices, (entry.get("items", {}), ".N.")]:
            if "properties" in inner:
                yield from _rows(inner, prefix + name + step)


def _kind(entry: Schema | bool) -> str:
    if isinstance(entry, bool):
        return "anything"
    if "$ref" in entry:
        return str(entry["$ref"].rpartition("/")[2].lower())
    if "anyOf" in entry:
        options = [_kind(option) for option in entry["anyOf"]]
        return "property" if "property" in options else " or ".join(dict.fromkeys(options))
    if "enum" in entry or "const" in entry:
        return " or ".join(f'`"{value}"`' for value in entry.get("enum") or [entry["const"]])
    if entry.get("type") == "array":
        item = entry.get("prefixItems", [entry.get("items", {})])[0]
        return f"{'pair' if entry.get('maxItems') == 2 else 'list'} of ({_kind(item)})"
    if entry.get("type") == "object":
        return (
            "table"
            if "properties" in entry
            else f"table of ({_kind(entry.get('additionalProperties', True))})"
        )
    bounds = ", ".join(f"{sign} {entry[word]:,}" for word, sign in _SIGNS.items() if word in entry)
    name = entry.get("type", "")  # a number's is a list, since a formula may stand for it
    return f"{_WORDS.get(name[0] if isinstance(name, list) else name, 'anything')} {bounds}".strip()
