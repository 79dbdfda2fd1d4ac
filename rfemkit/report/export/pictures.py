"""Saving a figure. This module does not load matplotlib, which is slow."""

import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def saved(figure: "Figure", path: str | os.PathLike[str] | None) -> "Figure":
    """The figure, saved first if there is a path."""
    if path is not None:
        figure.savefig(path, dpi=150)
    return figure
