"""Listing and drawing what files of soundings hold."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from rfemkit.api.summarised import Summarised
from rfemkit.contracts.reader import Sounding
from rfemkit.core.strict_json import Json, plain_table
from rfemkit.report.export.pictures import saved
from rfemkit.report.text.site_data import facts_of, summarise_soundings
from rfemkit.site_data.measurements import SoundingFiles, soundings_in
from rfemkit.site_data.positions import Line, along_and_across
from rfemkit.site_data.readings import quantity_in
from rfemkit.site_data.soundings import by_sentence, warnings_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Soundings(Summarised):
    """What some files hold. Print it for a list.

    Attributes
    ----------
    soundings
        Each sounding, with its position, its ground level and its arrays of readings.
    notes, warnings
        Sentences on what was left out, and on what may be wrong.
    """

    soundings: Sequence[Sounding]
    notes: Sequence[str]
    warnings: Sequence[str]
    _quantity: str | None
    _line: Line | None
    _on_section: Sequence[Sequence[float] | None]

    def to_dict(self) -> dict[str, Json]:
        """Each sounding's name, place and count of readings, as strict JSON values."""
        return plain_table(
            {"soundings": self._facts(), "notes": self.notes, "warnings": self.warnings}
        )

    def summary(self, *, with_warnings: bool = True) -> str:
        """The text that the command line prints, with any warnings if `with_warnings`."""
        return summarise_soundings(
            self._facts(), self.notes, self.warnings if with_warnings else []
        )

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the profiles side by side, and a plan.

        Parameters
        ----------
        path
            Where to save it, as .png, .svg or .pdf. With none, the figure is only returned.
        """
        from rfemkit.report.plots.soundings import soundings_figure

        return saved(soundings_figure(self.soundings, self._quantity, self._line), path)

    def _facts(self) -> list[dict[str, Any]]:
        pairs = zip(self.soundings, self._on_section, strict=True)
        return [facts_of(one, self._quantity, place) for one, place in pairs]


def read_soundings(
    file: str | os.PathLike[str] | Sequence[str | os.PathLike[str]], **options: Any
) -> Soundings:
    """Read cone tests, vanes and laboratory strengths, to see what they hold.

    Parameters
    ----------
    file
        A GEF, BRO-XML or AGS file; a CSV, TSV or xlsx table; a folder of them; or a list.
    options
        Those of `Measurements` that say how to read: `value`, a table's columns, `positions`,
        `line` and `chainage`.
    """
    files = SoundingFiles(file=file, **options)  # type: ignore[arg-type]
    wanted = files.arguments().get("value")
    found, notes = soundings_in(files, wanted)
    places = [
        along_and_across(np.array([one.x, one.y or 0]), files.line, files.chainage or 0).tolist()
        if files.line and one.x is not None and (files.offset or not one.on_section)
        else None
        for one in found
    ]
    notes += by_sentence(found, [one.notes for one in found])
    quantity = quantity_in(found, wanted) if wanted else None
    unreadable = [
        [f"{key} is not read: {reason}" for key, reason in one.unreadable.items()] for one in found
    ]
    warnings = [*warnings_of(found), *by_sentence(found, unreadable)]
    return Soundings(found, notes, warnings, quantity, files.line, places)
