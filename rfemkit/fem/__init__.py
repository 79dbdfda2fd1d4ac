"""What geometries, materials and solvers build on. Provisional: 3-D will change it."""

from rfemkit.core.outcome import Dual, Mechanism, Slide, Sliver
from rfemkit.fem.bases import patches, shape_values
from rfemkit.fem.collapse import FACTOR_RANGE, Collapse
from rfemkit.fem.cones import AnyCone, Cone, CurvedCone, GeneralCone, as_general
from rfemkit.fem.discretisation import Discretisation, Platen, held_directions
from rfemkit.fem.ground import Ground, Layer, StressUpdate, Values
from rfemkit.fem.links import LinkOperator, Links, LinkStrength, Motion
from rfemkit.linalg.cholesky import SparseCholesky
from rfemkit.linalg.compiled import aligned, inlined, kernel
from rfemkit.linalg.substitution import BATCH
from rfemkit.mesh.plane import ABSENT, Mesh, Support, check_element_count
from rfemkit.mesh.polygons import locator, overlaps
from rfemkit.mesh.sizing import (
    default_element_size,
    element_size_for_field,
    faces_of,
    free_outline,
    load_features,
)

__all__ = [
    "ABSENT",
    "BATCH",
    "FACTOR_RANGE",
    "AnyCone",
    "Collapse",
    "Cone",
    "CurvedCone",
    "Discretisation",
    "Dual",
    "GeneralCone",
    "Ground",
    "Layer",
    "LinkOperator",
    "LinkStrength",
    "Links",
    "Mechanism",
    "Mesh",
    "Motion",
    "Platen",
    "Slide",
    "Sliver",
    "SparseCholesky",
    "StressUpdate",
    "Support",
    "Values",
    "aligned",
    "as_general",
    "check_element_count",
    "default_element_size",
    "element_size_for_field",
    "faces_of",
    "free_outline",
    "held_directions",
    "inlined",
    "kernel",
    "load_features",
    "locator",
    "overlaps",
    "patches",
    "shape_values",
]
