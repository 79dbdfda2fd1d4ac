"""Griffiths, Huang and Fenton (2009): FORM against RFEM, for undrained and drained slopes."""

from math import inf

import numpy as np
from reproduction import compare, options, run, samples, size, some
from scipy.stats import norm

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
        geometry=Slope(
            height=10,
            gradient=gradient,
            depth_ratio=2,
            crest_width=20,
            toe_width=20,
            element_size=size(1),
        ),
        materials={
            "soil": MohrCoulomb(
                unit_weight=20,
                correlations=[{"between": list(soil), "rho": rho}] if tan_friction else [],
                **soil,
            )
        },
        analysis=StrengthReduction(count_slivers=True),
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

print("The steep slope again, with its uniform curve at the mesh's factor and then at Taylor's")
TAYLOR, thetas, values = 1.47, [10, 20, 40], some([0.2, 0.3, 0.4, 0.5, 0.6])
study, covs = slope(1, 52)  # the paper does not print this strength, which gives 1.47 on circles
study = study.with_settings({"field": {"type": "las", "theta": 40}, covs[0]: 0.3})
method = {"type": "monte_carlo", "samples": samples(30), "seed": 1}
limit, iterated = (
    run(study, {"method": method, "analysis.solver": solver})
    for solver in ("limit", "viscoplastic")
)
ratio = float(np.mean(iterated.values / limit.values))
compare("Factor at the mean, by the limit solver", TAYLOR, limit.at_mean)
compare("By the viscoplastic solver", TAYLOR, iterated.at_mean)
compare("Viscoplastic over limit, same fields", "", ratio)


def alike(beta):
    """At each cov, the factor at the mean that gives a uniform lognormal slope this beta."""
    sigma = np.sqrt(np.log1p(np.square(values)))
    return np.exp(sigma * beta + sigma**2 / 2)


def crossing(beta, factor):
    """The cov above which beta is less than that of a uniform slope with this factor."""
    return float(np.interp(-factor, -alike(beta), values, left=-inf, right=inf))


# The curves nearly coincide, so counting failures would take many thousands of samples a point.
method = {"type": "multilevel", "seed": 1, "target_error": 0.02, "max_solves": samples(600) + 100}
for theta in some(thetas):
    found = [run(study, {"method": method, "field.theta": theta, covs[0]: cov}) for cov in values]
    betas = norm.isf([[one.pf, one.pf_interval[1], one.pf_interval[0]] for one in found]).T
    row = " ".join(f"{factor:.3f}" for factor in alike(betas[0]))
    compare(f"Theta {theta}: the uniform slope's factor for the same pf, at cov {values}", "", row)
    # A solver that reads low lowers every ln(factor) alike, and beta by that over their sd.
    fall = -np.log(ratio) / np.sqrt(np.log1p([(one.sd / one.mean) ** 2 for one in found]))
    for name, shift, factor in [
        ("both curves on the mesh", 0, limit.at_mean),
        ("the limit solver beside Taylor's", 0, TAYLOR),
        ("the viscoplastic solver beside Taylor's", fall, TAYLOR),
    ]:
        cov, *interval = (crossing(beta - shift, factor) for beta in betas)
        compare(f"Theta {theta}: critical cov, {name}", "", cov, interval)
