"""One protocol for each kind of plugin. A class fills a role by having these members.

Any part may also have `references`, a tuple of the papers that a report should list.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol, runtime_checkable

from rfemkit.arrays import Floats
from rfemkit.fem.collapse import Collapse
from rfemkit.fem.discretisation import Discretisation
from rfemkit.fem.ground import Ground, Values, Yielding
from rfemkit.fem.mesh import Mesh
from rfemkit.outcome import Outcome, Request

if TYPE_CHECKING:
    from rfemkit.limit_state import Estimate, LimitState
    from rfemkit.sampling.correlation import Correlation
    from rfemkit.sampling.property import Given
    from rfemkit.sampling.supports import FieldSupports
    from rfemkit.sampling.uncertain_part import CrossCorrelation


@runtime_checkable
class Geometry(Protocol):
    def mesh(self, load_ends: Sequence[float]) -> Mesh:
        """Mesh the section, with nodes on the ground at these x if it can."""


@runtime_checkable
class Distribution(Protocol):
    """To serve a trend from a zero mean, it also needs `with_unit_mean() -> Distribution`."""

    def moments(self) -> tuple[float, float]:
        """The mean and standard deviation at a point."""

    def from_normal(self, gaussian: Floats) -> Floats:
        """The value with the same probability below it as each standard normal value."""


@runtime_checkable
class Trend(Protocol):
    def means(self, mean: float, mesh: Mesh, points: Floats) -> Floats:
        """The property's mean at points, (point, 2), given its distribution's."""


@runtime_checkable
class Covariance(Protocol):
    def correlation(self, x: Floats, y: Floats) -> Floats:
        """Between points x >= 0 and y >= 0 apart, in units of theta. It never rises with either."""


class LinearMap(Protocol):
    """From independent standard normals to a unit Gaussian field's averages over some supports."""

    @property
    def dimension(self) -> int: ...

    def apply(self, normals: Floats) -> Floats: ...

    def transpose(self, weights: Floats) -> Floats: ...


@runtime_checkable
class FieldGenerator(Protocol):
    def correlation(self) -> "Correlation": ...

    def linear_map(self, supports: "FieldSupports") -> LinearMap:
        """Called once a run, so it may be slow. The map must survive pickling."""


@runtime_checkable
class SharesNormals(Protocol):
    """Optional, for a generator whose standard normals change their meaning with theta."""

    def share_normals(
        self, own: LinearMap, supports: "FieldSupports", swept: Sequence[FieldGenerator]
    ) -> LinearMap:
        """A map with the covariance of `own`, whose normals serve all the `swept` fields alike."""


class Uncertain(Protocol):
    """A part whose properties may be random."""

    def properties(self) -> Mapping[str, "Given"]: ...

    def valid_range(self, name: str, values: Values) -> tuple[float, Floats | float]:
        """`values` holds the properties that come before this one."""


@runtime_checkable
class Material(Uncertain, Yielding, Protocol):
    """The collapse analyses read `unit_weight`, and `pore_pressure_ratio` if it has one."""

    @property
    def correlations(self) -> Sequence["CrossCorrelation"]: ...

    def is_associated(self) -> bool:
        """Whether plastic flow is normal to the yield surface."""

    def assumptions(self) -> Sequence[str]:
        """Sentences that a result should repeat."""


@runtime_checkable
class Water(Uncertain, Protocol):
    def pressure(self, mesh: Mesh, values: Values) -> Callable[[Floats], Floats]:
        """A function from points (..., 2) to the water pressure, in the soil and just outside it.

        It is asked for again only when `values` change, so a flow may be solved here.
        """


@runtime_checkable
class Load(Uncertain, Protocol):
    def ends(self) -> Sequence[float]:
        """The x at which the load starts and stops on the ground, if it does."""

    def acceleration(self, values: Values) -> tuple[float, float]:
        """The (x, y) force on the soil as a multiple of its weight. It grows with gravity."""

    def force(self, body: Discretisation, values: Values) -> Floats:
        """The rest of the load, which does not."""


class Engine(Protocol):
    """A solver set up for one mesh. No outcome may depend on the other problems in its call."""

    def solve(self, problems: Sequence[Collapse], request: Request) -> list[Outcome]: ...


@runtime_checkable
class Solver(Protocol):
    def prepare(self, body: Discretisation) -> Engine: ...

    def describe(self, associated: bool) -> str:
        """A sentence for the result: how collapse was found, and under which flow rule."""


@dataclass(frozen=True, eq=False)
class Site:
    """What is the same in every realisation."""

    mesh: Mesh
    materials: Mapping[str, Material]
    water: Water | None = None
    loads: Sequence[Load] = ()


@dataclass(frozen=True, eq=False)
class Realisation:
    """One draw of everything that is uncertain. Water and loads have one value per property."""

    ground: Ground
    water: Values | None
    loads: Sequence[Values]


class PreparedAnalysis(Protocol):
    """An analysis set up for one site. It is built afresh in each worker."""

    @property
    def assumptions(self) -> Sequence[str]: ...

    def check(self, realisation: Realisation) -> None:
        """Raise InputError if this realisation, the mean one, makes no sense. Solve nothing."""

    def solve(self, realisations: Sequence[Realisation], request: Request) -> list[Outcome]: ...


@runtime_checkable
class Reviews(Protocol):
    """Optional, for a prepared analysis that can tell when its own answer misleads."""

    def review(self, mean: Realisation, at_mean: Outcome, failed_areas: Floats) -> Sequence[str]:
        """Warnings, given the outcome at mean properties and the area that slid in each failure."""


@runtime_checkable
class Analysis(Protocol):
    @property
    def quantity(self) -> str: ...

    @property
    def fails_below(self) -> bool: ...

    def failure_threshold(self, at_mean: float | None) -> float | None:
        """None if it cannot be said yet (`at_mean` is None) or at all."""

    def prepare(self, site: Site) -> PreparedAnalysis: ...


@runtime_checkable
class Method(Protocol):
    """An optional tuple, `extendable`, names the arguments that only say when to stop."""

    def run(self, limit_state: "LimitState") -> "Estimate": ...


@runtime_checkable
class Revised(Protocol):
    """Optional, for a method whose path has changed. A stored run is replayed along its own."""

    def as_released(self, version: str) -> Method:
        """This method as it ran under that version of rfemkit."""
