"""Seepage problems with exact or published answers. docs/validation.md gives their sources."""

import math

import numpy as np

import rfemkit as rf
from helpers.studies import CLASSICAL, on_one_mesh
from rfemkit.evaluation.study_model import model_of
from rfemkit.fem import locator

DAY, HOUR = 86400, 3600


def section(size, *polygons, **named):
    """One polygon of "soil", or several by their materials' names."""
    regions = named or {"soil": polygons[0]}
    regions = [{"material": name, "points": points} for name, points in regions.items()]
    return {"type": "section", "element_size": size, "regions": regions}


def box(width, height, left=0):
    return [[left, 0], [left + width, 0], [left + width, height], [left, height]]


def seepage(*boundaries, unit_weight=9.81, **more):
    return {"type": "seepage", "unit_weight": unit_weight, "boundaries": boundaries, **more}


def head(along, level):
    return {"along": along, "head": level}


def flux(along, rate):
    return {"along": along, "flux": rate}


def van_genuchten(alpha, n, saturated=0.4, residual=0.05):
    return {"alpha": alpha, "n": n, "saturated": saturated, "residual": residual}


def study(geometry, soil, water, analysis="seepage", **more):
    materials = {"soil": soil} if {"conductivity", "cohesion"} & soil.keys() else soil
    more = CLASSICAL | more | {"method": on_one_mesh(more.get("method", "deterministic"))}
    return rf.Study(geometry=geometry, materials=materials, water=water, analysis=analysis, **more)


def flow_of(given, point=None):
    """The flow of a study, at its mean or at a point."""
    model = model_of(given)
    realisation = model.sampler.realise(point or model.sampler.at_mean())[0]
    prepared = model.site.water.prepare_pressure(model.site)
    soil = {name: realisation.ground.values(name) for name in prepared.hydraulic_properties}
    return prepared.flow(soil, realisation.water)


def pressure_heads(flow, points, time=0):
    grid, points = flow.network.grid, np.array(points, float)
    moment = flow.at(time)
    return grid.interpolation(points, locator(grid.mesh.polygons)(points)) @ moment.pressure_heads


def sheet_pile(depth, ratio=1, size=2):
    half = 100 * math.sqrt(ratio)
    sides = head([[-half, 20], [0, 20]], 30), head([[0, 20], [half, 20]], 20)
    return study(
        section(size, box(2 * half, 20, -half)),
        {"conductivity": ratio, "conductivity_ratio": ratio},
        seepage(*sides, cutoffs=[[[0, 20], [0, 20 - depth]]]),
    )


def weir(width, size=2):
    a, b = [-width / 2, 20], [width / 2, 20]
    water = seepage(head([[-100, 20], a], 30), flux([a, b], 0), head([b, [100, 20]], 20))
    return study(section(size, box(200, 20, -100)), {"conductivity": 1}, water)


def rectangular_dam(width, upstream, downstream, rows=25, **soil):
    geometry = {
        "type": "block",
        "width": width,
        "height": upstream,
        "element_size": upstream / rows,
    }
    water = seepage(head("left", upstream), head("right", downstream))
    return study(geometry, {"conductivity": 1, **soil}, water)


def bowles_dam(size=1.5):
    soil = {"conductivity": 6.67e-6 * 60, "retention": van_genuchten(0.2835, 2.765)}
    outline = [[0, 0], [100, 0], [60, 20], [50, 20]]
    return study(section(size, outline), soil, seepage(head([[0, 0], [50, 20]], 18.5)))


def bowles_dam_with_toe_drain(size=2):
    geometry = section(
        size,
        body=[[0, 0], [100, 0], [145, 22.5], [100, 45], [90, 45]],
        drain=[[100, 0], [190, 0], [145, 22.5]],
    )
    retention = van_genuchten(0.2835, 2.765)
    soils = {
        "body": {"conductivity": 2e-7, "retention": retention},
        "drain": {"conductivity": 1e-4, "retention": retention},
    }
    return study(geometry, soils, seepage(head([[0, 0], [90, 45]], 40)))


def duncan_and_wright(size=5):
    """In feet and pounds."""
    return study(
        section(size, [[0, 0], [440, 0], [440, 80], [200, 80], [120, 40], [0, 40]]),
        {"unit_weight": 125, "cohesion": 200, "friction_angle": 20, "conductivity": 1e-6},
        seepage(head("left", 40), head("right", 75), unit_weight=62.4),
        "strength_reduction",
    )


def after_drawdown(angle, ratio, size=0.3):
    """The slope of Vargas Ceron et al., whose answer multiplies gravity."""
    toe = 50 + 5 / math.tan(math.radians(angle))
    near = [[44, 28], [toe + 2, 28], [toe + 2, 30], [toe, 30], [50, 35], [44, 35]]
    far = [[0, 0], [toe + 10, 0], [toe + 10, 30], near[2], near[1], near[0], near[5], [0, 35]]
    regions = [
        {"material": "soil", "points": near, "element_size": size},
        {"material": "soil", "points": far},
    ]
    soil = {"unit_weight": 20, "cohesion": 10, "friction_angle": 30}
    return study(
        {"type": "section", "element_size": 4, "regions": regions},
        {**soil, "conductivity": ratio, "conductivity_ratio": ratio},
        seepage(head([[50, 35], [0, 35], [0, 0], [toe + 10, 0]], 35)),
        "gravity_increase",
    )


def morgenstern(line, size=5):
    """In feet and pounds. After the drawdown, the pressure is that of this line."""
    return study(
        section(size, [[0, 0], [373, 0], [373, 100], [300, 100]]),
        {"unit_weight": 124.8, "cohesion": 312, "friction_angle": 30},
        {"table": line, "unit_weight": 62.4},
        "strength_reduction",
    )


def dam_under_drawdown(days_to_empty, days, size=0.5):
    geometry = section(
        size,
        fill=[[3, 0], [47, 0], [27, 10], [23, 10]],
    )
    fill = {
        **{"unit_weight": 20, "cohesion": 5, "friction_angle": 27},
        **{"conductivity": 1e-6, "specific_storage": 9.81e-4},
        "retention": van_genuchten(0.338, 1.846),
    }
    pool = head([[3, 0], [23, 10]], [[0, 8], [days_to_empty * DAY, 0]])
    water = seepage(pool, head([[40, 0], [47, 0]], 0), times=[day * DAY for day in days])
    return study(geometry, {"fill": fill}, water, {"type": "strength_reduction", "within": [0, 28]})


def fredlund_xing(a):
    """As Rahardjo et al. give it, with `a` in kPa."""
    suctions = np.append(0, np.geomspace(a / 50, 400, 40))
    share = 1 / np.log(np.e + suctions / a)
    return {
        "type": "table",
        "suction_head": suctions / 9.81,
        "water_content": 0.45 * share,
        "relative_conductivity": share**4,
    }


def rain_on_a_slope(a, conductivity, rain, hours=(24, 27, 32, 36, 48), size=0.5):
    """Rahardjo et al.'s slope, under `rain` in mm/h for a day."""
    near = [[18, 18], [46, 18], [46, 20], [40, 20], [30, 30], [18, 30]]
    far = [[0, 0], [70, 0], [70, 20], near[2], near[1], near[0], near[5], [0, 30]]
    regions = [
        {"material": "soil", "points": near, "element_size": size},
        {"material": "soil", "points": far},
    ]
    left, right = (15 + (40 - x) * math.tan(math.radians(7)) for x in (0, 70))
    rate = rain / 1000 / HOUR
    water = seepage(
        flux("ground", [[0, rate], [DAY, rate], [DAY, 0]]),
        head([[0, 0], [0, left]], left),
        head([[70, 0], [70, right]], right),
        initial={"table": [[0, left], [70, right]], "max_suction": 75},
        times=[hour * HOUR for hour in hours],
    )
    soil = {"unit_weight": 20, "cohesion": 10, "friction_angle": 26, "suction_friction_angle": 26}
    return study(
        {"type": "section", "element_size": 4 * size, "regions": regions},
        {**soil, "conductivity": conductivity, "retention": fredlund_xing(a)},
        water,
        "strength_reduction",
    )


def cut_with_suction(right_head, size=1):
    """Ng and Shi's slope. Only its cut is assessed."""
    outline = [[0, -11.51], [97.89, 40.49], [97.89, 70.78], [57.06, 49.31], [50.95, 40.6]]
    suctions = np.append(0, np.geomspace(0.05, 50, 40))
    retention = {
        "suction_head": suctions,
        "water_content": 0 * suctions + 0.4,
        "relative_conductivity": 1 / (1 + 7.479 * suctions**2.908),
    }
    soil = {"unit_weight": 16, "cohesion": 10, "friction_angle": 38, "suction_friction_angle": 15}
    return study(
        section(size, [*outline, [40.74, 40.6], [0, 19.15]]),
        {**soil, "conductivity": 4.19, "retention": retention},
        seepage(head("left", 6), head("right", right_head)),
        {"type": "strength_reduction", "within": [42, 72]},
    )


def column(size, soil, *boundaries, height=1, **more):
    geometry = {"type": "block", "width": 2 * size, "height": height, "element_size": size}
    return study(geometry, soil, seepage(*boundaries, **more))


def dry_column(size=0.01):
    """Warrick's infiltration. The pressures are in metres of water."""
    return column(
        size,
        {"conductivity": 1e-6, "retention": van_genuchten(1, 1.53, 0.363, 0.186)},
        {"along": "ground", "pressure": 0},
        {"along": "base", "pressure": -8},
        unit_weight=1,
        initial={"table": [[0, -50], [1, -50]], "max_suction": 8},
        times=[46800],
    )
