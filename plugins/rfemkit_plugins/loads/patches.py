"""A patch of a solid's ground: a rectangle or a circle in plan."""

from weakref import WeakKeyDictionary

import numpy as np

from rfemkit.experimental import FACES, Solid, SolidDiscretisation, square_rule
from rfemkit.plugin import Bools, Floats, InputError, Ints

Span = tuple[float, float]
PARTS = 8  # along each side of a face, to find how much of it a load covers
ACROSS = 2  # the fewest faces across a load on a mesh of volumes that does not follow its outline
MISFIT = 0.005  # of a footing's area

_KNOWN: WeakKeyDictionary[SolidDiscretisation, dict[object, Floats]] = WeakKeyDictionary()


def plan_area(mesh: Solid, faces: Ints) -> float:
    square, weights = square_rule(1)
    return float((mesh.on_faces(faces, square).normals[..., 1] @ weights).sum())


def _box(mesh: Solid, x: Span, z: Span | None) -> tuple[Floats, Floats]:
    """Its least x and z, and its greatest."""
    low, high = np.sort([x, z or (mesh.points[:, 2].min(), mesh.points[:, 2].max())]).T
    return low, high


def covered_faces(mesh: Solid, x: Span, z: Span | None, is_round: bool) -> Ints:
    """The faces under a footing, which must fill it and no more."""
    low, high = _box(mesh, x, z)

    def reach(nodes: Ints) -> Floats:
        places = (2 * mesh.points[nodes][..., ::2] - low - high) / (high - low)
        return np.asarray(np.linalg.norm(places, 2 if is_round else np.inf, axis=-1))

    faces = mesh.top[reach(mesh.face_corners[mesh.top]).max(1) < 1 + MISFIT]
    wanted, found = np.prod(high - low) * (np.pi / 4 if is_round else 1), plan_area(mesh, faces)
    if abs(found - wanted) > MISFIT * wanted:
        raise InputError(
            f"the faces of the ground that lie wholly under it cover {found:.4g} of its area of "
            f"{wanted:.4g}. Keep it on the ground, and put edges of the mesh along its own. A "
            "section with a length does that, unless it is a slope or a block with refine = false. "
            "In a mesh of volumes, draw it as a surface of the ground.",
            "x",
        )
    return faces


def unit_forces(body: SolidDiscretisation, x: Span, z: Span | None) -> Floats:
    """The force vectors of a unit load per plan area on a rectangle, along x and along y."""
    known = _KNOWN.setdefault(body, {})
    if (x, z) not in known:
        if len(known) > 32:  # a random parameter may move it in every draw
            known.clear()
        nodes, areas = _nodal_areas(body.mesh, x, z)
        known[x, z] = np.array(
            [body.nodal_force(nodes, areas[..., None] * way) for way in np.eye(3)[:2]]
        )
    return known[x, z]


def _faces_under(mesh: Solid, low: Floats, high: Floats) -> tuple[Ints, Bools]:
    """The faces of the ground that a rectangle covers in part, and whether its outline cuts each.

    A mesh of volumes was made without the load, so its faces may be too large to feel it.
    """
    corners, close = mesh.points[mesh.face_corners[mesh.top]][..., ::2], 1e-6 * (high - low)
    least, most = corners.min(1), corners.max(1)
    is_under = ((most > low + close) & (least < high - close)).all(1)
    is_cut = ((least < low - close) | (most > high + close))[is_under]
    is_large = (most - least)[is_under] > (high - low) / ACROSS
    if mesh.section is None and (is_cut & is_large).any():
        raise InputError(
            f"its outline cuts through faces of the mesh that are over 1/{ACROSS} of its width. "
            "Draw it as a surface of the ground, so that edges of the mesh follow its outline.",
            "x",
            code="unsupported",
        )
    return mesh.top[is_under], is_cut.any(1)


def _nodal_areas(mesh: Solid, x: Span, z: Span | None) -> tuple[Ints, Floats]:
    """Each small part of a face counts by the share of its bounding box that is under the load."""
    low, high = _box(mesh, x, z)
    faces, is_cut = _faces_under(mesh, low, high)
    square, weights = square_rule(PARTS)
    on = mesh.on_faces(faces, square)
    points = on.points[..., ::2].reshape(len(faces), PARTS, 2, PARTS, 2, 2)
    centres = points.mean((2, 4), keepdims=True)
    halves = np.sqrt(3) * np.abs(points - centres).max((2, 4), keepdims=True)
    under = np.minimum(centres + halves, high) - np.maximum(centres - halves, low)
    shares = np.broadcast_to(np.maximum(under / (2 * halves), 0).prod(-1), points.shape[:-1])
    shares = np.where(is_cut[:, None], shares.reshape(len(faces), len(square)), 1)
    areas = shares * on.normals[..., 1] * weights
    found, wanted = areas.sum(), np.prod(high - low)
    if z is None and mesh.section is None and found > 0:  # a volume need not be a rectangle in plan
        reach = np.clip(mesh.points[mesh.face_corners[faces], 0], low[0], high[0])
        wanted = found * (high[0] - low[0]) / np.ptp(reach)
    if abs(found - wanted) > 0.05 * wanted:
        raise InputError(
            f"got {list(x)}, but only {found:.4g} of the load's area of {wanted:.4g} is free "
            "ground. Keep the load on it.",
            "x",
        )
    return mesh.cells[faces // FACES], (areas[:, None] @ on.shapes)[:, 0] * wanted / found
