"""What seepage adds to a realisation, and steady flow beside xslope's solver."""

import contextlib
import io
from importlib.util import find_spec

import numpy as np

from benchmarks.measure import duration, heading, quickest, row, timed
from helpers import flow_cases as cases
from helpers.flow_cases import DAY, head, seepage
from helpers.studies import changed, lognormal
from rfemkit.evaluation.study_model import model_of
from rfemkit.plugin import Draws, Request

SOIL = {"unit_weight": 20, "cohesion": lognormal(10, 0.3), "friction_angle": 27}
DAM = cases.study(
    cases.section(0.485, [[3, 0], [47, 0], [27, 10], [23, 10]]),
    {**SOIL, "conductivity": 1e-6},
    seepage(head([[3, 0], [23, 10]], 8)),
    "strength_reduction",
    field={"theta": [10, 2]},
)
RETAINING = {"retention": cases.van_genuchten(0.338, 1.846), "specific_storage": 1e-3}
DRAWDOWN = seepage(
    head([[3, 0], [23, 10]], [[0, 8], [5 * DAY, 0]]), times=[2 * DAY, 8 * DAY, 13 * DAY]
)
FLOWS = {
    "Confined": changed(DAM, water=seepage(head("ground", 12), head("base", 14))),
    "A free surface": DAM,
    "With a retention curve": changed(DAM, soil=RETAINING),
    "A drawdown, with five moments": changed(DAM, soil=RETAINING, water=DRAWDOWN),
}


def per_realisation(studies, count):
    """With gradients, as Monte Carlo asks. They take turns, so that drift falls on all alike."""
    models, best = [model_of(study) for study in studies], np.full(len(studies), np.inf)
    for _ in range(6):
        for index, model in enumerate(models):
            outcomes, spent = timed(model.solve, Draws(1, 0, count), Request("gradient", 1))
            assert all(one.status == "solved" for one in outcomes)
            best[index] = min(best[index], spent / count)
    return len(models[0].site.mesh), *best


def flows():
    heading("Flow", "Elements", "Fixed conductivity", "Random, with a cov of 1", "Ratio")
    for name, study in FLOWS.items():
        pair = study, changed(study, soil={"conductivity": lognormal(1e-6, 1)})
        elements, fixed, random = per_realisation(pair, 4 if study.water.times else 16)
        row(name, elements, duration(fixed), duration(random), f"{random / fixed:.2f}")
    if find_spec("xslope") is None:
        print("\nTo compare with xslope, run: pip install xslope")
        return
    heading("Solver", "Triangles", "Flow", "Setting up and solving", "Solving again")
    for size in 1.1, 0.5:
        beside_xslope(cases.bowles_dam(size))


def beside_xslope(study):
    """The same triangles, curves and boundaries."""
    from xslope import seep

    model = model_of(study)
    site, mean = model.site, model.sampler.mean_realisation()
    soil = {"conductivity": mean.ground.values("conductivity")}
    site.water.prepare_pressure(site).flow(soil, mean.water)
    prepared, setting_up = quickest(site.water.prepare_pressure, site)
    flow, solving = quickest(prepared._solved, soil, mean.water)
    grid, state = flow.network.grid, flow.history.state(0)
    given, count = state.problem.conditions, len(grid.triangles)
    total = f"{state.inflow[state.held].clip(0).sum():.4g}"
    row("rfemkit", count, total, duration(setting_up + solving), duration(solving))
    curve, k = study.materials["soil"].retention, soil["conductivity"][grid.elements]
    heads, ones = grid.points[:, 1] + given.pressures, np.ones(count)
    is_exit = given.exits & (grid.points[:, 0] > 55)  # it is quicker with fewer to try

    def theirs():
        with contextlib.redirect_stdout(io.StringIO()):
            return seep.solve_unsaturated(
                *(grid.points, grid.triangles, given.fixed + 2 * is_exit, heads),
                **{"kr0": 1e-3 * ones, "h0": -ones, "k1_vals": k, "k2_vals": k, "angles": 0 * ones},
                **{"vg_a": curve.alpha * ones, "vg_n": curve.n * ones},
                model=np.full(count, seep.KR_VG),
            )

    found, spent = quickest(theirs)
    row("xslope", count, f"{found[3]:.4g}", duration(spent), "")
