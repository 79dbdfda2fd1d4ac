"""One realisation, solved again to be looked at."""

import os
from dataclasses import dataclass

from rfemkit.arrays import Floats
from rfemkit.fem.mesh import Mesh
from rfemkit.files.vtu import write_vtu
from rfemkit.outcome import Outcome


@dataclass(frozen=True, eq=False)
class Replay:
    """One realisation in full. A property is NaN in the elements of materials that lack it."""

    mesh: Mesh
    properties: dict[str, Floats]
    outcome: Outcome

    def to_vtu(self, path: str | os.PathLike[str]) -> None:
        """Save the properties and the mechanism for ParaView."""
        write_vtu(path, self.mesh, self.properties, self.outcome.mechanism)
