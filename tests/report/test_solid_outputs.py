"""What a user reads and exports of a solid: its words, its files and its pictures."""

import csv
import json
import re
from dataclasses import replace
from itertools import combinations

import meshio
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure

import rfemkit as rf
from helpers.drawn_solids import BANKS, CUBE
from helpers.studies import block, changed, lognormal, monte_carlo, run, section, slope
from rfemkit import plots
from rfemkit.cli import main
from rfemkit.core.outcome import Outcome, Status
from rfemkit.evaluation.model import Model
from rfemkit.results.replay import Replay

METRES = {"units": {"length": "m", "force": "kN"}}
WATER = {"table": [[0, 21], [60, 21]], "unit_weight": 10}
LOAD = {"type": "surcharge", "x": [10, 20], "z": [0, 10], "pressure": 20}
SHORT = slope(10, geometry__length=20, project=METRES, water=WATER, loads=[LOAD])
RANDOM = changed(
    slope(10, geometry__length=20, geometry__ends=["smooth", "fixed"], project=METRES),
    soil={"cohesion": lognormal(28, 0.3)},
    field={"theta": 40},
    method=monte_carlo(5),
)


@pytest.fixture(scope="module")
def result():
    return run(SHORT)


@pytest.fixture(scope="module")
def replay(result):
    return result.replay()


@pytest.fixture(scope="module")
def sampled():
    return run(RANDOM)


def test_a_slide_has_a_volume_and_a_length(result, replay):
    sliding, mesh = replay.outcome.mechanism.slide.elements, replay.mesh
    assert list(result.to_dict()["slide"]) == ["volume", "depth", "length"]
    assert result.slide["volume"] == pytest.approx(mesh.volumes[sliding].sum())
    assert result.slide["length"] == pytest.approx(np.ptp(mesh.corners[sliding, :, 2]))
    text = result.summary(verbose=True)
    assert re.search(r"the body is +a solid of length 20 m, with fixed ends\n", text)
    assert re.search(r"slide at the mean +volume \d+ m³, depth [\d.]+ m, length \d+ m\n", text)


def test_pf_is_for_the_solid_and_nothing_is_called_an_area(sampled, tmp_path):
    text = sampled.summary(verbose=True)
    said = "for sliding anywhere in a solid of length 20 m, with a smooth near end and a fixed far"
    assert said in " ".join(text.split())
    assert (
        sampled.pf > 0 and "sliding volume" in text and "smooth near end" in sampled._repr_html_()
    )
    assert not re.search("plane strain|area", text + json.dumps(sampled.to_dict()))
    sampled.to_csv(tmp_path / "rows.csv")
    rows = list(csv.DictReader((tmp_path / "rows.csv").read_text().splitlines()))
    assert [float(row["slide_volume"]) for row in rows] == list(sampled.outcomes["slide_volume"])


def test_a_check_gives_a_solids_size_and_does_not_solve_a_large_one(monkeypatch):
    pillar = block(geometry__length=1, geometry__element_size=0.5)
    text = pillar.check()
    assert "8 elements (8 bricks), 81 nodes, volume 1, x 0 to 1, y 0 to 1, z 0 to 1" in text
    assert "unknowns, and 0.3 GB" in text and "did not solve" not in text
    monkeypatch.setattr("rfemkit.workflows.dry_run.MOST_CHECKED", 100)
    monkeypatch.delattr(Model, "evaluate")
    assert "did not solve" in pillar.check()


def test_arrays_have_three_coordinates_and_volumes(sampled, tmp_path):
    sampled.arrays([1], mechanisms=True, workers=1, progress=False).to_npz(tmp_path / "one.npz")
    read, replay = np.load(tmp_path / "one.npz"), sampled.replay(1)
    assert read["volume"].sum() == pytest.approx(20 * (60 * 10 + 30 * 10))
    assert np.average(read["z"], weights=read["volume"]) == pytest.approx(10)
    assert (read["node_z"].min(), read["node_z"].max()) == pytest.approx((0, 20))
    assert read["velocity_z"][0] == pytest.approx(replay.outcome.mechanism.velocity[:, 2], abs=1e-3)
    assert read["slide_volume"] == pytest.approx(read["sliding"] @ read["volume"], rel=0.02)
    assert "stress_zx" in read and not {"area", "slide_area"} & set(read)


# The corners between which each of a cell's other nodes lies, in VTK's order.
_MIDDLES = {
    "hexahedron20": "01 12 23 30 45 56 67 74 04 15 26 37",
    "VTK_LAGRANGE_WEDGE": "01 12 20 34 45 53 03 14 25 0143 1254 2035",
    "tetra10": "01 12 20 03 13 23",
}
_AXES = {
    "hexahedron20": ([1, 3, 4], 1),
    "VTK_LAGRANGE_WEDGE": ([1, 2, 3], 2),
    "tetra10": ([1, 2, 3], 6),
}


@pytest.mark.parametrize(
    ("mesh", "volume"), [(BANKS["refined"], 132), (CUBE, 1)], ids=["bank", "cube"]
)
def test_a_vtu_files_cells_are_in_vtks_order_and_fill_the_body(mesh, volume, tmp_path):
    x, y, z = mesh.points.T
    outcome = Outcome(Status.SOLVED, 1.0, fields={"head": x * z + y**2})
    Replay(mesh, {"cohesion": mesh.centroids[:, 0]}, outcome).to_vtu(tmp_path / "one.vtu")
    read, total = meshio.read(tmp_path / "one.vtu"), 0
    x, y, z = read.points.T
    assert read.point_data["head"] == pytest.approx(x * z + y**2)
    for cells, values in zip(read.cells, read.cell_data["cohesion"], strict=True):
        nodes, middles = read.points[cells.data], _MIDDLES[cells.type].split()
        for slot, corners in enumerate(middles, -len(middles)):
            assert np.allclose(nodes[:, slot], nodes[:, list(map(int, corners))].mean(1))
        assert values == pytest.approx(nodes[:, : -len(middles), 0].mean(1))
        ends, share = _AXES[cells.type]
        volumes = np.linalg.det(nodes[:, ends] - nodes[:, :1]) / share
        assert volumes.min() > 0
        total += volumes.sum()
    assert total == pytest.approx(volume)


def drawn(plot, *given, **options):
    plot(given[0], axes := Figure().add_subplot(), *given[1:], **options)
    return axes


def test_a_section_shows_the_elements_that_it_cuts_on_the_whole_bodys_scale(replay):
    centroids = replay.mesh.centroids
    marked = replace(replay, properties={"cohesion": centroids[:, 2]})
    for at in 1, 19:
        (cells,) = drawn(plots.field, marked, view="across", at=at).collections
        z = np.unique(replay.mesh.corners[..., 2])
        middle = (z[z < at].max() + z[z > at].min()) / 2
        assert cells.get_array().data == pytest.approx(middle)
        assert cells.get_clim() == pytest.approx((centroids[:, 2].min(), centroids[:, 2].max()))


def test_the_sections_show_the_water_and_its_pressure(replay):
    across, along = (drawn(plots.mechanism, replay, view=name) for name in ("across", "along"))
    (contours,) = (one for one in across.collections if isinstance(one, ContourSet))
    assert len(contours.levels) >= 2
    for pressure, path in zip(contours.levels, contours.get_paths(), strict=True):
        assert path.vertices[:, 1] == pytest.approx(21 - pressure / 10, abs=0.01)
    for axes in across, along:
        (level,) = (one for one in axes.collections if one.get_label() == " water level")
        assert np.array(level.get_segments())[..., 1] == pytest.approx(21, abs=0.01)
        assert any(line.get_label() == "_slip" for line in axes.lines)


def test_the_plan_is_seen_from_above_with_its_load_crest_and_toe(replay):
    axes = drawn(plots.mechanism, replay, view="plan")
    (load,) = axes.patches
    assert load.get_path().get_extents().extents == pytest.approx([10, 0, 20, 10])
    names = {one.get_text(): one.xy[0] for one in axes.texts}
    assert axes.yaxis_inverted() and (names["crest"], names["toe"]) == pytest.approx((20, 40))


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"view": "plane"}, "view: got 'plane'. Did you mean 'plan'"),
        ({"view": "across", "at": 21}, "at: got 21; the solid's z runs from 0 to 20"),
        ({"at": 5}, 'at: got 5, but it is for "across"'),
        ({"view": "along", "at": "middle"}, "at: "),
    ],
)
def test_a_wrong_view_is_refused_by_name(replay, options, said):
    with pytest.raises(rf.InputError, match=said):
        drawn(plots.mechanism, replay, **options)


def test_a_plane_section_has_no_views():
    with pytest.raises(rf.InputError, match="view: only a solid has views"):
        drawn(
            plots.mechanism, Replay(BANKS["whole"].section, {}, Outcome.no_collapse()), view="plan"
        )


def assert_tidy(figure):
    FigureCanvasAgg(figure).draw()
    boxes = [axes.get_tightbbox() for axes in figure.axes]
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


@pytest.mark.long
def test_no_label_runs_off_the_overview_or_into_another_panel(sampled):
    assert_tidy(sampled.plot())


@pytest.mark.long
@pytest.mark.parametrize("view", ["perspective", "plan", "across", "along"])
def test_every_map_takes_every_view(sampled, view):
    replay = sampled.replay(0)
    bare = replace(replay, outcome=Outcome.no_collapse())
    for plot, given in [
        *((plot, sampled) for plot in (plots.section, plots.influence, plots.sliding)),
        *((plot, one) for plot in (plots.field, plots.mechanism) for one in (replay, bare)),
    ]:
        axes = drawn(plot, given, view=view)
        FigureCanvasAgg(axes.figure).draw()
        assert axes.get_title() and axes.get_aspect() == 1 and axes.lines


NAILS = {"type": "reinforcement", "points": [[30, 15], [15, 10]], "strength": 100, "bond": 30}
FLOW = {"type": "seepage", "unit_weight": 10, "boundaries": [
    {"along": [[0, 0], [0, 20]], "head": 17}, {"along": [[60, 0], [60, 10]], "head": 10},
]}  # fmt: skip
PAD = {"type": "footing", "x": [7, 13], "z": [7, 13], "shape": "circle"}
LEVEL, CLAY = [[0, 0], [20, 0], [20, 8], [0, 8]], {"unit_weight": 0, "cohesion": 50}


@pytest.mark.long
@pytest.mark.parametrize(
    "study",
    [
        RANDOM,
        changed(RANDOM, method="form", field=None),
        changed(SHORT, structures=[NAILS], water=FLOW, soil={"conductivity": 1e-6}),
        changed(
            section(LEVEL, CLAY, 4, loads=[PAD], analysis="bearing_capacity"), geometry__length=20
        ),
        changed(SHORT, loads=[{"type": "seismic", "kh": 0.1}], geometry__length=300),
        changed(SHORT, sweep=[{"keys": ["geometry.length"], "values": [20, 30]}]),
        changed(
            SHORT, design={"key": "materials.soil.cohesion", "between": [10, 80], "at_mean": 1.5}
        ),
        block(geometry__length=1, geometry__height=3, geometry__element_size=0.5),
    ],
    ids=["random", "form", "nails and flow", "round pad", "long", "sweep", "design", "pillar"],
)
def test_a_solids_folder_is_written_opened_and_replayed(study, tmp_path, needs_gmsh):
    found = study.run(1, out=tmp_path, progress=False)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "The body is a solid of length" in page and "plane strain" not in page
    assert len(page) < 5e6 and rf.open_result(tmp_path).to_dict() == found.to_dict()
    files = {"--vtu": tmp_path / "one.vtu", "--plot": tmp_path / "one.svg"}
    assert main(["replay", str(tmp_path), *(f"{key}={path}" for key, path in files.items())]) == 0
    assert meshio.read(files["--vtu"]).point_data["velocity"].shape[1] == 3
    if isinstance(found, rf.Result):
        for figure in filter(None, [found.plot(), found.plot_risk(), study.plot()]):
            assert_tidy(figure)
