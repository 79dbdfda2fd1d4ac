"""The chances of uplift and of overtopping, which an analysis of collapse does not count."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from rfemkit.contracts.analysis import PreparedAnalysis
from rfemkit.contracts.site import Realisation, Site
from rfemkit.contracts.water import OUTSIDE, Probes
from rfemkit.core.arrays import Floats
from rfemkit.core.notices import Notice
from rfemkit.core.roles import implements
from rfemkit.core.strict_json import Json
from rfemkit.diagnostics.first_order_chance import FoundChance, Margins, first_order_chance
from rfemkit.evaluation.model import Model
from rfemkit.mechanics.groundwater import Groundwater
from rfemkit.mechanics.vertical_stresses import VerticalStresses, probes_on_top
from rfemkit.mechanics.water_section import section_for_water
from rfemkit.mesh.polygons import locator
from rfemkit.mesh.solid import Solid
from rfemkit.study.parametric_site import ParametricWater

LEAST_FALL = 0.1  # of the ground's relief, from a levee's crest to the land on either side
THINNEST = 0.02  # of the section's height; a blanket's edge is left to the analysis's margins


def chances_beside(model: Model) -> tuple[dict[str, Json], list[Notice]]:
    """For a result's details, those that can happen; and a warning of each."""
    site, sampler = model.site, model.sampler
    if not (site.water and implements(model.prepared, PreparedAnalysis, "uplift_margins")):
        return {}, []
    details: dict[str, Json] = {}
    warnings = []
    freeboard = _Freeboard(site)
    margins: Margins = model.prepared.uplift_margins
    if freeboard.is_levee:
        margins = _LeveeUplift(site, margins, freeboard.shoulder)
    if uplift := first_order_chance(sampler, margins):
        details["uplift"] = {"probability": uplift.probability, "x": uplift.x, "y": uplift.y}
        warnings.append(_uplift_warning(uplift, site.bound_pore_pressure))
    if freeboard.is_levee and (topped := first_order_chance(sampler, freeboard.margins)):
        details["overtopping"] = {"probability": topped.probability, "y": freeboard.crest}
        warnings.append(_overtopping_warning(topped))
    return details, warnings


def still_true(warnings: Iterable[Notice], combine: str | None) -> list[Notice]:
    """A study that counts any of its cases has chosen its own ways to fail."""
    return [
        one for one in warnings if combine != "any" or one.code not in ("uplift", "overtopping")
    ]


class _LeveeUplift:
    """The analysis's own margins, and the exact ones under each blanket that carries no load.

    Water that lifts the ground above the `shoulder` has topped the crest, which is counted apart.
    """

    def __init__(self, site: Site, own: Margins, shoulder: float) -> None:
        self._own, self._shoulder = own, shoulder
        has_section = not isinstance(site.mesh, Solid) or site.mesh.section is not None
        tops = [probes_on_top(site, name) for name in site.materials if has_section]
        points = np.vstack([np.zeros((0, site.mesh.dim)), *(one.points for one in tops)])
        elements = np.concatenate([np.zeros(0, int), *(one.elements for one in tops)])
        x, y = points[:, :2].T
        section = section_for_water(site.mesh)
        is_kept = section.ground_level(x) - y > THINNEST * np.ptp(section.points[:, 1])
        for ends in filter(len, (load.ends() for load in site.loads)):
            is_kept &= (x < min(ends)) | (x > max(ends))
        self._points = points[is_kept, :2]
        probes = Probes(points[is_kept], elements[is_kept])
        self._stresses = VerticalStresses(site, probes) if is_kept.any() else None

    def __call__(self, realisation: Realisation) -> tuple[Floats, Floats] | None:
        if (found := self._own(realisation)) is None:
            return None
        points, margins = found[0][:, :2], found[1]
        if self._stresses:
            moments = self._stresses.read(realisation).values()
            exact = np.min([one["vertical_stress"] - one["pore_pressure"] for one in moments], 0)
            points, margins = np.vstack([points, self._points]), np.append(margins, exact)
        is_kept = points[:, 1] < self._shoulder
        return points[is_kept], margins[is_kept]


class _Freeboard:
    """The height of the crest above the highest water that stands on the ground."""

    def __init__(self, site: Site) -> None:
        assert site.water is not None
        mesh = section_for_water(site.mesh)
        ground = mesh.points[np.unique(mesh.top)]
        x, y = ground[np.argsort(ground[:, 0], kind="stable")].T
        self.crest, top = float(y.max()), int(y.argmax())
        self.shoulder = self.crest - LEAST_FALL * np.ptp(y)
        own = site.water.at_mean if isinstance(site.water, ParametricWater) else site.water
        self._unit_weight = getattr(own, "unit_weight", None)
        falls = self.crest - max(y[: top + 1].min(), y[top:].min())
        self.is_levee = isinstance(self._unit_weight, float) and falls > LEAST_FALL * np.ptp(y) > 0
        if self.is_levee:
            self._water, self._place = Groundwater(site.water, site), np.array([[x[top], y[top]]])
            elements = np.append(locator(mesh.polygons)(ground), np.full(len(ground), OUTSIDE))
            self._probes = Probes(np.vstack([ground, ground]), elements)

    def margins(self, realisation: Realisation) -> tuple[Floats, Floats]:
        water = self._water.solve(realisation.ground, realisation.water or {})
        water, y = replace(water, section=None, _moments={}), self._probes.points[:, 1]
        moments = [water.at_time(time) for time in water.solution.times] or [water]
        depths = np.max([one.at(self._probes) for one in moments], 0) / self._unit_weight
        is_wet = depths > 1e-3 * np.ptp(y)  # a face that only seeps has no water on it
        return self._place, np.array([self.crest - (y + depths)[is_wet].max(initial=y.min())])


def _when(found: FoundChance) -> str:
    return "With mean properties" if found.at_mean else f"With a chance of {found.probability:.2g},"


def _uplift_warning(found: FoundChance, is_bounded: bool) -> Notice:
    held = "It is held at that weight, as uplift relieves it. " if is_bounded else ""
    x, y = (" to ".join(dict.fromkeys(f"{end:.4g}" for end in ends)) for ends in (found.x, found.y))
    return Notice(
        "uplift",
        f"{_when(found)} pore pressure reaches the weight of the ground at x = {x} and y = {y}. "
        f"{held}The ground there lifts or boils, which this analysis does not count as a failure.",
    )


def _overtopping_warning(found: FoundChance) -> Notice:
    return Notice(
        "overtopping",
        f"{_when(found)} the water stands above the crest, at y = {found.y[0]:.4g}. This analysis "
        "does not count that as a failure, and waves would top the crest sooner.",
        'To count it, add a case with a formula analysis, and combine = "any".',
    )
