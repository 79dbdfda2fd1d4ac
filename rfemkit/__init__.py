"""The random finite element method. Built-in parts are in `rfemkit_plugins`.

Names load on first use, so that the command line starts without NumPy or numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rfemkit.api.fit import fit
    from rfemkit.api.opening import load, open_result
    from rfemkit.api.result import Result
    from rfemkit.api.soundings import read_soundings
    from rfemkit.api.study import Study
    from rfemkit.api.sweep_result import SweepResult
    from rfemkit.contracts.registry import register
    from rfemkit.core.errors import InputError, RunError
    from rfemkit.inputs.design import Design
    from rfemkit.inputs.in_situ import InSitu
    from rfemkit.inputs.measurements import Measurements
    from rfemkit.inputs.project import Project
    from rfemkit.inputs.property import Property
    from rfemkit.inputs.supplied import Grid
    from rfemkit.inputs.sweep import Axis
    from rfemkit.inputs.trust import TrustedScript

__all__ = [
    "Axis",
    "Design",
    "Grid",
    "InSitu",
    "InputError",
    "Measurements",
    "Project",
    "Property",
    "Result",
    "RunError",
    "Study",
    "SweepResult",
    "TrustedScript",
    "fit",
    "load",
    "open_result",
    "read_soundings",
    "register",
]

_HOMES = {
    "Axis": "inputs.sweep",
    "Design": "inputs.design",
    "Grid": "inputs.supplied",
    "InSitu": "inputs.in_situ",
    "InputError": "core.errors",
    "Measurements": "inputs.measurements",
    "Project": "inputs.project",
    "Property": "inputs.property",
    "Result": "api.result",
    "RunError": "core.errors",
    "Study": "api.study",
    "SweepResult": "api.sweep_result",
    "TrustedScript": "inputs.trust",
    "fit": "api.fit",
    "load": "api.opening",
    "open_result": "api.opening",
    "read_soundings": "api.soundings",
    "register": "contracts.registry",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rfemkit' has no attribute {name!r}")
    return getattr(import_module(f"rfemkit.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
