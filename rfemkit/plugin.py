"""What plugin authors import. Geometries, materials and solvers also use `rfemkit.fem`.

A class fills a role by having its members (see `rfemkit.roles`), so only the roles that one part
may take as an argument of another are named here.
"""

from rfemkit.contracts.analysis import OfThisMesh, Solver
from rfemkit.contracts.building import filled_by
from rfemkit.contracts.correlation import Correlation, Covariance, FieldSupports
from rfemkit.contracts.geometry import MeshPoint, MeshRequest
from rfemkit.contracts.hookspecs import hookimpl
from rfemkit.contracts.limit_state import (
    Draw,
    Draws,
    HomogeneousSoil,
    InModelPoint,
    LimitState,
    NestedLimitState,
    Point,
    ShiftedPoint,
    Variable,
    fails,
)
from rfemkit.contracts.method import Estimate, Risk
from rfemkit.contracts.property_groups import material_elements
from rfemkit.contracts.randomness import CrossCorrelation, Distribution, LinearMap
from rfemkit.contracts.reader import Columns, ConvertedStudy, Drawing, Sounding
from rfemkit.contracts.site import Realisation, Site
from rfemkit.contracts.water import Probes
from rfemkit.convergence.mesh_levels import MeshLevels
from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.core.decoding import decode_text
from rfemkit.core.errors import InputError, UnresolvedError, at, suggest
from rfemkit.core.input_files import InputFile, read_bytes
from rfemkit.core.outcome import Outcome, Request, Status
from rfemkit.core.parts import Flag, NotNegative, Number, Part, Positive, Whole
from rfemkit.core.water_picture import FlowNet, WaterLine, WaterPicture
from rfemkit.fields.averages import average_covariances, average_variances, cell_covariances
from rfemkit.fields.square_roots import square_root
from rfemkit.mechanics.loading import LoadedGround, Loading
from rfemkit.mechanics.members import Members
from rfemkit.site_data.reader_choice import reader_for
from rfemkit.site_data.units import in_kilopascals, in_metres
from rfemkit.study.method_choice import BaseMethod
from rfemkit.study.property import MaybeRandom, ModelFactor, one_number
from rfemkit.study.uncertain_part import BaseLoad, UncertainPart

__all__ = [
    "BaseLoad",
    "BaseMethod",
    "Bools",
    "Columns",
    "ConvertedStudy",
    "Correlation",
    "Covariance",
    "CrossCorrelation",
    "Distribution",
    "Draw",
    "Drawing",
    "Draws",
    "Estimate",
    "FieldSupports",
    "Flag",
    "Floats",
    "FlowNet",
    "HomogeneousSoil",
    "InModelPoint",
    "InputError",
    "InputFile",
    "Ints",
    "LimitState",
    "LinearMap",
    "LoadedGround",
    "Loading",
    "MaybeRandom",
    "Members",
    "MeshLevels",
    "MeshPoint",
    "MeshRequest",
    "ModelFactor",
    "NestedLimitState",
    "NotNegative",
    "Number",
    "OfThisMesh",
    "Outcome",
    "Part",
    "Point",
    "Positive",
    "Probes",
    "Realisation",
    "Request",
    "Risk",
    "ShiftedPoint",
    "Site",
    "Solver",
    "Sounding",
    "Status",
    "UncertainPart",
    "UnresolvedError",
    "Variable",
    "WaterLine",
    "WaterPicture",
    "Whole",
    "at",
    "average_covariances",
    "average_variances",
    "cell_covariances",
    "decode_text",
    "fails",
    "filled_by",
    "hookimpl",
    "in_kilopascals",
    "in_metres",
    "material_elements",
    "one_number",
    "read_bytes",
    "reader_for",
    "square_root",
    "suggest",
]
