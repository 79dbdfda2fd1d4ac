"""The programs that find seepage: RFLOW2D and RDAM2D."""

from rfemkit_plugins.readers.rfem_dat.lines import DatLines
from rfemkit_plugins.readers.rfem_dat.randomness import (
    Table,
    element_size,
    lengths,
    lognormal,
    rectangle,
    sampling,
)

WATER = 9.81  # its unit weight, on which no flow depends
DRAIN = 100  # its default conductivity, over the dam's mean
QUANTITY = "The quantity is the flow, and there is no pf until analysis.threshold is set."
QUADRATIC = "The mesh is finer where the flow crowds, so the flow is a little below the program's."


def rflow2d(dat: DatLines) -> Table:
    if (walls := dat.count(12, least=0)) > 2:
        raise dat.fault(12, f"got {walls}; give 0, 1 or 2.")
    (across, down), rows = dat.pair(15), dat.count(14)
    columns = [dat.count(13, item) for item in range(walls + 1)]
    *places, width = lengths(*(across * sum(columns[: n + 1]) for n in range(walls + 1)))
    depths = [dat.count(14, 1 + item, least=0) for item in range(walls)]
    if max(depths, default=0) >= rows:
        raise dat.fault(
            14, f"a wall reaches the base, {rows} elements down, so nothing flows. Shorten it."
        )
    top, *tips = lengths(rows * down, *((rows - depth) * down for depth in depths))
    cutoffs = [[[x, top], [x, tip]] for x, tip in zip(places, tips, strict=True) if tip < top]
    water = {"type": "seepage", "unit_weight": WATER, "boundaries": _heads(places, width, top)}
    material = {"conductivity": lognormal(dat, 19)}
    dat.notes.append(
        f"The heads are {top + 1:g} and {top:g}, which keep the soil saturated and differ by 1. "
        "Flows are not divided by the mean conductivity, as the program's samples are."
    )
    dat.notes.append(QUANTITY + _other_quantities(places, width, top, down))
    dat.notes += [QUADRATIC] * bool(walls)
    return {
        "geometry": rectangle(width, top, element_size(dat, 15)),
        "materials": {"soil": material},
        "water": water | ({"cutoffs": cutoffs} if cutoffs else {}),
        "analysis": {"type": "seepage", "quantity": "flow"},
    } | sampling(dat, material, 16, 18, 21, dat.flag(11))


def _heads(walls: list[float], width: float, top: float) -> list[Table]:
    """The ground between two walls is sealed. With no wall all of it is, and the sides are open."""
    left, right = (walls[0], walls[-1]) if walls else (0, width)
    inlet = [[0, top], [left, top]] if walls else "left"
    outlet = [[right, top], [width, top]] if walls else "right"
    sealed = [{"along": [[left, top], [right, top]], "flux": 0}] if right > left else []
    return [{"along": inlet, "head": top + 1}, {"along": outlet, "head": top}, *sealed]


def _other_quantities(walls: list[float], width: float, top: float, down: float) -> str:
    if not walls:
        return ""
    said = (
        f' For the exit gradient, set analysis = {{ type = "seepage", quantity = "exit_gradient", '
        f"depth = {down:g} }}: it is the greatest on the ground, not that beside the wall."
    )
    if len(walls) == 2:
        said += (
            f' For the uplift, set quantity = "uplift" and along = [[{walls[0]:g}, {top:g}], '
            f"[{walls[1]:g}, {top:g}]]: it is a force, {WATER * (walls[1] - walls[0]):.4g} times "
            "the program's mean head."
        )
    return said


def rdam2d(dat: DatLines) -> Table:
    crest, base, height = dat.number(15), dat.positive(16), dat.positive(17)
    if not 0 <= crest <= base:
        raise dat.fault(15, f"got {crest:g}; give 0 to {base:g}, the width of the base.")
    left, right = lengths((base - crest) / 2, (base + crest) / 2)
    size = float(f"{min((base + crest) / 2 / dat.count(12), height / dat.count(12, 1)):.3g}")
    outline = [[0, 0], [base, 0], [right, height], *[[left, height]] * (left < right)]
    regions, material = (
        [{"material": "soil", "points": outline}],
        {"conductivity": lognormal(dat, 21)},
    )
    materials = {"soil": material}
    if (length := dat.number(14)) and (thickness := dat.number(14, 1)):
        inset = lengths(left * thickness / height)[0]
        if not (0 < thickness < height and inset < length < base - inset):
            raise dat.fault(
                14,
                f"a drain of {length:g} by {thickness:g} does not fit in the dam. Change its size.",
            )
        drain = [[0, 0], [length, 0], [length, thickness], [inset, thickness]]
        regions.append({"material": "drain", "points": drain})
        materials["drain"] = {"conductivity": _drain_conductivity(dat)}
    faces = [
        {"along": [[base, 0], [right, height]], "head": height},
        {"along": [[0, 0], [left, height]], "head": 0},
    ]
    dat.notes.append(
        "The mesh is fixed, and the free surface cuts through it, so the program's spacing and "
        f"damping are not used. {QUANTITY} The exit point is drawn, but has no statistics."
    )
    return {
        "geometry": {"type": "section", "element_size": size, "regions": regions},
        "materials": materials,
        "water": {"type": "seepage", "unit_weight": WATER, "boundaries": faces},
        "analysis": {"type": "seepage", "quantity": "flow"},
    } | sampling(dat, material, 18, 20, 23, dat.flag(11))


def _drain_conductivity(dat: DatLines) -> float:
    if dat.has_number(14, 2) and dat.number(14, 2):
        return dat.positive(14, 2)
    dat.notes.append(f"The drain's conductivity is not given, and is {DRAIN} times the dam's mean.")
    return DRAIN * dat.positive(21)
