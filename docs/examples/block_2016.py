"""Allahverdizadeh, Griffiths and Fenton (2016): the compressive strength of a random block."""

from math import inf

import numpy as np
from reproduction import compare, options, run, samples, size

import rfemkit as rf
from rfemkit_plugins import LAS, Block, BlockCompression, Lognormal, MohrCoulomb, MonteCarlo

STRENGTHS = "materials.soil.cohesion", "materials.soil.tan_friction"
soil = MohrCoulomb(
    unit_weight=0,
    cohesion=Lognormal(mean=100, cov=0.2),
    tan_friction=Lognormal(mean=np.tan(np.radians(30)), cov=0.2),
    dilation_angle=0,
    correlations=[{"between": ["cohesion", "tan_friction"], "rho": 0}],
)
block = rf.Study(
    geometry=Block(width=1, height=1, element_size=size(0.05), left_side="roller"),
    materials={"soil": soil},
    field=LAS(theta=1),
    analysis=BlockCompression(safety_factor=1.3, solver="viscoplastic", count_slivers=True),
    method=MonteCarlo(samples=samples(60), seed=1),
)


def both(key, value):
    return {f"{strength}.{key}": value for strength in STRENGTHS}


uniform = run(
    block, {"field.theta": inf, "geometry.element_size": 0.5, "method.samples": samples(5000)}
)
compare("Strength at the mean, kPa", 346.4, uniform.at_mean)
for factor, published in {1.2: 0.236, 1.3: 0.137, 1.4: 0.079, 1.5: 0.039}.items():
    pf = float(np.mean(uniform.values < uniform.at_mean / factor))
    compare(f"Table 1: pf of a uniform block at a factor of {factor}", published, pf)

thetas = ["field.theta"], [0.01, 0.05, 0.1, 0.2, 0.5, 2, 10]
distributions = list(both("distribution", None)), ["lognormal", "normal"]
means = run(block, both("cov", 0.5), distribution=distributions, theta=thetas)
means.plot(options.out / "block_mean.png")
for published, worst in zip([0.68, 0.4], means.worst_case_theta(of="mean"), strict=True):
    name = f"Least mean strength over that at the mean, cov 0.5, {next(iter(worst.values()))}"
    compare(f"{name} (theta {worst['theta']:g})", published, worst["mean"] / uniform.at_mean)

# What would it take for normal input to fall to 0.4?
normal = {**both("distribution", "normal"), "field.theta": 0.2, "method.samples": samples(30)}
for name, settings in {
    "c and tan(phi) fully correlated": {**both("cov", 0.5), "materials.soil.correlations.0.rho": 1},
    "elements half the size": {**both("cov", 0.5), "geometry.element_size": size(0.025)},
    "cov 1": both("cov", 1.0),
}.items():
    result = run(block, {**normal, **settings})
    compare(f"Normal input at theta 0.2, {name}", "", result.mean / result.at_mean)

thetas = ["field.theta"], [0.1, 0.5, 1, 2, 10]
rhos = ["materials.soil.correlations.0.rho"], [-1, 0, 1]
correlated = run(block, {"method.samples": samples(250)}, rho=rhos, theta=thetas)
correlated.plot(options.out / "block_correlation.png")
published = {-1: "about 0", 0: "theta about 2", 1: "about 0.25"}
for worst in correlated.worst_case_theta():
    rho = next(iter(worst.values()))
    found = f"pf {worst['pf']:.3f} at theta {worst['theta']}"
    compare(
        f"Worst case at cov 0.2, factor 1.3, rho {rho}", published[rho], found, worst["interval"]
    )
