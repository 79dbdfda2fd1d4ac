"""The random finite element method. Built-in parts are in `rfemkit_plugins`.

Names load on first use, so that the command line starts without NumPy or numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rfemkit.api.fit import fit
    from rfemkit.api.result import Result
    from rfemkit.api.soundings import read_soundings
    from rfemkit.api.study import Study, load, open_result
    from rfemkit.api.sweep_result import SweepResult
    from rfemkit.contracts.registry import register
    from rfemkit.core.errors import InputError, RunError
    from rfemkit.core.input_files import TrustedScript
    from rfemkit.site_data.measurements import Measurements
    from rfemkit.study.property import Property
    from rfemkit.study.supplied import Grid
    from rfemkit.study.tables import Axis, Design, InSitu, Project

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
    "Axis": "study.tables",
    "Design": "study.tables",
    "Grid": "study.supplied",
    "InSitu": "study.tables",
    "InputError": "core.errors",
    "Measurements": "site_data.measurements",
    "Project": "study.tables",
    "Property": "study.property",
    "Result": "api.result",
    "RunError": "core.errors",
    "Study": "api.study",
    "SweepResult": "api.sweep_result",
    "TrustedScript": "core.input_files",
    "fit": "api.fit",
    "load": "api.study",
    "open_result": "api.study",
    "read_soundings": "api.soundings",
    "register": "contracts.registry",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rfemkit' has no attribute {name!r}")
    return getattr(import_module(f"rfemkit.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
