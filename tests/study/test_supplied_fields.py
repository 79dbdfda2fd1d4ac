"""Properties that are given on a grid, or as functions of position."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rfemkit as rf
from helpers.studies import changed, factor, lognormal, monte_carlo, run, section, slope

X, Y = np.linspace(0, 60, 13), np.linspace(0, 20, 5)
COARSE = slope(5)


def rising(x, y):
    return 20 + 2 * (20 - y)


def cohesion(study):
    return study.draw(1, "cohesion")["cohesion"][0]


@settings(max_examples=15)
@given(st.floats(-0.5, 0.5), st.floats(-1, 1), st.booleans())
def test_a_plane_is_averaged_to_its_value_at_the_centroids(by_x, by_y, is_flipped):
    def plane(x, y):
        return 60 + by_x * x + by_y * y

    y = Y[::-1] if is_flipped else Y
    table = {"x": X.tolist(), "y": y.tolist(), "values": plane(*np.meshgrid(X, y)).tolist()}
    for supplied in plane, table:
        study = changed(COARSE, soil={"cohesion": supplied})
        assert cohesion(study) == pytest.approx(plane(*study.mesh().centroids.T))


def test_a_fine_grid_is_averaged_and_not_sampled():
    x, y = np.arange(0.5, 60), np.arange(0.5, 20)
    stripes = np.where(np.arange(20)[:, None] % 2, 80.0, 20.0) + 0 * x
    grid = {"x": x, "y": y, "values": stripes, "interpolation": "nearest"}
    block = {"type": "block", "width": 8, "height": 8, "element_size": 4}
    for average, mean in ("arithmetic", 50), ("geometric", 40):
        study = changed(COARSE, geometry=block, soil={"cohesion": rf.Grid(**grid, average=average)})
        assert cohesion(study) == pytest.approx(mean)


def test_a_labelled_array_may_have_x_first():
    xarray = pytest.importorskip("xarray")
    values = xarray.DataArray([[1.0, 2.0], [3.0, 4.0]], dims=("x", "y"))
    assert rf.Grid(x=[0, 1], y=[0, 1], values=values).values.tolist() == [[1, 3], [2, 4]]


def test_finer_meshes_take_their_own_averages():
    """A trend does so too, and is the same soil."""
    refined = changed(COARSE, method={"type": "deterministic", "refine": True})
    trend = {"distribution": "normal", "mean": 20, "sd": 1, "trend": {"gradient": 2, "datum": 20}}
    levels = [
        [level["at_mean"] for level in run(changed(refined, soil={"cohesion": one})).levels]
        for one in (rising, trend)
    ]
    assert len(levels[0]) > 1 and levels[0] == pytest.approx(levels[1], rel=1e-3)


def test_a_grid_is_stored_and_replayed(tmp_path):
    grid = rf.Grid(x=X, y=Y, values=rising(*np.meshgrid(X, Y)))
    study = changed(
        COARSE, soil={"cohesion": grid, "unit_weight": lognormal(20, 0.1)}, method=monte_carlo(2)
    )
    study.run(1, out=tmp_path)
    assert rf.open_result(tmp_path).replay(1).properties["cohesion"] == pytest.approx(
        cohesion(study)
    )
    with pytest.raises(rf.InputError, match="holds a different study"):
        changed(study, soil={"cohesion.values": grid.values + 1e-3}).run(1, out=tmp_path)


@pytest.mark.long
def test_a_store_notices_a_changed_function_and_says_that_it_cannot_keep_one(tmp_path):
    def with_corner(strength):
        def far_from_the_slide(x, y):
            return np.where((x > 55) & (y < 5), strength, 50)

        soil = {"cohesion": far_from_the_slide, "unit_weight": lognormal(20, 0.1)}
        return changed(COARSE, soil=soil, method=monte_carlo(2))

    first = with_corner(50).run(1, out=tmp_path)
    with pytest.raises(rf.InputError, match="a function of position gave other values"):
        with_corner(51).run(1, out=tmp_path)
    assert rf.open_result(tmp_path).mean == first.mean
    with pytest.raises(rf.InputError, match=r"cohesion: got only the name.*far_from_the_slide"):
        rf.open_result(tmp_path).replay(0)


@pytest.mark.long
def test_a_function_reaches_workers_and_sweeps():
    sweep = [
        {"keys": ["materials.soil.cohesion"], "values": [rising, lambda x, y: 2 * rising(x, y)]}
    ]
    study = changed(COARSE, soil={"unit_weight": lognormal(20, 0.1)}, method=monte_carlo(20))
    means = changed(study, sweep=sweep).run(workers=2).table("mean")
    assert means[1] == pytest.approx(2 * means[0], rel=2e-3)


def test_seepage_through_layers_in_series(needs_gmsh):
    sides = [{"along": [[x, 0], [x, 1]], "head": head} for x, head in ((0, 12), (8, 2))]
    sealed = {"along": [[0, 1], [8, 1]], "flux": 0}
    study = section(
        [[0, 0], [8, 0], [8, 1], [0, 1]],
        {"conductivity": lambda x, y: 1e-6 * (1 + x)},
        0.25,
        water={"type": "seepage", "unit_weight": 10, "boundaries": [*sides, sealed]},
        analysis="seepage",
    )
    assert factor(study) == pytest.approx(10 * 1e-6 / np.log(9), rel=0.005)


@pytest.mark.parametrize(
    "supplied, said",
    [
        ({"x": X, "y": Y, "values": np.ones((13, 5))}, r"values: got the shape \(13, 5\); give"),
        ({"x": X, "y": -Y, "values": np.ones((5, 13))}, "cohesion.y: the grid runs from -20 to"),
        ({"x": [0, 60, 30], "y": Y, "values": np.ones((5, 3))}, "x: got .* rise or fall"),
        ({"x": [0, 60], "y": [0, 20], "values": [[1, 2], [3]]}, "rows differ in length"),
        ({"x": [0, 60], "y": [0, 20], "values": [[1, "a"], [3, 4]]}, "give numbers"),
        ({"x": [0, 60], "y": [0, 20], "values": [[1, np.nan], [3, 4]]}, "the grid has nan near"),
        ({"x": [0, 60], "y": [0, 20]}, "values: missing"),
        (lambda x, y: 30 if y > 10 else 50, "the function failed.*np.vectorize"),
        (lambda x, y: 15 - y, "it is -2.5 in element .* at least 0"),
        (lambda x, y: np.where(y > 19, np.inf, 9), "the function gives inf near"),
    ],
)
def test_mistakes(supplied, said):
    with pytest.raises(rf.InputError, match=said):
        changed(COARSE, soil={"cohesion": supplied}).check()


@pytest.mark.parametrize(
    "more",
    [
        {"loads": [{"type": "surcharge", "x": [0, 10], "pressure": rising}]},
        {"water": {"table": [[0, 9], [60, 9]], "unit_weight": 10, "shift": rising}},
        {
            "structures": [
                {
                    "type": "reinforcement",
                    "points": [[30, 14], [9, 9]],
                    "strength": rising,
                    "bond": 9,
                }
            ]
        },
        {"parameters": {"a": rising}},
        {"analysis.model_factor": rising},
    ],
    ids=lambda more: next(iter(more)),
)
def test_only_a_material_varies_by_position(more):
    with pytest.raises(rf.InputError, match="give one number"):
        COARSE.with_settings(more).check()
