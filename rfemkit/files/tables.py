"""Columns as a CSV file or a pandas DataFrame."""

import csv
import os
from collections.abc import Iterable, Mapping
from typing import Any

from rfemkit.errors import InputError

Columns = Mapping[str, Iterable[Any]]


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


def data_frame(columns: Columns) -> Any:
    try:
        import pandas
    except ImportError:
        raise InputError("this needs pandas. Install it with `pip install pandas`.") from None
    return pandas.DataFrame(columns)
