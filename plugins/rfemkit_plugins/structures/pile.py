"""A row of piles, or a sheet wall."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from rfemkit.fem import Links, LinkStrength, Motion, Values
from rfemkit.plugin import Floats, InputError, Notice, Positive, Site
from rfemkit.roles import Member
from rfemkit_plugins.arguments import OneNumber, Point
from rfemkit_plugins.structures.base import BaseStructure, Resistance
from rfemkit_plugins.structures.placement import stations_along

STATIONS_PER_ELEMENT, FEWEST_STATIONS = 2.0, 60
NEVER_REACHED = 6.0  # times moment / the stations' spacing; equilibrium allows at most 4


class Pile(BaseStructure):
    """A row of piles along the run, or with no `spacing`, a sheet wall. It resists by bending.

    It may lie anywhere in the mesh. Each property is one number, and may be random.

    Parameters
    ----------
    points
        The (x, y) of its head, and of its toe.
    moment
        The bending moment at which it yields: that of one pile, or of a unit run of wall.
    spacing, diameter
        For a row, the distance between the piles' centres, and their width.
    limiting_pressure
        For a row, the pressure on a pile's width at which the soil flows round it. In clay it is
        about 9 su, and 3 to 4 su in a shallow sliding layer.
    pressure_ratio
        Adds this multiple of the effective vertical stress to it. In sand it is about 3 Kp, but
        nearer Kp in a sliding layer, for piles three widths apart.
    pressure_by_material
        The whole limiting pressure in particular materials, by their names.
    head
        "unrotated" stops the head turning, as a stiff cap does. "propped" stops it moving sideways.

    Its other keys, `reduced` and `correlations`, are described on `BaseStructure`.

    Examples
    --------
    >>> row = Pile(
    ...     points=[(17, 5), (17, -8)], spacing=2.4, diameter=0.8, moment=900, limiting_pressure=350
    ... )
    """

    resistance_keys = "limiting_pressure", "pressure_ratio", "pressure_by_material"

    points: tuple[Point, Point]
    moment: OneNumber
    spacing: Positive | None = None
    diameter: Positive | None = None
    limiting_pressure: OneNumber | None = None
    pressure_ratio: OneNumber | None = None
    pressure_by_material: dict[str, OneNumber] | None = None
    head: Literal["free", "unrotated", "propped"] = "free"

    def check_arguments(self) -> None:
        super().check_arguments()
        self.refuse_zero(["moment"], "the pile")
        given = {
            "spacing": self.spacing,
            "diameter": self.diameter,
            "limiting_pressure": self.limits_resistance,
        }
        if any(given.values()) and (missing := [key for key in given if not given[key]]):
            raise InputError(
                "missing; a row of piles needs its spacing, diameter and limiting pressure, so "
                "that soil can flow between them. For a sheet wall, give none of the three.",
                missing[0],
                code="missing_key",
            )
        if self.spacing and self.diameter:
            self.refuse_zero(self.resistance_names(), "the row")
            if self.diameter > self.spacing:
                message = f"got {self.diameter:g}, which is over the spacing of {self.spacing:g}."
                raise InputError(f"{message} Give less, in the section's units.", "diameter")

    def assumptions(self) -> list[Notice]:
        bends = "it is ductile in bending, never fails in shear, and carries no axial load."
        leaks = "it does not stop water. In a seepage, give that a cut-off along the same line."
        found = [self.ductility(bends), Notice("permeable_pile", leaks)]
        if self.spacing is None:
            text = "with no spacing it is a wall, which no soil passes."
            found.append(Notice("sheet_wall", text))
        return found

    def members(self, site: Site) -> list["Beam"]:
        return [Beam(self, site)]


class Beam(Member):
    """A pile in the mesh. Its unknowns are its transverse velocities, to the right or upward.

    bending:    |moment| <= capacity, on the change of slope at a station
    soil_flow:  |force| <= pressure x diameter x length, on the pile's velocity less the soil's

    A bending link's force is the moment over the stations' spacing there.
    """

    def __init__(self, part: Pile, site: Site) -> None:
        self._part, self.line = part, np.array(part.points)
        stations = stations_along(site.mesh, self.line, STATIONS_PER_ELEMENT, FEWEST_STATIONS)
        self._pressure = Resistance(part, site, stations, 0.0)
        self.reads_stress, self._distances = self._pressure.reads_stress, stations.distances
        across = stations.directions[0, ::-1] * [-1, 1]
        across *= np.sign(np.round(across[0], 9) or across[1])
        points, elements, own = stations.points, stations.elements, np.arange(len(self._distances))
        self._hinges = own[0 if part.head == "unrotated" else 1 : -1]
        self.links = {
            "bending": Links(points[self._hinges], elements[self._hinges], *self._turning()),
            "soil_flow": Links(points, elements, own[:, None], Motion(-across, (1,))),
        }
        if part.head == "propped":
            head = points[:1], elements[:1], own[:1, None]
            self.links["prop"] = Links(*head, Motion((0, 0), (1,)))

    def _turning(self) -> tuple[np.ndarray, Motion]:
        """An unrotated head turns against a slope of zero."""
        hinges, slopes = self._hinges, np.append(0, 1 / np.diff(self._distances))
        before, after = slopes[hinges], slopes[hinges + 1]
        multiples = np.column_stack([before, -before - after, after]) * self._arms()[:, None]
        return np.maximum(hinges[:, None] + [-1, 0, 1], 0), Motion((0, 0), multiples)

    def _arms(self) -> Floats:
        return np.gradient(self._distances)[self._hinges]

    def strength(self, limit: str, values: Values) -> LinkStrength:
        part, moment = self._part, values["moment"] / (self._part.spacing or 1.0)
        if limit == "bending":
            upper = moment / self._arms()
        elif part.spacing and part.diameter:
            upper = self._pressure.at_stations(values) * part.diameter / part.spacing
        else:
            upper = NEVER_REACHED * moment / np.diff(self._distances).min()
        if limit == "prop":  # it also takes the soil's force at the head
            upper = NEVER_REACHED * (moment / self._distances[1] + upper[:1])
        return LinkStrength(-upper, upper, reduced=part.reduced)

    def profile(self, forces: Values, strengths: Mapping[str, LinkStrength]) -> Values:
        """A positive moment stretches the left side. The load is the soil's, to the right."""
        per_pile, moments = self._part.spacing or 1.0, np.zeros(len(self._distances))
        moments[self._hinges] = per_pile * forces["bending"] * self._arms()
        capacity = per_pile * np.max(strengths["bending"].upper * self._arms())
        return {
            "distance": self._distances,
            "moment": moments,
            "capacity": np.full(len(moments), capacity),
            "shear": np.gradient(moments, self._distances),
            "load": -per_pile * forces["soil_flow"] / self._pressure.lengths,
        }
