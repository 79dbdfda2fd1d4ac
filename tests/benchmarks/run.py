"""Time and memory on this machine: python tests/benchmarks/run.py [NAME ...]. Run it on an idle
one.
"""

import logging
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import rfemkit as rf
from rfemkit.running.ledger import Ledger

SLOPE = rf.load(Path(__file__).parents[2] / "docs" / "examples" / "undrained_slope.toml")


def seconds(study, settings, **options):
    began = time.perf_counter()
    study.with_settings(settings).run(progress=False, **options)
    return time.perf_counter() - began


def one_more(study, samples, **options):
    """Seconds per realisation, with compiling and setting up taken out; and the setting up."""
    _, few, many = (seconds(study, {"method.samples": n}, **options) for n in (1, 2, 2 + samples))
    return (many - few) / samples, few


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def measure(settings, samples):
    study = SLOPE.with_settings(settings)
    each, setting_up = one_more(study, samples, workers=1)

    times = f"{each * 1e3:.0f} ms each, {setting_up:.1f} s to set up"
    return f"{len(study.mesh())} elements: {times}, {peak_megabytes():.0f} MB"


def in_a_new_process(settings, samples):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(measure, settings, samples).result()


def solvers():
    for solver, only_pf, samples in (
        ("limit", False, 64),
        ("limit", True, 128),
        ("viscoplastic", False, 8),
        ("viscoplastic", True, 128),
    ):
        settings = {"analysis.solver": solver, "method.only_pf": only_pf}
        print(f"{solver}, only_pf {only_pf}:", in_a_new_process(settings, samples), flush=True)


def sections():
    outline = [[0, 0], [60, 0], [60, 10], [40, 10], [20, 20], [0, 20]]
    for size, samples in (0.95, 48), (0.475, 16), (0.3, 8):
        geometry = {
            "type": "section",
            "element_size": size,
            "regions": [{"material": "clay", "points": outline}],
        }
        print(in_a_new_process({"geometry": geometry, "field": {"theta": 10}}, samples), flush=True)


def store():
    """The README's study, timing the store's own calls."""
    spent = []

    def timed(function):
        def call(*arguments):
            began = time.perf_counter()
            answer = function(*arguments)
            spent.append(time.perf_counter() - began)
            return answer

        return call

    Ledger.find, Ledger.add = timed(Ledger.find), timed(Ledger.add)
    with tempfile.TemporaryDirectory() as folder:
        total = seconds(SLOPE, {}, out=folder)
        size = Path(folder, "study.sqlite").stat().st_size
        print(f"{total:.1f} s in all, {sum(spent):.2f} s storing, {size / 1e6:.1f} MB", flush=True)
        print(f"{seconds(SLOPE, {}, out=folder):.1f} s to read it back and write the report again")


def report():
    with tempfile.TemporaryDirectory() as folder:
        seconds(SLOPE, {"method.samples": 10_000, "geometry.element_size": 5}, out=folder)
        print(f"10,000 realisations: {Path(folder, 'report.html').stat().st_size / 1e6:.2f} MB")


def soundings():
    """Twenty synthetic soundings of 1,000 readings, fitted and then conditioned on."""
    random, x = np.random.default_rng(0), np.linspace(1.5, 58.5, 20)
    share = np.linspace(0.0005, 0.9995, 1000)
    y = np.interp(x, [20, 40], [20, 10])[:, None] * share
    waves = (
        random.standard_normal((2, 3000))
        / np.abs(random.standard_normal(3000))
        * [[2 / 30], [2 / 2]]
    )
    phases = random.uniform(0, 2 * np.pi, 3000)
    field = (
        np.array(
            [
                np.cos(a * waves[0] + b[:, None] * waves[1] + phases).sum(1)
                for a, b in zip(x, y, strict=True)
            ]
        )
        / 1500**0.5
    )
    values = 50 * np.exp(0.3 * field + 0.05 * random.standard_normal(field.shape))
    with tempfile.TemporaryDirectory() as folder:
        file, table = (
            Path(folder, "cones.csv"),
            np.column_stack([x.repeat(1000), y.ravel(), values.ravel()]),
        )
        np.savetxt(file, table, "%.5f", ",", header="x,y,value", comments="")
        began = time.perf_counter()
        fit = rf.fit(rf.Measurements(file=file, y="y"))
        fitted = time.perf_counter() - began
        settings = {"materials.clay.cohesion": fit.property_table(), "method.samples": 2}
        conditioned = seconds(SLOPE, settings, workers=1)
    print(fit.parameters)
    print(f"{fitted:.0f} s to fit, {conditioned:.0f} s to condition, {peak_megabytes():.0f} MB")


def dask():
    """Tasks of one cheap realisation each, on one worker, against the same in this process."""
    import distributed

    from rfemkit.running import workers

    study = SLOPE.with_settings({"geometry.element_size": 10, "method.only_pf": True})
    workers.SMALLEST_CHUNK = workers.LARGEST_CHUNK = 1
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.ERROR}
    with distributed.Client(n_workers=1, threads_per_worker=1, **options) as client:
        extra = one_more(study, 400, scheduler=client)[0] - one_more(study, 400, workers=1)[0]
    print(f"{extra * 1e3:.1f} ms of overhead a task")


if __name__ == "__main__":
    known = {
        function.__name__: function
        for function in (solvers, sections, store, report, soundings, dask)
    }
    for name in sys.argv[1:] or known:
        print(f"== {name}", flush=True)
        known[name]()
