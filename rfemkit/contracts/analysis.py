"""The roles that turn a realisation into an outcome: the analysis, and its solver."""

from collections.abc import Mapping, Sequence
from typing import Protocol, runtime_checkable

import numpy as np

from rfemkit.contracts.site import Realisation, Site
from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.core.outcome import Outcome, Request
from rfemkit.fem.collapse import Collapse
from rfemkit.fem.discretisation import Discretisation, opened_for_wall
from rfemkit.mesh.plane import Mesh


class Engine(Protocol):
    """A solver set up for one mesh."""

    def solve(self, problems: Sequence[Collapse], request: Request) -> list[Outcome]:
        """Find collapse in each of several problems. No outcome may depend on the other problems.

        Parameters
        ----------
        problems
            Each has its own soil and force vectors.
        request
            What is wanted of each. For "gradient", give `Outcome.dual` if you can.
        """


@runtime_checkable
class Solver(Protocol):
    """The role of an algorithm that finds collapse. It asks the materials for their strength."""

    def prepare(self, body: Discretisation) -> Engine:
        """Set up for one `body`, the mesh with its equations numbered, once in each worker."""

    def describe(self, associated: bool) -> str:
        """A sentence for the result, on how collapse was found and under which flow rule.

        Parameters
        ----------
        associated
            Whether every material's plastic flow is normal to its yield surface.
        """


@runtime_checkable
class TakesLinks(Protocol):
    """A solver that allows for `Collapse.links`. Any other is refused where there are some."""

    @property
    def takes_links(self) -> bool:
        """Whether it does."""


class PreparedAnalysis(Protocol):
    """An analysis set up for one site. It is built afresh in each worker."""

    @property
    def assumptions(self) -> Sequence[str]:
        """Sentences that a result should repeat."""

    def check(self, realisation: Realisation) -> None:
        """Raise InputError if the `realisation`, which is the mean one, makes no sense."""

    def solve(self, realisations: Sequence[Realisation], request: Request) -> list[Outcome]:
        """Find the quantity in each of several realisations.

        Parameters
        ----------
        realisations
            A batch, whose size is the framework's choice. No outcome may depend on the others.
        request
            What is wanted of each.

        Returns
        -------
        An outcome for each, in order. If you cannot find one, give Status.UNRESOLVED and a reason.
        """


@runtime_checkable
class Vets(Protocol):
    """A prepared analysis that can tell, from its answer at the mean, that it should not be run."""

    def vet(self, mean: Realisation, at_mean: Outcome) -> None:
        """Raise InputError if so. It is called once before a run, and never for a replay.

        Parameters
        ----------
        mean, at_mean
            The realisation with every property at its mean, and its outcome.
        """


@runtime_checkable
class Reviews(Protocol):
    """A prepared analysis that can tell when its own answer misleads."""

    def review(self, mean: Realisation, at_mean: Outcome, failed_areas: Floats) -> Sequence[str]:
        """Warnings for the result, each with its remedy.

        Parameters
        ----------
        mean, at_mean
            The realisation with every property at its mean, and its outcome.
        failed_areas
            The area that slid in each failure that the method met.
        """


@runtime_checkable
class Analysis(Protocol):
    """The role of the quantity whose failure is studied, such as a factor of safety."""

    @property
    def quantity(self) -> str:
        """The quantity's name in results, such as "factor_of_safety"."""

    @property
    def fails_below(self) -> bool:
        """True if failure is a value below the threshold, and False if it is one above."""

    def failure_threshold(self, at_mean: float | None) -> float | None:
        """The value at which the body fails, or None if that cannot be said, yet or at all.

        Parameters
        ----------
        at_mean
            The quantity at mean properties. It is None in the first call, before that is known.
        """

    def prepare(self, site: Site) -> PreparedAnalysis:
        """Do all that is the same in every realisation of the `site`, once in each worker."""


@runtime_checkable
class TakesStructures(Protocol):
    """An analysis that allows for a site's structures. Any other is refused if there are some."""

    @property
    def takes_structures(self) -> bool:
        """Whether it does."""


@runtime_checkable
class HasWall(Protocol):
    """An analysis that puts a wall in the place of some supports. Results and pictures show it."""

    def wall_edges(self, mesh: Mesh) -> Ints:
        """The edges of the `mesh`'s boundary that the wall covers."""


@runtime_checkable
class HasStandIn(Protocol):
    """An analysis without gradients, of which another way of solving would give them."""

    def stand_in(self, site: Site) -> Analysis | None:
        """Nearly the same analysis of the `site`, with gradients; or None if this one has them.

        `multilevel` learns from it where failure lies, and measures the mesh's error with it.
        """


@runtime_checkable
class ExcludesGround(Protocol):
    """An analysis that keeps some of the ground from failing."""

    def excluded_elements(self, mesh: Mesh) -> Bools:
        """Whether each element of the `mesh` is kept from failing, for the section's picture."""


@runtime_checkable
class HasAlternatives(Protocol):
    """An analysis that can name other ways to model a site. A result says which of them matter."""

    def alternatives(self, site: Site) -> Mapping[str, Mapping[str, object]]:
        """Settings of the `site`'s study by their dotted keys, under a phrase for each way."""


@runtime_checkable
class MeasuresUplift(Protocol):
    """A prepared analysis that can say how near the water comes to lifting the ground."""

    def uplift_margins(self, realisation: Realisation) -> tuple[Floats, Floats] | None:
        """What `Loading.uplift_margins` gives for the `realisation`."""


class OfThisMesh(str):
    """An assumption or a warning about the mesh's error. A result that corrects for it drops it."""


def with_wall(mesh: Mesh, analysis: Analysis | None) -> tuple[Mesh, Ints]:
    """The mesh with the supports that the analysis leaves it, and the edges of any wall."""
    if not isinstance(analysis, HasWall):
        return mesh, np.zeros((0, 3), int)
    wall = analysis.wall_edges(mesh)
    return opened_for_wall(mesh, wall), wall
