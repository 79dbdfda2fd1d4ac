"""This checkout beside the release 0.1.0, which is taken from git. The two take turns.

Run as a script, it times one task with whichever rfemkit is first on the path.
"""

import os
import subprocess
import sys
import tempfile
import time
from importlib import import_module
from pathlib import Path
from statistics import median

import rfemkit as rf

RELEASE, ROUNDS = "7f84083", 3
ROOT = Path(__file__).parents[2]
OUTLINE = [[0, 0], [60, 0], [60, 10], [40, 10], [20, 20], [0, 20]]
DEFAULT_FIELD = {"field": {"theta": 10}}


def spent(function):
    began = time.process_time()
    function()
    return time.process_time() - began


def study(settings):
    """The undrained slope with tension, on one mesh. A release before 0.3 has no key for either."""
    shape = {"height": 10, "gradient": 2, "crest_width": 20, "toe_width": 20}
    cohesion = {"distribution": "lognormal", "mean": 50, "cov": 0.5}
    found = rf.Study(
        geometry={"type": "slope", **shape, "element_size": 1},
        materials={"clay": {"unit_weight": 20, "cohesion": cohesion}},
        field={"type": "las", "theta": 10},
        analysis="strength_reduction",
        method={"type": "monte_carlo", "samples": 1000, "seed": 1},
    )
    if "tension_cutoff" in rf.Study.model_fields:
        refine = settings.get("method", {}).get("type") == "multilevel"
        settings = settings | {"tension_cutoff": False, "method.refine": refine}
    return found.with_settings(settings)


def run(settings, **options):
    return study(settings).run(1, progress=False, **options)


def realisation(size, count, **method):
    """One more, so that setting up drops out."""

    def seconds(samples):
        settings = {"type": "monte_carlo", "samples": samples, "seed": 1, **method}
        return spent(lambda: run({"geometry.element_size": size, "method": settings}))

    run({"method.samples": 8, "method.only_pf": True})  # it loads the kernels
    return (seconds(2 + count) - seconds(2)) / count


def field(settings):
    from rfemkit.plugin import FieldSupports

    settings = DEFAULT_FIELD | settings | {"method": {"type": "deterministic"}}
    polygons = run(settings).replay().mesh.polygons
    generator = study(settings).field
    return min(spent(lambda: generator.linear_map(FieldSupports(polygons))) for _ in range(3))


def meshed_by_gmsh(size):
    regions = [{"material": "clay", "points": OUTLINE}]
    return {"geometry": {"type": "section", "element_size": size, "regions": regions}}


def report():
    result = run({"method.samples": 100})
    with tempfile.TemporaryDirectory() as folder:
        if hasattr(result, "to_html"):
            return min(spent(lambda: result.to_html(Path(folder, "r.html"))) for _ in range(4))
        page = import_module("rfemkit.report.html.page")
        return min(spent(lambda: page.report_html(result)) for _ in range(4))


def pf():
    """Each version's own way: 1,000 samples on one mesh, or `multilevel`."""
    run({"method.samples": 2})
    multilevel = DEFAULT_FIELD | {"method": {"type": "multilevel", "seed": 1}}
    return spent(lambda: run(multilevel if hasattr(rf.Result, "to_html") else {}))


TASKS = {
    "A factor of safety, on 910 elements": lambda: realisation(1, 100),
    "A verdict": lambda: realisation(1, 200, only_pf=True),
    "A factor of safety, on 14,440 elements": lambda: realisation(0.25, 12),
    "The default field, on a grid of 1,100": lambda: field({"geometry.element_size": 10 / 11}),
    "On a grid of 2,320": lambda: field({"geometry.element_size": 10 / 16}),
    "On about 1,000 by gmsh": lambda: field(meshed_by_gmsh(0.98)),
    "On about 2,400 by gmsh": lambda: field(meshed_by_gmsh(0.62)),
    "Writing report.html": report,
    "pf: `monte_carlo` with 1,000 samples then, and `multilevel` now": pf,
}


def install_release(folder):
    source, target = Path(folder, "source"), Path(folder, "installed")
    subprocess.run(["git", "clone", "-q", ROOT, source], check=True)
    subprocess.run(["git", "-C", source, "checkout", "-q", RELEASE], check=True)
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", target, source]
    subprocess.run(pip, check=True)
    return target


def seconds_for(task, path):
    environment = os.environ | {"PYTHONPATH": str(path)}
    command = [sys.executable, "-P", __file__, task]
    return float(subprocess.check_output(command, env=environment))


def release():
    from benchmarks.measure import duration, heading, row

    with tempfile.TemporaryDirectory() as folder:
        paths = install_release(folder), ""
        heading("Task", "0.1.0", "Now", "Times as fast")
        for task in TASKS:
            pairs = [[seconds_for(task, path) for path in paths] for _ in range(ROUNDS)]
            times = (duration(median(own)) for own in zip(*pairs, strict=True))
            row(task, *times, f"{median(then / now for then, now in pairs):.2f}")


if __name__ == "__main__":
    print(TASKS[sys.argv[1]]())
