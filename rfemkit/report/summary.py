"""Results and studies as text."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from rfemkit.contracts.findings import Findings
from rfemkit.core.strict_json import JsonTable
from rfemkit.mechanics.members import CARRIED, NOTHING
from rfemkit.report.text import as_text, mesh_note, probability, sentences, warnings_by_row, words
from rfemkit.running.rehearsal import StudyCheck

MOST_MOMENTS = MOST_MEMBERS = 12


def headline(result: Findings) -> str:
    side = "below" if result.fails_below else "above"
    rule = "" if result.threshold is None else f" (fails {side} {as_text(result.threshold)})"
    return words(result.quantity).capitalize() + rule


def result_rows(result: Findings) -> list[tuple[str, str]]:
    at_mean = as_text(result.at_mean)
    if result.at_mean_interval:
        at_mean += " (interval {:.4g} to {:.4g})".format(*result.at_mean_interval)
    elif result.levels:
        at_mean += " on this mesh"
    rows = [*_design_rows(result), ("at mean properties", at_mean)]
    if result.slide:
        rows.append(("its slide", as_text(result.slide)))
    rows += _time_rows(result)
    if result.mean is not None:
        rows.append(("mean, sd", f"{as_text(result.mean)}, {as_text(result.sd)}"))
    if result.quantiles:
        rows.append(("quantiles", as_text(result.quantiles)))
    if result.pf is not None or result.pf_interval:
        interval = ""
        if result.pf_interval:
            interval = " (95% interval {:.3g} to {:.3g})".format(*result.pf_interval)
        rows.append(("probability of failure", probability(result.pf) + interval))
        rows.append(("", mesh_note(result)))
    if result.beta is not None:
        rows.append(("reliability index", as_text(result.beta)))
    for level in result.levels:
        figures = {key: level.get(key) for key in ("at_mean", "pf") if level.get(key) is not None}
        rows.append((f"on {level['elements']} elements", as_text(figures)))
    rows += [*_member_rows(result), *_detail_rows(result.details)]
    counts = {name: getattr(result, name) for name in ("unresolved", "no_collapse", "never_stands")}
    counts = {
        "unresolved": counts.pop("unresolved"),
        "of them impossible": result.impossible,
        **counts,
    }
    special = "".join(f", {count} {words(name)}" for name, count in counts.items() if count)
    finer = " and finer" if len(result.levels) > 1 else ""
    rows.append(("solves", f"{result.solves} on {result.elements} elements{finer}{special}"))
    rows.append(
        ("supports", ", ".join(f"{name}: {kind}" for name, kind in result.supports.items()))
    )
    return rows


def _time_rows(result: Findings) -> list[tuple[str, str]]:
    """Of a long timeline, only the moments round the worst are listed."""
    if (timeline := result.timeline) is None:
        return []
    times, worst = timeline["times"], timeline["worst_time"]
    first = max(0, min(times.index(worst) - MOST_MOMENTS // 2, len(times) - MOST_MOMENTS))
    pairs = list(zip(times, timeline["at_mean"], strict=True))[first : first + MOST_MOMENTS]
    mesh = ", on the study's mesh" * bool(result.levels)
    return [
        ("its worst moment", f"time {worst:.8g}, of {len(times)} assessed{mesh}"),
        *((f"  at time {time:.8g}", as_text(value)) for time, value in pairs),
    ]


def _member_rows(result: Findings) -> Iterator[tuple[str, str]]:
    """The force in a member that nothing governs is not unique, so it is left out."""
    for member in result.members[:MOST_MEMBERS]:
        text, (force, values) = words(member["governs"]), list(member["profile"].items())[1]
        if member["governs"] not in (NOTHING, CARRIED):
            text += f" governs, at a {words(force)} of {max(map(abs, values)):.3g}"
        elif member["governs"] == NOTHING:
            text += " governs"
        shares = {words(way): p for way, p in member["among_failures"].items() if p >= 0.005}
        yield member["name"], text + f"; among failures, {_percentages(shares)}" * bool(shares)
    if (more := len(result.members) - MOST_MEMBERS) > 0:
        yield "", f"{more} more members are in result.json"


def _design_rows(result: Findings) -> list[tuple[str, str]]:
    if (design := result.design) is None:
        return []
    interval = "(interval {:.4g} to {:.4g})".format(*design["interval"])
    effort = f"after {len(design['trials'])} trials and {design['solves']} solves"
    return [
        ("design", f"{design['key']} = {design['value']:.4g} {interval}"),
        ("", f"for {as_text(design['target'])}, {effort}; the figures below are this design's"),
    ]


def _detail_rows(details: JsonTable) -> Iterator[tuple[str, str]]:
    """Beside the split of the variance, only the fields' own shares add anything."""
    split = details.get("variance_split")
    for name, value in details.items():
        if not (isinstance(split, Mapping) and isinstance(value, Mapping)):
            yield words(name), as_text(value)
        elif name == "variance_split":
            yield words(name), _percentages(value)
        elif name != "variance_shares":
            yield words(name), as_text(value)
        elif len(fields := {k: share for k, share in value.items() if k not in split}) > 1:
            yield "  of which the field", _percentages(fields)


def _percentages(shares: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} {share:.0%}" for name, share in shares.items())


def summarise(result: Findings, with_warnings: bool = True) -> str:
    return "\n".join([
        headline(result),
        *(f"  {label:<23} {text}" for label, text in result_rows(result)),
        *sentences("Assumptions", result.assumptions),
        *sentences("Warnings", result.warnings if with_warnings else []),
    ])  # fmt: skip


def describe_check(check: StudyCheck) -> str:
    mesh, inputs = check.mesh, check.study
    (left, bottom), (right, top) = mesh.points.min(0), mesh.points.max(0)
    return "\n".join([
        *[f"A sweep of {len(check.warnings)} points. The first:"] * check.is_sweep,
        *(textwrap.fill(f"{k}: {v}", 100, subsequent_indent="    ") for k, v in input_rows(inputs)),
        f"Mesh: {len(mesh)} elements ({mesh.is_triangle.sum()} triangles), "
        f"{len(mesh.points)} nodes, "
        f"area {mesh.areas.sum():.6g}, x {left:.8g} to {right:.8g}, y {bottom:.8g} to {top:.8g}",
        *(f"  {name}: {len(cells)} elements" for name, cells in mesh.regions.items()),
        *(f"  {held.name}: {held.kind}, {len(held.edges)} edges" for held in mesh.supports),
        f"Random: {', '.join(check.variables) or 'nothing'}",
        *sentences("Assumptions", check.assumptions),
        *sentences("Warnings", warnings_by_row(check.warnings)),
    ])  # fmt: skip


def input_rows(inputs: JsonTable) -> Iterator[tuple[str, str]]:
    """Each table of a study, and each material, load and axis, with its keys on one line."""
    for name, table in inputs.items():
        if isinstance(table, list) or (
            name in ("materials", "parameters") and isinstance(table, Mapping)
        ):
            entries = table.items() if isinstance(table, Mapping) else enumerate(table)
            yield from input_rows({f"{name}.{key}": entry for key, entry in entries})
        else:
            yield name, _inline(table).removeprefix("{").removesuffix("}")


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        given = (f"{key}={_inline(item)}" for key, item in value.items() if item != [])
        return f"{{{', '.join(given)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
