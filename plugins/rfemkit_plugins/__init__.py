"""The built-in parts. They register through `hooks`, as any other plugin does."""

from rfemkit_plugins.analyses.strength_reduction import StrengthReduction
from rfemkit_plugins.covariances.standard import Gaussian, Markov, SeparableMarkov
from rfemkit_plugins.distributions.bounded import Bounded
from rfemkit_plugins.distributions.by_moments import Lognormal, Normal
from rfemkit_plugins.fields.cholesky import Cholesky
from rfemkit_plugins.fields.circulant import Circulant
from rfemkit_plugins.fields.exact import Exact
from rfemkit_plugins.fields.las import LAS
from rfemkit_plugins.geometries.slope import Slope
from rfemkit_plugins.materials.mohr_coulomb import MohrCoulomb
from rfemkit_plugins.methods.deterministic import Deterministic
from rfemkit_plugins.methods.monte_carlo import MonteCarlo
from rfemkit_plugins.solvers.limit import Limit
from rfemkit_plugins.trends.depth import DepthTrend

__all__ = [
    "LAS",
    "Bounded",
    "Cholesky",
    "Circulant",
    "DepthTrend",
    "Deterministic",
    "Exact",
    "Gaussian",
    "Limit",
    "Lognormal",
    "Markov",
    "MohrCoulomb",
    "MonteCarlo",
    "Normal",
    "SeparableMarkov",
    "Slope",
    "StrengthReduction",
]
