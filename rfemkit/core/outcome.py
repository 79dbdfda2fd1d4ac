"""What one analysis is asked for, and what it answers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Literal

from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.core.water_picture import WaterPicture

Want = Literal["verdict", "value", "gradient", "mechanism"]
NEGLIGIBLE = 1e-50  # a smaller value stands for zero, and only keeps its order among the others


class Status(StrEnum):
    """How an analysis ended, so that collapse, giving up and a crash are never confused."""

    SOLVED = "solved"
    ABOVE = "above"  # only a verdict was asked for: the value is at or above the threshold
    BELOW = "below"
    NO_COLLAPSE = "no_collapse"  # the value is infinite; or zero, if it is the force of a prop
    NEVER_STANDS = "never_stands"  # the other way round
    UNRESOLVED = "unresolved"  # no verdict; `reason` says why
    ERROR = "error"  # a plugin raised; it counts as unresolved
    IMPOSSIBLE = "impossible"  # the drawn parameters make no valid study; it counts as unresolved


@dataclass(frozen=True)
class Request:
    """What an analysis is asked for. It may give more than is wanted.

    Attributes
    ----------
    want
        "verdict" needs only the side of the threshold, and "value" the quantity. "gradient" also
        wants its derivatives. "mechanism" also wants the mechanism and the fields, for pictures.
    threshold
        The value of the quantity at which the body fails. It is None until it is known.
    resolution
        If it is given, the value is wanted to this share of itself, or more finely.
    held
        If it is given, the elements to keep from failing, so that another failure mode shows. An
        analysis that cannot do so may ignore it.
    """

    want: Want = "value"
    threshold: float | None = None
    resolution: float | None = None
    held: Bools | None = field(default=None, compare=False)


@dataclass(frozen=True, eq=False)
class Slide:
    """The mass of soil that moves at collapse.

    Attributes
    ----------
    elements
        Whether each element is part of it.
    area
        Its area in the section, which is its volume per unit run. In a solid, its volume.
    depth
        Its greatest vertical thickness below the ground.
    reaches_side
        Whether it touches a side at which the section was cut off.
    bounds
        The least x and y that it reaches, and then the greatest.
    ends
        In a solid, the least and the greatest z that it reaches.
    """

    elements: Bools
    area: float
    depth: float
    reaches_side: bool
    bounds: tuple[float, float, float, float] | None = None
    ends: tuple[float, float] | None = None


@dataclass(frozen=True)
class Sliver:
    """A slide far smaller than anything that was drawn, which an analysis set aside.

    Attributes
    ----------
    x, y, area
        Its centroid, and its area in the section.
    value
        The quantity at which it would have slid.
    """

    x: float
    y: float
    area: float
    value: float


@dataclass(frozen=True, eq=False)
class Dual:
    """The derivatives of a solver's answer by the terms of its `Collapse` problem.

    Attributes
    ----------
    intercept, pressure_coefficient
        The derivatives by these terms of each `Cone`, shaped (cone, element).
    reduction
        The strength reduction at which those cones were taken.
    live, dead
        The derivatives by each entry of the problem's two force vectors.
    stress, flow
        The stress at collapse, shaped (element, 3, point). If some cones are curved or general, the
        derivatives by each cone's x there, shaped (cone, element, 3, point).
    links
        If there are links, the derivatives by each one's lower and upper bound, shaped (2, link).
    tensor
        The whole stress at collapse, as the body's `force` takes it. A mesh that moves needs it.
    """

    intercept: Floats
    pressure_coefficient: Floats
    reduction: float
    live: Floats
    dead: Floats
    stress: Floats | None = None
    flow: Floats | None = None
    links: Floats | None = None
    tensor: Floats | None = None


@dataclass(frozen=True, eq=False)
class Mechanism:
    """How the body moves at collapse.

    In a solid, the velocity has three parts, and the stress six: sx, sy, sz, txy, tyz and tzx.

    Attributes
    ----------
    velocity
        Shaped (node, 2), and scaled so that the fastest node moves at 1. From the viscoplastic
        solver it is the last iteration's change of displacement.
    shear_strain
        For each element, the mean rate of hypot(ex - ey, gxy), at that scale.
    slide
        The mass that moves.
    displacement, plastic_strain
        From the viscoplastic solver, those of the last state that stood. They are shaped (node, 2),
        and (element, 4) for ex, ey, gxy and ez.
    curve
        From the viscoplastic solver, rows of a platen's settlement and the pressure on it.
    link_forces, link_work
        If there are links, the force in each, and its share of the work done at collapse.
    stress
        Each element's mean effective stress at collapse, shaped (element, 3) for sx, sy and txy,
        with tension positive. From the viscoplastic solver it is of the last state that stood.
    """

    velocity: Floats
    shear_strain: Floats
    slide: Slide
    displacement: Floats | None = None
    plastic_strain: Floats | None = None
    curve: Floats | None = None
    link_forces: Floats | None = None
    link_work: Floats | None = None
    stress: Floats | None = None


@dataclass(frozen=True, eq=False)
class MemberForces:
    """One bar or pile at collapse.

    Attributes
    ----------
    name, line
        Its place in the study, such as structures.0[2], and its axis from the head as (point, 2).
    profile
        The `distance` from the head, then its chief force, then that force's `capacity` and any
        other forces.
    """

    name: str
    line: Floats
    profile: Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class Slices:
    """The critical surface of a method of slices.

    Attributes
    ----------
    surface
        Its (x, y) points, from the ground at the head, down any crack, to the toe.
    table
        Columns by name, with a row for each slice.
    figures
        Numbers of the whole, such as a circle's centre and radius.
    """

    surface: Floats
    table: Mapping[str, Floats]
    figures: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Level:
    """The size of a refined mesh, the cells to cut for the next one, and the size of that."""

    elements: int
    next_cut: Ints
    next_elements: int


@dataclass(frozen=True, eq=False)
class Outcome:
    """What the analysis of one realisation found.

    An analysis sets the attributes down to `derivatives`, `fields`, and those from `timeline` on,
    as far as it has them. The framework fills in the rest before a method sees the outcome.

    Attributes
    ----------
    status
        How the analysis ended.
    value
        The quantity, or NaN if it is unknown.
    resolution
        The exact answer on this mesh lies within this distance of `value`.
    steps
        The number of iterations that the solver took.
    reason
        Why there is no verdict, if there is none.
    mechanism
        How the body moves. It reaches a method only if it was asked for.
    slide
        The mechanism's sliding mass, which is always passed on.
    dual
        A solver's derivatives, which its analysis turns into `derivatives`.
    derivatives
        Of the value, by the random properties. There is a mapping for each material, then the
        water, each load and each structure, from a property's name to an array of its shape.
        `Loading.derivatives` makes them. Leave out any that cannot be had.
    gradient
        The value's derivative by each variable's Gaussian field, element by element. It is None
        unless every variable has one.
    clipped
        For each property that left its valid range, the number of values that did.
    fields
        Named values for plots and VTU files, each with one number per element or one per node.
        They reach a method only with the mechanism.
    missing_gradients
        If the analysis gave some derivatives but not all, the names of the variables without one.
    by_properties
        At a `ShiftedPoint` point, the value's derivative by each variable's property in each
        element.
    level
        On a refined mesh, its size and where to refine it next.
    systematic
        If the study has a random parameter, bias or model factor, the value of each variable that
        has no field.
    timeline
        If the water changes in time, rows of a time and the quantity then. `value` is the worst.
    water
        The water's picture at that moment. It reaches a method only with the mechanism.
    governing
        For each member of a structure, by name, the way in which it gives at collapse.
    members
        Their forces. They reach a method only with the mechanism.
    slivers
        The slides that were too small to count, and were held so that the rest could be solved.
    on_mesh
        If the framework has corrected `value` for the mesh, what it was on the study's own.
    year
        Over a period, the worst year, from 0. All the rest is that year's.
    slices
        From a method of slices, its surface and its table. They come only with the mechanism.

    Examples
    --------
    >>> Outcome(Status.SOLVED, 1.3).is_below(1.0)
    False
    """

    status: Status
    value: float = math.nan
    resolution: float = 0.0
    steps: int = 0
    reason: str = ""
    mechanism: Mechanism | None = None
    slide: Slide | None = None
    dual: Dual | None = None
    derivatives: Sequence[Mapping[str, Floats]] | None = None
    gradient: Sequence[Floats] | None = None
    clipped: Mapping[str, int] = field(default_factory=dict)
    fields: Mapping[str, Floats] = field(default_factory=dict)
    missing_gradients: tuple[str, ...] = ()
    by_properties: Sequence[Floats] | None = None
    level: Level | None = None
    systematic: Mapping[str, float] = field(default_factory=dict)
    timeline: Floats | None = None
    water: WaterPicture | None = None
    governing: Mapping[str, str] = field(default_factory=dict)
    members: Sequence[MemberForces] = ()
    slivers: Sequence[Sliver] = ()
    on_mesh: float | None = None
    year: int = 0
    slices: Slices | None = None

    @classmethod
    def no_collapse(cls) -> "Outcome":
        """The outcome for a body that stands at every factor. Its value is infinite."""
        return cls(Status.NO_COLLAPSE, math.inf)

    @classmethod
    def never_stands(cls) -> "Outcome":
        """The outcome for a body that stands at no factor. Its value is zero."""
        return cls(Status.NEVER_STANDS, 0.0)

    def scaled(self, unit: float) -> "Outcome":
        """A copy whose value and resolution are multiplied by `unit`."""
        timeline = None if self.timeline is None else self.timeline * [1, unit]
        return replace(
            self, value=self.value * unit, resolution=self.resolution * unit, timeline=timeline
        )

    def is_below(self, threshold: float) -> bool | None:
        """Whether the quantity is below `threshold`, or None if the outcome is unresolved."""
        if self.status in (Status.ABOVE, Status.BELOW):
            return self.status is Status.BELOW
        return None if math.isnan(self.value) else self.value < threshold
