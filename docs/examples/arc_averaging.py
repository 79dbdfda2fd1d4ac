"""Averaging strength over arcs of a fixed slip circle, against RFEM, on the undrained 2:1 slope.

Every curve of arc averaging crosses pf = 0.5 at the cov that brings the median strength down to the
strength at which the slope just stands.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from reproduction import compare, options, run, samples, size, some

import rfemkit as rf

slope = rf.load(Path(__file__).with_name("undrained_slope.toml"))
slope = slope.with_settings(
    {"geometry.crest_width": 20, "geometry.toe_width": 20, "geometry.element_size": size(1)}
)
covs, segments = [0.25, 0.5, 0.75, 1.0, 1.1, 1.5], [1, 3, 10]
by_cov = ["materials.clay.cohesion.cov"], covs

figure = Figure(figsize=(10, 3.8), layout="constrained")
for axes, theta in zip(figure.subplots(1, 2, sharey=True), [10, 5], strict=True):
    study = slope.with_settings({"field.theta": theta})
    method = {"type": "extended_fosm", "fit": "lognormal"}
    arcs = run(study, {"method": method}, segments=(["method.segments"], segments), cov=by_cov)
    for count, pf in zip(some(segments), arcs.table("pf"), strict=True):
        axes.plot(some(covs), pf, marker=".", label=f"arcs: {count}")
        crossing = float(np.interp(0.5, pf, some(covs)))
        compare(f"theta {theta}, arcs {count}: cov at which pf = 0.5", 1.08, crossing)
    rfem = run(study, {"method.samples": samples(400), "method.only_pf": True}, cov=by_cov)
    axes.plot(some(covs), rfem.table("pf"), "ko-", label="RFEM")
    axes.set(xlabel="cov", ylabel="probability of failure", title=f"theta = {theta} m")
    for label, pf in ("one arc", arcs.table("pf")[0]), ("RFEM", rfem.table("pf")):
        compare(
            f"theta {theta}, {label}: pf at cov {some(covs)}", "", " ".join(f"{x:.3f}" for x in pf)
        )
figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper", frameon=False)
figure.savefig(options.out / "arc_averaging.png", dpi=110)
