"""The flow, the exit gradient and the uplift, as quantities that can fail."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from rfemkit.fem import Values
from rfemkit.plugin import (
    Floats,
    InputError,
    MeshRequest,
    ModelFactor,
    OfThisMesh,
    Outcome,
    Part,
    Positive,
    Realisation,
    Request,
    Site,
    Status,
    UnresolvedError,
    at,
)
from rfemkit_plugins.analyses import flow_quantities, in_time
from rfemkit_plugins.water.seepage import Seepage, outline
from rfemkit_plugins.water.seepage.boundaries import Along
from rfemkit_plugins.water.seepage.flow import Flow, Moment
from rfemkit_plugins.water.seepage.picture import picture_of
from rfemkit_plugins.water.seepage.reviews import flow_warnings

STEADY_RESOLUTION = 1e-6
MESH_ERROR = OfThisMesh(
    "The figures are this mesh's, and no interval allows for its error. With "
    "method.refine = true they are corrected for it."
)


class SeepageAnalysis(Part):
    """A quantity of the study's seepage, which fails above its threshold. It needs no strength.

    Parameters
    ----------
    quantity
        The `flow` per unit run; the greatest outward `exit_gradient`; or the `uplift`, which is the
        whole force of the water on a line.
    along
        The polyline or named curve to measure on. `uplift` needs it. By default, `flow` is all that
        leaves the soil, and `exit_gradient` is sought on all the ground.
    depth
        The distance into the soil over which `exit_gradient` is averaged. It is required if the
        water leaves at a corner where the gradient is infinite, such as the toe of a weir.
    threshold
        The value above which it fails. With neither this nor `safety_factor`, there is no pf.
    safety_factor
        Sets the threshold instead, to the value at mean properties times this.
    model_factor
        Multiplies the quantity, for the error of the model itself. It may be random.
    """

    fails_below: ClassVar[bool] = False
    takes_structures: ClassVar[bool] = True  # each says in its assumptions that it stops no water

    quantity: Literal["flow", "exit_gradient", "uplift"] = "flow"
    along: Along | None = None
    depth: Positive | None = None
    threshold: Positive | None = None
    safety_factor: Positive | None = None
    model_factor: ModelFactor = None

    @model_validator(mode="after")
    def _check_arguments(self) -> Self:
        if self.threshold is not None:
            self.one_of("threshold", "safety_factor")
        if self.quantity == "uplift" and self.along is None:
            raise InputError("missing; give the line that the water lifts.", "along")
        if self.depth is not None and self.quantity != "exit_gradient":
            raise InputError(f"only exit_gradient takes it, and this is {self.quantity}.", "depth")
        return self

    def failure_threshold(self, at_mean: float | None) -> float | None:
        if self.safety_factor is None or at_mean is None:
            return self.threshold
        if not 0 < at_mean < math.inf:
            message = f"the value at mean properties is {at_mean}, so give a threshold instead."
            raise InputError(message, "safety_factor")
        return at_mean * self.safety_factor

    def mesh_request(self) -> MeshRequest:
        return MeshRequest(
            lines={"analysis.along": self.along} if isinstance(self.along, tuple) else {}
        )

    def prepare(self, site: Site) -> "PreparedSeepageAnalysis":
        if not isinstance(site.water, Seepage):
            message = 'the seepage analysis needs water of type = "seepage". Give it boundaries.'
            raise InputError(message, "water")
        return PreparedSeepageAnalysis(self, site, site.water)


class PreparedSeepageAnalysis:
    def __init__(self, analysis: SeepageAnalysis, site: Site, water: Seepage) -> None:
        with at("water"):
            self._seepage = water.prepare_pressure(site)
        if analysis.along is not None:
            with at("analysis", "along"):
                outline.edges_along(site.mesh, analysis.along)
        self._site, around = site, self._seepage.surroundings
        self._resolution = water.step_tolerance if water.is_transient else STEADY_RESOLUTION
        self._quantity: flow_quantities.Quantity
        with at("analysis"):
            if analysis.quantity == "flow":
                self._quantity = flow_quantities.Discharge(around, analysis.along)
            elif analysis.quantity == "exit_gradient":
                self._quantity = flow_quantities.ExitGradient(
                    around, analysis.along, analysis.depth
                )
            else:
                assert analysis.along is not None
                self._quantity = flow_quantities.Uplift(around, analysis.along, water.unit_weight)
        self.assumptions = [self._quantity.description, *self._seepage.assumptions(), MESH_ERROR]

    def check(self, realisation: Realisation) -> None:
        """All that can be wrong was found when the water was prepared."""

    def solve(self, realisations: Sequence[Realisation], request: Request) -> list[Outcome]:
        return [self._outcome(realisation, request) for realisation in realisations]

    def review(self, mean: Realisation, at_mean: Outcome, failed_areas: Floats) -> list[str]:
        return [] if at_mean.status is Status.UNRESOLVED else flow_warnings(self._flow(mean))

    def vet(self, mean: Realisation, at_mean: Outcome) -> None:
        if at_mean.status is Status.UNRESOLVED:
            return
        flow = self._flow(mean)

        def values_at(times: list[float]) -> Floats:
            values = [self._quantity.measure(one).value for one in _moments(flow, times)]
            return np.array(values) * (at_mean.value / unscaled.value if unscaled.value else 1)

        worst, unscaled = self._worst(flow)
        if isinstance(self._quantity, flow_quantities.ExitGradient):
            self._quantity.vet(worst)
        in_time.vet_moments(at_mean.timeline, values_at, fails_below=False)

    def _flow(self, realisation: Realisation) -> Flow:
        soil = {key: realisation.ground.values(key) for key in self._seepage.hydraulic_properties}
        return self._seepage.flow(soil, realisation.water or {})

    def _worst(self, flow: Flow) -> tuple[Moment, Outcome]:
        times = self._seepage.times
        moments = _moments(flow, times or [0.0])
        values = [self._quantity.measure(moment).value for moment in moments]
        outcomes = [Outcome(Status.SOLVED, value, self._resolution * value) for value in values]
        worst, outcome = in_time.worst_of(times or [None], outcomes, fails_below=False)
        return moments[worst], outcome

    def _outcome(self, realisation: Realisation, request: Request) -> Outcome:
        try:
            moment, outcome = self._worst(self._flow(realisation))
        except UnresolvedError as error:
            return Outcome(Status.UNRESOLVED, reason=str(error))
        if request.want == "gradient":
            return replace(outcome, derivatives=self._derivatives(realisation, moment))
        return (
            replace(outcome, water=picture_of(moment)) if request.want == "mechanism" else outcome
        )

    def _derivatives(self, realisation: Realisation, moment: Moment) -> list[Values]:
        """Strength, weight, loads and structures do not move the water, so theirs are zero."""
        by_soil, by_water = moment.derivatives(*self._quantity.measure(moment)[1:])
        materials = [
            {key: by_soil[key][elements] if key in by_soil else 0 * one for key, one in own.items()}
            for _, elements, own in realisation.ground.layers
        ]
        others = *realisation.loads, *realisation.structures
        return [*materials, by_water, *({k: 0 * one for k, one in own.items()} for own in others)]


def _moments(flow: Flow, times: Sequence[float]) -> list[Moment]:
    return [Moment(flow, flow.history.index_of(time)) for time in times]
