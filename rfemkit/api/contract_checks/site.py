"""The contracts of geometries, materials, water, loads and structures.

All but a geometry are tried on a clay slope, unless the author gives a study. Its base is at y = 0,
and its ground runs through (0, 20), (20, 20), (40, 10) and (60, 10).
"""

from typing import Any

import numpy as np

from rfemkit.api.contract_checks.whole_study import (
    check_gradients,
    check_study,
    demand,
    result_of_trial,
    sent,
    trial_study,
)
from rfemkit.api.study import Study
from rfemkit.contracts.building import build
from rfemkit.contracts.site import Material
from rfemkit.contracts.water import OUTSIDE, Probes
from rfemkit.core.arrays import Floats
from rfemkit.core.roles import with_defaults
from rfemkit.evaluation.study_model import model_of
from rfemkit.fem.cones import Cone
from rfemkit.fem.discretisation import Discretisation
from rfemkit.mesh.plane import Mesh
from rfemkit.mesh.polygons import contains
from rfemkit.mesh.solid import Solid


def check_geometry(geometry: object) -> None:
    """Check that a `geometry` always gives the same mesh, that it is valid, and that it is held."""
    built = sent(build("geometry", geometry))
    mesh, again = built.mesh([]), built.mesh([])
    demand(isinstance(mesh, Mesh | Solid), f"mesh gave {type(mesh).__name__}, not a Mesh")
    same = np.array_equal(mesh.points, again.points) and np.array_equal(mesh.cells, again.cells)
    demand(same, "two meshes differ, so a stored run could not be resumed")
    sizes = mesh.measures
    demand((sizes > 0).all(), f"element {sizes.argmin()} must go round anticlockwise")
    counts = np.bincount(
        np.concatenate([*mesh.regions.values(), np.zeros(0, int)]), None, len(mesh)
    )
    demand(not mesh.regions or (counts == 1).all(), "each element must be in exactly one region")
    demand(mesh.supports, "the mesh has no supports")
    for support in mesh.supports:
        if isinstance(mesh, Solid):
            on_outline = np.isin(support.faces, mesh.boundary)
        else:
            on_outline = np.isin(support.edges[:, 2], mesh.boundary[:, 2])
        demand(on_outline.any() and on_outline.all(), f"{support.name} must be on the boundary")
    soil = {"unit_weight": 20, "cohesion": 20 * mesh.size}
    settings = {"geometry": built, "materials": dict.fromkeys(mesh.regions or ["soil"], soil)}
    result = result_of_trial(trial_study(None, settings))
    demand(result.at_mean, "a strong soil does not stand in it. Check the supports")


def check_material(material: object, study: Study | None = None) -> None:
    """Check a material's cones, that strength reduction divides its strength, and that it solves.

    Parameters
    ----------
    material
        The material, with values that suit a slope 10 m high in kN and m.
    study
        One to try it in, in the place of its first material. By default it is that slope.
    """
    trial = trial_study(study, {})
    name = next(iter(trial.materials))
    trial = trial.with_settings({"materials": {**trial.materials, name: material}})
    if trial.in_situ is None and with_defaults(trial.materials[name], Material).in_situ_values:
        trial = trial.with_settings({"in_situ": {"without": []}})
    built, _, values = model_of(trial).sampler.mean_realisation().ground.layers[0]
    if not with_defaults(built, Material).in_situ_values:
        _check_cones(built, dict(values))
    result = result_of_trial(trial)
    demand(
        0 < (result.at_mean or 0) < np.inf,
        f"the value at its mean is {result.at_mean}. Does `cones` divide by `reduction`?",
    )
    check_study(trial)


def _check_cones(material: Any, values: dict[str, Floats]) -> None:
    whole, halved = material.cones(values, 1.0), material.cones(values, 2.0)
    demand(0 < len(whole) == len(halved), "cones must give the same number, one or more, each time")
    if not isinstance(whole[0], Cone):
        return
    count = len(values["unit_weight"])
    shapes = {np.shape(term) for cone in whole if isinstance(cone, Cone) for term in cone}
    demand(shapes <= {(), (count,)}, "a cone's terms must have one value for each element")
    if material.is_associated() and np.all(np.abs(whole[0].pressure_coefficient) < 1):
        demand(
            np.allclose(_envelope(whole[0]), 2 * _envelope(halved[0]), 1e-3),
            "a reduction of 2 must halve c and tan(phi) of the first cone, and not c cos(phi) or "
            "sin(phi)",
        )


def _envelope(cone: Cone) -> Floats:
    """c and tan(phi), from c cos(phi) and -sin(phi)."""
    intercept, coefficient = np.broadcast_arrays(*cone)
    return np.array([intercept, -coefficient]) / np.sqrt(1 - coefficient**2)


def check_water(water: object, study: Study | None = None) -> None:
    """Check that water gives each probe its own finite pressure, and that any gradient is right.

    Parameters
    ----------
    water
        The water. The default slope is 60 m long, with its toe at y = 10 and its crest at y = 20.
    study
        One to try it in, in the place of that slope.
    """
    trial = trial_study(study, {"water": water})
    sampler = model_of(trial).sampler
    site, mean, mesh = sampler.site, sampler.mean_realisation(), sampler.site.mesh
    assert site.water is not None
    prepared = sent(site.water).prepare_pressure(site)
    soil = {name: mean.ground.values(name) for name in prepared.soil_properties}
    pressure = prepared.solve(soil, mean.water or {})
    outside = mesh.points[mesh.top[:, 2]]
    points = np.vstack([mesh.centroids, outside])
    elements = np.append(np.arange(len(mesh)), np.full(len(outside), OUTSIDE))
    found = pressure(Probes(points, elements))
    demand(np.shape(found) == (len(points),), f"it gave the shape {np.shape(found)}, not (probe,)")
    demand(np.isfinite(found).all(), "the pressure must be finite")
    demand(found.max() > 0 or found.min() >= 0, "no pressure is above 0. Compression is positive")
    demand(found[len(mesh) :].min() >= 0, "free water on the ground cannot pull: give 0 or more")
    demand(
        np.allclose(pressure(Probes(points[::-3], elements[::-3])), found[::-3]),
        "a probe's pressure depends on the other probes",
    )
    check_study(trial)
    check_gradients(trial)


def check_load(load: object, study: Study | None = None) -> None:
    """Check that a load acts, and that its total force does not depend on the mesh.

    Parameters
    ----------
    load
        The load. The default slope is 60 m long, with its crest at y = 20 from x = 0 to 20.
    study
        One to try it in, as its only load. Its geometry needs an `element_size`.
    """
    trial = trial_study(study, {"loads": [load]})
    size = getattr(trial.geometry, "element_size", None)
    coarse = _total_force(trial)
    fine = _total_force(trial.with_settings({"geometry.element_size": size / 2} if size else {}))
    demand(coarse.any(), "it gives neither a force nor an acceleration")
    demand(
        np.allclose(coarse, fine, 0, 0.01 * np.abs(coarse).max()),
        f"its total force is {coarse[:2]} on one mesh, and {fine[:2]} with elements of half the "
        "size",
    )
    check_study(trial)


def _total_force(study: Study) -> Floats:
    """The force in x and y, and then the acceleration."""
    sampler = model_of(study).sampler
    (load,), (values,) = sampler.site.loads, sampler.mean_realisation().loads
    body = Discretisation(sampler.site.mesh)
    force = load.force(body, values)
    demand(np.shape(force) == (body.size,), "force must give a vector of length body.size")
    totals = np.append(body.nodal(force).sum(0), load.acceleration(values))
    demand(len(totals) == 4 and np.isfinite(totals).all(), "its forces must be finite (x, y) pairs")
    return totals


def check_structure(structure: object, study: Study | None = None) -> None:
    """Check that a structure's links lie in their elements, can be slack, and weaken nothing.

    Parameters
    ----------
    structure
        The structure. The default slope's face runs from (20, 20) down to (40, 10).
    study
        One to try it in, as its only structure.
    """
    trial = trial_study(study, {"structures": [structure]})
    site = model_of(trial).site
    members = sent(site.structures[0]).members(site)
    demand(len(members), "it has no members")
    for links in (links for member in members for links in member.links.values()):
        for point, element in zip(links.points, links.elements, strict=True):
            inside = contains(site.mesh.polygons[[element]], point[None])[0]
            demand(inside, f"the link at {point} is not in its element, {element}")
    held, bare = result_of_trial(trial), result_of_trial(trial.with_settings({"structures": None}))
    gain = ((held.at_mean or 0) - (bare.at_mean or 0)) * (1 if held.fails_below else -1)
    demand(
        gain >= -0.005 * (bare.at_mean or 0),
        f"it takes the value from {bare.at_mean} to {held.at_mean}. Each link's bounds must allow "
        "0",
    )
    for member in held.members:
        profile = member["profile"]
        demand(
            list(profile)[:1] == ["distance"] and len(profile) > 1,
            "profile must give the distance, and then a force",
        )
        demand(len({*map(len, profile.values())}) == 1, "profile must give arrays of one length")
    check_study(trial)
