"""What water gives, once it is prepared for a site: the pressure in each realisation."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias, runtime_checkable

from rfemkit.core.arrays import Floats, Ints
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


class PreparedWater(Protocol):
    """Water set up for one site. It is built afresh in each worker."""

    @property
    def soil_properties(self) -> Collection[str]:
        """The names of the materials' properties that the pressure depends on, if any."""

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
        A function from `Probes` to a vector of pressures. If it is an object that also has
        `by_soil`, gradients are carried back to the soil's properties. If there is no answer,
        raise `UnresolvedError`.
        """


@runtime_checkable
class CarriesGradients(Protocol):
    """A pore pressure that can be differentiated by the soil's properties, as by an adjoint.

    Without this, the gradients by any `soil_properties` that are random are reported as missing.
    """

    def by_soil(self, probes: Probes, weights: Floats) -> Values:
        """The derivatives of the sum of weights times pressures.

        Parameters
        ----------
        probes
            Where the pressures are taken.
        weights
            One number for each probe.

        Returns
        -------
        For each of `soil_properties` that has one, an array with a value for every element.
        """


@runtime_checkable
class CarriesOwnGradients(Protocol):
    """A pore pressure that can be differentiated by the water's own properties.

    Without this, the water is solved twice more for each of them that is random.
    """

    def by_values(self, probes: Probes, weights: Floats) -> Values:
        """As `by_soil` does for the same `probes` and `weights`, with one value for each."""


@runtime_checkable
class ChangesInTime(Protocol):
    """A pore pressure that is the start of a history. An analysis gives its worst moment."""

    @property
    def times(self) -> Sequence[float]:
        """The moments to assess, in order. They are the same in every realisation."""

    def at_time(self, time: float) -> PorePressure:
        """The pressure at one of `times`; or for any other `time`, as near to it as is known."""


@runtime_checkable
class HasPicture(Protocol):
    """A pore pressure that can draw itself. Of any other, plots show the level where it ends."""

    def picture(self) -> WaterPicture:
        """Its lines, its ponds and its flow."""


@runtime_checkable
class HasAssumptions(Protocol):
    """Prepared water, or a field's linear map, that has something to say in every result."""

    def assumptions(self) -> Sequence[str]:
        """Sentences that a result should repeat."""


@runtime_checkable
class Warns(Protocol):
    """Prepared water, its pressure at the mean, or a linear map, that can tell when it misleads."""

    def warnings(self) -> Sequence[str]:
        """Sentences for the result, each with its remedy."""
