"""A section's bars and piles in a solid, where each acts per unit run all along it.

Each is copied to two Gauss points in every slice that it passes through. A copy has unknowns of its
own, and the strength of the length that it stands for.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rfemkit.contracts.member import STRESSES, Member
from rfemkit.contracts.site import Site, Structure
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError
from rfemkit.core.roles import with_defaults
from rfemkit.fem.ground import Values
from rfemkit.fem.links import Links, LinkStrength, Motion, joined_strengths
from rfemkit.mesh.refinement import halved
from rfemkit.mesh.solid import Solid, require_prismatic
from rfemkit.mesh.solid_location import locate

GAUSS = 0.5 + np.array([-1, 1]) / np.sqrt(12)


def section_site(site: Site, halvings: int | None = None) -> Site:
    """A solid's site on its section, by default halved as often as it was. A plane one stays."""
    solid = site.mesh
    if not isinstance(solid, Solid):
        return site
    if solid.section is None:
        message = "a mesh of volumes has no section to place it in. Give a section a length."
        raise InputError(message, code="unsupported")
    times = solid.section_halvings if halvings is None else halvings
    return replace(site, mesh=halved(solid.section, times)[0])


def members_in_solid(structure: Structure, site: Site) -> list[Member]:
    assert isinstance(site.mesh, Solid)
    for key in structure.properties():
        if key.partition(".")[2] in site.materials:
            require_prismatic(site.mesh, key)
    return [MemberRow(one, site.mesh) for one in structure.members(section_site(site))]


class MemberRow(Member):
    """The copies of one member. Each set of links holds the first copy's, then the next's."""

    def __init__(self, member: Member, solid: Solid) -> None:
        self._member = member = with_defaults(member, Member)
        self.line, self.warnings, self.reads_stress = (
            member.line,
            member.warnings,
            member.reads_stress,
        )
        stations = _stations(solid, np.vstack([one.points for one in member.links.values()]))
        self._lengths = np.repeat(np.diff(stations) / 2, 2)
        z = (stations[:-1, None] + np.diff(stations)[:, None] * GAUSS).ravel()
        unknowns = 1 + max(one.unknowns.max() for one in member.links.values())
        self.links = {
            limit: _copied(one, z, unknowns, solid) for limit, one in member.links.items()
        }

    def strength(self, limit: str, values: Values) -> LinkStrength:
        links, copies = self._member.links[limit], len(self._lengths)
        if self.reads_stress:
            stresses = {key: values[key].reshape(copies, -1) for key in STRESSES}
            each = (
                {**values, **{key: own[i] for key, own in stresses.items()}} for i in range(copies)
            )
            strengths = [self._member.strength(limit, own) for own in each]
        else:
            strengths = [self._member.strength(limit, values)] * copies
        whole, lengths = (
            joined_strengths(strengths, [links] * copies),
            np.repeat(self._lengths, len(links)),
        )
        return whole._replace(lower=whole.lower * lengths, upper=whole.upper * lengths)

    def profile(self, forces: Values, strengths: Mapping[str, LinkStrength]) -> Values:
        """That of the copy whose forces, per unit run, are the greatest."""
        per_run = {limit: self._per_run(own) for limit, own in forces.items()}
        copy = int(np.argmax(sum(np.abs(own).sum(1) for own in per_run.values())))
        bounds = {
            limit: LinkStrength(*(self._per_run(np.asarray(bound))[copy] for bound in own[:2]))
            for limit, own in strengths.items()
        }
        return self._member.profile({limit: own[copy] for limit, own in per_run.items()}, bounds)

    def _per_run(self, values: Floats) -> Floats:
        return values.reshape(len(self._lengths), -1) / self._lengths[:, None]


def _stations(solid: Solid, points: Floats) -> Floats:
    """The z at which any element ends that lies over one of these `points` of the section."""
    low, high = solid.corners.min(1), solid.corners.max(1)
    is_met = ((low[:, None, :2] <= points) & (points <= high[:, None, :2])).all(2).any(1)
    ends = np.append([low[is_met, 2], high[is_met, 2]], [0, high[:, 2].max()])
    return np.unique(np.round(ends / solid.size, 9)) * solid.size


def _copied(links: Links, z: Floats, unknowns: int, solid: Solid) -> Links:
    points = np.column_stack([np.tile(links.points, (len(z), 1)), np.repeat(z, len(links))])

    def in_space(motion: Motion) -> Motion:
        by_soil = np.pad(np.broadcast_to(motion.by_soil, (len(links), 2)), [(0, 0), (0, 1)])
        by_unknowns = np.broadcast_to(motion.by_unknowns, links.unknowns.shape)
        return Motion(np.tile(by_soil, (len(z), 1)), np.tile(by_unknowns, (len(z), 1)))

    own = links.unknowns + unknowns * np.arange(len(z))[:, None, None]
    slip = links.slip and in_space(links.slip)
    return Links(
        points, locate(solid, points)[0], np.vstack(list(own)), in_space(links.stretch), slip
    )
