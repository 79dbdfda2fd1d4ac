"""Whole figures of a solid, each of which shows several views of it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from rfemkit.report.data.cuts import X, Y
from rfemkit.report.data.section_view import SectionView
from rfemkit.report.data.slide_view import slide_view
from rfemkit.report.plots.charts import draw_sliding_areas
from rfemkit.report.plots.layout import Panel, laid_out
from rfemkit.report.plots.mechanism import draw_solid_mechanism
from rfemkit.report.plots.section import draw_solid_site
from rfemkit.report.plots.values import draw_field, draw_influence, draw_sliding
from rfemkit.report.plots.views import AXES, View, view_of
from rfemkit.report.plots.water import draw_flow, draw_flow_net
from rfemkit.report.text.phrases import UnitLabels
from rfemkit.results.replay import Replay
from rfemkit.results.result import Result, run_behind

WIDTH = 11.5  # inches, for two panels
MAP, LABELS = 4.2, 1.05  # the width of a map in one of them, and the height of its text
PERSPECTIVE, CHART = 3.6, 3.2  # heights


class Sized(NamedTuple):
    """A panel, and the height that it needs."""

    draw: Panel
    height: float


Column = Sequence[Sized]


def site_figure(section: SectionView, view: View) -> Figure:
    """The body in perspective and in plan; its section across; and any flow at mean properties."""
    plan, across = (replace(view, name=name) for name in ("plan", "across"))
    panels = [
        Sized(partial(draw_solid_site, section, view), 5.4),
        *(
            Sized(partial(draw_solid_site, section, one), _height(one, 8.5) + 0.7)
            for one in (across, plan)
        ),
    ]
    if section.water and section.water.net:
        flow = partial(draw_flow_net, view.mesh, section.water, units=view.units)
        panels.append(Sized(flow, _height(across, 8.5)))
    return _figure([[panels]], width=10)


def realisation_figure(replay: Replay, title: str, names: Sequence[str]) -> Figure:
    """The properties that vary, any flow, and five views of the mechanism."""
    views, slide = _views(replay), _slide_panels(replay)
    known = replay.properties
    names = [name for name in names if np.nanmin(known[name]) < np.nanmax(known[name])]
    shown = [Sized(partial(draw_field, replay, name=name), PERSPECTIVE) for name in names]
    plan = [slide["plan"]]
    if replay.outcome.water and replay.outcome.water.net:
        whole = replace(views["across"], window=None)
        plan.append(Sized(partial(draw_flow, replay), _height(whole)))
    if len(shown) % 2:
        section = partial(draw_field, replay, name=names[0], view="across")
        shown.insert(1, Sized(section, _height(views["across"])))
    rows = [[[left], [right]] for left, right in zip(shown[::2], shown[1::2], strict=True)]
    if replay.outcome.mechanism is None:
        return _figure([*rows, [[slide["across"]], [slide["along"]]]], title)
    rows.append([[slide["perspective"]], [slide["slip_surface"]]])
    return _figure([*rows, [plan, [slide["across"], slide["along"]]]], title)


def mechanism_figure(replay: Replay) -> Figure:
    slide = _slide_panels(replay)
    return _figure([[[slide["perspective"]], [slide["across"]]]])


def overview_figure(replay: Replay, title: str, name: str, chart: Panel) -> Figure:
    """A property and the slide in perspective; under them, its plan and sections, and the chart."""
    slide, field = _slide_panels(replay), Sized(partial(draw_field, replay, name=name), PERSPECTIVE)
    below = [[slide["plan"], slide["across"]], [Sized(chart, CHART), slide["along"]]]
    return _figure([[[field], [slide["perspective"]]], below], title)


def risk_figure(result: Result) -> Figure | None:
    """Two views of each map; then the volumes that slide."""
    mesh = run_behind(result).model().site.mesh
    view = view_of(mesh, "across", None, UnitLabels.of(result.study), None)
    assert view is not None

    def pair(draw: Panel, name: str) -> list[Column]:
        flat = Sized(partial(draw, view=name), _height(replace(view, name=name)) + 0.2)  # type: ignore[call-arg]
        return [[Sized(draw, PERSPECTIVE + 0.2)], [flat]]

    rows = [pair(partial(draw_influence, result, name=name), "across") for name in result.influence]
    if result.sliding_probability is not None:
        rows.append(pair(partial(draw_sliding, result), "plan"))
        across = pair(partial(draw_sliding, result), "across")[1]
        rows.append([across, [Sized(partial(draw_sliding_areas, result), 0.8 * CHART)]])
    return _figure(rows) if rows else None


def _views(replay: Replay) -> dict[str, View]:
    view = view_of(replay.mesh, None, None, UnitLabels.of(replay.study), replay.outcome.mechanism)
    assert view is not None
    return {name: replace(view, name=name) for name in ("perspective", "slip_surface", *AXES)}


def _slide_panels(replay: Replay) -> dict[str, Sized]:
    slide = slide_view(replay)
    return {
        name: Sized(partial(draw_solid_mechanism, replay, view, slide), _height(view))
        for name, view in _views(replay).items()
    }


def _height(view: View, width: float = MAP) -> float:
    """A section along the solid has the scale of one across it, unless it is too long for that."""
    if view.name not in AXES:
        return PERSPECTIVE
    across, up = np.ptp(view.limits, axis=0)
    if view.axis == X:
        across = max(across, float(np.ptp(replace(view, name="across").limits[:, 0])))
    return float(np.clip(width * up / across, 0.9, 3.6 if view.axis == Y else 2.6)) + LABELS


def _figure(rows: Sequence[Sequence[Column]], title: str = "", width: float = WIDTH) -> Figure:
    """Each row has the same number of columns, and each column a stack of panels that fills it."""
    spans, top = [], 0.0
    for row in rows:
        height = max(sum(one.height for one in column) for column in row)
        for place, column in enumerate(row):
            shares = np.cumsum([0, *(one.height for one in column)])
            levels = np.round(top + height * shares / shares[-1], 3)
            spans += [(one.draw, place, levels[i : i + 2]) for i, one in enumerate(column)]
        top += height
    lines = np.unique([levels for *_, levels in spans])
    with laid_out(width, top, title) as figure:
        grid = figure.add_gridspec(len(lines) - 1, len(rows[0]), height_ratios=np.diff(lines))
        for draw, place, levels in spans:
            draw(figure.add_subplot(grid[slice(*np.searchsorted(lines, levels)), place]))
    return figure
