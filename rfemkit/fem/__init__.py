"""What geometries, materials and solvers build on."""

from rfemkit.core.outcome import Dual, Mechanism, Slide
from rfemkit.fem.collapse import Collapse
from rfemkit.fem.cones import Cone, CurvedCone, GeneralCone
from rfemkit.fem.discretisation import Discretisation, Platen
from rfemkit.fem.ground import Ground, Layer, StressUpdate, Values
from rfemkit.fem.links import Links, LinkStrength, Motion
from rfemkit.linalg.cholesky import SparseCholesky
from rfemkit.mesh.plane import Mesh, Support
from rfemkit.mesh.polygons import locator

__all__ = [
    "Collapse",
    "Cone",
    "CurvedCone",
    "Discretisation",
    "Dual",
    "GeneralCone",
    "Ground",
    "Layer",
    "LinkStrength",
    "Links",
    "Mechanism",
    "Mesh",
    "Motion",
    "Platen",
    "Slide",
    "SparseCholesky",
    "StressUpdate",
    "Support",
    "Values",
    "locator",
]
