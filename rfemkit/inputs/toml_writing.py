"""Tables as TOML that a person would write, with small tables and lists kept on one line."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import tomlkit


def toml_value(value: Any) -> str:
    """On one line. A key whose value is None is left out."""
    return _item(value, headed=0).as_string()


def toml_document(tables: Mapping[str, Any], comments: Iterable[str]) -> str:
    """Each table and each material has a heading. A comment is safe, whatever text it holds."""
    heading = "".join(f"# {''.join(c if c.isprintable() else ' ' for c in x)}\n" for x in comments)
    body = {key: _item(one, 2 if key == "materials" else 1) for key, one in tables.items()}
    return f"{heading}\n{tomlkit.dumps(body)}".strip()


def _item(value: Any, headed: int) -> Any:
    """Tables have headings down to the depth `headed`, and are inline below it."""
    if isinstance(value, Mapping):
        table = tomlkit.table() if headed > 0 else tomlkit.inline_table()
        table.update({key: _item(one, headed - 1) for key, one in value.items() if one is not None})
        return table
    if isinstance(value, list | tuple):
        items = tomlkit.array()
        items.extend(_item(one, 0) for one in value)
        return items
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    return tomlkit.item(str(value) if isinstance(value, Path) else value)
