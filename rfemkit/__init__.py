"""The random finite element method. Built-in parts are in `rfemkit_plugins`.

Names load on first use, so that the command line starts without NumPy or numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rfemkit.errors import InputError, RunError
    from rfemkit.files.reopen import open_result
    from rfemkit.files.study_file import load
    from rfemkit.measuring.fitting import fit
    from rfemkit.measuring.measurements import Measurements
    from rfemkit.registry import register
    from rfemkit.result import Result
    from rfemkit.running.sweep import Axis
    from rfemkit.sampling.property import Property
    from rfemkit.study import Study
    from rfemkit.sweep_result import SweepResult

__all__ = [
    "Axis",
    "InputError",
    "Measurements",
    "Property",
    "Result",
    "RunError",
    "Study",
    "SweepResult",
    "fit",
    "load",
    "open_result",
    "register",
]

_HOMES = {
    "Axis": "running.sweep",
    "SweepResult": "sweep_result",
    "InputError": "errors",
    "Property": "sampling.property",
    "Result": "result",
    "Study": "study",
    "RunError": "errors",
    "open_result": "files.reopen",
    "register": "registry",
    "fit": "measuring.fitting",
    "Measurements": "measuring.measurements",
    "load": "files.study_file",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rfemkit' has no attribute {name!r}")
    return getattr(import_module(f"rfemkit.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
