"""Solids under every method, and with workers, the store, replay, sweeps and design."""

import numpy as np
import pytest
from scipy.stats import norm

import rfemkit as rf
from helpers.solids import bank
from helpers.studies import factor, lognormal, monte_carlo, run
from rfemkit.core import solve_status
from rfemkit.evaluation.parallel import local_pool
from rfemkit.evaluation.parallel.progress import Progress
from rfemkit.mesh.grading import graded_towards
from rfemkit_plugins.solvers.limit.newton import Newton

FIELD = {"soil": {"cohesion": lognormal(25, 0.3)}, "field": {"theta": [20, 8, 15]}}
GRIFFITHS_AND_MARQUEZ = {"type": "slope", "height": 10, "gradient": 2, "depth_ratio": 1.5}


def exact_pf(at_mean, cov):
    """The factor of a clay slope is in proportion to its one lognormal strength."""
    spread = np.sqrt(np.log1p(cov**2))
    return norm.cdf((spread**2 / 2 - np.log(at_mean)) / spread)


@pytest.mark.long
@pytest.mark.parametrize("method, within", [("form", 0.02), ("multilevel", 0.15)])
def test_one_random_strength_gives_the_lognormal_pf(method, within):
    study = bank(soil={"cohesion": lognormal(40, 0.25)}, method={"type": method, "refine": False})
    result = run(study)
    assert result.pf == pytest.approx(exact_pf(result.at_mean, 0.25), rel=within)


@pytest.mark.long
def test_a_run_is_stored_resumed_and_replayed(tmp_path):
    first = bank(**FIELD, method=monte_carlo(3)).run(1, progress=False, out=tmp_path)
    more = bank(**FIELD, method=monte_carlo(4)).run(1, progress=False, out=tmp_path)
    assert list(more.values[:3]) == list(first.values)
    assert more.replay(2).outcome.value == pytest.approx(first.values[2], rel=1e-9)


@pytest.mark.long
def test_workers_and_a_cluster_give_the_same_values():
    distributed = pytest.importorskip("distributed")
    study = bank(**FIELD, method=monte_carlo(6))
    alone = list(run(study).values)
    assert list(study.run(2, progress=False).values) == alone
    with distributed.Client(n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
        assert list(study.run(scheduler=client, progress=False).values) == alone


def test_no_workers_start_if_memory_holds_only_one_solve(monkeypatch):
    monkeypatch.setattr(local_pool, "MEMORY_SHARE", 1e-6)
    monkeypatch.setattr(local_pool.LocalPool, "start", lambda _: None)
    monkeypatch.setattr(local_pool.LocalPool, "submit", lambda *_: pytest.fail("a task was sent"))
    assert len(bank(**FIELD, method=monte_carlo(3)).run(2, progress=False).values) == 3


def test_a_longer_bank_is_weaker_and_stronger_than_its_section():
    swept = bank(sweep=[{"keys": ["geometry.length"], "values": [10, 20, 40]}])
    values = [one.at_mean for one in run(swept).results]
    assert values[0] > values[1] > values[2] > factor(bank(geometry__length=None))


@pytest.mark.long
def test_a_design_finds_the_length_that_gives_a_factor():
    design = {"key": "geometry.length", "between": [8, 30], "at_mean": 1.6}
    result = run(bank(design=design))
    assert result.at_mean == pytest.approx(1.6, rel=0.02)


def test_progress_shows_the_steps_of_a_long_solve(monkeypatch):
    seen, advance = [], Newton.advance

    def watched(*arguments, **more):
        seen.append(Progress().text())
        advance(*arguments, **more)

    monkeypatch.setattr(solve_status, "LONG", 0.0)
    monkeypatch.setattr(Newton, "advance", watched)
    factor(bank())
    assert "step 4 on" in seen[2] and "unknowns, within" in seen[-1]
    assert "step" not in Progress().text()


@pytest.mark.parametrize("seed", range(6))
def test_grading_towards_any_node_keeps_a_section_whole(seed):
    mesh = bank(geometry__length=None).mesh()
    point = np.random.default_rng(seed).choice(mesh.points[mesh.boundary[:, 0]])
    graded = graded_towards(mesh, point, 0.5)
    assert graded.areas.sum() == pytest.approx(mesh.areas.sum()) and 0 < graded.areas.min() < 0.3
    assert graded.length_of(graded.boundary) == pytest.approx(mesh.length_of(mesh.boundary))
    for held, before in zip(graded.supports, mesh.supports, strict=True):
        assert graded.length_of(held.edges) == pytest.approx(mesh.length_of(before.edges))


@pytest.mark.long
def test_a_slope_between_abutments_converges_near_the_published_factor():
    """Griffiths and Marquez (2007) found 1.73, on one coarse mesh, which reads high."""
    geometry = GRIFFITHS_AND_MARQUEZ | {"length": 20}
    result = run(bank(geometry=geometry, tension_cutoff=False).with_settings({"method": {}}))
    low, high = result.at_mean_interval
    assert 0.95 * 1.73 < result.at_mean < 1.73 and high - low < 0.04 * result.at_mean


@pytest.mark.long
def test_a_rough_circle_on_clay_converges_to_the_exact_capacity():
    """Eason and Shield (1960): 6.05 times the strength."""
    ground = {"ground": [[0, 3], [8, 3]], "base": 0, "layers": [{"material": "clay"}]}
    study = rf.Study(
        geometry={"type": "layers", **ground, "length": 8},
        materials={"clay": {"unit_weight": 0, "cohesion": 100}},
        loads=[{"type": "footing", "x": [3, 5], "z": [3, 5], "rough": True, "shape": "circle"}],
        analysis="bearing_capacity",
        tension_cutoff=False,
    )
    result = run(study)
    assert result.at_mean == pytest.approx(605, rel=0.02)
    assert result.at_mean_interval[0] < 605 < result.at_mean_interval[1]


@pytest.mark.long
def test_multilevel_agrees_with_monte_carlo_in_a_field():
    counted = run(bank(**FIELD, method=monte_carlo(1500)))
    found = run(bank(**FIELD, method={"type": "multilevel", "refine": False, "seed": 1}))
    assert found.pf_interval[0] < counted.pf_interval[1]
    assert counted.pf_interval[0] < found.pf_interval[1] < 2 * counted.pf
