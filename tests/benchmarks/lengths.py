"""The cost of a long slope against its length, on the default settings."""

import rfemkit as rf
from benchmarks.measure import duration, heading, in_a_new_process, row, timed
from helpers.solids import bank
from helpers.studies import WIDTHS, lognormal, run

SOILS = {  # the mean and cov of the strength, and theta
    "Varies only along the slope": (55, 0.2, [float("inf"), float("inf"), 200]),
    "Theta 20, 4 and 20": (52, 0.4, [20, 4, 20]),
}


def one_run(soil, length):
    run(bank())  # loads the kernels
    mean, cov, theta = SOILS[soil]
    section = {"type": "slope", "height": 10, "gradient": 2, "depth_ratio": 1.5, **WIDTHS}
    study = rf.Study(
        geometry={**section, "length": length},
        materials={"clay": {"unit_weight": 20, "cohesion": lognormal(mean, cov)}},
        field={"theta": theta},
        analysis="strength_reduction",
    )
    result, seconds = timed(run, study)
    figures = result.pf, result.plane["pf"]
    return [f"{result.reach['window']:.0f} m", *(f"{pf:.2g}" for pf in figures), duration(seconds)]


def lengths():
    heading("Clay", "Length", "Window", "pf", "pf in plane strain", "Time", "Memory")
    for soil in SOILS:
        for length in 1000, 10_000:
            cells, memory = in_a_new_process(one_run, soil, length)
            row(soil if length == 1000 else "", f"{length // 1000} km", *cells, memory)
