"""Values drawn over a mesh."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from rfemkit.core.arrays import Bools, Floats
from rfemkit.core.errors import InputError, suggest
from rfemkit.fem.mesh import ABSENT, Mesh
from rfemkit.report.charts import NO_SLIDES
from rfemkit.report.member_plot import draw_members
from rfemkit.report.text import words
from rfemkit.running.exhibits import RiskMaps
from rfemkit.running.model import SolvedRealisation


def draw_elements(
    axes: Axes, mesh: Mesh, values: Floats, label: str, colours: str, extend: str = "neither"
) -> None:
    cells = PolyCollection(list(mesh.polygons), array=values, cmap=colours, edgecolors="face")
    cells.set_linewidth(0.2)
    axes.add_collection(cells)
    draw_outline(axes, mesh)
    bar = axes.inset_axes((1.02, 0, 0.025, 1))
    axes.figure.colorbar(cells, cax=bar, label=label, extend=extend)


def draw_outline(axes: Axes, mesh: Mesh) -> None:
    ends = mesh.points[mesh.boundary[:, :2]]
    gaps = np.full((len(ends), 1, 2), np.nan)
    axes.plot(*np.concatenate([ends, gaps], 1).reshape(-1, 2).T, color="black", linewidth=0.8)
    axes.set_aspect("equal")
    axes.margins(0.02)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.spines[["top", "right"]].set_visible(False)


def draw_excluded(axes: Axes, mesh: Mesh, excluded: Bools) -> Patch:
    """Hatch the ground that is kept from failing. Returns a swatch for a legend."""
    style: dict[str, Any] = {
        "facecolor": "none",
        "edgecolor": "0.4",
        "linewidth": 0,
        "hatch": "///",
    }
    axes.add_collection(PolyCollection(list(mesh.polygons[excluded]), **style))
    return Patch(label="kept from failing", **style)


def draw_mechanism(solved: SolvedRealisation, axes: Axes) -> None:
    """The rate of shear strain at collapse, with arrows for the velocity."""
    mesh, mechanism = solved.mesh, solved.outcome.mechanism
    if mechanism is None:
        draw_outline(axes, mesh)
        axes.set_title("No mechanism")
        return
    rate, shares = mechanism.shear_strain, mechanism.shear_strain * mesh.areas + 1e-300
    # The fastest tenth of the shearing is off the scale, or a footing's edge would hide the rest.
    top = np.quantile(rate, 0.9, weights=shares, method="inverted_cdf")
    shear = np.minimum(rate / max(float(top), 1e-300), 1)
    draw_elements(axes, mesh, shear, "shear strain rate", "Reds", "max")
    moving = np.flatnonzero(np.hypot(*mechanism.velocity.T) > 0.05)
    if len(moving):
        spacing = max(np.ptp(mesh.points[moving], axis=0).max() / 22, mesh.size / 80)
        boxes = np.round(mesh.points[moving] / spacing)
        shown = moving[np.unique(boxes, axis=0, return_index=True)[1]]
        arrows = *mesh.points[shown].T, *mechanism.velocity[shown].T
        axes.quiver(*arrows, angles="xy", scale_units="xy", scale=0.9 / spacing, width=0.002)
    if "excluded" in solved.outcome.fields:
        draw_excluded(axes, mesh, solved.outcome.fields["excluded"] > 0)
    draw_members(axes, solved.outcome)
    time = solved.outcome.water and solved.outcome.water.time
    axes.set_title("Mechanism" if time is None else f"Mechanism at time {time:.6g}")


def draw_field(solved: SolvedRealisation, axes: Axes, name: str) -> None:
    """A property, or a field of the analysis. The colours span the materials in which it varies."""
    mesh, known = solved.mesh, {**solved.outcome.fields, **solved.properties}
    if name not in known:
        raise InputError(f"there is no property {name!r}. {suggest(name, known)}")
    if name not in solved.properties:
        draw_elements(
            axes, mesh, _by_element(mesh, known[name]), words(name).replace("$", r"\$"), "viridis"
        )
        return
    if name == "conductivity" and np.nanmin(known[name]) > 0:
        draw_elements(axes, mesh, np.log10(known[name]), "log10 of conductivity", "cividis_r")
        return
    by_region = (known[name][elements] for elements in mesh.regions.values())
    varying = [values for values in by_region if np.ptp(values) > 0]
    extend = "both" if 0 < len(varying) < len(mesh.regions) else "neither"
    draw_elements(axes, mesh, known[name], words(name), "cividis_r", extend)
    if varying:
        axes.collections[-1].set_clim(np.hstack(varying).min(), np.hstack(varying).max())


def _by_element(mesh: Mesh, values: Floats) -> Floats:
    """Values at nodes are averaged over each element."""
    if len(values) == len(mesh):
        return values
    return np.mean(values[mesh.cells], axis=1, where=mesh.cells != ABSENT)


def draw_influence(maps: RiskMaps, axes: Axes, name: str) -> None:
    """Where a random property matters."""
    values = maps.influence.get(name)
    if values is None:
        raise InputError(f"there is no map of {name!r}. {suggest(name, maps.influence)}")
    draw_elements(axes, maps.mesh, values, "change per sd and area", "RdBu_r")
    axes.collections[-1].set_clim(-np.abs(values).max(), np.abs(values).max())
    axes.set_title(f"Where {words(name)} matters")


def draw_sliding(maps: RiskMaps, axes: Axes) -> None:
    """The probability that each element slides."""
    if maps.risk is None or maps.risk.sliding_probability is None:
        raise InputError(NO_SLIDES)
    draw_elements(axes, maps.mesh, maps.risk.sliding_probability, "probability", "Reds")
    axes.set_title("Probability of sliding")
