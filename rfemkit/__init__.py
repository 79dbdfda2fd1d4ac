"""The random finite element method. Built-in parts are in `rfemkit_plugins`.

Names load on first use, so that the command line starts without NumPy or numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rfemkit.api.study import Study as Study
    from rfemkit.api.study import load as load
    from rfemkit.api.study import open_result as open_result
    from rfemkit.contracts.registry import register as register
    from rfemkit.core.errors import InputError as InputError
    from rfemkit.core.errors import RunError as RunError
    from rfemkit.core.input_files import TrustedScript as TrustedScript
    from rfemkit.fitting.estimation import fit as fit
    from rfemkit.results.result import Result as Result
    from rfemkit.results.soundings import read_soundings as read_soundings
    from rfemkit.results.sweep_result import SweepResult as SweepResult
    from rfemkit.site_data.measurements import Measurements as Measurements
    from rfemkit.study.property import Property as Property
    from rfemkit.study.supplied import Grid as Grid
    from rfemkit.study.tables import Axis as Axis
    from rfemkit.study.tables import Design as Design
    from rfemkit.study.tables import InSitu as InSitu
    from rfemkit.study.tables import Project as Project

_HOMES = {
    "Axis": "study.tables",
    "Design": "study.tables",
    "Grid": "study.supplied",
    "InSitu": "study.tables",
    "InputError": "core.errors",
    "Measurements": "site_data.measurements",
    "Project": "study.tables",
    "Property": "study.property",
    "Result": "results.result",
    "RunError": "core.errors",
    "Study": "api.study",
    "SweepResult": "results.sweep_result",
    "TrustedScript": "core.input_files",
    "fit": "fitting.estimation",
    "load": "api.study",
    "open_result": "api.study",
    "read_soundings": "results.soundings",
    "register": "contracts.registry",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rfemkit' has no attribute {name!r}")
    return getattr(import_module(f"rfemkit.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
