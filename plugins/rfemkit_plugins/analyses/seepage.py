"""The flow, the exit gradient and the uplift, as quantities that can fail.

Each is a weighted sum of the nodes' pressures and inflows.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np
import scipy.sparse as sp
from pydantic import model_validator

from rfemkit.fem import Values, locator
from rfemkit.plugin import (
    Floats,
    InputError,
    Ints,
    MeshRequest,
    ModelFactor,
    Notice,
    Outcome,
    Positive,
    Realisation,
    Request,
    Site,
    Status,
    UnresolvedError,
    at,
)
from rfemkit_plugins.analyses import critical_time
from rfemkit_plugins.analyses.base import BaseAnalysis, SolvesNearby, discretisation_notice
from rfemkit_plugins.arguments import Points
from rfemkit_plugins.water.seepage import Seepage
from rfemkit_plugins.water.seepage.arguments import Along
from rfemkit_plugins.water.seepage.boundary_conditions import (
    BoundaryConditions,
    edges_along,
    is_on_outline,
    middle_of,
)
from rfemkit_plugins.water.seepage.diagnostics import flow_warnings
from rfemkit_plugins.water.seepage.flow import Flow, Moment
from rfemkit_plugins.water.seepage.picture import picture_of

NOTICEABLE = 0.1  # of the greatest exit gradient
STEADY_RESOLUTION = 1e-6


class _LinearisedValue(NamedTuple):
    """A value, with its derivatives by each node's pressure head and by its inflow."""

    value: float
    by_heads: Floats
    by_inflow: Floats


class _Discharge:
    """All the water that leaves the soil; or the net flow across some of the outline.

    A node's flow is shared, by length, among those of its edges that can account for it.
    """

    def __init__(self, boundaries: BoundaryConditions, along: Points | str | None) -> None:
        self._shares: list[Floats] = []
        self.description = "The flow is all the water that leaves the soil, per unit run."
        if along is None:
            return
        self.description = "The flow is the net flow across analysis.along, per unit run."
        chosen, grid = _open_edges(boundaries, along, boundaries.drain_edges), boundaries.grid
        for edges in (
            boundaries.edges_with("head", "pressure"),
            np.union1d(boundaries.open_edges, boundaries.drain_edges),
            boundaries.edges_with("flux"),
        ):
            own = grid.tributary(np.intersect1d(edges, chosen))
            self._shares.append(own / np.maximum(grid.tributary(edges), 1e-300))

    def measure(self, moment: Moment) -> _LinearisedValue:
        state = moment.state
        weights = -1.0 * (state.held & (state.inflow < 0))
        if self._shares:
            kinds = [state.problem.conditions.fixed, state.held, ~state.held]
            shares = np.select(kinds, self._shares)
            weights = np.sign(shares @ state.inflow) * shares
        return _LinearisedValue(float(weights @ state.inflow) + 0.0, 0 * weights, weights)


class _ExitGradient:
    """The greatest fall of head per unit length, straight out through a wet, open edge."""

    def __init__(
        self, boundaries: BoundaryConditions, along: Points | str | None, depth: float | None
    ) -> None:
        self._boundaries, self._grid, self._depth = boundaries, boundaries.grid, depth
        grid, mesh = boundaries.grid, boundaries.grid.mesh
        edges = boundaries.open_edges
        if along is not None:
            edges = _open_edges(boundaries, along, drains=np.zeros(0, int))
        elif boundaries.is_ground[edges].any():
            edges = edges[boundaries.is_ground[edges]]
        middles = mesh.points[mesh.edges[edges, :2]].mean(1)
        distances = np.full(len(edges), depth) if depth else 1e-3 * grid.lengths(edges)
        inner = middles - distances[:, None] * grid.normals(edges)
        elements = grid.edge_elements[edges]
        outer = grid.interpolation(middles, elements)
        rows = grid.interpolation(inner, locator(mesh.polygons)(inner) if depth else elements)
        is_inside = (rows.data.reshape(-1, 3) > -0.01).all(1)
        if not is_inside.any():
            message = f"got {depth:g}, which reaches out of the section from every edge. Give less."
            raise InputError(message, "depth")
        self._edges = edges[is_inside]
        self._rows = sp.csr_array((rows - outer) / distances[:, None])[is_inside]
        where = "the ground" if boundaries.is_ground[edges].any() else "the outline"
        where = where if along is None else "analysis.along"
        how = f"averaged over a depth of {depth:g}" if depth else "taken in the outermost elements"
        self.description = f"The exit gradient is the greatest outward one on {where}, {how}."

    def measure(self, moment: Moment) -> _LinearisedValue:
        gradients = self._gradients(moment)
        weights = self._rows[[gradients.argmax()]].toarray()[0] * (gradients.max() > 0)
        return _LinearisedValue(max(float(gradients.max()), 0.0), weights, 0 * weights)

    def vet(self, moment: Moment) -> None:
        """Refuse a gradient that is taken at a point where it is infinite.

        Near a corner of angle w, the gradient grows as r^(pi / w - 1) between two open edges, and
        as r^(pi / 2w - 1) between an open and a sealed one.
        """
        grid, gradients = self._grid, self._gradients(moment)
        if self._depth or gradients.max() <= 0:
            return
        opened = np.bincount(grid.edges[self._boundaries.open_edges].ravel(), minlength=len(grid))
        ends = grid.edges[self._edges]
        is_singular = grid.angles[ends] > 1.1 * np.pi * opened[ends] / 2
        at_corners = np.where(is_singular, gradients[:, None], 0).ravel()
        if at_corners.max() > NOTICEABLE * gradients.max():
            raise InputError(
                f"missing; at {grid.spot(ends.ravel()[at_corners.argmax()])} the exit gradient is "
                "infinite in theory, so the figure would only reflect the size of the elements. "
                "Give a depth to average it over, or put a cut-off there.",
                "analysis",
                "depth",
                code="missing_key",
            )

    def _gradients(self, moment: Moment) -> Floats:
        heads = self._grid.points[:, 1] + moment.pressure_heads
        is_wet = (moment.state.pressure[self._grid.edges[self._edges]] >= 0).all(1)
        return np.where(is_wet, self._rows @ heads, -np.inf)


class _UpliftForce:
    """The size of the resultant of the water's pressure on a line."""

    description = "The uplift is the whole force of the water on analysis.along, per unit run."

    def __init__(
        self, boundaries: BoundaryConditions, along: Points | str, unit_weight: float
    ) -> None:
        grid, mesh = boundaries.grid, boundaries.grid.mesh
        edges = edges_along(mesh, along)
        if len(walls := np.intersect1d(edges, grid.wall_edges)):
            raise InputError(
                f"it runs along a cut-off at {middle_of(mesh, walls[0])}, whose two sides "
                "have different pressures. Leave that part out.",
                "along",
            )
        normals = grid.normals(edges)
        faces_up = np.where(np.abs(normals[:, 1]) > 1e-6, normals[:, 1], normals[:, 0]) > 0
        edges = edges[faces_up | is_on_outline(mesh)[edges]]
        self._nodes = grid.edges[edges]
        self._forces = unit_weight * grid.normals(edges) * grid.lengths(edges)[:, None]

    def measure(self, moment: Moment) -> _LinearisedValue:
        """Only the share of an edge that is under pressure counts."""
        ends = moment.pressure_heads[self._nodes]
        wet = np.maximum(ends, 0).sum(1) / np.maximum(np.abs(ends).sum(1), 1e-300)
        shares = np.where(ends > 0, (wet - wet**2 / 2)[:, None], (wet**2 / 2)[:, None])
        resultant = (shares * ends).sum(1) @ self._forces
        size = float(np.hypot(*resultant))
        weights = shares * (self._forces @ resultant / max(size, 1e-300))[:, None]
        by_heads = np.bincount(self._nodes.ravel(), weights.ravel(), len(moment.pressure_heads))
        return _LinearisedValue(size, by_heads.astype(float), np.zeros(len(by_heads)))


def _open_edges(boundaries: BoundaryConditions, along: Points | str, drains: Ints) -> Ints:
    open_edges = np.append(boundaries.open_edges, drains)
    edges = edges_along(boundaries.grid.mesh, along)
    is_inside = ~is_on_outline(boundaries.grid.mesh)[edges] & ~np.isin(edges, open_edges)
    if is_inside.any():
        spot = middle_of(boundaries.grid.mesh, edges[is_inside][0])
        raise InputError(f"it runs inside the section at {spot}. Keep it on the outline.", "along")
    if not np.isin(edges, open_edges).any():
        raise InputError("all of it is sealed, so no water crosses it. Give another line.", "along")
    return np.intersect1d(edges, open_edges)


class SeepageAnalysis(BaseAnalysis):  # the property `Analysis.quantity` would hide its key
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

    quantity: Literal["flow", "exit_gradient", "uplift"] = "flow"
    along: Along | None = None
    depth: Positive | None = None
    threshold: Positive | None = None
    safety_factor: Positive | None = None
    model_factor: ModelFactor = None

    @model_validator(mode="after")
    def _check_arguments(self) -> Self:
        if self.quantity == "uplift" and self.along is None:
            raise InputError(
                "missing; give the line that the water lifts.", "along", code="missing_key"
            )
        if self.depth is not None and self.quantity != "exit_gradient":
            raise InputError(f"only exit_gradient takes it, and this is {self.quantity}.", "depth")
        return self

    def mesh_request(self) -> MeshRequest:
        return MeshRequest(
            lines={"analysis.along": self.along} if isinstance(self.along, tuple) else {}
        )

    def prepare(self, site: Site) -> "PreparedSeepageAnalysis":
        if not isinstance(site.water, Seepage):
            message = 'the seepage analysis needs water of type = "seepage". Give it boundaries.'
            raise InputError(message, "water", code="unsupported")
        return PreparedSeepageAnalysis(self, site, site.water)


class PreparedSeepageAnalysis(SolvesNearby):
    def __init__(self, analysis: SeepageAnalysis, site: Site, water: Seepage) -> None:
        with at("water"):
            self._seepage = water.prepare_pressure(site)
        if analysis.along is not None:
            with at("analysis", "along"):
                edges_along(site.mesh, analysis.along)
        self._site, boundaries = site, self._seepage.boundaries
        self._resolution = water.step_tolerance if water.is_transient else STEADY_RESOLUTION
        self._quantity: _Discharge | _ExitGradient | _UpliftForce
        with at("analysis"):
            if analysis.quantity == "flow":
                self._quantity = _Discharge(boundaries, analysis.along)
            elif analysis.quantity == "exit_gradient":
                self._quantity = _ExitGradient(boundaries, analysis.along, analysis.depth)
            else:
                assert analysis.along is not None
                self._quantity = _UpliftForce(boundaries, analysis.along, water.unit_weight)
        definition = Notice("seepage_quantity", self._quantity.description)
        self.assumptions = [definition, *self._seepage.assumptions(), discretisation_notice()]

    def check(self, realisation: Realisation) -> None:
        """All that can be wrong was found when the water was prepared."""

    def solve(self, realisations: Sequence[Realisation], request: Request) -> list[Outcome]:
        return [self._outcome(realisation, request) for realisation in realisations]

    def review(self, mean: Realisation, at_mean: Outcome, failed_areas: Floats) -> list[Notice]:
        return [] if at_mean.status is Status.UNRESOLVED else flow_warnings(self._flow(mean))

    def vet(self, mean: Realisation, at_mean: Outcome) -> None:
        if at_mean.status is Status.UNRESOLVED:
            return
        flow = self._flow(mean)

        def values_at(times: list[float]) -> Floats:
            values = [self._quantity.measure(flow.at(time)).value for time in times]
            return np.array(values) * (at_mean.value / unscaled.value if unscaled.value else 1)

        worst, unscaled = self._worst(flow)
        if isinstance(self._quantity, _ExitGradient):
            self._quantity.vet(worst)
        critical_time.vet_moments(at_mean.timeline, values_at, fails_below=False)

    def _flow(self, realisation: Realisation) -> Flow:
        soil = {key: realisation.ground.values(key) for key in self._seepage.hydraulic_properties}
        return self._seepage.flow(soil, realisation.water or {})

    def _worst(self, flow: Flow) -> tuple[Moment, Outcome]:
        times = self._seepage.times
        moments = [flow.at(time) for time in times or [0.0]]
        values = [self._quantity.measure(moment).value for moment in moments]
        outcomes = [Outcome(Status.SOLVED, value, self._resolution * value) for value in values]
        worst, outcome = critical_time.worst_of(times or [None], outcomes, fails_below=False)
        return moments[worst], outcome

    def _outcome(self, realisation: Realisation, request: Request) -> Outcome:
        try:
            moment, outcome = self._worst(self._flow(realisation))
        except UnresolvedError as error:
            return Outcome(Status.UNRESOLVED, reason=str(error))
        if request.want == "gradient":
            return replace(outcome, derivatives=self._derivatives(realisation, moment))
        if request.want == "mechanism":
            return replace(outcome, water=picture_of(moment))
        return outcome

    def _derivatives(self, realisation: Realisation, moment: Moment) -> list[Values]:
        """Strength, weight, loads and structures do not move the water, so theirs are zero."""
        by_soil, by_water = moment.derivatives(*self._quantity.measure(moment)[1:])
        materials = [
            {key: by_soil[key][elements] if key in by_soil else 0 * one for key, one in own.items()}
            for _, elements, own in realisation.ground.layers
        ]
        others = *realisation.loads, *realisation.structures, *filter(None, [realisation.in_situ])
        return [*materials, by_water, *({k: 0 * one for k, one in own.items()} for own in others)]
