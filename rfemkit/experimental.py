"""What the built-in parts use beyond the promised names. Any release may change or remove it.

Other plugins may use it too, if they pin their version of rfemkit. The same goes for the kernels'
vector type, `rfemkit.linalg.lanes`.
"""

from rfemkit.contracts.limit_state import FixedParameters, InModelPoint, ShiftedPoint
from rfemkit.contracts.method import Risk
from rfemkit.contracts.property_groups import material_elements
from rfemkit.core.errors import suggest
from rfemkit.core.notices import as_notices
from rfemkit.core.outcome import Sliver, Want
from rfemkit.core.roles import implements, with_defaults
from rfemkit.fem.bases import patches, shape_values
from rfemkit.fem.collapse import FACTOR_RANGE
from rfemkit.fem.cones import AnyCone, as_general
from rfemkit.fem.discretisation import held_directions
from rfemkit.fem.links import LinkOperator
from rfemkit.fem.solid_discretisation import SolidDiscretisation, principal_values
from rfemkit.fields.averages import average_variances, cell_covariances
from rfemkit.linalg.compiled import aligned, inlined, kernel
from rfemkit.linalg.substitution import BATCH
from rfemkit.mechanics.loading import LoadedGround
from rfemkit.mesh.cells import Cells
from rfemkit.mesh.plane import ABSENT, check_element_count
from rfemkit.mesh.polygons import overlaps
from rfemkit.mesh.sizing import (
    default_element_size,
    element_size_for_field,
    faces_of,
    free_outline,
    load_features,
)
from rfemkit.site_data.reader_choice import reader_for
from rfemkit.site_data.units import in_kilopascals, in_metres
from rfemkit.study.method_choice import BaseMethod
from rfemkit.study.property import one_number

__all__ = [
    "ABSENT",
    "BATCH",
    "FACTOR_RANGE",
    "AnyCone",
    "BaseMethod",
    "Cells",
    "FixedParameters",
    "InModelPoint",
    "LinkOperator",
    "LoadedGround",
    "Risk",
    "ShiftedPoint",
    "Sliver",
    "SolidDiscretisation",
    "principal_values",
    "Want",
    "aligned",
    "as_general",
    "as_notices",
    "average_variances",
    "cell_covariances",
    "check_element_count",
    "default_element_size",
    "element_size_for_field",
    "faces_of",
    "free_outline",
    "held_directions",
    "implements",
    "in_kilopascals",
    "in_metres",
    "inlined",
    "kernel",
    "load_features",
    "material_elements",
    "one_number",
    "overlaps",
    "patches",
    "reader_for",
    "shape_values",
    "suggest",
    "with_defaults",
]
