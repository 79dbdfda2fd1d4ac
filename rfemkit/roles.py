"""The protocol of every role, and of every optional ability, for reading and for type hints.

A class fills a role, or has an ability, by having its members. It need not inherit from anything.
"""

from rfemkit.contracts.analysis import (
    Analysis,
    Engine,
    ExcludesGround,
    HasWall,
    PreparedAnalysis,
    Reviews,
    Solver,
    TakesLinks,
    TakesStructures,
    Vets,
)
from rfemkit.contracts.correlation import Covariance
from rfemkit.contracts.geometry import Geometry, HasDrawing, MeshesOnRequest, RequestsMesh
from rfemkit.contracts.member import Linked, Member
from rfemkit.contracts.method import Extendable, Method, Revised
from rfemkit.contracts.pore_pressure import (
    CarriesGradients,
    CarriesOwnGradients,
    ChangesInTime,
    HasAssumptions,
    HasPicture,
    PreparedWater,
    Warns,
)
from rfemkit.contracts.provenance import CitesPapers, UsesLibraries
from rfemkit.contracts.randomness import (
    Correlated,
    Distribution,
    FieldGenerator,
    HasUnitMean,
    LinearMap,
    SharesNormals,
    Trend,
    Uncertain,
)
from rfemkit.contracts.site import (
    LimitsTension,
    Load,
    Material,
    ReadsInSitu,
    Realisation,
    ShowsArrows,
    Site,
    Structure,
    Water,
)
from rfemkit.contracts.site_files import (
    Reader,
    ReadsDrawings,
    ReadsMeshes,
    ReadsPositions,
    ReadsSoundings,
    ReadsStudies,
    RecognisesFiles,
)
from rfemkit.fem.ground import KnowsZeros, UpdatesStress

__all__ = [
    "Analysis",
    "CarriesGradients",
    "CarriesOwnGradients",
    "ChangesInTime",
    "CitesPapers",
    "Correlated",
    "Covariance",
    "Distribution",
    "Engine",
    "ExcludesGround",
    "Extendable",
    "FieldGenerator",
    "Geometry",
    "HasAssumptions",
    "HasDrawing",
    "HasPicture",
    "HasUnitMean",
    "HasWall",
    "KnowsZeros",
    "LimitsTension",
    "LinearMap",
    "Linked",
    "Load",
    "Material",
    "Member",
    "MeshesOnRequest",
    "Method",
    "PreparedAnalysis",
    "PreparedWater",
    "Reader",
    "ReadsDrawings",
    "ReadsInSitu",
    "ReadsMeshes",
    "ReadsPositions",
    "ReadsSoundings",
    "ReadsStudies",
    "Realisation",
    "RecognisesFiles",
    "RequestsMesh",
    "Reviews",
    "Revised",
    "SharesNormals",
    "ShowsArrows",
    "Site",
    "Solver",
    "Structure",
    "TakesLinks",
    "TakesStructures",
    "Trend",
    "Uncertain",
    "UpdatesStress",
    "UsesLibraries",
    "Vets",
    "Warns",
    "Water",
]
