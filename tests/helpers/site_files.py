"""Synthetic cone tests, and the same written in each format."""

import numpy as np
from scipy.signal import lfilter

import rfemkit as rf

DEPTHS = np.round(0.02 * np.arange(1, 31), 2)
QC = np.round(0.5 + 0.3 * np.sin(9 * DEPTHS) + DEPTHS, 3)
U2 = np.round(0.1 * DEPTHS, 3)
PLACE = 1000.5, 2000.25, -1.5  # x, y and the ground


def gef(name="S1", place=PLACE, depths=DEPTHS, qc=QC, u2=U2, more=""):
    rows = "".join(f"{u:g};{d:g};{q:g};!\n" for d, q, u in zip(depths, qc, u2, strict=True))
    return f"""#GEFID= 1, 1, 0
#TESTID= {name}
#COLUMN= 3
#COLUMNINFO= 1, MPa, waterspanning, 6
#COLUMNINFO= 2, m (meter), lengte, 1
#COLUMNINFO= 3, MPa, conusweerstand, 2
#COLUMNSEPARATOR= ;
#RECORDSEPARATOR= !
#COLUMNVOID= 3, -999999
#LASTSCAN= {len(depths)}
#XYID= 31000, {place[0]}, {place[1]}
#ZID= 31000, {place[2]}
#MEASUREMENTVAR= 3, 0.8, -, quotiënt
{more}#EOH=
{rows}"""


def bro_xml(name="S1", place=PLACE, depths=DEPTHS, qc=QC, u2=U2):
    cells = np.full((len(depths), 25), -999999.0)
    cells[:, 0], cells[:, 1], cells[:, 3], cells[:, 22] = depths, depths, qc, u2
    values = "".join(",".join(f"{cell:g}" for cell in row) + ";" for row in cells[::-1].tolist())
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<response xmlns="http://www.broservices.nl/xsd/dscpt/1.1" xmlns:c="urn:c"><CPT_O>
<c:broId>{name}</c:broId>
<standardizedLocation><c:location><c:pos>52.1 5.1</c:pos></c:location></standardizedLocation>
<deliveredLocation><c:location srsName="EPSG::28992"><c:pos>{place[0]} {place[1]}</c:pos>
</c:location></deliveredLocation>
<deliveredVerticalPosition><c:offset>{place[2]}</c:offset></deliveredVerticalPosition>
<conePenetrometerSurvey><c:coneSurfaceQuotient>0.8</c:coneSurfaceQuotient>
<c:disResult><c:values>1,2,3,4,5;</c:values></c:disResult>
<c:cptResult><c:values>{values}</c:values></c:cptResult>
</conePenetrometerSurvey></CPT_O></response>"""


def ags_group(name, headings, units, rows):
    lines = [["GROUP", name], ["HEADING", *headings.split()], ["UNIT", *units]]
    lines += [["DATA", *row] for row in rows]
    return "".join(",".join(f'"{cell}"' for cell in line) + "\r\n" for line in lines) + "\r\n"


def ags(names=("S1",), place=PLACE, depths=DEPTHS, qc=QC, u2=U2):
    rows = list(zip(depths.tolist(), qc.tolist(), np.round(1000 * u2, 3).tolist(), strict=True))
    places = [[name, place[0] + 10 * i, *place[1:], "dry"] for i, name in enumerate(names)]
    return "".join([
        ags_group("LOCA", "LOCA_ID LOCA_NATE LOCA_NATN LOCA_GL LOCA_REM", ["", *"mmm", ""], places),
        ags_group("SCPG", "LOCA_ID SCPG_CAR", ["", ""], [[name, 0.8] for name in names]),
        ags_group(
            "SCPT",
            "LOCA_ID SCPT_DPTH SCPT_RES SCPT_PWP2",
            ["", "m", "MN/m2", "kN/m2"],
            [[name, *row] for name in names for row in rows],
        ),
    ])  # fmt: skip


def ags3_group(name, headings, units, rows):
    """With no `units`, their row is left out."""
    lines = [[f"**{name}"], [f"*{heading}" for heading in headings.split()]]
    lines += [["<UNITS>", *units[1:]], *rows] if units else rows
    return "".join(",".join(f'"{cell}"' for cell in line) + "\r\n" for line in lines) + "\r\n"


def ags3(place=PLACE, depths=DEPTHS, qc=QC, u2=U2):
    rows = zip(depths.tolist(), qc.tolist(), np.round(1000 * u2, 3).tolist(), strict=True)
    holes = [["S1", *place, "dry"]]
    return "".join([
        ags3_group("HOLE", "HOLE_ID HOLE_NATE HOLE_NATN HOLE_GL ?HOLE_REM", [*" mmm", ""], holes),
        ags3_group(
            "STCN",
            "HOLE_ID STCN_DPTH STCN_RES STCN_PWP2",
            ["", "m", "MN/m2", "kN/m2"],
            [["S1", *row] for row in rows],
        ),
    ])  # fmt: skip


def table(names=("S1",), place=PLACE, depths=DEPTHS, qc=QC, u2=U2):
    rows = [f"{d:g},{q:g},{u:g}" for d, q, u in zip(depths, qc, u2, strict=True)]
    body = (f"{name},{place[0] + 10 * i},{row}\n" for i, name in enumerate(names) for row in rows)
    return "name,x,depth,qc (MPa),u2 (MPa)\n" + "".join(body)


WRITERS = {".gef": gef, ".xml": bro_xml, ".ags": ags, ".csv": table}


def written(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def only(folder, name, content, **options):
    """The one sounding in a file."""
    (sounding,) = rf.read_soundings(written(folder, name, content), **options).soundings
    return sounding


def cone_readings(seed, window="plain", length=0.1, theta=0.5, noise=0.02, xs=(0, 10, 25, 60)):
    """Rows of (x, y, value), 0.02 apart down 8 m, of a field with a median of 30 and a cov of 0.31.

    It is Markov in each direction, with a horizontal theta of 20. The cone averages its values.
    """
    random, step, x = np.random.default_rng(seed), 0.005, np.array(xs, float)
    kept = np.exp(-2 * step / theta)
    down = lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.standard_normal((len(x), 2800)))
    field = np.linalg.cholesky(np.exp(-2 * np.abs(x[:, None] - x) / 20)) @ down
    lags = np.arange(-100, 101) * step / length
    weights = {
        "plain": 1.0 * (np.abs(lags) <= 0.5),
        "bell": np.exp(-((lags / 0.3) ** 2) / 2),
        "tail": (lags >= 0) * np.exp(-3 * np.abs(lags)),
        "none": 1.0 * (lags == 0),
    }[window]
    values = [np.convolve(30 * np.exp(0.3 * one), weights / weights.sum(), "same") for one in field]
    values = np.array(values)[:, 1000:2600:4] * np.exp(
        noise * random.standard_normal((len(x), 400))
    )
    return np.column_stack(
        [np.repeat(x, 400), np.tile(-0.02 * np.arange(400), len(x)), values.ravel()]
    )
