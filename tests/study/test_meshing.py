"""Points and lines that a part asks of the mesh, and the named curves that the mesh keeps."""

import meshio
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import rfemkit as rf
from helpers.studies import changed, factor, slope
from rfemkit.mesh.refinement import NestedCells
from rfemkit.plugin import BaseLoad, MeshPoint, MeshRequest
from rfemkit_plugins import ImportedMesh


class Wanting(BaseLoad):
    lines: dict = {}  # noqa: RUF012
    points: tuple = ()

    def mesh_request(self):
        return MeshRequest(points=[MeshPoint(*point) for point in self.points], lines=self.lines)


LAYERS = [
    {"material": "soil", "points": [[0, 0], [60, 0], [60, 6], [0, 6]]},
    {"material": "soil", "points": [[0, 6], [60, 6], [60, 10], [40, 10], [20, 20], [0, 20]]},
]
SECTION = slope(geometry={"type": "section", "element_size": 3, "regions": LAYERS})


def asking(study, **request):
    return changed(study, loads=[Wanting(**request)])


def length_of(line):
    return np.hypot(*np.diff(line, axis=0).T).sum()


def test_lines_may_cross_layers_and_each_other_and_follow_the_outline():
    lines = {
        "wall": [(25, 17.5), (25, 2)],
        "drain": [(5, 9), (30, 9), (45, 3)],
        "river": [(31, 14.5), (40, 10), (53, 10)],
        "seam": [(10, 6), (33, 6)],
    }
    study = asking(SECTION, lines=lines)
    mesh = study.mesh()
    finer = NestedCells.of(mesh).cut(np.ones(len(mesh), bool)).mesh()[0]
    for name, line in lines.items():
        assert mesh.length_of(mesh.curves[name]) == pytest.approx(length_of(line))
        assert len(finer.curves[name]) == 2 * len(mesh.curves[name])
        on = shapely.points(finer.points[finer.curves[name].ravel()])
        assert shapely.distance(on, shapely.LineString(line)).max() < 1e-5
    assert factor(study) == pytest.approx(factor(SECTION), rel=0.02)


@settings(max_examples=8)
@given(st.integers(0, 2**32))
def test_any_line_inside_the_section_is_followed(seed):
    line = np.random.default_rng(seed).uniform([1, 1], [59, 9], (4, 2))
    mesh = asking(SECTION, lines={"any": line.tolist()}).mesh()
    assert mesh.length_of(mesh.curves["any"]) == pytest.approx(length_of(line))
    assert mesh.areas.sum() == pytest.approx(900)


@pytest.mark.parametrize("x, y", [(12.3, 11.1), (33, 6), (30, 15)])
def test_a_point_gets_a_node_and_its_own_size_of_element(x, y):
    mesh = asking(SECTION, points=[(x, y, 0.2)]).mesh()
    distances = np.hypot(*(mesh.points - [x, y]).T)
    around = (mesh.cells == distances.argmin()).any(1)
    assert distances.min() < 1e-5 and 0.1 < np.sqrt(mesh.areas[around].max()) < 0.4


@pytest.mark.parametrize(
    "study, request_, said",
    [
        (
            SECTION,
            {"lines": {"wall": [(30, 18), (30, 5)]}},
            r"loads\.0: .*'wall'.* only 10 of its 13",
        ),
        (slope(), {"lines": {"wall": [(26, 17), (26, 5)]}}, "such as section"),
        (SECTION, {"lines": {"wall": [(5, 5), (5, 5)]}}, "'wall' has no length"),
        (SECTION, {"points": [(50, 15)]}, r"\(50, 15\), outside the section"),
    ],
)
def test_what_the_mesh_cannot_follow_is_refused(study, request_, said):
    with pytest.raises(rf.InputError, match=said):
        asking(study, **request_).mesh()


def test_a_fixed_mesh_serves_where_its_edges_happen_to_run():
    assert len(asking(slope(), lines={"wall": [(25, 17.5), (25, 5)]}).mesh().curves["wall"]) == 5


def test_two_lines_cannot_share_a_name():
    loads = [Wanting(lines={"wall": [(x, 10), (x, 5)]}) for x in (5, 10)]
    with pytest.raises(rf.InputError, match=r"loads\.1: the mesh has another curve named 'wall'"):
        changed(slope(), loads=loads).mesh()


def test_an_imported_mesh_keeps_its_curves_and_the_store_does_too(tmp_path):
    source = meshio.Mesh(
        [[x, y] for y in range(3) for x in range(3)],
        [
            ("quad", [[0, 1, 4, 3], [1, 2, 5, 4], [3, 4, 7, 6], [4, 5, 8, 7]]),
            ("line", [[1, 4], [4, 7]]),
        ],
        cell_sets={"soil": [np.arange(4), None], "wall": [None, np.arange(2)]},
    )
    study = changed(
        slope(),
        geometry=ImportedMesh(source=source),
        loads=[{"type": "surcharge", "x": [0, 1], "pressure": 100}],
    )
    study.run(1, progress=False, out=tmp_path)
    mesh = rf.open_result(tmp_path).replay().mesh
    assert sorted(mesh.points[mesh.curves["wall"][:, 2]].tolist()) == [[1, 0.5], [1, 1.5]]
