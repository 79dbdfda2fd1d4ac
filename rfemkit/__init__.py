"""The random finite element method. Built-in parts are in `rfemkit_plugins`.

Names load on first use, so that the command line starts without NumPy or numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rfemkit.errors import InputError
    from rfemkit.files.study_file import load
    from rfemkit.result import Result
    from rfemkit.running.sweep import Axis, SweepResult
    from rfemkit.sampling.property import Property
    from rfemkit.study import Study

__all__ = ["Axis", "InputError", "Property", "Result", "Study", "SweepResult", "load"]

_HOMES = {
    "Axis": "running.sweep",
    "SweepResult": "running.sweep",
    "InputError": "errors",
    "Property": "sampling.property",
    "Result": "result",
    "Study": "study",
    "load": "files.study_file",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rfemkit' has no attribute {name!r}")
    return getattr(import_module(f"rfemkit.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
