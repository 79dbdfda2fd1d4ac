"""Small studies that many tests start from.

They write out the classical settings, which published figures and closed forms assume: the soil
carries tension, and the figures are those of one mesh of a fixed width. Build a study with
`rf.Study` to test the defaults.
"""

import json
import subprocess
import sys
from pathlib import Path

import rfemkit as rf

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "docs" / "examples"

ONE_SOLVE = {"type": "deterministic", "refine": False}
CLASSICAL = {"tension_cutoff": False, "method": ONE_SOLVE}
WIDTHS = {"crest_width": 20, "toe_width": 20}

# The same for undrained_slope.toml, as settings and as the command's options.
AS_PUBLISHED = {
    "tension_cutoff": False,
    "method.refine": False,
    **{f"geometry.{key}": width for key, width in WIDTHS.items()},
}
SET_AS_PUBLISHED = [f"--set={key}={json.dumps(value)}" for key, value in AS_PUBLISHED.items()]


def slope(element_size=2.5, **settings):
    """The undrained slope, coarse and uniform. A keyword is a dotted key with __ for each dot."""
    study = rf.Study(
        geometry={
            "type": "slope",
            "height": 10,
            "gradient": 2,
            **WIDTHS,
            "element_size": element_size,
        },
        materials={"soil": {"unit_weight": 20, "cohesion": 50}},
        analysis="strength_reduction",
        **CLASSICAL,
    )
    return changed(study, **settings)


def block(**settings):
    study = rf.Study(
        geometry={"type": "block", "width": 1, "height": 1, "element_size": 0.25},
        materials={"soil": {"unit_weight": 0, "cohesion": 100, "friction_angle": 30}},
        analysis="block_compression",
        **CLASSICAL,
    )
    return changed(study, **settings)


def section(outline, soil, element_size, **more):
    """One soil within an outline. By default its strength is reduced."""
    regions = [{"material": "soil", "points": outline}]
    return rf.Study(
        geometry={"type": "section", "element_size": element_size, "regions": regions},
        materials={"soil": soil},
        **{"analysis": "strength_reduction", **CLASSICAL, **_with_one_mesh(more)},
    )


def changed(study, **settings):
    """The keyword `soil` is a dict of that material's keys to set. `method` is `on_one_mesh`."""
    settings = _with_one_mesh(settings)
    soil = {f"materials.soil.{key}": value for key, value in settings.pop("soil", {}).items()}
    return study.with_settings({key.replace("__", "."): v for key, v in settings.items()} | soil)


def on_one_mesh(method):
    """A method's name or table with `refine = false`, unless it has that key or is `multilevel`."""
    table = {"type": method} if isinstance(method, str) else method
    if not isinstance(table, dict) or table.get("type") == "multilevel":
        return method
    return {"refine": False, **table}


def _with_one_mesh(settings):
    return {key: on_one_mesh(one) if key == "method" else one for key, one in settings.items()}


def lognormal(mean, cov, **more):
    return {"distribution": "lognormal", "mean": mean, "cov": cov, **more}


def normal(mean, sd, **more):
    return {"distribution": "normal", "mean": mean, "sd": sd, **more}


def monte_carlo(samples, **more):
    return {"type": "monte_carlo", "samples": samples, "seed": 1, "refine": False, **more}


def run(study):
    return study.run(workers=1, progress=False)


def factor(study):
    return run(study).at_mean


COMMAND = [sys.executable, "-P", "-m", "rfemkit"]


def rfemkit(*words, **options):
    """Run the command in a process of its own, as a user would."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.run([*COMMAND, *words], **streams | options)


def warned(study):
    """The warnings of a run, as one text."""
    return " ".join(run(study).warnings)


# The upper bench slides in its own clay, and the whole bank on the foundation.
TWO_SLIDES = rf.Study(
    geometry={
        "type": "section",
        "element_size": 2,
        "regions": [
            {"material": "foundation", "points": [[0, 0], [50, 0], [50, 6], [0, 6]]},
            {"material": "bench", "points": [[0, 6], [36, 6], [30, 10], [0, 10]]},
            {"material": "clay", "points": [[0, 10], [22, 10], [16, 16], [0, 16]]},
        ],
    },
    materials={
        "foundation": {"unit_weight": 19, "cohesion": lognormal(36, 0.25)},
        "bench": {"unit_weight": 19, "cohesion": 60},
        "clay": {"unit_weight": 19, "cohesion": lognormal(33, 0.3)},
    },
    field={"theta": [30, 6]},
    analysis="strength_reduction",
    **CLASSICAL,
)


def multilevel(**options):
    return {"type": "multilevel", **options}
