"""An example plugin: it adds an analysis and a distribution, with no change to rfemkit."""

from rfemkit.plugin import hookimpl
from rfemkit_settlement.analysis import Settlement
from rfemkit_settlement.distribution import SciPy

__all__ = ["SciPy", "Settlement"]


@hookimpl
def register_analyses() -> dict[str, type]:
    return {"settlement": Settlement}


@hookimpl
def register_distributions() -> dict[str, type]:
    return {"scipy": SciPy}
