"""Bars, piles and walls on a section, and their forces along their lengths."""

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from rfemkit.core.errors import InputError, suggest
from rfemkit.core.outcome import Outcome
from rfemkit.mechanics.members import CARRIED, NOTHING
from rfemkit.report.data.section_view import SectionView
from rfemkit.report.text.phrases import plot_label, words
from rfemkit.results.contents import MemberResult
from rfemkit.results.result import Result

STRUCTURES = "#14325c", "#6a3d9a", "#0b6b4f", "#7a4a10"
WAYS = {
    "rupture": "#000000",
    "pull_out": "#1f6fd0",
    "plate": "#8e44ad",
    "bending": "#000000",
    "soil_flow": "#1f6fd0",
    NOTHING: "#8c8c8c",
    CARRIED: "#d9a400",
}
MOST_LABELS = 8


def draw_structures(axes: Axes, section: SectionView) -> None:
    """A dot marks each member's head."""
    for index, (name, lines) in enumerate(section.structures.items()):
        for place, line in enumerate(lines):
            label = plot_label(name) if not place and index < MOST_LABELS else None
            colour = STRUCTURES[index % len(STRUCTURES)]
            axes.plot(*line.T, "o-", color=colour, markevery=[0], markersize=4, label=label)
    if len(section.wall):
        edges = list(section.mesh.points[section.wall[:, :2]])
        axes.add_collection(LineCollection(edges, colors="0.2", linewidths=5, label="wall"))


def draw_members(axes: Axes, outcome: Outcome) -> None:
    """Each member has the colour of what governs it."""
    drawn = {}
    for member in outcome.members:
        way = outcome.governing[member.name]
        (drawn[way],) = axes.plot(*member.line.T, color=WAYS.get(way, "#0b6b4f"), linewidth=1.6)
    if drawn:
        labels = [plot_label(words(way)) for way in drawn]
        axes.legend(drawn.values(), labels, loc="best", fontsize="small", framealpha=0.7)


def by_structure(result: Result) -> dict[str, list[MemberResult]]:
    found: dict[str, list[MemberResult]] = {}
    for member in result.members:
        found.setdefault(member["name"].partition("[")[0], []).append(member)
    return found


def draw_member_forces(result: Result, axes: Axes, name: str = "structures.0") -> None:
    """Draw the force along each member of one structure, at collapse with mean properties.

    It is the chief force in each member, and its capacity is dotted.

    Parameters
    ----------
    result
        The result of a study that has structures.
    axes
        The matplotlib axes to draw on.
    name
        The structure's place in the study.
    """
    if name not in (known := by_structure(result)):
        raise InputError(
            f"there are no forces for {name!r}. {suggest(name, known)}", code="unknown_name"
        )
    for index, member in enumerate(row := known[name]):
        profile, colour = member["profile"], colormaps["viridis"](0.9 * index / len(row))
        distance, force = list(profile)[:2]
        label = plot_label(f"{member['name'][len(name) :]} {words(member['governs'])}".strip())
        is_labelled = index % -(-len(row) // MOST_LABELS) == 0
        axes.plot(
            profile[distance], profile[force], color=colour, label=label if is_labelled else ""
        )
        signs = (1, -1) if min(profile[force]) < 0 else (1,)
        for sign in signs if "capacity" in profile else ():
            capacity = [sign * one for one in profile["capacity"]]
            axes.plot(profile[distance], capacity, ":", color=colour, linewidth=1)
    axes.set(xlabel="distance from the head", title=f"{name}, at mean properties")
    axes.set_ylabel(f"{plot_label(words(force))} (capacity dotted)")
    axes.legend(fontsize="small")
    axes.spines[["top", "right"]].set_visible(False)
