"""The failure modes at mean properties, each followed on finer meshes of its own.

The mode that governs on the study's mesh need not govern in the end, since a small slide reads far
stronger there than a large one. Other modes are brought out by keeping ground from failing: all but
the neighbourhood of each small feature, and then the shear bands of the modes already found.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely

from rfemkit.contracts.limit_state import Draw, RefinedPoint
from rfemkit.contracts.mesh_correction import SAME_MODE, Outline, likeness, outline_of
from rfemkit.contracts.method import MeshLevel
from rfemkit.convergence.mesh_levels import Evaluate, Guide, MeshLevels
from rfemkit.convergence.richardson import SectionSteps
from rfemkit.core.arrays import Bools
from rfemkit.core.outcome import Outcome
from rfemkit.evaluation.limit_state import ModelLimitState
from rfemkit.evaluation.model import Model
from rfemkit.mesh.refinement import shear_band
from rfemkit.mesh.sizing import faces_of, load_features
from rfemkit.mesh.solid import Solid

RIVAL_GAP = 0.35  # of the margin: a mode that starts further than this from the least is left
STEPS_TO_COME = 3  # the most that a mode can yet lose, in multiples of its last step
NEIGHBOURHOOD = 2.5  # of a feature, in multiples of its scale
MOST_FEATURES, MOST_BANDS = 12, 2
SECTION_ERROR = 0.003  # of the value of a solid's section
ENDS_ADD = 0.12  # of the margin, at the most, if the section is to guide a solid
VARIANT = 0.6  # the likeness at which a slide is only a known one, squeezed by the held ground


def _guide_of_section(state: ModelLimitState) -> Guide | None:
    """Only where the solid's ends add little."""
    if (section := state.variant("section")) is None:
        return None
    own, plane = state.margin.of([state.on_mesh.value, section.on_mesh.value]).tolist()
    if not abs(own - plane) < ENDS_ADD:
        return None
    levels = MeshLevels(section, section.evaluate)
    levels.refine_to(SECTION_ERROR)
    found, outline = levels.extrapolation(), outline_of(section.on_mesh)
    if found is None or levels.fault() or not outline or not found.changes[0, 1] < -SECTION_ERROR:
        return None
    steps = SectionSteps(float(found.changes[0, 1]), found.total, max(found.uncertainty))
    return Guide(steps, outline)


class ModesAtMean:
    """`modes` holds the levels of each. The first governs on the study's mesh.

    If it `may_guide`, a long solid has a `guide`, provided that its section fails as it does.
    """

    def __init__(
        self,
        state: ModelLimitState,
        model: Model,
        evaluate: Evaluate,
        target: float,
        may_guide: bool,
    ) -> None:
        self._state, self._model, self._evaluate, self._target = state, model, evaluate, target
        self.guide = _guide_of_section(state) if may_guide else None
        first = MeshLevels(state, evaluate, guide=self.guide)
        first.chains = state.warm_start.levels_at_mean.setdefault(state.at_mean.value, [])
        first.refine_to(target)
        if self.guide and first.is_guided() and (found := first.extrapolation()):
            steps = replace(self.guide.steps, solid_step=float(found.changes[0, 1]))
            self.guide = self.guide._replace(steps=steps)
        else:
            self.guide = None
        self.modes, self._margin = [first], first.margin
        if state.at_mean.mechanism is not None and first.extrapolation():
            self._find_rivals(shear_band(model.site.mesh, state.at_mean.mechanism))

    @property
    def governing(self) -> MeshLevels:
        return min(self.modes, key=self._likely_margin)

    def limit(self) -> tuple[float, tuple[float, float]] | None:
        """The least of the modes' limits. Its interval reaches as far down as any of theirs."""
        if (found := self.governing.at_mean()) is None:
            return None
        limits = [one for mode in self.modes if (one := mode.at_mean())]
        ends = np.sort([self._margin.of(list(interval)) for _, interval in limits]).min(0)
        low, high = np.sort(self._margin.value(ends)).tolist()
        return found[0], (low, high)

    def rows(self) -> list[MeshLevel]:
        """The governing mode's levels. Until it overtakes the first, they have that one's value."""
        rows, worse = self.governing.rows(), min if self._state.fails_below else max
        for row, other in zip(rows, self.modes[0].rows(), strict=False):
            if row["at_mean"] is not None and other["at_mean"] is not None:
                row["at_mean"] = worse(row["at_mean"], other["at_mean"])
        return rows

    def _likely_margin(self, mode: MeshLevels) -> float:
        """Its limit; or if it has none, its margin on its finest mesh."""
        margins = self._margin.of(mode.values()[0])
        if (found := mode.extrapolation()) and not mode.fault():
            return float(margins[0]) + found.total
        return float(np.fmin.reduce(margins, initial=math.inf))

    def _find_rivals(self, band: Bools) -> None:
        for held in self._all_but_small_features():
            self._try(held)
        for _ in range(MOST_BANDS):
            if (mechanism := self._try(band).mechanism) is None:
                return
            wider = band | shear_band(self._model.site.mesh, mechanism)
            if wider.sum() == band.sum():  # the analysis cannot hold ground
                return
            band = wider

    def _all_but_small_features(self) -> Iterator[Bools]:
        mesh, outline = self._model.site.mesh, outline_of(self._state.at_mean)
        section = mesh.section if isinstance(mesh, Solid) else mesh
        if section is None:
            return
        features = [*faces_of(section), *load_features(section, self._model.site.loads)]
        reach = max(outline[2] - outline[0], outline[3] - outline[1]) if outline else 0
        centres, tried = shapely.points(mesh.centroids[:, :2]), list[Bools]()
        for shape, scale, _ in sorted(features, key=lambda one: one.scale):
            free = shapely.dwithin(centres, shape, NEIGHBOURHOOD * scale)
            is_new = not any((free & one).sum() > 0.7 * (free | one).sum() for one in tried)
            if is_new and free.any() and NEIGHBOURHOOD * scale < reach and not free.all():
                tried.append(free)
        yield from (~free for free in tried[:MOST_FEATURES])

    def _try(self, held: Bools) -> Outcome:
        """Follow the mode that shows with this ground held, for as long as it might yet govern."""
        elements, mean = np.flatnonzero(held), self._model.sampler.at_mean()
        (outcome,) = self._evaluate([RefinedPoint(mean, (), Draw(0, 0), elements)], "mechanism")
        least = self._likely_margin(self.governing)
        if not float(self._margin.of(outcome.value)) < least + RIVAL_GAP:
            return Outcome(outcome.status)  # with no mechanism, as any further mode is safer still
        if any(likeness(outline_of(outcome), self.outline(one)) > VARIANT for one in self.modes):
            return outcome
        rival = MeshLevels(self._state, self._evaluate, held=elements, beside=self.modes[0])
        rival.chains = [[outcome]]
        rival.solve([1])
        if self._might_govern(rival, least):
            rival.solve([1, 1])
        if self._might_govern(rival, least):
            rival.refine_to(self._target)
        is_distinct = all(
            likeness(self.outline(rival), self.outline(m)) < SAME_MODE for m in self.modes
        )
        if rival.extrapolation() and (is_distinct or self._likely_margin(rival) < least):
            self.modes.append(rival)
        return outcome

    def _might_govern(self, rival: MeshLevels, least: float) -> bool:
        *_, before, last = np.append(np.nan, self._margin.of(rival.values()[0]))
        return bool(last + STEPS_TO_COME * min(last - before, 0) < least)

    @staticmethod
    def outline(mode: MeshLevels) -> Outline:
        """That of its slide on the study's mesh."""
        return outline_of(mode.chains[0][0])
