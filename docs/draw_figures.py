"""Draw the manual's pictures of the example studies again: python docs/draw_figures.py [NAME ...]

The papers' scripts draw their own charts.
"""

import io
import sys
from pathlib import Path

from PIL import Image

import rfemkit as rf

DOCS = Path(__file__).parent
RUNS = {
    "overview": "clay_slope",
    "abutments": "abutments",
    "dike_run": "dike/dike",
    "drawdown": "drawdown",
    "embankment_run": "embankment",
    "footing": "footing",
    "fragility": "levee",
    "levee_reach": "levee_reach",
    "levee_run": "levee_on_aquifer",
    "nailed_cutting": "nailed_cutting",
    "pad": "pad",
    "rock_slope": "rock_slope",
    "wall": "wall",
}
SECTIONS = {"dike": "dike/dike", "embankment": "embankment", "levee_on_aquifer": "levee_on_aquifer"}
RIVERS = {"keys": ["parameters.river"], "values": [1.5, 2.5, 3.5, 4.25, 5, 5.3]}
SETTINGS = {"fragility": {"sweep": [RIVERS]}}


def draw(name, folder):
    study = rf.load(DOCS / "examples" / f"{(RUNS | SECTIONS)[name]}.toml")
    study = study.with_settings(SETTINGS.get(name, {}))
    figure, data = (study if name in SECTIONS else study.run()).plot(), io.BytesIO()
    figure.savefig(data, dpi=90)
    Image.open(data).convert("RGB").save(folder / f"{name}.png", optimize=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or RUNS | SECTIONS:
        draw(name, DOCS / "figures")
