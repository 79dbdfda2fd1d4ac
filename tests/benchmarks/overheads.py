"""What storing, reporting, measurements and Dask add."""

import logging
import tempfile
from pathlib import Path

import numpy as np

import rfemkit as rf
from benchmarks.measure import (
    SLOPE,
    duration,
    heading,
    in_a_new_process,
    quickest,
    row,
    seconds,
    timed,
)
from helpers.studies import EXAMPLES, normal
from rfemkit.evaluation.outcome_cache import OutcomeCache
from rfemkit.report.html.checking_chapters import slice_chapters

ON_UNCERTAIN_BASE = {
    "geometry": {
        "type": "layers",
        "ground": [[0, 20], [30, 20], [50, 10], [80, 10]],
        "base": 0,
        "layers": [{"material": "clay"}, {"material": "till", "top": 6, "shift": normal(0, 1)}],
    },
    "materials.till": {"unit_weight": 21, "cohesion": 200},
}


def store():
    """The README's study, timing the store's own calls."""
    spent = []

    def counted(function):
        def call(*arguments):
            answer, took = timed(function, *arguments)
            spent.append(took)
            return answer

        return call

    OutcomeCache.recall, OutcomeCache.add = counted(OutcomeCache.recall), counted(OutcomeCache.add)
    with tempfile.TemporaryDirectory() as folder:
        total = seconds(SLOPE, {}, out=folder)
        size = Path(folder, "study.sqlite").stat().st_size / 1e6
        row("Storing the README's study", f"{sum(spent):.2f} s of {total:.1f} s, and {size:.0f} MB")
        row("Reading it back and writing its report", duration(seconds(SLOPE, {}, out=folder)))


def report():
    with tempfile.TemporaryDirectory() as folder:
        seconds(SLOPE, {"method.samples": 10_000, "geometry.element_size": 5}, out=folder)
        size = Path(folder, "report.html").stat().st_size / 1e6
    row("A report of 10,000 realisations, on a coarse mesh", f"{size:.2f} MB")


def check_by_slices():
    for name in "clay_slope", "embankment", "nailed_cutting":
        at_the_mean = {"method": "deterministic", "design": None, "verification": None}
        result = rf.load(EXAMPLES / f"{name}.toml").with_settings(at_the_mean).run(progress=False)
        row(f"A report's check by slices, for `{name}.toml`", duration(quickest(_check, result)[1]))


def _check(result):
    return list(slice_chapters(result))


def random_boundary():
    """Whole studies by the default method, each against the same with its geometry fixed."""
    seam = rf.load(EXAMPLES / "uncertain_seam.toml").with_settings(
        {"design": None, "method": {}, "parameters.length": 6}
    )
    shift, thickness = "geometry.layers.1.shift", "geometry.layers.1.thickness"
    slope, height = rf.load(EXAMPLES / "clay_slope.toml"), normal(10, 0.5)
    raised = {"geometry.layers.1.top": 6}
    fixed_seam, of_20 = {shift: None, thickness: 0.5}, {"theta": 20, "covariance": "gaussian"}
    bank = rf.load(EXAMPLES / "clay_slope.toml").with_settings(ON_UNCERTAIN_BASE)
    base = "geometry.layers.1.shift"
    cases = {
        "A clay slope on a base of random level": (bank, {base: None}, {}),
        "The base with a `gaussian` field": (bank, {base: None}, {f"{base}.field": of_20}),
        "The base with a `markov` field": (bank, {base: None}, {f"{base}.field.theta": 20}),
        "A nailed seam of random level and thickness": (seam, fixed_seam, {}),
        "The seam cropping out on the face": (seam, fixed_seam | raised, raised),
        "The seam with a `gaussian` field": (seam, fixed_seam, {f"{shift}.field": of_20}),
        "A clay slope of random height": (
            slope,
            {},
            {"parameters.h": height, "geometry.height": "= h"},
        ),
    }
    seconds(seam, fixed_seam, workers=1)
    for name, (study, fixed, random) in cases.items():
        plain, moving = (seconds(study, one, workers=1) for one in (fixed, random))
        row(f"{name}, against a fixed one", f"{moving / plain:.1f} times {duration(plain)}")


def soundings():
    """Twenty synthetic soundings of 1,000 readings, fitted and then conditioned on."""
    random, x = np.random.default_rng(0), np.linspace(1.5, 58.5, 20)
    share = np.linspace(0.0005, 0.9995, 1000)
    y = np.interp(x, [20, 40], [20, 10])[:, None] * share
    waves = random.standard_normal((2, 3000)) / np.abs(random.standard_normal(3000))
    along, down, phases = waves[0] * 2 / 30, waves[1], random.uniform(0, 2 * np.pi, 3000)
    sums = [
        np.cos(a * along + b[:, None] * down + phases).sum(1) for a, b in zip(x, y, strict=True)
    ]
    field = np.array(sums) / 1500**0.5
    values = 50 * np.exp(0.3 * field + 0.05 * random.standard_normal(field.shape))
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "cones.csv")
        table = np.column_stack([x.repeat(1000), y.ravel(), values.ravel()])
        np.savetxt(file, table, "%.5f", ",", header="x,y,value", comments="")
        fit, fitted = timed(lambda: rf.fit(rf.Measurements(file=file, y="y")))
        settings = {"materials.clay.cohesion": fit.property_table(), "method.samples": 2}
        conditioned = seconds(SLOPE, settings, workers=1)
    return f"{fitted:.0f} s and {conditioned:.0f} s"


def one_more(study, **options):
    _, few, many = (seconds(study, {"method.samples": n}, **options) for n in (1, 2, 402))
    return (many - few) / 400


def dask():
    """Tasks of one cheap realisation each, on one worker, against the same in this process."""
    import distributed

    from rfemkit.evaluation.parallel import workers

    study = SLOPE.with_settings({"geometry.element_size": 10, "method.only_pf": True})
    workers.SMALLEST_CHUNK[2] = workers.LARGEST_CHUNK = 1
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.ERROR}
    with distributed.Client(n_workers=1, threads_per_worker=1, **options) as client:
        extra = one_more(study, scheduler=client) - one_more(study, workers=1)
    row("A Dask task on loopback", duration(extra))


def overheads():
    heading("What", "Cost")
    times, memory = in_a_new_process(soundings)
    row("Fitting 20 soundings of 1,000 readings, then conditioning", f"{times}, in {memory}")
    store()
    report()
    check_by_slices()
    random_boundary()
    dask()
