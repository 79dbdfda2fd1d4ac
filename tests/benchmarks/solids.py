"""One solve of a slope between abutments, on meshes of up to 100,000 unknowns."""

from benchmarks.measure import duration, heading, in_a_new_process, row, timed
from helpers.solids import bank
from rfemkit.evaluation.study_model import model_of
from rfemkit.mesh.solid_size import gigabytes_for, unknowns_of
from rfemkit.plugin import Draw, Request

SECTION = {"type": "slope", "height": 10, "gradient": 2, "depth_ratio": 1.5, "length": 20}
WIDTHS = {"crest_width": 20, "toe_width": 20}


def one_solve(size):
    bank().run(1, progress=False)  # loads the kernels
    model = model_of(bank(geometry=SECTION | WIDTHS | {"element_size": size}, tension_cutoff=False))
    _, preparing = timed(lambda: model.prepared)
    (outcome,), solving = timed(model.evaluate, [Draw(0, 0)], Request())
    unknowns = unknowns_of(model.site.mesh)
    times = duration(preparing), duration(solving)
    return [len(model.site.mesh), unknowns, *times, outcome.steps, f"{outcome.value:.3f}"]


def solids():
    heading("Elements", "Unknowns", "Setting up", "Factor", "Steps", "Value", "Memory", "Estimate")
    for size in 5, 2.5, 1.67, 1.25:
        cells, memory = in_a_new_process(one_solve, size)
        row(*cells, memory, f"{1000 * gigabytes_for(cells[1]):.0f} MB")
