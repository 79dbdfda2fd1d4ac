"""Readings of one property at points."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from rfemkit.core.arrays import Floats, Ints
from rfemkit.core.errors import InputError, at
from rfemkit.core.parts import Number, Part
from rfemkit.inputs.paths import InputFile
from rfemkit.inputs.tables.number_table import read_columns


class Measurements(Part):
    """Readings of one property at points, for `fit` or for a `Property` to be conditioned on.

    Parameters
    ----------
    file
        A CSV, TSV or xlsx table, with a row for each reading.
    x, value
        The names of the columns of position along the section, and of the reading.
    y, depth
        The name of the column of elevations, or of depths below the ground. Give one of them.
    relative_error
        The coefficient of variation of the readings' noise. Conditioning needs it.
    outside
        Whether to refuse or to skip readings that lie outside the material.
    sheet
        The worksheet, if more than one has these columns.
    decimal
        The decimal mark, if the file leaves it unclear.
    readings
        From Python, rows of (x, y, value) in place of a file.

    Examples
    --------
    >>> vanes = Measurements(readings=[(5, 9, 41), (5, 8, 47)], relative_error=0.1)
    >>> len(vanes.readings)
    2
    """

    file: InputFile | None = None
    x: str = "x"
    y: str | None = None
    depth: str | None = None
    value: str = "value"
    relative_error: Annotated[Number, Field(ge=0, le=1)] | None = None
    outside: Literal["refuse", "skip"] = "refuse"
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    readings: Any = None

    @model_validator(mode="after")
    def _read(self) -> Self:
        """The numbers are kept, with each one's row, so that a stored study needs no file."""
        if self.readings is not None and "readings" not in self.model_fields_set:
            return self  # already read: pydantic checks a part again when it joins another
        self.one_of("file", "readings")
        if self.file is None:
            table = _as_table(self.readings)
        else:
            self.one_of("y", "depth")
            names = [self.x, self.y or self.depth or "", self.value]
            if len({name.strip().casefold() for name in names}) < 3:
                raise InputError(f"got the columns {names}; name three different ones.")
            with at("file"):
                table = read_columns(self.file, names, self.sheet, self.decimal)
        if self.depth and table[:, 1].min() < 0:
            row = table[table[:, 1].argmin()]
            raise InputError(
                f"row {row[3]:.0f} has a depth of {row[1]:g}. Give depths as positive.", "depth"
            )
        table.flags.writeable = False
        vars(self)["readings"] = table  # a Part is frozen to everyone else
        return self


def _as_table(readings: Any) -> Floats:
    try:
        table = np.array(readings, float)
    except (TypeError, ValueError):
        table = np.zeros(0)
    if (
        table.ndim != 2
        or table.shape[1] not in (3, 4)
        or not table.size
        or not np.isfinite(table).all()
    ):
        raise InputError("give rows of three finite numbers: x, y and the value.", "readings")
    return table if table.shape[1] == 4 else np.column_stack([table, np.arange(len(table))])


def thin(points: Floats, most: int, run: int = 1) -> Ints:
    """At most `most` of the points, evenly spread down each sounding, in runs of neighbours.

    Readings are dropped, never averaged, so those that are kept are still values at points.
    """
    order = np.lexsort((-points[:, 1], points[:, 0]))
    if len(order) <= most:
        return order
    starts = np.round(np.linspace(0, len(order) - run, most // run)).astype(int)
    return order[np.unique(starts[:, None] + np.arange(run))]


def rows_named(table: Floats) -> str:
    """Words for some rows of readings, for a message."""
    x, y, value, row = table[0]
    others = f" and {len(table) - 1} more" if len(table) > 1 else ""
    return f"row {row:.0f} ({value:g} at {x:.10g}, {y:.10g}){others}"
