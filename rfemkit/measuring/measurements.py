"""Readings of one property at points."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from rfemkit.arrays import Floats, Ints
from rfemkit.errors import InputError, at
from rfemkit.files.number_table import read_columns
from rfemkit.files.paths import InputFile
from rfemkit.parts import Number, Part


class Measurements(Part):
    """A table's `file`, and the names of its columns for `x`, `value`, and one of `y` and `depth`.

    `relative_error` is the noise's coefficient of variation. Readings outside the material are
    refused unless `outside` is "skip". From Python, `readings` may hold rows of (x, y, value)
    instead of a file.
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
