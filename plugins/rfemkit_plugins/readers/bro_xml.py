"""Cone tests in the XML of the Dutch register of the subsurface, BRO."""

from pathlib import Path
from typing import ClassVar
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from rfemkit.plugin import Columns, Floats, InputError, Part, Sounding, decode_text, read_bytes
from rfemkit.roles import Reader
from rfemkit_plugins.readers.cone import ANGLES, GEOGRAPHIC, cone_test
from rfemkit_plugins.readers.text import check_limit, number_in, numbers_in

MAX_BYTES, MAX_TAGS, MAX_ROWS = 20_000_000, 100_000, 200_000
CELLS, VOID = 25, -999999
PLACES = {"qc": 3, "qt": 4, "fs": 18, "u2": 22, "length": 0, "depth": 1}
PLACES |= dict(zip(ANGLES, (15, 12, 11, 13, 14), strict=True))
IN_DEGREES = tuple(f"{mark}{code}" for mark in ":/" for code in GEOGRAPHIC)


class BroXmlReader(Part, Reader):
    """Cone tests in BRO-XML, of up to 20 MB and 100,000 tags. It gives qc, qt, fs and u2 in MPa."""

    file_suffixes: ClassVar[tuple[str, ...]] = (".xml",)

    def recognises(self, start: bytes) -> bool:
        text = decode_text(start).lstrip()
        return text.startswith("<") and "broservices.nl" in text

    def read_soundings(self, path: Path, columns: Columns) -> list[Sounding]:
        root = _parse(read_bytes(path, MAX_BYTES), columns.encoding)
        tests = [one for one in root.iter() if one.find("{*}conePenetrometerSurvey") is not None]
        if not tests:
            raise InputError(
                f"it is XML with the root {root.tag.rpartition('}')[2][:40]!r}, and holds no "
                "conePenetrometerSurvey. Give a cone test in BRO-XML."
            )
        return [_sounding(test, path.stem) for test in tests]


def _parse(data: bytes, encoding: str | None) -> Element:
    check_limit(data.count(b"<") + data.count(b"="), MAX_TAGS, "tags and attributes", "Split it.")
    text = decode_text(data, encoding).lstrip()
    if "<!DOCTYPE" in text:
        raise InputError(
            "it has a DOCTYPE, which may define entities; BRO-XML has none. Remove it."
        )
    try:
        return ElementTree.fromstring(text)
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"it is not whole XML ({error}). Get the file again.") from None


def _sounding(test: Element, stem: str) -> Sounding:
    x, y, in_degrees = _position(test)
    place = Sounding(
        _text(test, "{*}broId") or stem,
        x,
        y,
        ground=_number(test, "{*}deliveredVerticalPosition/{*}offset"),
        area_ratio=_number(test, ".//{*}coneSurfaceQuotient"),
        in_degrees=in_degrees,
        water_depth=_water_depth(test),
    )
    columns = _columns(test)
    rows = np.arange(1, len(columns["qc"]) + 1)
    return cone_test(place, columns, rows, _number(test, ".//{*}predrilledDepth") or 0)


def _text(test: Element, where: str) -> str:
    return (test.findtext(where) or "").strip()


def _number(test: Element, where: str) -> float | None:
    if not (text := _text(test, where)):
        return None
    if (found := number_in(text)) is None:
        raise InputError(f"its {where.rpartition('}')[2]} is {text[:30]!r}. Put a number there.")
    return found


def _position(test: Element) -> tuple[float | None, float | None, bool]:
    """The position as it was delivered, and whether that is in degrees, like the other one."""
    location = test.find("{*}deliveredLocation/{*}location")
    if location is None:
        return None, None, test.find("{*}standardizedLocation") is not None
    if any(one.get("srsName", "").endswith(IN_DEGREES) for one in location.iter()):
        return None, None, True
    text = location.findtext(".//{*}pos") or ""
    numbers = [number_in(word) for word in text.split()[:3]]
    if len(numbers) != 2 or None in numbers:
        raise InputError(f"its deliveredLocation is {text[:40]!r}. Put two numbers there.")
    return numbers[0], numbers[1], False


def _water_depth(test: Element) -> float | None:
    where = "{*}deliveredVerticalPosition/{*}"
    is_on_a_bed = _text(test, where + "localVerticalReferencePoint") == "waterbodem"
    return abs(_number(test, where + "waterDepth") or 0) or (np.nan if is_on_a_bed else None)


def _columns(test: Element) -> dict[str, Floats]:
    """The cone's own rows. A dissipation test has `values` too."""
    results = test.findall(".//{*}cptResult/{*}values")
    if len(results) != 1 or len(results[0]) or not (text := (results[0].text or "").strip()):
        raise InputError("it has no single cptResult with values. Get the whole file again.")
    check_limit(text.count(";"), MAX_ROWS, "rows", "Thin it.")
    records = [record.split(",", CELLS) for record in text.rstrip(";").split(";")]
    for row, cells in enumerate(records, 1):
        if len(cells) != CELLS:
            count = len(cells) if len(cells) < CELLS else "too many"
            raise InputError(
                f"row {row} of its cptResult has {count} values, not {CELLS}. Get the file again."
            )
    rows, columns = range(1, len(records) + 1), {}
    for name, place in PLACES.items():
        values = numbers_in([cells[place] for cells in records], rows, name, "row")
        columns[name] = np.where(values == VOID, np.nan, values)
    return columns
