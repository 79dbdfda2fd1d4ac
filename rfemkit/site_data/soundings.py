"""Reading soundings from files and folders, with their positions."""

import glob
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, PlainValidator

from rfemkit.contracts.building import build
from rfemkit.contracts.reader import Columns, Sounding
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError, at, check_limit, suggest
from rfemkit.core.input_files import existing_file, naming, search_folders
from rfemkit.core.notices import Notice, as_notices
from rfemkit.site_data.positions import listed, without_degrees
from rfemkit.site_data.reader_choice import (
    explaining_nul_bytes,
    find_reader,
    readers_that,
    start_of,
    unread_format,
)
from rfemkit.site_data.void_markers import without_markers

MAX_FILES, MAX_ROWS = 2000, 5_000_000
FAR_APART = 20_000  # in plan: such soundings are on different grids, or at different sites
IN_DEGREES = Notice(
    "position_in_degrees",
    "Its position is in degrees, so it is left out.",
    "Give positions, on a grid in metres.",
)


def _files_or_folders(given: object) -> Path | tuple[Path, ...]:
    if isinstance(given, list | tuple) and given:
        return tuple(path for one in given for path in _matching(one))
    found = _matching(given)
    return found[0] if len(found) == 1 else tuple(found)


def _matching(given: object) -> list[Path]:
    """A file, a folder, or a pattern such as *.gef, which not every shell expands."""
    for folder in search_folders() if isinstance(given, str | os.PathLike) else ():
        path = (folder / str(given)).absolute()
        if os.path.exists(path):
            return [path]
        if "*" in str(given) and (found := glob.glob(str(given), root_dir=folder)):
            return [(folder / name).absolute() for name in sorted(found)]
    return [existing_file(given)]


SiteFiles = Annotated[Path | tuple[Path, ...], PlainValidator(_files_or_folders)]
# A column's heading; or its number, as text.
Heading = Annotated[str, BeforeValidator(lambda given: str(given) if type(given) is int else given)]


def read_soundings(
    files: Path | Sequence[Path], columns: Columns, positions: Path | None, sheet: str | None
) -> tuple[list[Sounding], list[str]]:
    """The soundings, and the names of what else is in their folders.

    With a table of `positions`, or a `sheet` of them, the columns of position are that table's.
    """
    paths = [files] if isinstance(files, Path) else list(files)
    has_positions = positions is not None or sheet is not None
    own = columns._replace(x=None, offset=None, ground=None) if has_positions else columns
    soundings: list[Sounding] = []
    with at("file"):
        chosen, skipped = _files_in(paths, positions)
        for path in chosen:
            soundings += _read(path, own)
            check_limit(sum(len(one.rows) for one in soundings), MAX_ROWS, "rows", "Give fewer.")
        if not any(one.values.keys() - {"fs", "u2"} for one in soundings):
            for one in soundings:
                for key in one.unreadable:
                    check_readable(one, key)
    soundings = without_degrees(soundings)
    if has_positions:
        with at("positions"):
            soundings = _placed(soundings, positions or paths[0], columns._replace(sheet=sheet))
    return _each_once(soundings), skipped


def _files_in(paths: Sequence[Path], positions: Path | None) -> tuple[list[Path], list[str]]:
    found, skipped = [], []
    for path in paths:
        if not path.is_dir():
            found += [path] if path != positions or len(set(paths)) == 1 else []
            continue
        inside = [p for p in sorted(path.iterdir()) if p != positions and p.name[0] not in ".~"]
        if not (chosen := _soundings_among(inside)):
            for one in inside:
                find_reader(one, "read_soundings")  # it refuses a well-known format by name
            message = f"the folder {path} has no file of soundings. Check it."
            raise InputError(message, code="unreadable_file")
        found += chosen
        skipped += sorted(one.name for one in set(inside) - set(chosen))
    check_limit(len(found), MAX_FILES, "files", "Give fewer.")
    return list(dict.fromkeys(found)), skipped


def _soundings_among(paths: Sequence[Path]) -> list[Path]:
    """Tables count only in a folder that has no other soundings, since most tables are not.

    Rigs give their tables all sorts of suffixes, so the last resort is the commonest one.
    """
    tables = set(build("reader", "table").file_suffixes)
    others = {s for reader in readers_that("read_soundings") for s in reader.file_suffixes} - tables
    files = [path for path in paths if path.is_file()]
    for suffixes in others, tables:
        if found := [path for path in files if path.suffix.lower() in suffixes]:
            return found
    unknown = [path for path in files if not unread_format(path, start_of(path))]
    counts = Counter(path.suffix.lower() for path in unknown)
    most = max(counts.values(), default=0)
    if most <= len(files) - len(unknown) and most < 2:  # a lone note beside files that are not read
        return []
    return [path for path in unknown if counts[path.suffix.lower()] == most]


def _read(path: Path, columns: Columns) -> list[Sounding]:
    reader = find_reader(path, "read_soundings") or build("reader", "table")
    with naming(path), explaining_nul_bytes(path, columns.encoding):
        if not (found := reader.read_soundings(path, columns)):
            raise InputError("there is no sounding. Check the file.")
        return without_markers([_checked(replace(one, file=path.name)) for one in found])


def check_readable(sounding: Sounding, quantity: str) -> None:
    if quantity in sounding.unreadable:
        raise InputError(
            f"{sounding.file}: {sounding.unreadable[quantity]}", code="unreadable_file"
        )


def _checked(sounding: Sounding) -> Sounding:
    """A plugin's reader may give lists, or leave the rows unnumbered."""
    heights = {
        key: np.asarray(given, float)
        for key in ("depths", "levels")
        if (given := getattr(sounding, key)) is not None
    }
    values = {key: np.asarray(given, float) for key, given in sounding.values.items()}
    count = len(next(iter(heights.values()), ()))
    rows = np.asarray(sounding.rows) if len(sounding.rows) else np.arange(1, count + 1)
    shapes = {one.shape for one in [rows, *heights.values(), *values.values()]}
    if shapes != {(count,)} or not all(np.isfinite(one).all() for one in heights.values()):
        raise InputError(
            f"the reader gave {sounding.name} rows without a depth or level, or columns of "
            "different lengths. Correct the reader."
        )
    drift = None if sounding.drift is None else np.asarray(sounding.drift, float)
    if drift is not None and (drift.shape != (count, 2) or not np.isfinite(drift).all()):
        raise InputError(
            f"the reader gave {sounding.name} a drift that is not two numbers for each row. "
            "Correct the reader."
        )
    return replace(sounding, **heights, values=values, rows=rows, drift=drift)  # type: ignore[arg-type]


def _placed(soundings: Sequence[Sounding], path: Path, columns: Columns) -> list[Sounding]:
    reader = find_reader(path, "read_positions") or build("reader", "table")
    with naming(path):
        with explaining_nul_bytes(path, columns.encoding):
            given = reader.read_positions(path, columns)
        places: dict[str, Sounding] = {}
        for row in without_degrees(given):
            known = places.setdefault(_key(row.name), row)
            if (known.x, known.y, known.ground) != (row.x, row.y, row.ground):
                raise InputError(f"{row.name!r} has two positions. Remove one.")
        found = []
        for one in soundings:
            names = filter(None, [one.name, one.location, Path(one.file).stem])
            place = next((places[_key(name)] for name in names if _key(name) in places), None)
            if place is None and one.x is None and len(one.rows):
                hint = suggest(one.name, [known.name for known in places.values()][:30])
                why = ", and its own is in degrees" if one.in_degrees else ""
                message = f"there is no position for {one.name!r}{why}. {hint}"
                raise InputError(message, code="unknown_name")
            if place is not None:
                ground = one.ground if place.ground is None else place.ground
                one = replace(one, x=place.x, y=place.y, ground=ground, on_section=place.on_section)
                one = replace(one, in_degrees=place.in_degrees)
            found.append(one)
        return found


def _key(name: str) -> str:
    return re.sub(r"\s+", "", name).casefold()


def _each_once(soundings: Sequence[Sounding]) -> list[Sounding]:
    """A portal may serve one test in two formats. Counted twice, it would seem free of noise."""
    found: list[Sounding] = []
    alike: dict[tuple[object, ...], list[int]] = defaultdict(list)
    for one in soundings:
        earlier = alike[_key(one.name), *(v and round(v, 1) for v in (one.x, one.y))]
        if (index := next((i for i in earlier if _repeats(one, found[i])), None)) is None:
            earlier.append(len(found))
            found.append(one)
        else:
            note = Notice("duplicate_sounding", f"It is also in {one.file}, and is used once.")
            found[index] = replace(found[index], notes=[*found[index].notes, note])
    return found


def _repeats(one: Sounding, other: Sounding) -> bool:
    main = next(iter(one.values), None)
    if one.file == other.file or main is None or main not in other.values:
        return False
    first, second = (np.round(s.values[main], 2) for s in (one, other))
    return bool(np.isin(first, second).mean() > 0.95 and abs(len(first) / len(second) - 1) < 0.05)


def levels_of(sounding: Sounding) -> Floats | None:
    if sounding.levels is None and sounding.depths is not None and sounding.ground is not None:
        return np.round(sounding.ground - sounding.depths, 9)
    return sounding.levels


def depths_of(sounding: Sounding) -> Floats | None:
    if sounding.depths is None and sounding.levels is not None and sounding.ground is not None:
        return sounding.ground - sounding.levels
    return sounding.depths


def warnings_of(soundings: Sequence[Sounding]) -> list[Notice]:
    """Each once, after the soundings that it applies to."""
    found = by_sentence(soundings, [[IN_DEGREES] if one.in_degrees else [] for one in soundings])
    found += by_sentence(soundings, [one.warnings for one in soundings], "site_file_warning")
    placed = [one for one in soundings if one.x is not None and not one.on_section]
    plan = np.array([[one.x, one.y or 0] for one in placed], float).reshape(-1, 2)
    if len(plan) and (far := np.hypot(*(plan - np.median(plan, 0)).T)).max() > FAR_APART:
        name, distance = placed[far.argmax()].name, far.max() / 1000
        text = f"{name} is {distance:.0f} km from the middle of the soundings."
        remedy = "Check that they are all of one site, and on one grid."
        found.append(Notice("distant_sounding", text, remedy))
    return found


def by_sentence(
    soundings: Sequence[Sounding], notices: Sequence[Iterable[str]], code: str = "site_file_note"
) -> list[Notice]:
    """Each sounding's notices, after the names of all that share them, unless every one does.

    A reader's plain text takes the `code`.
    """
    names: dict[Notice, list[str]] = defaultdict(list)
    for sounding, own in zip(soundings, notices, strict=True):
        for notice in as_notices(own, code):
            names[notice].append(sounding.name)
    return [
        notice if len(own) == len(soundings) > 1 else notice.at(listed(own, 3))
        for notice, own in names.items()
    ]
