"""A CSV, TSV or xlsx file as rows of cells."""

import codecs
import csv
import io
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from rfemkit.errors import InputError, suggest
from rfemkit.files.paths import read_bytes

MAX_BYTES = 20_000_000
MAX_UNZIPPED = 200_000_000


class Sheet(NamedTuple):
    """One way to read the file: a worksheet, or text split at one delimiter."""

    name: str
    delimiter: str
    rows: list[list[Any]]


def sheets_in(path: Path, wanted: str | None) -> Iterator[Sheet]:
    data = read_bytes(path, MAX_BYTES)
    if data[:4] == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path.name} is in the old .xls format. Save it as .xlsx or CSV.")
    if data[:2] == b"PK":
        yield from _worksheets(path, data, wanted)
        return
    text = _decode(data)
    for delimiter in ",;\t|":
        try:
            reader = csv.reader(io.StringIO(text, None), delimiter=delimiter, skipinitialspace=True)
            yield Sheet("", delimiter, list(reader))
        except csv.Error:
            continue
    yield Sheet("", " ", [line.split() for line in text.splitlines()])


def _decode(data: bytes) -> str:
    """Only the column names need the right encoding; digits are the same in all of them."""
    if data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return data.decode("utf-16", "replace")
    if b"\0" in data[:200]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _worksheets(path: Path, data: bytes, wanted: str | None) -> list[Sheet]:
    """A formula that was never calculated comes as its text, so that it is not taken for a gap."""
    import openpyxl

    try:
        if (
            sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
            > MAX_UNZIPPED
        ):
            raise ValueError(f"it unpacks to over {MAX_UNZIPPED // 10**6} MB")
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), data_only=only) for only in (True, False)
        )
    except Exception as error:
        raise InputError(
            f"cannot read {path.name} as a workbook ({error}). Save it as CSV."
        ) from None
    if wanted is not None and wanted not in values.sheetnames:
        raise InputError(f"there is no sheet {wanted!r}. {suggest(wanted, values.sheetnames)}")
    found = []
    for sheet in values.worksheets if wanted is None else [values[wanted]]:
        rows = [
            [
                typed.value if cell.value is None and cell.data_type == "n" else cell.value
                for cell, typed in zip(*pair, strict=True)
            ]
            for pair in zip(sheet.iter_rows(), formulas[sheet.title].iter_rows(), strict=True)
        ]
        found.append(Sheet(sheet.title, "", rows))
    return found
