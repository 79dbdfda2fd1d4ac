"""The input of each of Fenton and Griffiths's programs, as the tables of a study."""

import math

from rfemkit import Property
from rfemkit_plugins.materials.mohr_coulomb import MohrCoulomb
from rfemkit_plugins.readers.rfem_dat.lines import DatLines
from rfemkit_plugins.readers.rfem_dat.randomness import (
    Table,
    element_size,
    lengths,
    lognormal,
    rectangle,
    sampling,
    soil,
)

WEIGHTLESS = {"c": 14, "phi": 15, "psi": 16, "e": 17, "v": 18}
DIRECT = (
    "Collapse is found directly, so the program's steps, tolerances and iteration limit are not "
    "used."
)
TENSION = (
    "As in the program, the soil carries tension, and a slide of any size is a failure. Remove "
    "tension_cutoff and analysis.count_slivers for rfemkit's defaults."
)
DAVIS = (
    "Dilation is below friction. The limit solver allows for that by Davis's reduced strengths, "
    "which err on the safe side of the program's elastoplastic steps."
)
WATER = 9.81  # its unit weight, on which no flow depends
DRAIN = 100  # its default conductivity, over the dam's mean
QUANTITY = "The quantity is the flow, and there is no pf until analysis.threshold is set."
QUADRATIC = "The mesh is finer where the flow crowds, so the flow is a little below the program's."


def rslope2d(dat: DatLines) -> Table:
    crest, rows = dat.count(7), dat.count(9)
    toe, foundation = dat.count(8, least=0), dat.count(10, least=0)
    size, gradient = dat.positive(12), dat.number(11)
    if dat.pair(12)[1] != size:
        raise dat.fault(12, "RSLOPE2D needs square elements. Give one size.")
    if gradient < 0:
        raise dat.fault(11, f"got {gradient:g}; give 0 or more.")
    height, crest_width, toe_width, depth = lengths(
        *(size * n for n in (rows, crest, toe, foundation))
    )
    geometry: Table = {"type": "slope", "height": height, "gradient": gradient}
    geometry |= {"depth_ratio": 1 + foundation / rows, "crest_width": crest_width}
    geometry |= {"toe_width": toe_width} if toe and foundation else {}
    if foundation and not toe:
        top, foot = lengths(depth + height, crest_width + gradient * height)
        if not gradient:
            raise dat.fault(
                8, "a vertical face with no ground beyond its toe is not supported. Give 1 or more."
            )
        ground = [[0, top], [crest_width, top], [foot, depth]]
        geometry = {"type": "layers", "ground": ground, "base": 0, "layers": [{"material": "soil"}]}
    material = soil(dat, {"c": 15, "phi": 16, "psi": 17, "gam": 18, "e": 19, "v": 20}, 25)
    analysis: Table = {"type": "strength_reduction"}
    if _is_associated(material):
        dat.notes.append(
            f"{DIRECT} Not converging comes up to 3% sooner than collapse, so pf is a little lower."
        )
    else:
        limits = {"tolerance": dat.positive(13), "max_iterations": dat.count(14)}
        analysis["solver"] = {"type": "viscoplastic", **limits}
    dat.notes.append(
        "Every realisation gets a factor of safety. The list of trial factors is not used."
    )
    tables = {"geometry": geometry | {"element_size": size}, "materials": {"soil": material}}
    return tables | _classical(dat, analysis) | sampling(dat, material, 22, 24, 25)


def rbear2d(dat: DatLines) -> Table:
    (across, down), columns = dat.pair(10), dat.count(9)
    if dat.count(11) != 1:
        raise dat.fault(
            11, "rfemkit has no bearing capacity of two footings together. Give one footing."
        )
    if (covered := dat.count(11, 1)) >= columns:
        raise dat.fault(
            11, f"the footing is {covered} elements wide, and the soil {columns}. Narrow it."
        )
    first = (columns - covered) // 2
    width, height, *ends = lengths(
        columns * across, dat.count(9, 1) * down, first * across, (first + covered) * across
    )
    material = soil(dat, WEIGHTLESS, 22)
    dat.notes.append("The mesh is finer at the footing's edges, where the program's is even.")
    dat.notes.append("As in the program, the footing cannot tilt. Remove free = false to let it.")
    return {
        "geometry": rectangle(width, height, element_size(dat, 10)),
        "materials": {"soil": material},
        "loads": [{"type": "footing", "x": ends, "free": False}],
        **_classical(dat, _capacity(dat, "bearing_capacity", material)),
    } | sampling(dat, material, 19, 21, 22)


def rpill2d(dat: DatLines) -> Table:
    width, height = lengths(*(dat.count(9, i) * size for i, size in enumerate(dat.pair(10))))
    material, is_rough = soil(dat, WEIGHTLESS, 22), dat.flag(11)
    rough: Table = {"rough": True} if is_rough else {}
    size = element_size(dat, 10)
    block = {"type": "block", "width": width, "height": height, "element_size": size}
    if not is_rough:
        dat.notes.append(
            "As in the program, a smooth pillar is half of one, with rollers on its left."
        )
    return {
        "geometry": block | (rough or {"left_side": "roller"}),
        "materials": {"soil": material},
        **_classical(dat, _capacity(dat, "block_compression", material) | rough),
    } | sampling(dat, material, 19, 21, 22)


def rpill3d(dat: DatLines) -> Table:
    counts, sizes = (dat.count(8, axis) for axis in (0, 2, 1)), dat.triple(9)
    width, height, length = lengths(*(n * size for n, size in zip(counts, sizes, strict=True)))
    material = soil(dat, {name: line - 1 for name, line in WEIGHTLESS.items()}, 21)
    size = min(sizes)
    dat.notes += [
        "The program's z is upright. Here y is, so y and z have changed places.",
        "The file does not say how the pillar is held. It is taken to stick to both platens, with "
        "its four sides free. For smooth platens, remove both keys named rough.",
    ]
    if max(sizes) > size:
        dat.notes.append(f"Elements are about cubes, with the least side, {size:g}, as their size.")
    if dat.count(10) == 8:
        dat.notes.append(
            "Bricks have 20 nodes, where the file's have 8. They are less stiff and cost far more, "
            "so try twice the element_size first."
        )
    block = {"type": "block", "width": width, "height": height, "length": length}
    analysis = _capacity(dat, "block_compression", material, normalising=6)
    return {
        "geometry": block | {"element_size": size, "rough": True},
        "materials": {"soil": material},
        **_classical(dat, analysis | {"rough": True}),
    } | sampling(dat, material, 18, 20, 21)


def _classical(dat: DatLines, analysis: Table) -> Table:
    """The analysis, with the programs' settings where rfemkit's defaults differ."""
    dat.notes.append(TENSION)
    return {"analysis": analysis | {"count_slivers": True}, "tension_cutoff": False}


def _capacity(dat: DatLines, kind: str, material: Table, normalising: int = 7) -> Table:
    dat.notes += [DIRECT] if _is_associated(material) else [DIRECT, DAVIS]
    if dat.flag(normalising):
        dat.notes.append("Capacities are not divided by the deterministic one, which is at_mean.")
    dat.notes.append("There is no pf until analysis.threshold or analysis.safety_factor is set.")
    return {"type": kind, "solver": "limit"}


def rearth2d(dat: DatLines) -> Table:
    (across, down), rows, wall = dat.pair(9), dat.count(8, 1), dat.count(10)
    if wall > rows:
        raise dat.fault(10, f"the wall is {wall} elements deep, and the soil {rows}. Shorten it.")
    if not (step := dat.number(11)):
        raise dat.fault(11, "got a step of 0; give one below 0 for active, or above for passive.")
    width, height, foot = lengths(dat.count(8) * across, rows * down, (rows - wall) * down)
    material = soil(dat, {"c": 13, "phi": 14, "gam": 18}, 23)
    analysis: Table = {"type": "earth_pressure", "wall": [[0, foot], [0, height]]}
    analysis["side"] = "active" if step < 0 else "passive"
    if dat.has_flag(10, 1) and dat.flag(10, 1):
        analysis["wall_friction"] = friction = round(_mean_friction(material), 2)
        dat.notes.append(
            f"The rough wall has a friction angle of {friction:g}, the soil's mean, and no "
            "adhesion. In the program, the soil sticks to it."
        )
    dat.notes += [
        f"{DIRECT} Nor are K0, the stiffness or the dilation: flow is associated, which lowers an "
        "active force and raises a passive one.",
        "The base is fixed, and the side under the wall is on rollers. In the program the base is "
        "on rollers, and that side keeps its first stress.",
        "Only the force is found, with no moment, and no Rankine forces from virtual samples. "
        "There is no pf until analysis.threshold or analysis.safety_factor is set.",
    ]
    geometry = rectangle(width, height, element_size(dat, 9))
    tables = {"geometry": geometry, "materials": {"soil": material}}
    return tables | _classical(dat, analysis) | sampling(dat, material, 20, 22, 23)


def _is_associated(material: Table) -> bool:
    return MohrCoulomb(**material).is_associated()


def _mean_friction(material: Table) -> float:
    """In degrees. For a random tangent, it is the angle of the mean."""
    key = "tan_friction" if "tan_friction" in material else "friction_angle"
    given = MohrCoulomb(**material).properties()[key]
    mean = given.distribution.moments()[0] if isinstance(given, Property) else float(given)
    return math.degrees(math.atan(mean)) if key == "tan_friction" else mean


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
    dat.notes.append(QUANTITY + _other_quantities(places, top, down))
    if walls:
        dat.notes.append(QUADRATIC)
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


def _other_quantities(walls: list[float], top: float, down: float) -> str:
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
    outline = [[0, 0], [base, 0], [right, height]]
    if left < right:
        outline.append([left, height])
    regions = [{"material": "soil", "points": outline}]
    material = {"conductivity": lognormal(dat, 21)}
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
