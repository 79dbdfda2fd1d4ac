"""The role of a reliability method, and what it hands back."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypedDict

from rfemkit.contracts.limit_state import GivenFields, LimitState, Point
from rfemkit.contracts.mesh_correction import MeshCorrection
from rfemkit.core.arrays import Floats
from rfemkit.core.roles import Role
from rfemkit.core.strict_json import JsonTable


@dataclass(frozen=True, eq=False)
class Risk:
    """Where the risk lies, as averages over the outcomes that a method sampled.

    Attributes
    ----------
    sliding_probability
        For each element, the probability that the body fails and takes it along.
    sliding_areas, area_weights
        The area that slid in each failure, and that failure's weight among them.
    gradient
        The mean of `Outcome.gradient`: an array for each variable.
    governing
        For each member of a structure, the share of the failures in which it gives in each way.
    """

    sliding_probability: Floats | None
    sliding_areas: Floats
    area_weights: Floats
    gradient: Sequence[Floats] | None
    governing: Mapping[str, Mapping[str, float]] = field(default_factory=dict)


class Failures(NamedTuple):
    """A sample of the ways to fail, in random order. `point` gives the one at each index.

    Some may stand after all. Those that do fail, with these `weights`, stand for all failures.
    In a long solid, a point holds one window. `stands_elsewhere` then gives the probability that
    the rest of the solid stands, given all that a point of any case has in common along it.
    """

    weights: Floats
    point: Callable[[int], Point]
    stands_elsewhere: Callable[[GivenFields], float] | None = None


class MeshLevel(TypedDict):
    """The figures on one of a series of meshes, each with half the element size of the last."""

    elements: int
    at_mean: float | None
    pf: float | None


@dataclass(frozen=True, eq=False)
class Estimate:
    """A method's findings. Leave out whatever the method does not give.

    Attributes
    ----------
    pf, pf_interval, beta
        The probability of failure, its 95% interval, and the reliability index.
    mean, sd, quantiles
        Those of the quantity. A quantile's key is its probability as text, such as "0.05".
    values
        The quantity at each of `points`, if they are a plain sample. NaN is unresolved.
    failed
        For each of those points, 1, 0, or NaN if it is unresolved.
    history
        Rows of the samples so far, pf, and the two ends of its interval.
    details
        The method's own figures, as plain JSON values.
    assumptions, warnings
        Sentences for the result.
    points
        Where the limit state was evaluated, in order. Without them, a replay runs the method again.
    example
        A caption, and the point that the overview should draw.
    risk
        What the risk maps are drawn from.
    spread
        Near failure, the fall in ln(quantity) that takes 1 from the reliability index. It says how
        far the discretisation error moves pf. If it is left out, the framework estimates it.
    failures
        A sample of them, by which cases that are combined as `any` find their overlap. A plain
        sample with `failed` and `points` needs none.
    at_mean, at_mean_interval
        The quantity at mean properties as the elements shrink to nothing, and its interval.
    levels
        The `elements`, `at_mean` and `pf` of each mesh that was used, from the study's own. With
        these, the other figures are taken to be corrected for the mesh.
    correction
        What the method's outcomes were corrected by. The framework fills in these last three.
    """

    pf: float | None = None
    pf_interval: tuple[float, float] | None = None
    beta: float | None = None
    mean: float | None = None
    sd: float | None = None
    quantiles: Mapping[str, float] | None = None
    values: Floats | None = None
    failed: Floats | None = None
    history: Floats | None = None
    details: JsonTable = field(default_factory=dict)
    assumptions: Sequence[str] = ()
    warnings: Sequence[str] = ()
    points: Sequence[Point] = ()
    example: tuple[str, Point] | None = None
    risk: Risk | None = None
    at_mean: float | None = None
    at_mean_interval: tuple[float, float] | None = None
    levels: Sequence[MeshLevel] = ()
    spread: float | None = None
    correction: MeshCorrection | None = None
    failures: Failures | None = None


class Method(Role):
    """The role of a way to estimate the probability of failure."""

    @abstractmethod
    def run(self, limit_state: LimitState) -> Estimate:
        """Estimate pf, or whatever else this method gives.

        Take all randomness from a seed. A run resumes by running the method again, so it must ask
        for the same points whenever it gets the same answers.

        Parameters
        ----------
        limit_state
            The study as a function of standard normals, with its workers and its store hidden.
        """

    @property
    def extendable(self) -> Sequence[str]:
        """The arguments that only say when to stop, and so may differ when a run resumes."""
        return ()

    @property
    def refines(self) -> bool:
        """Whether it corrects its own figures for the mesh, so that the framework need not."""
        return False

    @property
    def solves_windows(self) -> bool:
        """Whether it takes a long solid as one window and a `LimitState.reach`. Not promised."""
        return False

    def pilot(self, limit_state: LimitState) -> Estimate:
        """A cheap run that evaluates the `limit_state` near failure, and gives a rough `beta`.

        The discretisation error is measured at its points. By default it is the run itself.
        """
        return self.run(limit_state)

    def rough(self) -> "Method | None":
        """A cheaper form by which a design search finds where to start, or None if there is none.

        If this is not overridden, the search starts with the same method on one mesh.
        """
        return None
