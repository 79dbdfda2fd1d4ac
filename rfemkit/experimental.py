"""What the built-in parts use beyond the promised names. Any release may change or remove it.

Other plugins may use it too, if they pin their version of rfemkit. The same goes for the kernels'
vector type, `rfemkit.linalg.lanes`.
"""

from rfemkit.contracts.building import build
from rfemkit.contracts.limit_state import (
    FixedParameters,
    GivenFields,
    InModelPoint,
    Margin,
    PastFailure,
    ShiftedPoint,
    Years,
)
from rfemkit.contracts.method import Failures, Risk
from rfemkit.contracts.motion import Expansion, Motion
from rfemkit.contracts.property_groups import (
    has_own_tension,
    is_associated,
    material_elements,
    strength_models,
)
from rfemkit.contracts.reach import Reach
from rfemkit.contracts.verification import Failure
from rfemkit.contracts.water import OUTSIDE
from rfemkit.core.decoding import Encoding
from rfemkit.core.errors import adding, check_limit, suggest
from rfemkit.core.formulas import Formula
from rfemkit.core.input_files import existing_file, naming
from rfemkit.core.nested import walk
from rfemkit.core.notices import as_notices
from rfemkit.core.outcome import NEGLIGIBLE, Slices, Sliver, Want
from rfemkit.core.roles import implements, with_defaults
from rfemkit.core.solve_status import SolveStatus, solving
from rfemkit.evaluation.worst_year import worst_of
from rfemkit.fem.bases import bases, shape_values, with_centres
from rfemkit.fem.collapse import FACTOR_RANGE
from rfemkit.fem.cones import AnyCone, as_general
from rfemkit.fem.discretisation import held_directions
from rfemkit.fem.ground import ABOVE_WATER, values_above_water
from rfemkit.fem.links import LinkOperator
from rfemkit.fem.slide import trace_slip_surface
from rfemkit.fem.solid_discretisation import SolidDiscretisation, held_axes, principal_values
from rfemkit.fields.averages import average_variances
from rfemkit.fields.grid_averages import cell_covariances
from rfemkit.fields.observations import to_normal
from rfemkit.linalg.compiled import aligned, inlined, kernel
from rfemkit.linalg.substitution import BATCH
from rfemkit.mechanics.differences import resistance
from rfemkit.mechanics.loading import LoadedGround
from rfemkit.mechanics.members import Tie
from rfemkit.mechanics.vertical_stresses import VerticalStresses, probes_on_top
from rfemkit.mesh.bricks import scattered_points, sobol_points
from rfemkit.mesh.cells import Cells, require_plane
from rfemkit.mesh.extrusion import Extrusion, Plan
from rfemkit.mesh.frame import CLEAR, Frame, layer_at, thicknesses
from rfemkit.mesh.ground_level import ground_over
from rfemkit.mesh.node_motion import moved_mesh
from rfemkit.mesh.plane import ABSENT, check_element_count
from rfemkit.mesh.polygons import overlaps
from rfemkit.mesh.shapes import FACES, SHAPES, Shape, square_rule
from rfemkit.mesh.sizing import (
    default_element_size,
    element_size_for_field,
    faces_of,
    free_outline,
    load_features,
)
from rfemkit.mesh.solid import MAX_SOLID_ELEMENTS, FaceSupport, Solid, check_solid_count
from rfemkit.mesh.solid_location import locate
from rfemkit.mesh.solid_sizing import element_size_for_solid
from rfemkit.site_data.measurements import readings_of
from rfemkit.site_data.reader_choice import reader_for
from rfemkit.site_data.units import in_kilopascals, in_metres
from rfemkit.study.method_choice import BaseMethod
from rfemkit.study.property import DerivedProperty, as_given, one_number
from rfemkit.study.uncertain_part import GivenAction, correlated_pairs

__all__ = [
    "ABOVE_WATER",
    "ABSENT",
    "BATCH",
    "CLEAR",
    "FACES",
    "FACTOR_RANGE",
    "MAX_SOLID_ELEMENTS",
    "NEGLIGIBLE",
    "OUTSIDE",
    "SHAPES",
    "AnyCone",
    "BaseMethod",
    "Cells",
    "DerivedProperty",
    "Encoding",
    "Expansion",
    "Extrusion",
    "FaceSupport",
    "Failure",
    "Failures",
    "FixedParameters",
    "Formula",
    "Frame",
    "GivenAction",
    "GivenFields",
    "InModelPoint",
    "LinkOperator",
    "LoadedGround",
    "Margin",
    "Motion",
    "PastFailure",
    "Plan",
    "Reach",
    "Risk",
    "Shape",
    "ShiftedPoint",
    "Slices",
    "Sliver",
    "Solid",
    "SolidDiscretisation",
    "SolveStatus",
    "Tie",
    "VerticalStresses",
    "Want",
    "Years",
    "adding",
    "aligned",
    "as_general",
    "as_given",
    "as_notices",
    "average_variances",
    "bases",
    "build",
    "cell_covariances",
    "check_element_count",
    "check_limit",
    "check_solid_count",
    "correlated_pairs",
    "default_element_size",
    "element_size_for_field",
    "element_size_for_solid",
    "existing_file",
    "faces_of",
    "free_outline",
    "ground_over",
    "has_own_tension",
    "held_axes",
    "held_directions",
    "implements",
    "in_kilopascals",
    "in_metres",
    "inlined",
    "is_associated",
    "kernel",
    "layer_at",
    "load_features",
    "locate",
    "material_elements",
    "moved_mesh",
    "naming",
    "one_number",
    "overlaps",
    "principal_values",
    "probes_on_top",
    "reader_for",
    "readings_of",
    "require_plane",
    "resistance",
    "scattered_points",
    "shape_values",
    "sobol_points",
    "solving",
    "square_rule",
    "strength_models",
    "suggest",
    "thicknesses",
    "to_normal",
    "trace_slip_surface",
    "values_above_water",
    "walk",
    "with_centres",
    "with_defaults",
    "worst_of",
]
