import numpy as np
import pytest

import rfemkit as rf
from helpers.studies import EXAMPLES, monte_carlo, run
from rfemkit.evaluation.study_model import model_of
from rfemkit.experimental import held_directions
from rfemkit_plugins import Section

SQUARE = [[0, 0], [10, 0], [10, 4], [0, 4]]


def section(*outlines, **more):
    regions = [{"material": f"m{i}", "points": points} for i, points in enumerate(outlines)]
    return Section(element_size=1, regions=regions, **more)


def test_regions_meet_at_t_junctions_with_their_own_sizes_and_nodes_where_loads_end():
    regions = [
        {"material": "clay", "points": [*SQUARE, SQUARE[0]]},
        {"material": "fill", "points": [[2, 4], [4, 6], [6, 6], [8, 4]], "element_size": 0.25},
    ]
    mesh = Section(element_size=1, regions=regions).mesh([4.3, 9.1])
    assert [mesh.areas[cells].sum() for cells in mesh.regions.values()] == pytest.approx([40, 8])
    assert np.median(mesh.areas[mesh.regions["fill"]]) ** 0.5 == pytest.approx(0.25, rel=0.3)
    assert mesh.areas.max() > 0.5 and mesh.is_triangle.mean() < 0.1
    for point, size in ([4.3, 6], 0.25), ([9.1, 4], 1):
        touching = (np.abs(mesh.polygons - point).max(2) < 1e-6).any(1)
        assert touching.any() and mesh.areas[touching].max() < (size / 3) ** 2


@pytest.mark.parametrize(
    "outlines, said",
    [
        ([[[0, 0], [10, 4], [10, 0], [0, 4]]], r"regions.0.points: .*crosses itself at \(5, 2\)"),
        ([[[0, 0], [1, 1], [0, 0]]], r"three different points"),
        ([SQUARE, [[2, 3], [4, 3], [4, 6], [2, 6]]], r"regions.1 \(m1\) overlap at \(3, 3.5\)"),
        ([SQUARE, SQUARE[::-1]], r"overlap at \(5, 2\)"),
        ([SQUARE, [[0, 4.01], [10, 4.01], [10, 6], [0, 6]]], r"gap at \(.*, 4"),
        ([SQUARE, [[0, 4], [5, 4], [10, 4.005], [10, 6], [0, 6]]], r"gap at \(.*, 4.00"),
        (
            [SQUARE, [[0, 4], [4, 4], [5, 5], [6, 4], [10, 4], [10, 6], [0, 6]]],
            r"gap at \(5, 4.5\)",
        ),
        ([SQUARE, [[10, 4], [12, 4], [12, 6]]], r"gap at \(10, 4\)"),
        ([[[0, 0], [10, 0], [10, 2], [5, 2], [7, 6], [0, 6]]], r"supports: .*overhang"),
        ([[[0, 0], [10, 0], [9.99, 4], [0, 4]]], r"supports: .*nearly vertical"),
        ([[[0, 0], [1e4, 0], [1e4, 1e4]]], r"limit is 50,000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faulty_outlines_are_refused_with_their_coordinates(outlines, said):
    with pytest.raises(rf.InputError, match=said):
        section(*outlines).mesh()


def test_default_supports_fix_a_stepped_base_and_leave_a_cut_free():
    mesh = section([[0, 2], [4, 2], [4, 0], [10, 0], [10, 3], [6, 3], [6, 6], [0, 6]]).mesh()
    held = held_directions(mesh)
    for point, expected in {
        (4, 1): [1, 1],
        (2, 2): [1, 1],
        (0, 5): [1, 0],
        (10, 2): [1, 0],
        (6, 5): [0, 0],
    }.items():
        nodes = np.unique(mesh.boundary)
        assert list(held[nodes[np.hypot(*(mesh.points[nodes] - point).T).argmin()]]) == expected


def test_supports_by_polyline_replace_the_defaults():
    mesh = section(
        SQUARE, supports={"rock": {"kind": "fixed", "points": [[0, 2.2], [0, 0], [6.3, 0]]}}
    ).mesh()
    held = mesh.points[held_directions(mesh).all(1)]
    assert held.max(0) == pytest.approx([6.3, 2.2]) and len(mesh.supports) == 1


@pytest.mark.parametrize(
    "supports, said",
    [
        ({"base": {"kind": "roller", "points": [[0, 0], [10, 0]]}}, "free to slide"),
        ({}, "free to slide"),
        ({"base": {"kind": "fixed", "points": [[0, 1], [10, 1]]}}, "Follow the outline"),
        ({"base": {"kind": "roller", "points": [[10, 0], [8, 4]]}}, "inclined"),
        ({"base": "fixed"}, "no physical curve"),
        ({"base": "pinned"}, "got 'pinned'"),
    ],
)
def test_bad_supports(supports, said):
    with pytest.raises(rf.InputError, match=said):
        section([[0, 0], [10, 0], [8, 4], [0, 4]], supports=supports).mesh()


def test_without_gmsh_the_message_says_what_to_install(tmp_path, monkeypatch):
    (tmp_path / "gmsh.py").write_text(
        "raise OSError('libGLU.so.1: cannot open shared object file')"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(rf.InputError, match=r"libGLU.*pip install gmsh.*apt-get"):
        section(SQUARE).mesh()


def test_each_soil_has_its_own_independent_field(tmp_path):
    study = rf.load(EXAMPLES / "embankment.toml").with_settings({"method": monte_carlo(2)})
    sources = model_of(study).sampler.properties
    assert [s.variable.name for s in sources] == [
        "fill.friction_angle",
        "soft_clay.cohesion",
        "loads.0.pressure",
    ]
    assert [s.normals.start for s in sources[1:]] == [s.normals.stop for s in sources[:-1]]
    replay = run(study).replay(1)
    spread = {
        name: np.ptp(replay.properties["cohesion"][cells])
        for name, cells in replay.mesh.regions.items()
    }
    assert spread["fill"] == spread["stiff_clay"] == 0 < spread["soft_clay"]
    labels = [
        text.get_text().strip()
        for text in study.plot(tmp_path / "section.png").axes[0].get_legend().texts
    ]
    assert {"soft_clay", "base: fixed", "water level", "surcharge, pressure 15"} <= set(labels)
