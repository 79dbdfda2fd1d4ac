"""What plugin authors import. Geometries, materials and solvers also use `rfemkit.fem`."""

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
from rfemkit.outcome import Dual, Mechanism, Outcome, Request, Status
from rfemkit.parts import Flag, NotNegative, Number, Part, Positive, Whole
from rfemkit.registry import filled_by
from rfemkit.roles import (
    Analysis,
    Covariance,
    Distribution,
    Engine,
    Field,
    Geometry,
    LinearMap,
    Load,
    Material,
    Method,
    Realisation,
    Site,
    Solver,
    Trend,
    Uncertain,
    Water,
)
from rfemkit.sampling.averages import average_covariances, average_variances, cell_covariances
from rfemkit.sampling.correlation import Correlation, square_root
from rfemkit.sampling.overlap import overlaps
from rfemkit.sampling.property import (
    CrossCorrelation,
    Given,
    Property,
    Quantity,
    UncertainPart,
    mean_of,
)
from rfemkit.sampling.supports import Supports

__all__ = [
    "Analysis",
    "Bools",
    "Correlation",
    "Covariance",
    "CrossCorrelation",
    "Distribution",
    "Draw",
    "Draws",
    "Dual",
    "Engine",
    "Estimate",
    "Field",
    "Flag",
    "Floats",
    "Geometry",
    "Given",
    "InputError",
    "InputFile",
    "Ints",
    "LimitState",
    "LinearMap",
    "Load",
    "Material",
    "Mechanism",
    "Method",
    "NotNegative",
    "Number",
    "Outcome",
    "Part",
    "Point",
    "Positive",
    "Property",
    "Quantity",
    "Realisation",
    "Request",
    "Risk",
    "Site",
    "Solver",
    "Status",
    "Supports",
    "Trend",
    "Uncertain",
    "UncertainPart",
    "Uniform",
    "Variable",
    "Water",
    "Whole",
    "at",
    "average_covariances",
    "average_variances",
    "cell_covariances",
    "fails",
    "filled_by",
    "hookimpl",
    "mean_of",
    "overlaps",
    "square_root",
    "suggest",
]
