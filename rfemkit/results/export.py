"""Saving a result's table or figure. pandas and matplotlib are slow, and are not loaded here."""

import csv
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from rfemkit.core.errors import InputError

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

Columns: TypeAlias = Mapping[str, Iterable[object]]


def write_csv(path: str | os.PathLike[str], columns: Columns) -> None:
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, columns))
        writer.writerows(map(_cell, row) for row in zip(*columns.values(), strict=True))


def _cell(value: Any) -> Any:
    """What is unknown is left empty, and text that a spreadsheet would run gets an apostrophe."""
    if value is None or value != value:
        return ""
    return f"'{value}" if isinstance(value, str) and value.lstrip()[:1] in tuple("=+-@") else value


def data_frame(columns: Columns) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError:
        raise InputError("this needs pandas. Install it with `pip install pandas`.") from None
    return pandas.DataFrame(columns)


def saved(figure: "Figure", path: str | os.PathLike[str] | None) -> "Figure":
    """The figure, saved first if there is a path."""
    if path is not None:
        figure.savefig(path, dpi=150)
    return figure
