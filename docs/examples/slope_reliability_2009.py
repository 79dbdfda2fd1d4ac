"""Griffiths, Huang and Fenton (2009): FORM against RFEM, for undrained and drained slopes."""

from math import inf

import numpy as np
from reproduction import compare, options, run, samples, size, some

import rfemkit as rf
from rfemkit_plugins import FORM, Lognormal, MohrCoulomb, Slope, StrengthReduction

COVS = [0.2, 0.3, 0.5, 0.8, 1.0, 1.5]
TABLE_1 = {  # by mean cohesion
    42: [0.152, 0.270, 0.407, 0.514, 0.559, 0.632],
    50: [0.032, 0.122, 0.281, 0.422, 0.481, 0.574],
    58: [0.004, 0.048, 0.187, 0.343, 0.412, 0.521],
}
TABLES_4_AND_5 = {  # by gradient, mean cohesion, mean tan(friction) and cross-correlation
    (2, 15.73, 0.23, 0.5): [0.124, 0.231, 0.392, 0.513, 0.571, 0.650],
    (2, 18.5, 0.27, 0.5): [0.015, 0.091, 0.245, 0.409, 0.475, 0.588],
    (2, 21.4, 0.31, 0.5): [0.001, 0.029, 0.149, 0.322, 0.399, 0.523],
    (3, 15.0, 0.21, 0.5): [0.018, 0.085, 0.247, 0.410, 0.475, 0.586],
    (1, 26.0, 0.36, 0.5): [0.017, 0.091, 0.248, 0.408, 0.475, 0.587],
    (2, 18.5, 0.27, 0.0): [0.004, 0.051, 0.199, 0.389, 0.469, 0.607],
    (2, 18.5, 0.27, -0.5): [0.000, 0.010, 0.116, 0.345, 0.457, 0.649],
}


def slope(gradient, cohesion, tan_friction=None, rho=0.0):
    """The study, and the keys that set its coefficients of variation."""
    soil = {"cohesion": Lognormal(mean=cohesion, cov=0.5)}
    if tan_friction:
        soil["tan_friction"] = Lognormal(mean=tan_friction, cov=0.5)
    study = rf.Study(
        geometry=Slope(height=10, gradient=gradient, depth_ratio=2, element_size=size(1)),
        materials={
            "soil": MohrCoulomb(
                unit_weight=20,
                correlations=[{"between": list(soil), "rho": rho}] if tan_friction else [],
                **soil,
            )
        },
        analysis=StrengthReduction(),
        method=FORM(response_surface=bool(tan_friction)),
    )
    return study, [f"materials.soil.{name}.cov" for name in soil]


print("FORM's pf at cov", *some(COVS))
cases = [((2, cohesion), pf) for cohesion, pf in TABLE_1.items()] + list(TABLES_4_AND_5.items())
for case, published in some(cases):
    study, covs = slope(*case)
    found = run(study, cov=(covs, COVS))
    rows = (" ".join(f"{pf:.3f}" for pf in row) for row in (some(published), found.table("pf")))
    compare(f"{case}, factor {found.results[0].at_mean:.3f}", *rows)

print("The cov above which ignoring spatial variation is unsafe")
method = {"type": "monte_carlo", "samples": samples(600), "seed": 1, "only_pf": True}
for name, case, values in [
    ("undrained", (2, 50), [0.3, 0.5, 0.7, 0.9, 1.1]),
    ("undrained_steep", (1, 52), [0.2, 0.3, 0.4, 0.6, 0.8]),
    ("drained", (2, 15.73, 0.23, 0.5), [0.3, 0.45, 0.6, 0.75, 0.9]),
]:
    study, covs = slope(*case)
    settings = {"field": {"type": "las", "theta": 10}, "method": method}
    found = run(study, settings, theta=(["field.theta"], [2.5, 10, inf]), cov=(covs, values))
    found.plot(options.out / f"2009_{name}.png")
    factor = np.round(found.results[0].at_mean, 3)
    for row in found.critical_cov():
        compare(f"{name}, factor {factor}, theta {row['theta']:g}", "", row["cov"], row["interval"])
