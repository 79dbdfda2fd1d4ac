"""What meshes of volumes give, against closed forms, extruded sections and published values."""

import numpy as np
import pytest
import skfem

import rfemkit as rf
from helpers.studies import CLASSICAL, EXAMPLES, factor, run
from helpers.volumes import (
    CLAY,
    HELD,
    PAD,
    SLOPE,
    VOLUMES,
    as_meshio,
    box,
    geo_file,
    study_of,
    turned,
)
from rfemkit.experimental import SolidDiscretisation, held_axes
from rfemkit_plugins import ImportedMesh
from rfemkit_plugins.loads.patches import unit_forces

IN_A_BOX = {"base": "fixed", **dict.fromkeys(["left", "right", "near", "far"], "roller")}
REFINED = {"type": "deterministic"}
long = pytest.mark.long


@pytest.mark.parametrize("seed", range(3))
def test_tetrahedra_keep_many_motions_that_change_no_volume(seed):
    """Each has four conditions on its volume. With ten nodes, they would leave almost none."""
    supports = dict.fromkeys(IN_A_BOX, "fixed")
    source = box(counts=(2, 2, 2), jitter=0.25, seed=seed)
    mesh = ImportedMesh(source=source, supports=supports).mesh()
    body, free = SolidDiscretisation(mesh), ~held_axes(mesh)[1][:-1]
    swelling = np.array([body.swelling(one) for one in np.eye(body.size)])
    motions = body.unknowns - np.linalg.matrix_rank(swelling)
    assert motions == free.sum() - 4 * len(mesh) > free.sum() / 2


def sloping(points):
    """The box, with its ground falling along both x and z."""
    x, y, z = points.T
    return np.column_stack([x, y * (1 - 0.2 * x - 0.1 * z), z])


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=long) for seed in range(1, 8))])
def test_turning_a_mesh_in_plan_and_moving_it_changes_nothing(seed):
    random = np.random.default_rng(seed)
    angle, shift = random.uniform(0, 360), random.uniform(0, 1, 3) * [5e5, 500, 7e6]
    soil = {"unit_weight": 20, "cohesion": 3, "friction_angle": 20 * (seed % 2)}
    supports = IN_A_BOX | {"base": "roller" if seed % 3 else "fixed"}
    source = box(jitter=0.2, seed=seed)
    first, second = (
        factor(study_of({"source": as_meshio(source, move), "supports": supports, "up": "y"}, soil))
        for move in (sloping, lambda points: turned(sloping(points), angle) + shift)
    )
    assert second == pytest.approx(first, rel=1e-3)


def pressed(counts, x, z):
    """The force of a unit pressure on a box of tetrahedra, and its moments about the origin."""
    mesh = ImportedMesh(source=box(counts=counts), supports=IN_A_BOX).mesh()
    body = SolidDiscretisation(mesh)
    forces = body.nodal(unit_forces(body, x, z)[1])[:, 1]
    return [forces.sum(), *(forces @ mesh.points[:, ::2]), forces @ mesh.points[:, 0] ** 2]


def test_a_surcharge_whose_outline_the_mesh_follows_is_exact():
    assert pressed((3, 1, 2), (1, 2), (0, 1)) == pytest.approx([1, 1.5, 0.5, 7 / 3])
    assert pressed((3, 1, 2), (1, 3), None) == pytest.approx([4, 8, 4, 52 / 3])


def test_a_surcharge_may_cut_through_small_faces_only():
    expected = [1.43, 1.43 * 1.35, 1.43 * 0.85, 1.1 * (2**3 - 0.7**3) / 3]
    assert pressed((6, 1, 4), (0.7, 2), (0.3, 1.4)) == pytest.approx(expected, rel=0.01)
    with pytest.raises(rf.InputError, match="Draw it as a surface of the ground"):
        pressed((3, 1, 2), (0.7, 2), (0.3, 1.4))
    with pytest.raises(rf.InputError, match="Keep the load on it"):
        pressed((3, 1, 2), (2, 5), None)


def test_a_footing_that_the_mesh_does_not_follow_is_refused():
    footing = {"type": "footing", "x": [0.7, 2], "z": [0.3, 1.4]}
    study = study_of(
        {"source": box(), "supports": IN_A_BOX}, loads=[footing], analysis="bearing_capacity"
    )
    with pytest.raises(rf.InputError, match="draw it as a surface of the ground"):
        run(study)


@long
def test_tetrahedra_converge_to_the_bricks_answer_in_clay():
    """A rough square pad, of which this is a quarter. Other elements give 5.91, within bounds."""
    footing = {"type": "footing", "x": [0, 1], "z": [0, 1], "rough": True, "free": False}
    tetrahedra, bricks = (
        run(
            study_of(
                {"source": box(kind, counts, (3, 1.5, 3)), "supports": IN_A_BOX},
                {"unit_weight": 0, "cohesion": 1},
                loads=[footing],
                analysis="bearing_capacity",
                method=REFINED,
            )
        )
        for kind, counts in ((skfem.MeshTet, (6, 3, 6)), (skfem.MeshHex, (6, 3, 6)))
    )
    assert tetrahedra.at_mean == pytest.approx(bricks.at_mean, rel=0.02)
    assert 5.523 < tetrahedra.at_mean < 6.221  # Salgado, Lyamin, Sloan and Yu (2004)


@long
def test_a_rough_round_pad_on_clay(tmp_path, needs_gmsh):
    """Eason and Shield's exact 6.05 su."""
    footing = {"type": "footing", "x": [-1, 1], "z": [-1, 1], "shape": "circle", "rough": True}
    result = run(
        study_of(
            {"file": geo_file(tmp_path, PAD), "supports": {"outside": "fixed"}},
            {"unit_weight": 0, "cohesion": 1},
            loads=[footing],
            analysis="bearing_capacity",
            method=REFINED,
        )
    )
    low, high = result.at_mean_interval
    assert low < 6.05 < high and result.at_mean == pytest.approx(6.05, rel=0.03)


@long
@pytest.mark.parametrize(
    "more",
    [
        {},
        {"water": {"table": [[0, 12], [30, 8], [60, 8]], "unit_weight": 9.81}},
        {"loads": [{"type": "seismic", "kh": 0.15}]},
        {"loads": [{"type": "surcharge", "x": [0, 20], "pressure": 60}]},
    ],
    ids=["dry", "pond", "earthquake", "surcharge"],
)
def test_tetrahedra_between_rollers_give_the_plane_answer(tmp_path, needs_gmsh, more):
    soil = {"unit_weight": 20, "cohesion": 15, "friction_angle": 20}
    file = geo_file(tmp_path, SLOPE.replace("{0, 0, 20}", "{0, 0, 2}").replace("h = 8", "h = 2"))
    geometry = {"file": file, "supports": HELD | {"ends": "roller"}}
    section = {"type": "layers", "ground": [[0, 15], [20, 15], [40, 5], [60, 5]], "base": 0}
    plane = rf.Study(
        geometry=section | {"layers": [{"material": "soil"}]},
        materials={"soil": soil},
        analysis="strength_reduction",
        **CLASSICAL | more | {"method": REFINED},
    )
    ratio = factor(study_of(geometry, soil, VOLUMES, **more)) / factor(plane)
    assert 1 < ratio < 1.04


@long
def test_a_script_that_is_turned_in_plan_gives_the_same_answer(tmp_path, needs_gmsh):
    """Between rough ends, bricks converge to 1.685."""
    turn = "Rotate {{0, 1, 0}, {0, 0, 0}, 0.65} { Surface{1, 2}; }\nlow[] ="
    text = SLOPE.replace("low[] =", turn).replace(
        "{0, 0, 20}", "{20 * Sin(0.65), 0, 20 * Cos(0.65)}"
    )
    for script in SLOPE, text:
        geometry = {"file": geo_file(tmp_path, script), "supports": HELD, "up": "y"}
        result = run(study_of(geometry, CLAY, VOLUMES, method=REFINED))
        low, high = result.at_mean_interval
        assert low < 1.685 < high and result.at_mean == pytest.approx(1.685, rel=0.03)


@long
def test_the_layered_convex_corner(needs_gmsh):
    """The published factor is 1, on meshes that were not extrapolated: take it as 0.985 to 1.02."""
    result = run(rf.load(EXAMPLES / "corner.toml"))
    low, high = result.at_mean_interval
    assert low < 1.02 and high > 0.985 and result.at_mean == pytest.approx(1, rel=0.04)
