"""What geometries, materials and solvers build on. Provisional: 3-D will change it."""

from rfemkit.fem.bases import patches
from rfemkit.fem.cholesky import Cholesky, aligned
from rfemkit.fem.compiled import inlined, kernel
from rfemkit.fem.discretisation import Discretisation, Platen, held_directions
from rfemkit.fem.ground import FACTOR_RANGE, Collapse, Cone, Ground, Layer, StressUpdate, Values
from rfemkit.fem.mesh import ABSENT, Mesh, Support, check_element_count

__all__ = [
    "ABSENT",
    "FACTOR_RANGE",
    "Cholesky",
    "Collapse",
    "Cone",
    "Discretisation",
    "Ground",
    "Layer",
    "Mesh",
    "Platen",
    "StressUpdate",
    "Support",
    "Values",
    "aligned",
    "check_element_count",
    "held_directions",
    "inlined",
    "kernel",
    "patches",
]
