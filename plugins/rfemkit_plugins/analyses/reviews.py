"""The ways in which a collapse analysis can be solved rightly and still mislead."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from rfemkit.fem import Collapse, Discretisation, Ground, Mesh
from rfemkit.plugin import Floats, Ints, OfThisMesh, Outcome, Request, Site
from rfemkit_plugins.materials.mohr_coulomb import MohrCoulomb
from rfemkit_plugins.solvers.limit import Limit

SLIVER = 0.002  # of the square of the section's height
SLIVER_SHARE = 0.05  # of the failures
ELEMENTS_PER_FOOTING = 25
SOLVER_GAP = 0.05

_SKIN = (
    "To look past it, give the analysis a skin, such as skin = {depth = 1, cohesion = 10}, or give "
    "the soil a little cohesion."
)


def slivers(site: Site, ground: Ground, at_mean: Outcome, failed_areas: Floats) -> list[str]:
    """Soil with no cohesion truly fails at the edge of any load, in a slide that has no size."""
    least, slide = SLIVER * np.ptp(site.mesh.points[:, 1]) ** 2, at_mean.slide
    if slide and (slide.area < least or _crumbles_at_a_load(site, ground, slide.elements)):
        return [
            f"With mean properties only a sliver slides, of area {slide.area:.2g}. It shrinks with "
            f"the elements, and the result is its own and not the whole slope's. {_SKIN}"
        ]
    count = int((failed_areas < least).sum())
    if count > SLIVER_SHARE * len(failed_areas):
        return [
            f"In {count} of {len(failed_areas)} failures only a sliver slides, of area under "
            f"{least:.2g}, and pf counts those. {_SKIN}"
        ]
    return []


def _crumbles_at_a_load(site: Site, ground: Ground, sliding: np.ndarray) -> bool:
    """Whether the slide is a few elements of cohesionless soil, round the end of a load."""
    x = site.mesh.polygons[sliding, :, 0]
    at_an_end = any(x.min() <= end <= x.max() for load in site.loads for end in load.ends())
    return at_an_end and len(x) <= 12 and not ground.rough_cone().intercept[sliding].any()


def unused_suction(site: Site, water_reads: Collection[str]) -> list[str]:
    """Only seepage gives suction."""
    name = "suction_friction_angle"
    given = [
        key
        for key, one in site.materials.items()
        if type(one) is MohrCoulomb and name in one.properties() and one.mean_of(name).any()
    ]
    if not given or name in water_reads:
        return []
    return [
        f"materials.{given[0]}.{name} adds no strength, as this study's water gives no suction. "
        'Use water of type = "seepage", or remove it.'
    ]


def coarse_footing(mesh: Mesh, nodes: Ints) -> list[str]:
    """The error comes from a footing's edges, and is in proportion to the elements' size there."""
    x, close = mesh.points[nodes, 0], 1e-6 * mesh.size
    left, right = mesh.points[:, 0].min() + close, mesh.points[:, 0].max() - close
    edges = [nodes[i] for i in (x.argmin(), x.argmax()) if left < x[i] < right]
    if not edges:
        return []
    width = np.ptp(x) * 2 / len(edges)  # a footing against a side is half of one
    size = float(np.sqrt(mesh.areas[np.isin(mesh.cells, edges).any(1)].max()))
    if size * ELEMENTS_PER_FOOTING <= width:
        return []
    return [
        OfThisMesh(
            f"The elements at the footing's edges are {size / width:.2g} of its width, so the "
            "bearing capacity reads too strong: by 30 to 60% with two elements under it. Use the "
            "section geometry, which refines there, or elements of "
            f"{width / ELEMENTS_PER_FOOTING:.2g} or less."
        )
    ]


def against_limit_solver(body: Discretisation, problem: Collapse, found: Outcome) -> list[str]:
    """Any flow rule collapses between Davis's reduced strength and the associated one."""
    engine, ground = Limit().prepare(body), problem.ground
    associated = replace(
        ground,
        layers=tuple(
            replace(layer, values={k: v for k, v in layer.values.items() if k != "dilation_angle"})
            for layer in ground.layers
        ),
    )
    problems = [problem]
    if not np.array_equal(associated.rough_cone(), ground.rough_cone()):
        problems.append(replace(problem, ground=associated))
    bounds = [outcome.value for outcome in engine.solve(problems, Request())]
    low, high = bounds[0], bounds[-1]
    allowed = SOLVER_GAP + (found.resolution / found.value if 0 < found.value < math.inf else 0)
    if found.value < low * (1 - allowed):
        cause = "It took slow convergence for collapse. Raise max_iterations, lowering tolerance,"
    elif found.value > high * (1 + allowed):
        cause = "It missed a slide that moves little beside the whole body. Lower its tolerance,"
    else:
        return []
    limit = f"{low:.4g}" if low == high else f"{low:.4g} to {high:.4g}, by the flow rule"
    return [
        f"With mean properties the viscoplastic solver gives {found.value:.4g}, and the limit "
        f'solver {limit}. The flow rule does not explain that. {cause} or use solver = "limit".'
    ]
