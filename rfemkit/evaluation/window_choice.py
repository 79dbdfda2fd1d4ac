"""Whether a long solid is solved in windows, and how long they are.

A few plane solves show how the section fails. Drawn out over a length b, such a slide gains
resistance from its ends, and averages the fields along z (Vanmarcke 1977):

    beta(b) = (margin + ln(1 + d / b)) / sqrt(common variance + local variance x gamma(b))

The window is twice the length at which a failure somewhere along the solid is likeliest. This only
chooses the window. The method checks it against one that is twice as long.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
from scipy.special import log_ndtr

from rfemkit.contracts.analysis import Analysis, margin_of
from rfemkit.contracts.geometry import Geometry, motion_of
from rfemkit.contracts.limit_state import Draw, ShiftedPoint
from rfemkit.contracts.method import Method
from rfemkit.contracts.site import Load
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError, check_limit
from rfemkit.core.outcome import Outcome, Request
from rfemkit.core.parts import Part
from rfemkit.core.process import one_thread
from rfemkit.core.roles import with_defaults
from rfemkit.evaluation.model import Model
from rfemkit.fields.sampler import Sampler
from rfemkit.fields.strip import theta_along
from rfemkit.mesh.extrusion import Extrusion, in_equal_slices
from rfemkit.mesh.plane import Mesh
from rfemkit.mesh.solid import MAX_SOLID_ELEMENTS, Window
from rfemkit.study.inputs import (
    Meshing,
    StudyInputs,
    mesh_of,
    needs_ground,
    refines,
    site_of,
    thetas_along,
)
from rfemkit.study.parameter_dependencies import dependencies_of
from rfemkit.study.parametric_site import parametric_site
from rfemkit.study.supplied import Supplied

SLIDES = 2.0  # in a window
FEWEST_SLICES, MOST_SLICES = 8, 12  # in a window
WORTH_IT = 1.5  # windows. A shorter solid is solved whole, unless that takes many slices.
MOST_WHOLE = 20  # slices
MOST_IN_ALL = 1_000_000  # slices of a long solid
END_EFFECT = 1.5  # d, over the slide's mean depth
NO_END_EFFECT = 100  # times d: the longest slide that is considered
WITHOUT_A_SLIDE = 20  # slices to a theta, where the quantity has no mechanism to average over
PUSH = 2.5  # standard deviations
MOST_ELEMENTS = 4000  # in a window, or in a whole solid that is to be refined


class _Likeliest(NamedTuple):
    """ln of the pf of the whole solid, roughly; the window that would suit; and its slices."""

    log_pf: float
    window: float
    step: float


def may_take_windows(study: StudyInputs) -> bool:
    return _would_gain(study) and _obstacle(study) is None


def _would_gain(study: StudyInputs) -> bool:
    """Whether it is a solid whose method solves windows, and whose soil varies along it."""
    return bool(
        needs_ground(study)
        and with_defaults(study.method, Method).solves_windows
        and with_defaults(study.analysis, Analysis).fails_locally
        and with_defaults(study.geometry, Geometry).extrusion()
        and thetas_along(study)
    )


def _obstacle(study: StudyInputs) -> tuple[str, str] | None:
    """The key that keeps one window from standing for every stretch, and the reason."""
    extrusion = with_defaults(study.geometry, Geometry).extrusion()
    given = [one for part in study.materials.values() for one in part.properties().values()]
    motion = motion_of(study.geometry)
    obstacles = [
        (extrusion and "free" in extrusion.ends, "geometry", "a free end"),
        (not isinstance(study.geometry, Part), "geometry", "a geometry that is no Part"),
        (any(with_defaults(one, Load).plan() for one in study.loads), "loads", "a load with a z"),
        (
            any(isinstance(one, Supplied | np.ndarray) for one in given),
            "materials",
            "values by place",
        ),
        (motion and motion.theta_along < math.inf, "geometry", "a boundary that varies along z"),
        (study.survived, "survived", "what was survived"),
        (dependencies_of(study).remeshing_parameters, "parameters", "a random mesh or field"),
        (study.analysis.failure_threshold(None) is None, "analysis", "a safety_factor"),
    ]
    return next(((key, why) for is_there, key, why in obstacles if is_there), None)


def check_can_be_whole(study: StudyInputs) -> None:
    """Refuse a solid that needs windows and cannot have them, before hours are spent on it."""
    if not (_would_gain(study) and (obstacle := _obstacle(study))):
        return
    section = mesh_of(study, 0, Meshing(as_section=True))
    extrusion = with_defaults(study.geometry, Geometry).extrusion()
    assert extrusion is not None
    step = max(min(thetas_along(study)) / 2, section.element_size)
    most = step * (MOST_ELEMENTS if refines(study) else MAX_SOLID_ELEMENTS) / len(section)
    if extrusion.length > most:
        raise InputError(
            f"a solid longer than about {most:.3g} is solved in windows, which cannot allow for "
            f"{obstacle[1]}. Leave that out, or shorten the solid.",
            obstacle[0],
            code="unsupported",
        )


def window_mesh(studies: Sequence[StudyInputs], section: Mesh) -> Mesh | None:
    """One window for all these cases of a `section`; or None if they are better solved whole."""
    extrusion = with_defaults(studies[0].geometry, Geometry).extrusion()
    assert extrusion is not None
    length, theta = extrusion.length, min(thetas_along(*studies))
    found = [max(own) for study in studies if (own := list(_scouted(study, section, extrusion)))]
    window = min(max((one.window for one in found), default=length), length)
    if length <= WORTH_IT * window and length <= MOST_WHOLE * max(theta / 2, section.element_size):
        return None
    step = min((one.step for one in found), default=math.inf)
    step = float(np.clip(step, window / MOST_SLICES, window / FEWEST_SLICES))
    if extrusion.largest and not refines(studies[0]):
        step = extrusion.largest
    total = max(round(length / step), 1)
    check_limit(
        total, MOST_IN_ALL, "slices", "Check its units, or shorten it.", "geometry", "length"
    )
    count = min(max(round(window * total / length), 2), total)
    if count * len(section) > MOST_ELEMENTS:
        raise InputError(
            f"a window of {window:.3g} would have {count * len(section):,} elements, and the limit "
            f"is {MOST_ELEMENTS:,}. Leave element_size out, or give a larger one.",
            "geometry",
            code="too_large",
        )
    solid = in_equal_slices(section, count, length / total)
    return cast(Mesh, replace(solid, window=Window(length, extrusion.ends, length / total)))


def _scouted(study: StudyInputs, section: Mesh, extrusion: Extrusion) -> Iterator[_Likeliest]:
    """For the median soil, and with each local variable pushed either way."""
    dependencies = dependencies_of(study)
    dependencies.period = None
    site = parametric_site(site_of(study, section), dependencies)
    with one_thread():
        sampler = Sampler(site, study.field, None, dependencies, is_measured=False)
    model, shifts = Model(site, study.field, study.analysis, sampler=sampler), [*_pushes(sampler)]
    points = [ShiftedPoint(Draw(0, 0), 0.0, shift) for shift in (None, *shifts)]
    threshold = study.analysis.failure_threshold(None)
    outcomes = model.evaluate(points, Request("gradient", threshold))
    margin = margin_of(study.analysis)
    if (threshold or 0) <= 0:
        margin = replace(margin, unit=abs(outcomes[0].value) or 1.0)
    for point, outcome in zip(points, outcomes, strict=True):
        if outcome.gradient is not None and np.isfinite(own := margin.of(outcome.value)):
            slopes = [margin.rate(outcome.value) * one for one in outcome.gradient]
            moved = sum(a @ b for a, b in zip(slopes, sampler.gaussians(point), strict=True))
            at_median = float(own - moved - margin.of(threshold or 0))
            yield from _likeliest(sampler, outcome, slopes, at_median, extrusion.length)


def _pushes(sampler: Sampler) -> Iterator[Floats]:
    for index, one in enumerate(sampler.properties):
        ones = [0 * other.profile + (i == index) for i, other in enumerate(sampler.properties)]
        if theta_along(one) < math.inf:
            normals = sampler.by_normals(ones)
            shift = PUSH * len(one.profile) / (normals @ normals) * np.concatenate(ones)
            yield from (shift, -shift)


def _likeliest(
    sampler: Sampler, outcome: Outcome, slopes: Sequence[Floats], margin: float, length: float
) -> Iterator[_Likeliest]:
    """Nothing, if no local variable bears on this mechanism."""
    thetas = np.array([theta_along(one) for one in sampler.properties])
    variances = {
        theta: float(
            np.sum(
                sampler.by_normals(
                    [s * own for s, own in zip(slopes, thetas == theta, strict=True)]
                )
                ** 2
            )
        )
        for theta in np.unique(thetas).tolist()
    }
    local = [theta for theta, own in variances.items() if theta < math.inf and own > 1e-8]
    if not local:
        return
    if not (outcome.slide and outcome.slide.bounds):
        step = min(local) / WITHOUT_A_SLIDE
        yield _Likeliest(0.0, FEWEST_SLICES * step, step)
        return
    width = outcome.slide.bounds[2] - outcome.slide.bounds[0]
    ends = END_EFFECT * outcome.slide.area / width
    shortest = max(width, float(np.ptp(sampler.site.mesh.points[:, 1])))
    slides = np.geomspace(
        min(shortest, length), min(max(NO_END_EFFECT * ends, shortest), length), 40
    )
    variance = sum(own * _variance_reduction(slides / theta) for theta, own in variances.items())
    betas = (max(margin, 0) + np.log1p(ends / slides)) / np.sqrt(variance)
    log_pf = log_ndtr(-betas) + np.log(length / slides) * (
        1 - variances.get(math.inf, 0) / variance
    )
    best = int(np.argmax(log_pf >= log_pf.max() - 0.05))
    yield _Likeliest(float(log_pf[best]), SLIDES * float(slides[best]), min(local) / 2)


def _variance_reduction(lengths: Floats) -> Floats:
    """Of a Markov field that is averaged over some `lengths`, in units of theta."""
    twice = np.maximum(2 * lengths, 1e-4)
    return np.asarray(2 * (twice + np.expm1(-twice)) / twice**2)
