"""Zhu, Griffiths, Huang and Fenton (2017): undrained slopes whose mean strength grows with depth.

The stability number is N = factor of safety x unit weight / strength gradient.
"""

from matplotlib.figure import Figure
from reproduction import compare, options, run, samples, size, some

import rfemkit as rf
from rfemkit_plugins import (
    LAS,
    DepthTrend,
    Lognormal,
    MohrCoulomb,
    MonteCarlo,
    Slope,
    StrengthReduction,
)

WEIGHT = 20
# It converges slowly on the coarse mesh of a dry run, and would be refused for reading too low.
VISCOPLASTIC = {"type": "viscoplastic", "max_iterations": 5000 if options.quick else 500}


def slope(at_crest, gradient, cov, theta):
    strength = rf.Property(
        Lognormal(mean=at_crest, cov=cov), trend=DepthTrend(gradient=gradient, datum="crest")
    )
    return rf.Study(
        geometry=Slope(
            height=10, angle=15, depth_ratio=1, crest_width=20, toe_width=20, element_size=size(0.7)
        ),
        materials={"clay": MohrCoulomb(unit_weight=WEIGHT, cohesion=strength)},
        field=LAS(theta=theta),
        analysis=StrengthReduction(count_slivers=True),
        method=MonteCarlo(samples=samples(1000), seed=1),
    )


# The paper's table gives example 1 a cov of 0.2, but its working uses 0.5.
for name, (at_crest, gradient, cov), (mean, sd, pf) in [
    ("Example 1", (15, 3, 0.5), (12.81, 3.91, 0.023)),
    ("Example 2", (20, 1, 0.3), (29.93, 5.31, 0.015)),
]:
    study = slope(at_crest, gradient, cov, theta=20)
    result, to_number = run(study), WEIGHT / gradient
    compare(f"{name}: mean of N", mean, result.mean * to_number)
    compare(f"{name}: sd of N", sd, result.sd * to_number)
    compare(f"{name}: lognormal pf", pf, result.details.get("lognormal_fit", {}).get("pf"))
    compare(f"{name}: counted pf", "", result.pf, result.pf_interval)
    few = run(study, {"analysis.solver": VISCOPLASTIC, "method.samples": samples(30)})
    ratio = (few.values / result.values[: len(few.values)]).mean()
    compare(f"{name}: viscoplastic over limit, same fields", "", ratio)

depths, covs = [1, 1.25, 1.5, 2], [0.1, 0.3, 0.5]
chart = run(
    slope(15, 3, 0.5, theta=5),
    {"method.samples": samples(100), "geometry.element_size": size(1)},
    cov=(["materials.clay.cohesion.cov"], covs),
    depth=(["geometry.depth_ratio"], depths),
)
figure = Figure(figsize=(9, 3.6), layout="constrained")
for axes, name in zip(figure.subplots(1, 2), ["mean", "sd"], strict=True):
    for cov, row in zip(some(covs), chart.table(name), strict=True):
        axes.plot(some(depths), row * WEIGHT / 3, marker="o", label=f"cov {cov}")
    axes.set(xlabel="depth ratio", ylabel=f"{name} of the stability number")
figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper", frameon=False)
figure.suptitle("A 15 degree slope with M = 0.5 and theta = H / 2")
figure.savefig(options.out / "2017_chart.png", dpi=110)
