"""The report's plots, each drawn on axes that the user supplies."""

from matplotlib.axes import Axes

from rfemkit.api.replay import Replay
from rfemkit.api.result import Result, run_behind
from rfemkit.core.errors import InputError
from rfemkit.fields.covariance_check import covariance_check
from rfemkit.report.data.report_data import risk_maps
from rfemkit.report.data.section_view import section_view
from rfemkit.report.plots.charts import (
    draw_convergence,
    draw_covariances,
    draw_histogram,
    draw_levels,
    draw_sliding_areas,
    draw_timeline,
)
from rfemkit.report.plots.maps import draw_field, draw_influence, draw_sliding
from rfemkit.report.plots.mechanism import draw_mechanism
from rfemkit.report.plots.members import draw_forces
from rfemkit.report.plots.section import draw_section
from rfemkit.report.plots.water import draw_flow


def histogram(result: Result, axes: Axes) -> None:
    """Draw the histogram of a Monte Carlo run's values, with the threshold and fitted densities.

    Parameters
    ----------
    result
        A study's result.
    axes
        The matplotlib axes to draw on.
    """
    draw_histogram(result, axes)


def convergence(result: Result, axes: Axes) -> None:
    """Draw pf and its 95% interval against the number of samples.

    Parameters
    ----------
    result
        A study's result.
    axes
        The matplotlib axes to draw on.
    """
    draw_convergence(result, axes)


def levels(result: Result, axes: Axes, name: str | None = None) -> None:
    """Draw a figure on each of the nested meshes, and the extrapolated one with its interval.

    Parameters
    ----------
    result
        A result of `multilevel`, or of `deterministic` with a `target_error`.
    axes
        The matplotlib axes to draw on.
    name
        "pf" or "at_mean". By default it is pf, if the result has one.
    """
    draw_levels(result, axes, name)


def correlation(result: Result, axes: Axes, variable: str | None = None) -> None:
    """Draw the covariance that the generator gives between elements, against its target.

    Parameters
    ----------
    result
        A study's result.
    axes
        The matplotlib axes to draw on.
    variable
        A random property, such as "clay.cohesion". By default it is the first with a field.
    """
    draw_covariances(covariance_check(run_behind(result).model().sampler, variable), axes)


def section(result: Result, axes: Axes) -> None:
    """Draw the mesh, materials, supports, water, structures and loads.

    Parameters
    ----------
    result
        A study's result.
    axes
        The matplotlib axes to draw on.
    """
    draw_section(section_view(run_behind(result).model().sampler), axes)


def field(replay: Replay, axes: Axes, name: str = "cohesion") -> None:
    """Draw one property of one realisation, or a field that the analysis found.

    Parameters
    ----------
    replay
        What `Result.replay` or `Result.example` gave.
    axes
        The matplotlib axes to draw on.
    name
        A key of `replay.properties`, or of `replay.outcome.fields`, such as "pore_pressure".
    """
    draw_field(replay, axes, name)


def mechanism(replay: Replay, axes: Axes) -> None:
    """Draw the rate of shear strain at collapse, the velocity, the slip line and pore pressure.

    Parameters
    ----------
    replay
        What `Result.replay` or `Result.example` gave.
    axes
        The matplotlib axes to draw on.
    """
    draw_mechanism(replay, axes)


def flow(replay: Replay, axes: Axes) -> None:
    """Draw one realisation's heads, flow lines and free surface, at its worst moment.

    Parameters
    ----------
    replay
        What `Result.replay` or `Result.example` gave, for a study with seepage.
    axes
        The matplotlib axes to draw on.
    """
    if not ((water := replay.outcome.water) and water.net):
        raise InputError('this realisation has no flow. Give the study water of type = "seepage".')
    draw_flow(replay.mesh, water, axes)


def timeline(result: Result, axes: Axes) -> None:
    """Draw the quantity at mean properties against time, with its worst moment.

    Parameters
    ----------
    result
        The result of a study whose water changes in time.
    axes
        The matplotlib axes to draw on.
    """
    draw_timeline(result, axes)


def member_forces(result: Result, axes: Axes, name: str = "structures.0") -> None:
    """Draw the force along each member of one structure, at collapse with mean properties.

    Parameters
    ----------
    result
        The result of a study that has structures.
    axes
        The matplotlib axes to draw on.
    name
        The structure's place in the study.
    """
    draw_forces(result, axes, name)


def influence(result: Result, axes: Axes, name: str = "cohesion") -> None:
    """Draw where a random property matters.

    Parameters
    ----------
    result
        A study's result.
    axes
        The matplotlib axes to draw on.
    name
        A key of `result.influence`.
    """
    draw_influence(risk_maps(run_behind(result)), axes, name)


def sliding(result: Result, axes: Axes) -> None:
    """Draw the probability that each element slides.

    Parameters
    ----------
    result
        A study's result.
    axes
        The matplotlib axes to draw on.
    """
    draw_sliding(risk_maps(run_behind(result)), axes)


def sliding_areas(result: Result, axes: Axes) -> None:
    """Draw the distribution of the area that slides, among failures.

    Parameters
    ----------
    result
        A study's result.
    axes
        The matplotlib axes to draw on.
    """
    draw_sliding_areas(run_behind(result).estimate.risk, axes)
