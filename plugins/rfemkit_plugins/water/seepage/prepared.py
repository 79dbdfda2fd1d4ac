"""Seepage set up for one site: from a realisation's soil and water to its flow."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from rfemkit import Property
from rfemkit.experimental import material_elements
from rfemkit.fem import Mesh, Values
from rfemkit.plugin import Floats, InputError, Ints, Notice, Site, UnresolvedError, at
from rfemkit.roles import Material, PreparedWater
from rfemkit_plugins.arguments import Points
from rfemkit_plugins.caching import weakly_cached
from rfemkit_plugins.materials.retention import RetentionCurves, RetentionTable, VanGenuchten
from rfemkit_plugins.water.levels import WaterLevel, check_span
from rfemkit_plugins.water.seepage import diagnostics, newton
from rfemkit_plugins.water.seepage.arguments import SHIFT, InitialWater, SeepageArguments
from rfemkit_plugins.water.seepage.balance import Medium, Problem
from rfemkit_plugins.water.seepage.boundary_conditions import (
    BoundaryConditions,
    edges_along,
    is_on_outline,
    middle_of,
)
from rfemkit_plugins.water.seepage.flow import Flow, anisotropy
from rfemkit_plugins.water.seepage.grid import FlowGrid
from rfemkit_plugins.water.seepage.history import History, Step, march
from rfemkit_plugins.water.seepage.network import Network
from rfemkit_plugins.water.seepage.pore_pressure import (
    FRICTION,
    SUCTION_ANGLE,
    SeepagePressure,
    interpolation_to,
)

HYDRAULIC = "conductivity", "conductivity_ratio", "specific_storage"


class PreparedSeepage(PreparedWater):
    """Seepage on one site. It keeps the latest flow, so a deterministic one is solved once."""

    def __init__(self, water: SeepageArguments, site: Site) -> None:
        self._water, mesh = water, site.mesh
        _check_materials(site.materials, water.is_transient)
        numbers, ratios = np.zeros(len(mesh), int), np.ones(len(mesh))
        for number, (name, elements) in enumerate(material_elements(site).items()):
            numbers[elements] = number
            ratios[elements] = _mean(site.materials[name], "conductivity_ratio") or 1.0
        grid = FlowGrid(mesh, _walls(mesh, water.cutoffs), ratios)
        self.network = Network(grid, numbers, [_curves(one) for one in site.materials.values()])
        self.boundaries = BoundaryConditions(self.network, water)
        if water.initial:
            check_span(water.initial.table, mesh, mesh.points, "section", "initial", "table")
        else:
            self.boundaries.check_has_head({key: water.mean_of(key) for key in water.properties()})
        self.times, self._stops = _moments(water, self.boundaries)
        given = {name for material in site.materials.values() for name in material.properties()}
        self.hydraulic_properties = [name for name in HYDRAULIC if name in given]
        has_suction = any(_mean(one, SUCTION_ANGLE) for one in site.materials.values())
        angles = [name for name in (SUCTION_ANGLE, *FRICTION) if has_suction and name in given]
        self.soil_properties = [*self.hydraulic_properties, *angles]
        self._names = list(site.materials)
        self._interpolation = weakly_cached(partial(interpolation_to, self.boundaries))
        self._latest: tuple[list[bytes], Flow | UnresolvedError] | None = None

    def assumptions(self) -> list[Notice]:
        water, network = self._water, self.network
        if water.is_transient:
            steady = "steady, under the boundaries of time 0"
            text = (
                f"The flow starts {'from the initial table' if water.initial else steady}, and the "
                f"result is the worst of {len(self.times)} moments. Pore pressure changes by flow "
                "alone, and not as the soil is loaded or shears."
            )
            found = [Notice("transient_flow", text)]
        else:
            unused = " No boundary changes, so times is not used." if water.times else ""
            found = [Notice("steady_flow", f"The flow is steady.{unused}")]
        numbers = np.unique(network.contact_materials[~network.has_suction])
        if names := ", ".join(self._names[number] for number in numbers):
            text = "with no retention curve, water above the free surface only falls."
            found.append(Notice("no_retention_curve", text, where=names))
        if water.cutoffs:
            found.append(Notice("cutoffs", "The cut-offs stop water, and have no strength."))
        return found

    def vet_water(self, soil: Values, values: Values) -> None:
        last_time = self._water.last_time if self._water.is_transient else 0.0
        flow = partial(self.flow, soil, values)
        with suppress(UnresolvedError):  # its outcome says so
            diagnostics.vet_flow(self.boundaries, soil, values, last_time, flow)

    def solve(self, soil: Values, values: Values) -> SeepagePressure:
        start = self.flow(soil, values).at(0.0)
        return SeepagePressure(
            start, self._interpolation, self._water.unit_weight, soil, self.times
        )

    def flow(self, soil: Values, values: Values) -> Flow:
        """Raises UnresolvedError if it does not converge."""
        soil = {name: soil[name] for name in self.hydraulic_properties}
        key = [one.tobytes() for one in (*soil.values(), *values.values())]
        if self._latest is None or self._latest[0] != key:
            try:
                self._latest = key, self._solved(soil, values)
            except UnresolvedError as error:
                self._latest = key, error
        if isinstance(self._latest[1], UnresolvedError):
            raise UnresolvedError(str(self._latest[1]))
        return self._latest[1]

    def _solved(self, soil: Values, values: Values) -> Flow:
        water, conditions = self._water, partial(self.boundaries.conditions, values)
        lowest_head = -np.inf if water.initial else 0
        problem = Problem(self._medium(soil), conditions(0.0), lowest_head=lowest_head)
        follows_shift = np.zeros(len(self.network.grid))
        if water.initial:
            still = self._still_water(water.initial, values[SHIFT][0])
            start = Step(0.0, newton.admissible(problem, still), problem.medium)
            higher = self._still_water(water.initial, values[SHIFT][0] + self.network.fringe * 1e-3)
            follows_shift[newton.admissible(problem, higher) > start.pressure] = 1
        elif state := newton.settle(problem, newton.saturated_guess(problem)):
            start = Step(0.0, state.pressure, state.problem.medium)
        else:
            raise UnresolvedError("the steady flow did not converge")
        steps = (
            march(start, conditions, self._stops, water.step_tolerance) if self.times else [start]
        )
        history = History(steps, conditions, starts_steady=not water.initial)
        return Flow(
            self.network, self.boundaries, self._names, soil, values, history, follows_shift
        )

    def _medium(self, soil: Values) -> Medium:
        network, horizontal = self.network, soil["conductivity"]
        vertical = horizontal / anisotropy(soil)
        storage = soil.get("specific_storage", 0 * horizontal)
        conductances = network.by_horizontal @ horizontal + network.by_vertical @ vertical
        return Medium(network, conductances, network.node_volumes @ storage)

    def _still_water(self, initial: InitialWater, shift: float) -> Floats:
        x, y = (self.network.grid.points + self.network.grid.origin).T
        depths = WaterLevel(initial.table, self.network.grid.mesh)(x) + shift - y
        if initial.max_suction is None:
            return depths
        capped = np.maximum(depths, -initial.max_suction / self._water.unit_weight)
        return np.where(self.network.retains, capped, depths)


def _moments(
    water: SeepageArguments, boundaries: BoundaryConditions
) -> tuple[list[float], list[float]]:
    """The times to assess, and those at which a step must end. A jump in flux moves no water."""
    if not water.is_transient:
        return [], []
    assessed, stops = set(water.times), set(water.times)
    for one in boundaries.stretches:
        assessed.update(one.boundary.times if one.boundary.kind == "flux" else one.times.tolist())
        stops.update(one.times.tolist())
    return sorted(assessed), sorted(assessed | stops)


def _mean(material: Material, name: str) -> float:
    """A property's rough mean: 0 if the material lacks it, and 1 if it is given by position."""
    given = material.properties().get(name, 0.0)
    if isinstance(given, Property):
        return given.distribution.moments()[0]
    return float(np.mean(given)) if isinstance(given, float | int | np.ndarray) else 1.0


def _curves(material: Material) -> RetentionCurves | None:
    retention = getattr(material, "retention", None)
    return retention.curves() if isinstance(retention, VanGenuchten | RetentionTable) else None


def _check_materials(materials: Mapping[str, Material], is_transient: bool) -> None:
    for name, material in materials.items():
        if "conductivity" not in material.properties():
            message = f"seepage needs materials.{name}.conductivity, which is missing. Give it."
            raise InputError(message, code="missing_key")
        if _mean(material, SUCTION_ANGLE) and _curves(material) is None:
            raise InputError(
                f"materials.{name} has a {SUCTION_ANGLE}, but without a retention curve it has no "
                "suction. Give it a retention, or remove that angle."
            )
    stores = (_curves(one) or _mean(one, "specific_storage") for one in materials.values())
    if is_transient and not any(stores):
        raise InputError(
            "the flow changes in time, but no material stores water, so it would follow its "
            "boundaries at once. Give the materials a retention, or if they stay saturated, a "
            "specific_storage."
        )


def _walls(mesh: Mesh, cutoffs: Sequence[Points | str]) -> Ints:
    found = [np.zeros(0, int)]
    for index, line in enumerate(cutoffs):
        with at("cutoffs", index):
            found.append(edges_along(mesh, line))
            if len(outer := found[-1][is_on_outline(mesh)[found[-1]]]):
                raise InputError(
                    f"it runs along the outline at {middle_of(mesh, outer[0])}. To seal "
                    "that, give a boundary there a flux of 0."
                )
    return np.concatenate(found)
