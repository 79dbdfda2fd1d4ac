"""The field generators."""

import rfemkit as rf
from benchmarks.measure import ELEMENT_SIZES, SLOPE, duration, heading, in_a_new_process, row, timed
from rfemkit.plugin import Draws, FieldSupports

SAMPLES = 100


def generator(name, size):
    SLOPE.with_settings({"geometry.element_size": 10, "field.type": name}).check()
    study = SLOPE.with_settings({"geometry.element_size": size, "field.type": name})
    supports = FieldSupports(study.mesh().polygons)
    try:
        made, making = timed(study.field.linear_map, supports)
    except rf.InputError:
        return len(supports), None

    def draw_all():
        for draw in Draws(1, 0, SAMPLES):
            made.apply(draw.normals(made.dimension))

    return len(supports), (duration(making), duration(timed(draw_all)[1] / SAMPLES), made.dimension)


def generators():
    in_a_new_process(generator, "las", 10)
    heading("Elements", "Generator", "Setting up", "One field", "Standard normals", "Memory")
    for size in ELEMENT_SIZES:
        for name in "cholesky", "circulant", "las":
            (count, found), memory = in_a_new_process(generator, name, size)
            row(
                count, f"`{name}`", *((*found, memory) if found else ("Past its limit", "", "", ""))
            )


def draw_many(name):
    study = SLOPE.with_settings({"geometry.element_size": 1, "field.type": name})
    drawn, seconds = timed(study.draw, 10_000)
    return drawn["cohesion"].shape, seconds


def drawing():
    """`Study.draw` in a new process, with its meshing and the generator's setting up."""
    heading("Generator", "Elements", "10,000 fields", "Memory")
    for name in "exact", "las", "karhunen_loeve", "circulant":
        ((_, elements), seconds), memory = in_a_new_process(draw_many, name)
        row(f"`{name}`", elements, duration(seconds), memory)
