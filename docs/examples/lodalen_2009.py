"""Suchomel and Masin (2009): the Lodalen slide by RFEM, FOSM and extended FOSM.

The section is reconstructed: 17 m high at 2:1, with assumed extents and a water table fitted to the
paper's factor of safety of 1.01. That figure is therefore an input here, and validates nothing.
"""

import numpy as np
from matplotlib.figure import Figure
from reproduction import compare, options, run, samples, size, some
from scipy.optimize import brentq

import rfemkit as rf
from rfemkit_plugins import Cholesky, MohrCoulomb, Normal, Slope, StrengthReduction, WaterTable

HEIGHT, BASE, CREST, TOE, END = 17, 6, 22, 56, 70


def lodalen(depth):
    """The water table is a parabola from `depth` below the crest, at the back, to the toe."""
    x = np.linspace(0, TOE, 29)
    ground = np.interp(x, [CREST, TOE], [BASE + HEIGHT, BASE])
    level = np.minimum(BASE + (HEIGHT - depth) * (1 - (x / TOE) ** 2), ground)
    clay = MohrCoulomb(
        unit_weight=18.6,
        cohesion=Normal(mean=10, sd=2.1),
        friction_angle=Normal(mean=27.1, sd=1.63),
        dilation_angle=0,
        young=1e4,
        poisson=0.4,
    )
    return rf.Study(
        geometry=Slope(
            height=HEIGHT,
            gradient=2,
            depth_ratio=1 + BASE / HEIGHT,
            crest_width=CREST,
            toe_width=END - TOE,
            element_size=size(1.25),
        ),
        materials={"clay": clay},
        water=WaterTable(
            table=[*zip(x, level, strict=True), (END, BASE)], unit_weight=13.1
        ),  # artesian
        field=Cholesky(theta=10),
        analysis=StrengthReduction(solver="viscoplastic", count_slivers=True),
        method="deterministic",
    )


depth = brentq(lambda depth: run(lodalen(depth)).at_mean - 1.01, 0, 12, xtol=0.05)
compare("Fitted depth of the water table at the back, m", "", depth)
study = lodalen(depth)
measured = run(study, {"method": {"type": "extended_fosm"}})
compare("Factor of safety (fitted)", 1.01, measured.at_mean)
compare("Length of the slip surface, m", 45, measured.details["slip_length"])

study = study.with_settings({"analysis.type": "gravity_increase"})
thetas = [5, 10, 20, 50, 100]
methods = {
    "RFEM": {
        "type": "monte_carlo",
        "samples": samples(120),
        "seed": 1,
        "sampling": "latin_hypercube",
    },
    "extended FOSM": {"type": "extended_fosm", "slip_length": 45},
    "FOSM": {"type": "fosm"},
}
figure = Figure(figsize=(11, 3.4), layout="constrained")
panels = dict(zip(["mean", "sd", "pf"], figure.subplots(1, 3), strict=True))
for label, method in methods.items():
    found = run(study, {"method": method}, theta=(["field.theta"], thetas))
    for name, axes in panels.items():
        row = found.table(name)
        axes.semilogx(some(thetas), row, marker="o", label=label)
        axes.set(
            xlabel="theta, m", ylabel=name if name == "pf" else f"{name} of the gravity multiplier"
        )
        compare(f"{label}: {name} at theta {some(thetas)}", "", " ".join(f"{x:.3f}" for x in row))
figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper", frameon=False)
figure.savefig(options.out / "lodalen.png", dpi=110)
