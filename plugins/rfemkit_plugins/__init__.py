"""The built-in parts. They register through `hooks`, as any other plugin does."""

from rfemkit_plugins.analyses.bearing_capacity import BearingCapacity
from rfemkit_plugins.analyses.block_compression import BlockCompression
from rfemkit_plugins.analyses.earth_pressure import EarthPressure
from rfemkit_plugins.analyses.gravity_increase import GravityIncrease
from rfemkit_plugins.analyses.seepage import SeepageAnalysis
from rfemkit_plugins.analyses.strength_reduction import StrengthReduction
from rfemkit_plugins.covariances.matern import Matern
from rfemkit_plugins.covariances.standard import Gaussian, Markov, SeparableMarkov
from rfemkit_plugins.distributions.bounded import Bounded
from rfemkit_plugins.distributions.by_moments import Lognormal, Normal
from rfemkit_plugins.distributions.extreme import GEV, Gumbel
from rfemkit_plugins.distributions.with_bounds import (
    Beta,
    Triangular,
    TruncatedNormal,
    UniformDistribution,
)
from rfemkit_plugins.fields.cholesky import Cholesky
from rfemkit_plugins.fields.circulant import Circulant
from rfemkit_plugins.fields.exact import Exact
from rfemkit_plugins.fields.karhunen_loeve import KarhunenLoeve
from rfemkit_plugins.fields.las import LAS
from rfemkit_plugins.geometries.block import Block
from rfemkit_plugins.geometries.imported import ImportedMesh
from rfemkit_plugins.geometries.layers import Layers, Stratum
from rfemkit_plugins.geometries.section import Region, Section
from rfemkit_plugins.geometries.slope import Slope
from rfemkit_plugins.loads.footing import Footing
from rfemkit_plugins.loads.line_load import LineLoad
from rfemkit_plugins.loads.seismic import Seismic
from rfemkit_plugins.loads.surcharge import Surcharge
from rfemkit_plugins.materials.anisotropic_clay import AnisotropicClay
from rfemkit_plugins.materials.hoek_brown import HoekBrown
from rfemkit_plugins.materials.joints import Joint
from rfemkit_plugins.materials.mohr_coulomb import MohrCoulomb
from rfemkit_plugins.materials.power_law import PowerLaw
from rfemkit_plugins.materials.retention import RetentionTable, VanGenuchten
from rfemkit_plugins.materials.shansep import Shansep
from rfemkit_plugins.methods.deterministic import Deterministic
from rfemkit_plugins.methods.extended_fosm import ExtendedFOSM
from rfemkit_plugins.methods.form import FORM
from rfemkit_plugins.methods.fosm import FOSM
from rfemkit_plugins.methods.importance_sampling import ImportanceSampling
from rfemkit_plugins.methods.monte_carlo import MonteCarlo
from rfemkit_plugins.methods.multilevel import Multilevel
from rfemkit_plugins.methods.subset_simulation import SubsetSimulation
from rfemkit_plugins.solvers.limit import Limit
from rfemkit_plugins.solvers.viscoplastic import Viscoplastic
from rfemkit_plugins.structures.pile import Pile
from rfemkit_plugins.structures.reinforcement import Reinforcement
from rfemkit_plugins.trends.depth import DepthTrend
from rfemkit_plugins.water.seepage import Seepage
from rfemkit_plugins.water.seepage.boundaries import Boundary, InitialWater
from rfemkit_plugins.water.table import WaterTable

__all__ = [
    "FORM",
    "FOSM",
    "GEV",
    "LAS",
    "AnisotropicClay",
    "BearingCapacity",
    "Beta",
    "Block",
    "BlockCompression",
    "Boundary",
    "Bounded",
    "Cholesky",
    "Circulant",
    "DepthTrend",
    "Deterministic",
    "EarthPressure",
    "Exact",
    "ExtendedFOSM",
    "Footing",
    "Gaussian",
    "GravityIncrease",
    "Gumbel",
    "HoekBrown",
    "ImportanceSampling",
    "ImportedMesh",
    "InitialWater",
    "Joint",
    "KarhunenLoeve",
    "Layers",
    "Limit",
    "LineLoad",
    "Lognormal",
    "Markov",
    "Matern",
    "MohrCoulomb",
    "MonteCarlo",
    "Multilevel",
    "Normal",
    "Pile",
    "PowerLaw",
    "Region",
    "Reinforcement",
    "RetentionTable",
    "Section",
    "Seepage",
    "SeepageAnalysis",
    "Seismic",
    "SeparableMarkov",
    "Shansep",
    "Slope",
    "Stratum",
    "StrengthReduction",
    "SubsetSimulation",
    "Surcharge",
    "Triangular",
    "TruncatedNormal",
    "UniformDistribution",
    "VanGenuchten",
    "Viscoplastic",
    "WaterTable",
]
