"""A result's versions and digest of inputs, and whether it agrees with what is computed now."""

import hashlib
import math
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import PackageNotFoundError, version

import numpy as np

from rfemkit.contracts.limit_state import Draw
from rfemkit.contracts.registry import installed
from rfemkit.core.outcome import Outcome, Status
from rfemkit.core.parts import Part
from rfemkit.core.process import one_thread
from rfemkit.core.roles import Role, with_defaults
from rfemkit.core.strict_json import Json, digest
from rfemkit.evaluation.model import Model
from rfemkit.fields.sampler import Sampler
from rfemkit.mesh.plane import Mesh
from rfemkit.mesh.solid import FaceSupport
from rfemkit.study.settings import parts_of
from rfemkit.study.supplied import PositionFunction

LIBRARIES = "numpy", "scipy", "numba", "scikit-fem"
VERDICTS = Status.ABOVE, Status.BELOW
# The mesh and the readings stand for their files, so that moving a study changes nothing.
_PATHS = "file", "source", "positions"


def installed_versions(names: Iterable[str]) -> dict[str, str]:
    found = {}
    for name in names:
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            found[name] = "unknown"
    return found


def package_versions(study: Part) -> dict[str, str]:
    """The versions of rfemkit, and of each package whose plugins the study uses."""
    kinds = {type(part) for part in parts_of(study)}
    used = {offer.package for offer in installed().offers if offer.kind in kinds and offer.package}
    return installed_versions(sorted({"rfemkit", *used}))


def environment(study: Part) -> dict[str, str]:
    """Those versions, with the numerical libraries' and any in a part's `libraries`."""
    named = [n for part in parts_of(study) for n in with_defaults(part, Role).libraries]
    return package_versions(study) | installed_versions([*LIBRARIES, *named])


def agrees(recorded: Outcome, again: Outcome, threshold: float | None) -> bool:
    """To within the solver's resolution. Where nothing was resolved, anything agrees."""
    allowed = 2 * max(recorded.resolution, again.resolution)
    if recorded.status in VERDICTS and threshold is not None:
        tied = abs(again.value - threshold) <= allowed
        return tied or again.is_below(threshold) == recorded.is_below(threshold)
    if math.isnan(recorded.value):
        return True
    return math.isclose(recorded.value, again.value, rel_tol=1e-6, abs_tol=allowed)


def in_words(outcome: Outcome) -> str:
    if outcome.status in VERDICTS:
        return f"{outcome.status} the threshold"
    if math.isnan(outcome.value):
        return f"no value ({outcome.reason or outcome.status})"
    return f"{outcome.value:.6g}"


def spot_checks(outcomes: Sequence[Outcome]) -> list[int]:
    """The places of a few outcomes that a different model would hardly reproduce by chance."""
    valued = [i for i, one in enumerate(outcomes) if 0 < abs(one.value) < math.inf]
    if valued:
        return valued[:3]
    by_status: dict[Status, list[int]] = {}
    for index, outcome in enumerate(outcomes):
        by_status.setdefault(outcome.status, []).append(index)
    return [index for places in by_status.values() for index in places[:8]]


def draw_fingerprint(model: Model) -> list[float] | None:
    """A few values of each field in one realisation. None if a plugin cannot draw it."""
    try:
        with one_thread():
            fields = model.sampler.gaussians(Draw(0, 0))
    except Exception:
        return None
    return [float(field[i]) for field in fields for i in (0, len(field) // 2, -1)]


def same_draws(recorded: Sequence[float] | None, model: Model) -> bool:
    now = draw_fingerprint(model)
    if recorded is None or now is None:
        return True
    return len(now) == len(recorded) and bool(np.allclose(now, recorded, 0, 1e-3, equal_nan=True))


def changed_versions(then: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    return [
        f"{name} {old} (now {now[name]})" for name, old in then.items() if now.get(name, old) != old
    ]


def likely_cause(then: Mapping[str, str], now: Mapping[str, str]) -> str:
    """Sentences that name what differs between two environments, and the remedy."""
    if changed := changed_versions(then, now):
        return f"It was computed with {', '.join(changed)}. Install what it was computed with."
    return "The versions are the same, so look for a plugin whose code changed or is not seeded."


def input_digest(study: Mapping[str, Json], sampler: Sampler) -> str:
    """Of a study's tables with their defaults, its mesh, and the values of its functions."""
    mesh = mesh_signature(sampler.site.mesh)
    return digest([what_counts(study), *mesh, function_digest(sampler)])


def mesh_signature(mesh: Mesh) -> list[object]:
    """JSON values that are equal for two meshes only if they are the same, to within rounding."""
    points = np.rint((mesh.points - mesh.points.min(0)) / mesh.size * 1e6).astype("<i8")
    held = [one.faces if isinstance(one, FaceSupport) else one.edges for one in mesh.supports]
    arrays = [points, mesh.cells, *mesh.regions.values(), *held]
    joined = hashlib.sha256(b"".join(np.asarray(one, "<i8").tobytes() for one in arrays))
    extent = [f"{value:.9g}" for value in (*mesh.points.min(0), mesh.size)]
    names = [list(mesh.regions), [one.kind for one in mesh.supports]]
    return [joined.hexdigest(), extent, names]


def what_counts(study: Mapping[str, Json]) -> list[Json]:
    """The tables without the title block, and without the paths of the mesh and the readings."""
    return [[key, _without_paths(one, key)] for key, one in study.items() if key != "project"]


def _without_paths(table: Json, name: str) -> Json:
    if not isinstance(table, Mapping):
        return table
    left_out = _PATHS if name in ("geometry", "measurements") else ()
    return {k: _without_paths(one, k) for k, one in table.items() if k not in left_out}


def function_digest(sampler: Sampler) -> str:
    """Of the element values that functions of position gave. It is empty if there are none."""
    values = [
        [f"{value:.6g}" for value in sampler.means[place][key]]
        for place, group in sampler.groups.items()
        for key, given in group.part.properties().items()
        if isinstance(given, PositionFunction)
    ]
    return digest(values) if values else ""
