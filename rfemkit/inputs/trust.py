"""Scripts that the user trusts to do more than build geometry. No study file can make one."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    _SystemPath = Path
else:
    _SystemPath = type(Path())  # Path itself cannot be subclassed before Python 3.12


class TrustedScript(_SystemPath):
    """The path of a .geo file that may run commands, and read and write files, as any program can.

    Give it as a geometry's `file`. Any other .geo file may only build geometry.

    Examples
    --------
    >>> geometry = {"type": "mesh", "file": TrustedScript("section.geo")}
    """


def with_trusted_scripts(tables: Any) -> Any:
    """A study's tables, in which the name of each .geo file is a `TrustedScript`."""
    if isinstance(tables, dict):
        for key, item in tables.items():
            tables[key] = with_trusted_scripts(item)
    if isinstance(tables, list):
        return [with_trusted_scripts(item) for item in tables]
    is_script = isinstance(tables, str) and tables.lower().endswith(".geo")
    return TrustedScript(tables) if is_script else tables
