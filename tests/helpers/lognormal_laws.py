"""Studies whose quantity is a product of lognormal numbers, so that their pf is known exactly."""

import math

from scipy.stats import lognorm

from helpers.studies import block, lognormal, slope

# One element of clay, which carries twice its cohesion.
CLAY_BLOCK = block(
    geometry__element_size=1,
    soil={"cohesion": lognormal(50, 0.2), "friction_angle": 0},
    analysis={"type": "block_compression", "threshold": 60},
)

# The mesh scales with the height, so the factor is in proportion to cohesion over height.
CUT_OF_UNKNOWN_HEIGHT = slope(
    parameters={"height": lognormal(6, 0.15)},
    geometry={
        "type": "slope",
        "height": "= height",
        "gradient": 0,
        "depth_ratio": 1,
        "crest_width": "= 1.5 * height",
        "element_size": "= height / 2",
        "remesh": True,
    },
    soil={"cohesion": lognormal(45, 0.2)},
)


def log_variance(cov):
    return math.log1p(cov**2)


def law(at_mean, times=(), over=(), covariance=0.0):
    """Of a number times, and over, lognormal ratios with a mean of 1 and these covs."""
    above, below = (sum(map(log_variance, covs)) for covs in (times, over))
    sd = math.sqrt(above + below + 2 * covariance)
    return lognorm(sd, scale=at_mean * math.exp((below - above) / 2))


def holds(result, truth):
    return result.pf_interval[0] < truth < result.pf_interval[1]
