"""What water gives, once it is prepared for a site: the pressure in each realisation."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from rfemkit.core.arrays import Floats, Ints
from rfemkit.core.roles import Role
from rfemkit.core.water_picture import WaterPicture
from rfemkit.fem.ground import Values

OUTSIDE = -1


@dataclass(frozen=True, eq=False)
class Probes:
    """The places at which water pressure is wanted.

    The same object comes back in every realisation, so what is worked out from it may be cached.

    Attributes
    ----------
    points
        Their x and y, shaped (probe, 2).
    elements
        For each point, the element whose pore pressure is wanted, so pressure may jump across an
        edge. A point may lie a little outside its element: extend the element's pressure to it.
        A negative number asks instead for the pressure of the free water that stands on the ground.
    """

    points: Floats
    elements: Ints


PorePressure: TypeAlias = Callable[[Probes], Floats]
"""A function that gives the water pressure at each probe, with compression positive."""


class PreparedWater(Role):
    """Water set up for one site. It is built afresh in each worker.

    Attributes
    ----------
    soil_properties
        The names of the materials' properties that the pressure depends on, if any.
    """

    soil_properties: Collection[str]

    @abstractmethod
    def solve(self, soil: Values, values: Values) -> PorePressure:
        """Find the pressure in one realisation. It is asked for only when its inputs change.

        Parameters
        ----------
        soil
            Each of `soil_properties`, with one value for every element of the mesh. It is zero in
            materials that lack it.
        values
            The water's own properties, each as an array of one value.

        Returns
        -------
        A function from `Probes` to a vector of pressures, or a `PressureSolution`, which can say
        more. If there is no answer, raise `UnresolvedError`.
        """

    def vet_water(self, soil: Values, values: Values) -> None:
        """Raise InputError if a run would mislead. `soil` and `values` are at their means."""

    def assumptions(self) -> Sequence[str]:
        """Sentences that a result should repeat."""
        return ()

    def warnings(self) -> Sequence[str]:
        """The ways in which it misleads, each with its remedy."""
        return ()


class PressureSolution(Role):
    """The pore pressure of one realisation, with its derivatives, its history and its picture."""

    @abstractmethod
    def __call__(self, probes: Probes) -> Floats:
        """The water pressure at each of the `probes`, with compression positive."""

    def by_soil(self, probes: Probes, weights: Floats) -> Values:
        """The derivatives of the sum of weights times pressures, by the soil's properties.

        Parameters
        ----------
        probes
            Where the pressures are taken.
        weights
            One number for each probe.

        Returns
        -------
        For each of `soil_properties` that has one, an array with a value for every element. The
        gradient by any other that is random is reported as missing.
        """
        return {}

    def by_values(self, probes: Probes, weights: Floats) -> Values:
        """As `by_soil` for the same `probes` and `weights`, but by the water's own properties.

        If this is not overridden, the water is solved twice more for each that is random.
        """
        return {}

    @property
    def times(self) -> Sequence[float]:
        """The moments to assess, if it changes in time. They are the same in every realisation."""
        return ()

    def at_time(self, time: float) -> PorePressure:
        """The pressure at one of `times`; or for any other `time`, as near to it as is known."""
        return self

    def picture(self) -> WaterPicture | None:
        """Its lines, ponds and flow. By default, plots show where the pressure falls to zero."""
        return None

    def warnings(self) -> Sequence[str]:
        """The ways in which it misleads, each with its remedy. It is asked at the mean."""
        return ()
