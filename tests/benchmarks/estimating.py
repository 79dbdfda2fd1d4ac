"""multilevel beside plain Monte Carlo, on one core."""

import time

import numpy as np

from benchmarks.measure import SLOPE, duration, heading, in_a_new_process, row
from helpers.studies import changed, monte_carlo, run

STUDY = changed(SLOPE, field={"theta": 10}, method={"type": "multilevel", "seed": 1})
MEAN, COV = "materials.clay.cohesion.mean", "materials.clay.cohesion.cov"
THETAS, COVS = [10, 20, 40], [0.6, 0.5, 0.4, 0.3]


def timed(settings):
    """The result, and the processor time that it took once the solver has loaded."""
    run(changed(STUDY, method="deterministic", field=None, geometry__element_size=5))
    began = time.process_time()
    result = run(STUDY.with_settings(settings))
    return result, time.process_time() - began


def processor_time(settings):
    result, seconds = timed(settings)
    results = getattr(result, "results", [result])
    return seconds, sum(one.solves for one in results), results[0].pf


def multilevel():
    heading("Study", "pf", "Solves", "Processor time", "Memory")
    for name, settings in {
        "`monte_carlo`": {"method": monte_carlo(1500)},
        "`multilevel`": {},
        "At a cov of 0.2": {COV: 0.2},
        "The same, with `refine = false`": {COV: 0.2, "method.refine": False},
        "At a cov of 0.5, from 3,620 elements": {"geometry.element_size": 0.5},
    }.items():
        (seconds, solves, pf), memory = in_a_new_process(processor_time, settings)
        row(name, f"{pf:.3g}", solves, duration(seconds), memory)
    axes = [{"keys": ["field.theta"], "values": THETAS}, {"keys": [COV], "values": COVS}]
    (seconds, solves, _), memory = in_a_new_process(processor_time, {"sweep": axes})
    row(
        "A sweep: three thetas from 10 to 40, by four covs from 0.6 to 0.3",
        "",
        solves,
        duration(seconds),
        memory,
    )
    alone = [processor_time({"field.theta": theta, COV: cov}) for theta in THETAS for cov in COVS]
    row(
        "Its points alone",
        "",
        sum(one[1] for one in alone),
        duration(sum(one[0] for one in alone)),
        "",
    )


def uncertainty():
    heading("Study", "Solves", "Processor time")
    doubt = {"distribution": "lognormal", "mean": 1, "cov": 0.1}
    systematic = {
        "parameters": {"strength": {**doubt, "mean": 50}},
        MEAN: "= strength",
        "materials.clay.cohesion.bias": doubt,
        "analysis.model_factor": doubt,
    }
    for cov in 0.2, 0.3, 0.5:
        design, alone = np.mean([_design_and_run(cov, seed) for seed in (1, 2, 3)], axis=0)
        for name, (solves, seconds) in {
            f"The mean strength for beta 3.8, at a cov of {cov}": design,
            "One run at that design": alone,
        }.items():
            row(name, round(solves), duration(seconds))
    for name, settings in {
        "`monte_carlo`, with a field alone": {"method": monte_carlo(600)},
        "With a random mean, bias and model factor": {"method": monte_carlo(600), **systematic},
    }.items():
        result, seconds = timed(settings)
        row(name, result.solves, duration(seconds))


def _design_and_run(cov, seed):
    """The solves and the time of each."""
    settings = {COV: cov, "method.seed": seed}
    found, seconds = timed({**settings, "design": {"key": MEAN, "between": [30, 200], "beta": 3.8}})
    alone, own = timed({**settings, MEAN: found.design["value"]})
    return (found.design["solves"], seconds), (alone.solves, own)
