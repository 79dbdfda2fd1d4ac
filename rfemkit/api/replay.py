"""One realisation, solved again to be looked at."""

import os

from rfemkit.evaluation.model import SolvedRealisation
from rfemkit.report.export.vtu import write_vtu


class Replay(SolvedRealisation):
    """One realisation in full, as `Result.replay` gives it.

    Attributes
    ----------
    mesh
        The mesh that it was solved on.
    properties
        Each of the soil's properties, with a value for every element. It is NaN in the elements of
        materials that lack it.
    outcome
        The quantity, the mechanism, and any fields of the analysis, such as the pore pressure.
    """

    def to_vtu(self, path: str | os.PathLike[str]) -> None:
        """Save the properties, the fields and the mechanism at `path`, for ParaView."""
        write_vtu(path, self)
