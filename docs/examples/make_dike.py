"""Makes the synthetic cone tests and the drawing in the folder `dike`.

The clay's undrained strength is lognormal, with a mean of 24 kPa, a cov of 0.25, and theta of 25 m
by 0.8 m. The cone factor is 15. Each cone averages over 0.1 m, and has 1% of noise.
"""

import sys
from pathlib import Path

import ezdxf
import numpy as np
from scipy.ndimage import uniform_filter1d

GROUND = [(0, 0), (18, 0), (30, 5), (36, 5), (48, 0), (66, 0)]
OUTLINES = {
    "FILL": GROUND[1:5],
    "CLAY": [(0, -8), (66, -8), (66, 0), (0, 0)],
    "PEAT": [(49, -2), (53, -1.2), (59, -1.5), (60, -2.4), (54, -2.9)],
    "SAND": [(0, -11), (66, -11), (66, -8), (0, -8)],
}
START, DIRECTION = np.array([121_000, 455_000]), np.array([0.8, 0.6])  # of the section, in plan
CONES = np.array([(6, -4), (16, 3), (33, 1), (46, -6), (63, 9)])  # x, and the offset to the left
LEVELS = np.round(np.arange(5, -10.01, -0.02), 2)


def strengths(random):
    """At every level of every cone."""
    plan = np.linalg.norm(CONES[:, None] - CONES, axis=2)[:, None, :, None] / 25
    down = np.abs(LEVELS[:, None] - LEVELS)[None, :, None] / 0.8
    count = len(CONES) * len(LEVELS)
    root = np.linalg.cholesky(np.exp(-2 * np.hypot(plan, down)).reshape(count, count))
    spread = np.sqrt(np.log1p(0.25**2))
    field = (root @ random.standard_normal(count)).reshape(len(CONES), -1)
    return 24 * np.exp(spread * field - spread**2 / 2)


def write_cone(path, place, strength, random):
    ground = float(np.interp(place[0], *np.array(GROUND).T))
    depth, strength = ground - LEVELS[ground >= LEVELS], strength[ground >= LEVELS]
    level = ground - depth
    stress = 18 * np.minimum(depth, ground) + 16 * np.maximum(-level, 0)
    qt = (
        np.select([level > 0, level < -8], [150 * strength, 500 * strength], 15 * strength) + stress
    )
    qt = uniform_filter1d(qt, 5) * (1 + 0.01 * random.standard_normal(len(qt))) / 1000
    u2 = np.where((level < 0) & (level > -8), 0.5 * qt, 0)
    x, y = START + place[0] * DIRECTION + place[1] * DIRECTION[::-1] * [-1, 1]
    header = f"""#GEFID= 1, 1, 0
#COMMENT= Synthetic data
#TESTID= {path.stem}
#XYID= 31000, {x:.2f}, {y:.2f}
#ZID= 31000, {ground:.2f}
#COLUMN= 3
#COLUMNINFO= 1, m, length, 1
#COLUMNINFO= 2, MPa, qc, 2
#COLUMNINFO= 3, MPa, u2, 6
#MEASUREMENTVAR= 3, 0.8, -, area ratio
#LASTSCAN= {len(qt)}
#EOH="""
    np.savetxt(
        path,
        np.column_stack([depth, qt - 0.2 * u2, u2]),
        "%.2f %.3f %.3f",
        header=header,
        comments="",
    )


def write_drawing(path):
    document = ezdxf.new("R12")
    space = document.modelspace()
    for layer, points in OUTLINES.items():
        space.add_polyline2d(points, close=True, dxfattribs={"layer": layer})
    space.add_polyline2d(
        [(0, 0), (18, 0), (33, 1.5), (48, 0), (66, 0)], dxfattribs={"layer": "WATER"}
    )
    space.add_text("Synthetic dike", dxfattribs={"layer": "NOTES"})
    document.saveas(path)


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_name("dike")
    (folder / "cones").mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(1)
    for number, (place, own) in enumerate(zip(CONES, strengths(random), strict=True), 1):
        write_cone(folder / "cones" / f"CPT{number}.gef", place, own, random)
    write_drawing(folder / "section.dxf")
