"""Tables as TOML that a person would write, with small tables and lists kept on one line."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any


def toml_value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_entries(value)) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return json.dumps(value, default=str, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_document(tables: Mapping[str, Any], comments: Iterable[str]) -> str:
    """Each line of the comments is safe to print, whatever text it holds."""
    lines = ["# " + "".join(c if c.isprintable() else " " for c in line) for line in comments]
    plain = {key: item for key, item in tables.items() if not isinstance(item, Mapping)}
    lines += ["", *_entries(plain)] * bool(plain)
    for key, table in tables.items():
        if key == "materials":
            for name, own in table.items():
                lines += ["", f"[materials.{_key(name)}]", *_entries(own)]
        elif key not in plain:
            lines += ["", f"[{_key(key)}]", *_entries(table)]
    return "\n".join(lines).strip()


def _entries(table: Mapping[str, Any]) -> Iterator[str]:
    return (f"{_key(key)} = {toml_value(item)}" for key, item in table.items() if item is not None)


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)
