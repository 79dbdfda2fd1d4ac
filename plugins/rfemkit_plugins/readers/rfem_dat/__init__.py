"""Telling which program a .dat file is for."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import ClassVar

from rfemkit.plugin import ConvertedStudy, InputError, Part, read_bytes
from rfemkit.roles import Reader
from rfemkit_plugins.readers.rfem_dat.lines import DatLines
from rfemkit_plugins.readers.rfem_dat.programs import (
    rbear2d,
    rdam2d,
    rearth2d,
    rflow2d,
    rpill2d,
    rpill3d,
    rslope2d,
)
from rfemkit_plugins.readers.rfem_dat.randomness import Table
from rfemkit_plugins.readers.text import lines_of

MAX_BYTES, MAX_LINES = 1_000_000, 1000
PROGRAMS = "RSLOPE2D, RBEAR2D, RPILL2D, RPILL3D, RFLOW2D, RDAM2D and REARTH2D"
ONE_MESH = (
    "As in the program, the figures are one mesh's. Set method.refine = true to correct them."
)
_COVARIANCE = re.compile(r"dl[a-z]{3}\d|uservf", re.IGNORECASE)


class RfemDatReader(Part, Reader):
    """The input of RSLOPE2D, RBEAR2D, RPILL2D, RPILL3D, RFLOW2D, RDAM2D or REARTH2D, up to 1 MB."""

    file_suffixes: ClassVar[tuple[str, ...]] = (".dat",)

    def read_study(self, path: Path) -> ConvertedStudy:
        dat = DatLines(lines_of(read_bytes(path, MAX_BYTES), MAX_LINES))
        program = _program_of(dat)
        tables = program(dat)
        first = f"This is the input of {program.__name__.upper()}: {dat.lines[0].strip()[:200]}"
        last = "The program's options for plots and output files are not used: run with --out."
        return ConvertedStudy(tables, [first, *dat.notes, ONE_MESH, last])


def _program_of(dat: DatLines) -> Callable[[DatLines], Table]:
    """No file names its program, but each has the covariance's name in a line of its own."""
    named = (n for n in range(2, 41) if _COVARIANCE.fullmatch("".join(dat.words(n)[:1])))
    if (line := next(named, None)) is None:
        raise InputError(
            f"no line has a covariance's name, such as dlavx2, from column 50 on, as the inputs of "
            f"{PROGRAMS} do. Check that it is whole, with spaces and no tabs before the values."
        )
    if dat.word(line).endswith("3"):
        is_flag = [dat.has_flag(n) for n in range(5, 11)]
        if (
            line == 21
            and is_flag == [True] * 3 + [False] * 3
            and dat.words(10)[:1] in (["8"], ["20"])
        ):
            return rpill3d
        raise dat.fault(
            line,
            f"this is a 3-D program's input, and its lines are not RPILL3D's. rfemkit reads "
            f"{PROGRAMS}.",
        )
    has_flags = [dat.has_flag(n) for n in range(7, 13)]  # they differ in how many flags start here
    layouts = {
        (25, 0): rslope2d,
        (22, 2): rpill2d if dat.has_flag(11) else rbear2d,
        (23, 1): rearth2d,
        (21, 5): rflow2d,
        (23, 5): rdam2d,
    }
    if (key := (line, [*has_flags, False].index(False))) == (20, 5) and dat.has_number(18, 1):
        raise InputError(
            f"this is the input of RSETL2D, and rfemkit has no analysis of settlement built in. It "
            f"reads {PROGRAMS}. Write a study for the plugin rfemkit-settlement."
        )
    if key not in layouts:
        raise dat.fault(
            line,
            f"with the covariance here, the lines fit none of {PROGRAMS}. Lines are known by their "
            "position, so look for one that is missing or repeated.",
        )
    return layouts[key]
