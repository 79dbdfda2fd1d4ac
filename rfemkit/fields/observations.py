"""Measurements as noisy values of a property's underlying Gaussian field."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rfemkit.contracts.randomness import Distribution
from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.core.errors import InputError
from rfemkit.core.notices import Notice
from rfemkit.fields.trends import unit_mean
from rfemkit.mesh.ground_level import ground_over
from rfemkit.mesh.plane import Mesh
from rfemkit.mesh.polygons import contains
from rfemkit.mesh.solid import Solid
from rfemkit.mesh.solid_location import locate
from rfemkit.site_data.measurements import readings_of
from rfemkit.site_data.positions import listed
from rfemkit.site_data.readings import Readings, thin
from rfemkit.study.property import Property

MAX_POINTS = 1500  # for one property
GROUND_MISMATCH = 0.05  # of the section's height
FARTHEST = 8.0  # standard deviations


@dataclass(frozen=True, eq=False)
class Observations:
    points: Floats  # (reading, dim)
    offsets: Floats  # from a plane section; in a solid, the points have a z instead
    gaussians: Floats
    noise: Floats  # its standard deviation, in units of the field's
    note: str


def observe(
    given: Property, mesh: Mesh, elements: Ints, valid_range: tuple[float, float]
) -> Observations:
    measurements = given.measurements
    assert measurements is not None
    if measurements.relative_error is None:
        message = "missing. Give the noise's cov: `rfemkit fit` estimates it."
        raise InputError(message, "relative_error", code="missing_key")
    read = readings_of(measurements)
    points, inside = placed_in(read, mesh, elements)
    if not inside.any() or (not inside.all() and measurements.outside == "refuse"):
        remedy = ', or leave them out with outside = "skip"' if inside.any() else ""
        raise InputError(
            f"{read.only(~inside).named()} lie outside this material. Check the "
            f"coordinates{remedy}."
        )
    used = inside & is_clear(points, mesh, elements, measurements.margin)
    read, points = read.only(used), points[used]
    table = np.column_stack([points[:, :2], read.table[:, 2]])
    distribution = given.distribution
    profile: Floats = np.ones(len(read))
    if given.trend:
        profile = given.trend.means(distribution.moments()[0], mesh, points)
        distribution = unit_mean(distribution)
    low, high = np.clip(
        distribution.from_normal(np.array([-FARTHEST, FARTHEST]))[:, None] * profile, *valid_range
    )
    possible = (table[:, 2] >= low) & (table[:, 2] <= high) & (low < high)
    if not possible.all():
        first = possible.argmin()
        raise InputError(
            f"{read.only(~possible).named()} cannot come from this property, which stays between "
            f"{low[first]:.3g} and {high[first]:.3g} there. Check the units and the "
            "distribution. Leave gaps empty, or leave such values out with valid = [low, high]."
        )
    kept = thin(table, MAX_POINTS, offsets=read.offsets)
    gaussians = to_normal(distribution, table[kept, 2] / profile[kept])
    note = f"conditioned on {len(kept)} readings"
    note += f", thinned evenly from {len(table)}" if len(kept) < len(table) else ""
    note += f"; {(~inside).sum()} outside the material were skipped" if not inside.all() else ""
    if (near := (inside & ~used).sum()) > 0:
        note += f"; {near} near another material were skipped"
    offsets = read.offsets * (mesh.dim == 2)
    if mesh.dim == 3:
        note += f"; they lie at z = {points[:, 2].min():.4g} to {points[:, 2].max():.4g}"
    elif offsets.any():
        apart = np.abs(offsets)
        note += f"; they lie {apart.min():.3g} to {apart.max():.3g} off the section"
    noise = measurements.relative_error * value_over_slope(distribution, gaussians)
    return Observations(points[kept], offsets[kept], gaussians, noise, note)


def placed_in(read: Readings, mesh: Mesh | Solid, elements: Ints) -> tuple[Floats, Bools]:
    """Each reading's x and elevation, and in a solid its z; and whether it is in these elements."""
    read.check_placed()
    points = read.table[:, :2].copy()
    if mesh.dim == 3:
        points = np.column_stack([points, read.z()])
    if read.by_depth:
        points[:, 1] = ground_over(mesh, points) - points[:, 1]
    return points, lie_in(mesh, elements, points)


def lie_in(mesh: Mesh | Solid, elements: Ints, points: Floats) -> Bools:
    """Whether each point is in these elements. An extruded material runs on past the ends."""
    if not isinstance(mesh, Solid):
        return contains(mesh.polygons[elements], points)
    if mesh.section and not mesh.refinement:
        return lie_in(mesh.section, np.unique(elements % len(mesh.section)), points[:, :2])
    inside = np.asarray(np.isfinite(points).all(1))
    if inside.any():
        inside[inside] = locate(mesh, points[inside], elements)[1] < 1e-3
    return inside


def misplaced_soundings(read: Readings, mesh: Mesh | Solid) -> list[Notice]:
    """A line that runs backwards, or another datum, shows in the soundings' ground levels."""
    if mesh.dim == 2:
        return _off_the_ground(read.grounds, np.zeros(len(read.grounds)), mesh)
    z, (near, far) = read.z(), np.sort(mesh.points[:, 2])[[0, -1]]
    z_of = {
        name: z[own][0] for i, name in enumerate(read.names) if (own := read.soundings == i).any()
    }
    grounds = [one for one in read.grounds if one[0] in z_of]
    found = _off_the_ground(grounds, np.array([z_of[name] for name, _, _ in grounds]), mesh)
    if ((z < near) | (z > far)).all():
        text = (
            f"Every sounding lies beyond the solid's ends, at z = {z.min():.4g} to {z.max():.4g}, "
            f"where the solid runs from {near:.4g} to {far:.4g}."
        )
        remedy = "Unless that is so, check section_z and the side that the offsets count towards."
        found.append(Notice("misplaced_soundings", text, remedy))
    return found


def _off_the_ground(
    grounds: Sequence[tuple[str, float, float]], z: Floats, mesh: Mesh | Solid
) -> list[Notice]:
    if not grounds:
        return []
    levels = ground_over(mesh, np.column_stack([[x for _, x, _ in grounds], 0 * z, z]))
    allowed = GROUND_MISMATCH * np.ptp(mesh.points[:, 1])
    found = [
        f"{name} starts at level {own:.2f} where the section's ground is {level:.2f}"
        if np.isfinite(level)
        else f"{name} is beyond the section, at x = {x:.6g}"
        for (name, x, own), level in zip(grounds, levels.tolist(), strict=True)
        if abs(own - level) > allowed
    ]
    if not found:
        return []
    text = f"Some soundings do not start on the section's ground: {listed(found, 3)}."
    remedy = (
        "Unless they lie elsewhere, or the ground has changed since, check the datum, and the "
        "line's direction and chainage."
    )
    return [Notice("misplaced_soundings", text, remedy)]


def is_clear(points: Floats, mesh: Mesh | Solid, elements: Ints, margin: float | None) -> Bools:
    """Whether each point has no other material within the margin, above or below it."""
    others, clear = np.delete(np.arange(len(mesh)), elements), np.ones(len(points), bool)
    for shift in margin * np.array([-1, -0.5, 0.5, 1]) if margin and len(others) else ():
        clear &= ~lie_in(mesh, others, points + shift * np.eye(mesh.dim)[1])
    if margin and not lie_in(mesh, elements, points[clear]).any():
        raise InputError(f"got {margin:g}, which leaves no reading. Give less.", "margin")
    return clear


def to_normal(distribution: Distribution, values: Floats) -> Floats:
    """The inverse of `from_normal`, by bisection."""
    low, high = np.full(len(values), -FARTHEST), np.full(len(values), FARTHEST)
    for _ in range(50):
        middle = (low + high) / 2
        under = distribution.from_normal(middle) < values
        low, high = np.where(under, middle, low), np.where(under, high, middle)
    return middle


def value_over_slope(distribution: Distribution, gaussians: Floats) -> Floats:
    """A relative error of 1 in Gaussian units, to first order. For a lognormal it is 1 / s."""
    behind, here, ahead = (distribution.from_normal(gaussians + step) for step in (-1e-3, 0, 1e-3))
    return np.abs(here) * 2e-3 / np.maximum(ahead - behind, 1e-30)
