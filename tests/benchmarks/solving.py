"""The two solvers, and a general cone solver, on the same realisations."""

from benchmarks.measure import (
    ELEMENT_SIZES,
    SLOPE,
    duration,
    heading,
    in_a_new_process,
    quickest,
    row,
    timed,
)
from helpers.cone_oracle import collapse_load
from helpers.studies import lognormal
from rfemkit.evaluation.study_model import model_of
from rfemkit.plugin import Draws, Request
from rfemkit_plugins import Limit

SAMPLES = 16
OUTLINE = [[0, 0], [60, 0], [60, 10], [40, 10], [20, 20], [0, 20]]


def problems(settings, count):
    """The prepared analysis, the seconds that preparing took, and some realisations."""
    SLOPE.with_settings({**settings, "geometry": SLOPE.geometry}).check()  # loads the kernels
    model = model_of(SLOPE.with_settings(settings))
    prepared, preparing = timed(lambda: model.prepared)
    return prepared, preparing, [model.sampler.realise(draw)[0] for draw in Draws(1, 0, count)]


def built_in(settings):
    prepared, preparing, realisations = problems(settings, 4 * SAMPLES)
    prepared.solve(realisations[:1], Request("verdict", 100))  # it falls, by every kernel
    outcomes, factors = quickest(prepared.solve, realisations[:SAMPLES], Request("value", 1))
    _, verdicts = quickest(prepared.solve, realisations, Request("verdict", 1))
    times = preparing, factors / SAMPLES, verdicts / len(realisations)
    return len(realisations[0].ground), [duration(t) for t in times], outcomes[0].value


def clarabel(settings):
    """Without friction, the multiplier of gravity is the factor of safety."""
    prepared, _, (first,) = problems(settings, 1)
    problem = prepared._problem(prepared._loaded(first)[0])
    return quickest(
        collapse_load, prepared._body, first.ground.cones(), problem.live, problem.dead, 1e-5
    )


def solvers():
    for solver in "limit", "viscoplastic":  # compiling would count in the memory
        in_a_new_process(built_in, {"geometry.element_size": 5, "analysis.solver": solver})
    heading("Elements", "Solver", "Setting up", "Factor", "Verdict", "Memory", "Realisation 0")
    for size in ELEMENT_SIZES:
        mesh, values = {"geometry.element_size": size}, {}
        for solver in "limit", "viscoplastic":
            found, memory = in_a_new_process(built_in, {**mesh, "analysis.solver": solver})
            count, times, values[solver] = found
            row(count, f"`{solver}`", *times, memory, f"{values[solver]:.4f}")
        (exact, spent), memory = in_a_new_process(clarabel, mesh)
        row(count, "Clarabel", "", duration(spent), "", memory, f"{exact:.4f}")
        if abs(values["limit"] / exact - 1) > Limit().tolerance:
            raise SystemExit("The limit solver is farther from Clarabel than its tolerance.")


def sections():
    """The same slope meshed by gmsh, whose irregular cuts fill the factor more."""
    heading("Elements", "Setting up", "Factor", "Verdict", "Memory")
    for size in 0.95, 0.475, 0.3:
        regions = [{"material": "clay", "points": OUTLINE}]
        geometry = {"type": "section", "element_size": size, "regions": regions}
        (count, times, _), memory = in_a_new_process(built_in, {"geometry": geometry})
        row(count, *times, memory)


def remedies():
    """What members and a curved strength add to a frictional slope, on one mesh."""
    soil = {"unit_weight": 20, "cohesion": lognormal(10, 0.3), "friction_angle": 20}
    rock = {"type": "hoek_brown", "unit_weight": 23, "gsi": 15, "mi": 8}
    nails = {"type": "reinforcement", "points": [[21, 19.5], [7, 16]], "strength": 60, "bond": 8}
    nails |= {"plate": 30, "count": 10, "step": [1.9, -0.95]}
    piles = {"type": "pile", "points": [[30, 15], [30, 3]], "moment": 500}
    piles |= {"spacing": 3, "diameter": 1, "limiting_pressure": 400}
    cases = {
        "Mohr-Coulomb": {},
        "With ten nails": {"structures": [nails]},
        "With a row of piles": {"structures": [piles]},
        "Hoek-Brown": {"materials.clay": rock | {"intact_strength": lognormal(1500, 0.3)}},
    }
    ready = [problems({"materials.clay": soil} | one, SAMPLES) for one in cases.values()]
    rounds = [
        [timed(prepared.solve, realisations, Request()) for prepared, _, realisations in ready]
        for _ in range(7)
    ]  # in turn, so that a slow spell of the machine slows them all
    best = [min(tries, key=lambda one: one[1]) for tries in zip(*rounds, strict=True)]
    heading("Slope", "Factor", "Steps", "Ratio")
    for name, (outcomes, spent) in zip(cases, best, strict=True):
        steps = sum(one.steps for one in outcomes) / SAMPLES
        row(name, duration(spent / SAMPLES), f"{steps:.1f}", f"{spent / best[0][1]:.2f}")
