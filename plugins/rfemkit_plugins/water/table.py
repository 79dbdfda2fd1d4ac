"""A water table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, GetPydanticSchema, ValidatorFunctionWrapHandler, WrapValidator

from rfemkit import Property
from rfemkit.fem import Mesh, Values
from rfemkit.plugin import (
    Bools,
    Flag,
    Floats,
    InputError,
    MaybeRandom,
    Number,
    Positive,
    Probes,
    Site,
    UncertainPart,
)
from rfemkit_plugins.water.piezometric_lines import (
    Lines,
    PressureUnderLines,
    check_line,
    check_span,
)

SHALLOW = 0.005  # of the section's height: water no deeper than this is an error of drawing
RARE = 3.5  # standard deviations of a random shift
SHARP = "Each keeps its own up to the contact, which errs unsafe."
SPREAD = "Both feel the higher one there, and the jump is spread over one row of elements."

Line = Annotated[tuple[tuple[Number, Number], ...], Field(min_length=2)]


def _line_or_word(given: object, as_line: ValidatorFunctionWrapHandler) -> object:
    if not isinstance(given, str):
        return as_line(given)
    if given != "interpolated":
        raise InputError(f'got {given!r}; give the points of a line, or "interpolated".')
    return given


LineOrWord = Annotated[
    Line | Literal["interpolated"],
    GetPydanticSchema(lambda _, schema: schema(Annotated[Line, WrapValidator(_line_or_word)])),
]


class WaterTable(UncertainPart):
    """Still water under a line. The pressure is hydrostatic, and there is no suction above it.

    Where the line lies above the ground, the water ponds and loads it.

    Parameters
    ----------
    table
        The line's points as (x, y), across the whole section.
    unit_weight
        The weight of water per unit volume, such as 9.81 kN/m3.
    shift
        How far the table, and every other line, is raised. It may be random.
    by_material
        For some materials by name, a piezometric line that holds there in place of the table; or
        "interpolated", for a head that is linear, vertically, between the lines above and below.
    sharp_jumps
        If true, each material keeps its own pressure right up to its neighbours. By default, both
        feel the higher of the two where they meet, as real soils do.
    ponding
        If false, no water stands on the ground, even where the table lies above it.
    """

    table: Line
    unit_weight: Positive
    shift: MaybeRandom = 0.0
    by_material: dict[str, LineOrWord] | None = None
    sharp_jumps: Flag | None = None
    ponding: Flag | None = None

    def check_arguments(self) -> None:
        check_line(self.table, "table")
        for name, line in (self.by_material or {}).items():
            if not isinstance(line, str):
                check_line(line, "by_material", name)

    def valid_range(self, name: str, values: Values) -> tuple[float, float]:
        return -np.inf, np.inf

    def prepare_pressure(self, site: Site) -> "_PreparedTable":
        if self._is_plain:
            return _PreparedTable(self, site.mesh)
        plain = self.model_copy(update={"by_material": None, "ponding": None})
        lines = Lines(site, self.table, self.by_material or {})
        return _PreparedTable(plain, site.mesh, lines, self.ponding is not False)

    @property
    def _is_plain(self) -> bool:
        return not self.by_material and self.ponding is not False

    def pressure(self, mesh: Mesh, values: Values) -> Callable[[Floats], Floats]:
        """A function from points, (..., 2), to the pressure, which is the same in every soil."""
        if not self._is_plain:
            raise InputError(
                "this analysis asks the water for a pressure that depends on position alone, so it "
                "would pass over by_material and ponding. Remove them, or use another analysis.",
                "water",
            )
        check_span(self.table, mesh.points, mesh.size, "section", "table")
        x, y = np.array(sorted(self.table)).T
        left, right = mesh.points[:, 0].min(), mesh.points[:, 0].max()
        highest = np.interp([left, *x[(x > left) & (x < right)], right], x, y).max()
        if (highest := highest + values["shift"][0]) - mesh.points[:, 1].max() > 1e6 * mesh.size:
            raise InputError(
                f"with its shift it reaches y = {highest:.3g}, so far above the section that its "
                "pressure would be lost in rounding. Check the units.",
                "table",
            )

        def at_points(points: Floats) -> Floats:
            level = np.interp(points[..., 0], x, y) + values["shift"][0]
            return self.unit_weight * np.maximum(level - points[..., 1], 0)

        return at_points

    def ponding_warnings(self, mesh: Mesh) -> list[str]:
        """Still water has a level surface, and a river that rises does not flood the dry side."""
        x = np.linspace(mesh.points[:, 0].min(), mesh.points[:, 0].max(), 2001)
        table = np.interp(x, *np.array(sorted(self.table)).T)
        room = mesh.ground_level(x) - table  # the shift at which water comes out of the ground
        shallow = SHALLOW * np.ptp(mesh.points[:, 1])
        ponds = [
            (pond, shift - room[pond])
            for shift in self._likely_shifts()
            for pond in _runs(room < shift)
            if shift - room[pond].min() > shallow
        ]
        for pond, _ in ponds:
            if (lowest := room[pond].min()) >= -shallow:
                by = f" by over {lowest:.3g}" if lowest > shallow else ""
                return [
                    f"Water ponds on the ground from x = {x[pond][0]:.6g} to {x[pond][-1]:.6g} "
                    f"only because water.shift lifts the whole table{by}. "
                    "Its weight can hold the slope up, so higher water may look safer. If that "
                    "side stays dry, draw a table for each water level, and sweep water.table."
                ]
        for pond, depths in ponds:
            if np.ptp(table[pond][depths > shallow]) > max(2 * shallow, 0.1 * depths.max()):
                return [
                    f"Water ponds on the ground from x = {x[pond][0]:.6g} to {x[pond][-1]:.6g}, "
                    "and its surface slopes, as still water cannot. Its weight is counted, and can "
                    "hold the slope up. Draw water.table level wherever it, with any shift, is "
                    "above the ground; and at or below the ground elsewhere."
                ]
        return []

    def _likely_shifts(self) -> list[float]:
        if isinstance(self.shift, Property):
            return self.shift.distribution.from_normal(np.linspace(0, RARE, 8)).tolist()
        return self.mean_of("shift").tolist()


@dataclass(frozen=True, eq=False)
class _PreparedTable:
    water: WaterTable
    mesh: Mesh
    lines: Lines | None = None
    ponds: bool = True
    soil_properties: tuple[str, ...] = ()

    def solve(self, soil: Values, values: Values) -> Callable[[Probes], Floats]:
        at_points = self.water.pressure(self.mesh, values)
        if self.lines is None:
            return lambda probes: at_points(probes.points)
        weight, shift = self.water.unit_weight, float(values["shift"][0])
        is_sharp = bool(self.water.sharp_jumps)
        return PressureUnderLines(self.lines, at_points, weight, shift, self.ponds, is_sharp)

    def assumptions(self) -> list[str]:
        mean = self.solve({}, {"shift": self.water.mean_of("shift")}) if self.lines else None
        if not isinstance(mean, PressureUnderLines):
            return []
        jump = mean.jumps.max(initial=0)
        if jump <= SHALLOW * np.ptp(self.mesh.points[:, 1]) * self.water.unit_weight:
            return []
        how = SHARP if self.water.sharp_jumps else SPREAD
        return [
            f"The piezometric lines differ by a pressure of up to {jump:.3g} where two materials "
            f"meet. {how} In an aquitard it changes across the whole layer, which is weaker still: "
            'make that material "interpolated".'
        ]

    def warnings(self) -> list[str]:
        return self.water.ponding_warnings(self.mesh) if self.ponds else []


def _runs(chosen: Bools) -> list[slice]:
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2)]
