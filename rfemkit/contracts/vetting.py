"""How parts state their own defaults, and refuse to run where their answer would mislead.

The refusals are asked for before a run and in a check. A stored result replays without them.
"""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from rfemkit.contracts.randomness import CrossCorrelation, Uncertain
from rfemkit.contracts.site import Site
from rfemkit.fem.ground import Values
from rfemkit.mesh.plane import Mesh


@runtime_checkable
class VetsOnSite(Protocol):
    """A material, load, structure or solver that can tell that it should not be run."""

    def vet_on_site(self, site: Site) -> None:
        """Raise InputError if so. The `site` is the one that it belongs to."""


@runtime_checkable
class VetsWater(Protocol):
    """Prepared water that can tell that it should not be run."""

    def vet_water(self, soil: Values, values: Values) -> None:
        """Raise InputError if so. `soil` and `values` are as for `solve`, at their means."""


@runtime_checkable
class VetsMap(Protocol):
    """A field's linear map that can tell that it is too far from the field described."""

    def vet_map(self) -> None:
        """Raise InputError if so."""


@runtime_checkable
class HasLevel(Uncertain, Protocol):
    """Water that is given by its level, and is refused if that never reaches the section."""

    def highest_level(self, mesh: Mesh, values: Values) -> float:
        """Its greatest y over the `mesh`, for the water's own `values`."""


@runtime_checkable
class ImpliesCorrelations(Protocol):
    """A part whose properties are correlated by default."""

    def implied_correlations(self, drawn: Sequence[str]) -> Sequence[CrossCorrelation]:
        """The pairs that it does not list, among the properties `drawn` from distributions."""
