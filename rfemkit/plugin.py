"""What plugin authors import. Geometries, materials and solvers also use `rfemkit.fem`.

A class fills a role by having its members (see `rfemkit.roles`), so only the roles that one part
may take as an argument of another are named here.
"""

from rfemkit.arrays import Bools, Floats, Ints
from rfemkit.errors import InputError, at, suggest
from rfemkit.files.paths import InputFile
from rfemkit.hookspecs import hookimpl
from rfemkit.limit_state import (
    Draw,
    Draws,
    Estimate,
    LimitState,
    Point,
    Risk,
    Uniform,
    Variable,
    fails,
)
from rfemkit.outcome import Outcome, Request, Status
from rfemkit.parts import Flag, NotNegative, Number, Part, Positive, Whole
from rfemkit.registry import filled_by
from rfemkit.roles import (
    Covariance,
    Distribution,
    LinearMap,
    Realisation,
    Site,
    Solver,
)
from rfemkit.sampling.averages import average_covariances, average_variances, cell_covariances
from rfemkit.sampling.correlation import Correlation
from rfemkit.sampling.property import MaybeRandom
from rfemkit.sampling.square_roots import square_root
from rfemkit.sampling.supports import FieldSupports
from rfemkit.sampling.uncertain_part import CrossCorrelation, UncertainPart

__all__ = [
    "Bools",
    "Correlation",
    "Covariance",
    "CrossCorrelation",
    "Distribution",
    "Draw",
    "Draws",
    "Estimate",
    "FieldSupports",
    "Flag",
    "Floats",
    "InputError",
    "InputFile",
    "Ints",
    "LimitState",
    "LinearMap",
    "MaybeRandom",
    "NotNegative",
    "Number",
    "Outcome",
    "Part",
    "Point",
    "Positive",
    "Realisation",
    "Request",
    "Risk",
    "Site",
    "Solver",
    "Status",
    "UncertainPart",
    "Uniform",
    "Variable",
    "Whole",
    "at",
    "average_covariances",
    "average_variances",
    "cell_covariances",
    "fails",
    "filled_by",
    "hookimpl",
    "square_root",
    "suggest",
]
