"""The roles that say how a property varies: its distribution, its trend and its field."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Protocol, runtime_checkable

from pydantic import Field

from rfemkit.contracts.correlation import Correlation, FieldSupports
from rfemkit.core.arrays import Floats
from rfemkit.core.parts import Number, Part
from rfemkit.fem.ground import Values
from rfemkit.mesh.plane import Mesh


@runtime_checkable
class Distribution(Protocol):
    """The role of a property's distribution at a point."""

    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation, in the property's units."""

    def from_normal(self, gaussian: Floats) -> Floats:
        """The values that have the same probability below them as some standard normal values.

        Parameters
        ----------
        gaussian
            Standard normal values, in any shape, which the answer keeps.
        """


@runtime_checkable
class HasUnitMean(Protocol):
    """A distribution that can serve a trend that starts from a mean of zero."""

    def with_unit_mean(self) -> Distribution:
        """The distribution with the same coefficient of variation, and a mean of 1."""


@runtime_checkable
class Trend(Protocol):
    """The role of a mean that changes from place to place. The cov stays constant."""

    def means(self, mean: float, mesh: Mesh, points: Floats) -> Floats:
        """The property's mean at each of some points.

        Parameters
        ----------
        mean
            The mean of the property's distribution, from which the trend starts.
        mesh
            The whole section, which knows the ground level.
        points
            Their x and y, shaped (point, 2).
        """


class LinearMap(Protocol):
    """A matrix A, from independent standard normals to the local averages of a Gaussian field."""

    @property
    def dimension(self) -> int:
        """How many standard normals make one draw."""

    def apply(self, normals: Floats) -> Floats:
        """A times `normals`, a vector of length `dimension`. It has one value per support."""

    def transpose(self, weights: Floats) -> Floats:
        """A' times `weights`, which has one value per support. Gradients go back through it."""


@runtime_checkable
class FieldGenerator(Protocol):
    """The role of a generator of Gaussian fields, with a mean of 0 and a point variance of 1."""

    def correlation(self) -> Correlation:
        """The correlation function that the field is meant to have."""

    def linear_map(self, supports: FieldSupports) -> LinearMap:
        """The map that draws the field. It is made once a run, so making it may be slow.

        Parameters
        ----------
        supports
            The cells to average over: a material's elements, then any points that were measured.

        Returns
        -------
        A map that survives pickling, since it is sent to the workers.
        """


@runtime_checkable
class SharesNormals(Protocol):
    """A generator whose standard normals change their meaning with theta, and can be shared."""

    def share_normals(
        self, own: LinearMap, supports: FieldSupports, swept: Sequence[FieldGenerator]
    ) -> LinearMap:
        """A map with the covariance of this field's, whose normals serve a whole sweep alike.

        Parameters
        ----------
        own
            What `linear_map` gave. Return it if its normals already serve.
        supports
            The cells that it was made for.
        swept
            The fields that the sweep's points give this property.
        """


class CrossCorrelation(Part):
    """The correlation between the Gaussian fields that underlie two properties of a material.

    Parameters
    ----------
    between
        The names of two random properties, which must have the same field.
    rho
        Their correlation coefficient.
    """

    between: tuple[str, str]
    rho: Annotated[Number, Field(ge=-1, le=1)]


@runtime_checkable
class Correlated(Protocol):
    """A part whose random properties may be correlated with each other."""

    @property
    def correlations(self) -> Sequence[CrossCorrelation]:
        """The pairs that are correlated. Every other pair is independent."""


class Distributed(Protocol):
    """A property that is random. `rfemkit.Property` is the class of these."""

    @property
    def distribution(self) -> Distribution:
        """Its distribution at a point."""


class ByPosition(Protocol):
    """A fixed property that is given by position. `rfemkit.Grid` is a class of these."""

    def element_values(self, polygons: Floats) -> Floats:
        """The average over each of some `polygons`, shaped (element, 4, 2)."""


@runtime_checkable
class Uncertain(Protocol):
    """A part whose properties may be random. Subclass `UncertainPart` to get these members."""

    def properties(self) -> Mapping[str, float | Floats | Distributed | ByPosition]:
        """Each property by name: a number, element values, a `Property`, or a `Grid`."""

    def valid_range(self, name: str, values: Values) -> tuple[float, Floats | float]:
        """The least and the greatest value of a property. Values drawn outside are clipped.

        Parameters
        ----------
        name
            The property's name.
        values
            The properties that come before this one, on which the greatest value may depend.
        """
