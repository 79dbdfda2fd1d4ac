"""Every field, distribution, analysis, solver and method together, on two elements."""

from itertools import product

import pytest

import rfemkit as rf
from helpers.studies import on_one_mesh, run
from rfemkit.contracts.registry import installed


def names(role):
    return [
        offer.name
        for offer in installed().offers
        if offer.role == role and offer.plugin.startswith("rfemkit ")
    ]


BOUNDS, MOMENTS = {"low": 20, "high": 80}, {"mean": 50, "cov": 0.2}
SPREADS = {
    "bounded": {**BOUNDS, "scale": 3},
    "uniform": {"low": 35, "high": 65},
    "triangular": {**BOUNDS, "mode": 50},
    "beta": BOUNDS | MOMENTS,
    "truncated_normal": BOUNDS | MOMENTS,
    "gev": {"location": 46, "scale": 8, "shape": -0.1},
}
MAIN_DISTRIBUTIONS = ["bounded", "lognormal", "normal"]
OPTIONS = {
    "viscoplastic": {"max_iterations": 60, "tolerance": 1e-3, "resolution": 0.01},
    "monte_carlo": {"samples": 12},
    "subset_simulation": {"samples": 200, "max_levels": 1},
    "importance_sampling": {"max_solves": 600},
    "multilevel": {"target_error": 0.3},
    "extended_fosm": {"slip_length": 2},
}
WALL = {"wall": [[2, 0], [2, 1]], "side": "passive"}
SLOW = {"subset_simulation", "importance_sampling", "multilevel"}


def combinations():
    """Every combination, with most of them marked `long`.

    By default, each field goes with one distribution, and the rare-event methods see one study.
    The other distributions meet every method, in that study alone.
    """
    pairs = {("exact", "lognormal"), ("circulant", "normal"), ("las", "bounded")}
    for field, distribution, analysis, solver, method in product(
        *map(names, ["field", "distribution", "analysis", "solver", "method"])
    ):
        if solver == "viscoplastic" and analysis in ("seepage", "earth_pressure"):
            continue  # one takes no solver, and the other refuses this one
        is_plain = (field, analysis, solver) == ("las", "block_compression", "limit")
        if distribution not in MAIN_DISTRIBUTIONS and not is_plain:
            continue
        sampled = (field, distribution) == ("las", "bounded") and analysis == "block_compression"
        marks = [pytest.mark.long] * (
            (method in SLOW and not sampled) or (field, distribution) not in pairs
        )
        yield pytest.param(field, distribution, analysis, solver, method, marks=marks)


def as_seepage(conductivity):
    boundaries = [{"along": "base", "head": 3}, {"along": "ground", "head": 2}]
    return {
        "materials.soil": {"conductivity": conductivity},
        "water": {"type": "seepage", "unit_weight": 10, "boundaries": boundaries},
        "analysis": {"type": "seepage", "safety_factor": 1.05},
    }


@pytest.mark.parametrize("field, distribution, analysis, solver, method", list(combinations()))
def test_a_sound_result_or_a_refusal_that_explains_itself(
    field, distribution, analysis, solver, method
):
    cohesion = {"distribution": distribution, **SPREADS.get(distribution, MOMENTS)}
    study = rf.Study(
        geometry={
            "type": "block",
            "width": 2,
            "height": 1,
            "element_size": 1,
            "left_side": "roller",
        },
        materials={"soil": {"unit_weight": 20, "cohesion": cohesion, "friction_angle": 10}},
        field={"type": field, "theta": 20},
        loads=[{"type": "footing", "x": [0, 1], "free": False}] * (analysis == "bearing_capacity"),
        analysis={
            "type": "gravity_increase" if analysis == "seepage" else analysis,
            "solver": {"type": solver, **OPTIONS.get(solver, {})},
            "safety_factor": 1.05,
            **(WALL if analysis == "earth_pressure" else {}),
        },
        method=on_one_mesh({"type": method, **OPTIONS.get(method, {})}),
        tension_cutoff=False,
    )
    if analysis == "seepage":
        study = study.with_settings(as_seepage(cohesion))
    if (method, solver) == ("importance_sampling", "viscoplastic"):
        with pytest.raises(rf.InputError, match="needs gradients"):
            run(study)
        return
    result = run(study)
    assert result.unresolved == 0 and result.at_mean > 0
    assert result.mean is None or result.mean == pytest.approx(result.at_mean, rel=0.2)
    assert result.pf is None if method == "deterministic" else 0.1 < result.pf < 0.7
