"""What geometries, materials and solvers build on. Provisional: 3-D will change it."""

from rfemkit.core.outcome import Dual, Mechanism, Slide, Sliver
from rfemkit.fem.bases import patches
from rfemkit.fem.collapse import FACTOR_RANGE, Collapse
from rfemkit.fem.compiled import aligned, inlined, kernel
from rfemkit.fem.cones import AnyCone, Cone, CurvedCone, GeneralCone, as_general
from rfemkit.fem.discretisation import Discretisation, Platen, held_directions
from rfemkit.fem.features import (
    default_element_size,
    element_size_for_field,
    faces_of,
    load_features,
)
from rfemkit.fem.ground import Ground, Layer, StressUpdate, Values
from rfemkit.fem.interpolation import shape_values
from rfemkit.fem.link_operator import LinkOperator
from rfemkit.fem.links import Links, LinkStrength, Motion
from rfemkit.fem.mesh import ABSENT, Mesh, Support, check_element_count
from rfemkit.fem.overlap import overlaps
from rfemkit.fem.polygons import locator
from rfemkit.fem.sparse.batch_substitution import BATCH
from rfemkit.fem.sparse.cholesky import SparseCholesky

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
    "held_directions",
    "inlined",
    "kernel",
    "load_features",
    "locator",
    "overlaps",
    "patches",
    "shape_values",
]
