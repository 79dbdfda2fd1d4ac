"""Which readings a fit uses."""

from dataclasses import replace

import numpy as np

from rfemkit.contracts.correlation import Covariance
from rfemkit.contracts.property_groups import material_elements
from rfemkit.core.arrays import Floats, Ints
from rfemkit.core.errors import InputError, at, suggest
from rfemkit.fields.observations import is_clear, misplaced_soundings, placed_in
from rfemkit.fitting.smoothing import CLEAR, Smoothing, clear_of_each_other, find_smoothing
from rfemkit.mesh.solid import Solid
from rfemkit.site_data.measurements import Measurements, readings_of
from rfemkit.site_data.readings import Readings, thin
from rfemkit.study.inputs import StudyInputs, site_of

FEWEST, FEWEST_CLEAR, MOST = 20, 8, 800  # readings


def in_material(given: Measurements, study: StudyInputs | None, material: str | None) -> Readings:
    """Those that lie in a material of the study, at their elevations; or with no study, all."""
    read = readings_of(given)
    if study is None:
        if material is not None:
            raise InputError(
                "missing. Give the study whose material this is.", "study", code="missing_key"
            )
        if given.margin:
            raise InputError(
                "it needs the study and the material, to know where the others are.", "margin"
            )
        return read
    if material is None or material not in study.materials:
        got = "missing." if material is None else f"the study has no {material!r}."
        raise InputError(
            f"{got} {suggest(material or '', study.materials)}",
            "material",
            code="missing_key" if material is None else "unknown_name",
        )
    site = site_of(study)
    if isinstance(site.mesh, Solid) and site.mesh.section:  # a material is the same at any z
        site = replace(site, mesh=site.mesh.section)
    elements = material_elements(site)[material]
    with at("measurements"):
        points, inside = placed_in(read, site.mesh, elements)
        if not inside.any():
            x = read.table[:, 0]
            raise InputError(
                f"no reading lies in {material}. The soundings are at x = {x.min():.6g} to "
                f"{x.max():.6g}. Check the line, and the levels of the section."
            )
        inside &= is_clear(points, site.mesh, elements, given.margin)
    table = np.column_stack([points[:, :2], read.table[:, 2:]])
    warnings = [*read.warnings, *misplaced_soundings(read, site.mesh)]
    return replace(read, table=table, by_depth=False, warnings=warnings).only(inside)


def kept_for_fit(
    read: Readings,
    depths: Floats,
    averaging: float | None,
    covariance: Covariance,
    logarithmic: bool,
) -> tuple[Ints, Smoothing]:
    """The rows to use, and how they are smoothed. That is found, unless `averaging` is given."""
    profiles, values = read.profiles(), read.table[:, 2]
    values = np.log(values) if logarithmic else values / values.mean()
    each = [(depths[rows], values[rows]) for rows in profiles]
    if averaging is None:
        smoothing = find_smoothing(each, covariance)
        # A longer window than this is smooth soil. To take it as soil makes theta err long.
        longest = sum(np.ptp(own) for own, _ in each) / (CLEAR * 1.5 * FEWEST_CLEAR)
        smoothing = smoothing._replace(length=min(smoothing.length, float(longest)))
    else:
        smoothing = Smoothing(averaging)
    averaging = smoothing.length
    clear = (
        clear_of_each_other(profiles, depths, CLEAR * averaging)
        if averaging
        else np.arange(len(read))
    )
    if len(clear) < FEWEST_CLEAR:
        raise InputError(
            f"each reading is an average over about {averaging:.2g}, so only {len(clear)} are "
            f"clear of each other, and a fit needs {FEWEST_CLEAR}. Give more soundings, or a "
            "thicker layer."
        )
    run = 8 if averaging else 2  # neighbours tell noise from a short theta
    return clear[thin(read.table[clear], MOST, run, read.offsets[clear])], smoothing
