"""What the checks before a run print: the study as it was understood, and the mesh check."""

import json
import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

from rfemkit.core.strict_json import JsonTable
from rfemkit.mesh.plane import Mesh
from rfemkit.mesh.shapes import BRICK, TETRAHEDRON, WEDGE
from rfemkit.mesh.solid import Solid, window_of
from rfemkit.mesh.solid_size import gigabytes_for, unknowns_of
from rfemkit.report.text.phrases import as_text, sentences, words
from rfemkit.results.mesh_check import MeshCheck
from rfemkit.results.sweep_result import notices_by_row
from rfemkit.workflows.dry_run import StudyCheck

SHAPE_NAMES = {BRICK: "bricks", WEDGE: "wedges", TETRAHEDRON: "tetrahedra"}


def describe_check(check: StudyCheck) -> str:
    return "\n".join([
        *([f"A sweep of {len(check.warnings)} points. The first:"] if check.is_sweep else []),
        *(textwrap.fill(row, 100, subsequent_indent="    ") for row in _input_rows(check.study)),
        *(() if check.mesh is None else _mesh_lines(check.mesh)),
        f"Random: {', '.join(check.variables) or 'nothing'}",
        *sentences("Assumptions", check.assumptions),
        *sentences("Warnings", notices_by_row(check.warnings)),
    ])  # fmt: skip


def _mesh_lines(mesh: Mesh | Solid) -> Iterator[str]:
    if isinstance(mesh, Solid):
        shapes = ", ".join(f"{len(own)} {SHAPE_NAMES[shape]}" for shape, own in mesh.by_shape())
        faces: Counter[str] = Counter()
        for support in mesh.supports:
            faces[f"{support.name}: {support.kind}"] += len(support.faces)
        supports = [f"{name}, {count} faces" for name, count in faces.items()]
    else:
        shapes = f"{mesh.is_triangle.sum()} triangles"
        supports = [f"{held.name}: {held.kind}, {len(held.edges)} edges" for held in mesh.supports]
    spans = (
        f"{axis} {own.min():.8g} to {own.max():.8g}"
        for axis, own in zip("xyz", mesh.points.T, strict=False)
    )
    yield (
        f"Mesh: {len(mesh)} elements ({shapes}), {len(mesh.points)} nodes, "
        f"{mesh.measure_name} {mesh.measures.sum():.6g}, {', '.join(spans)}"
    )
    yield from (f"  {name}: {len(cells)} elements" for name, cells in mesh.regions.items())
    yield from (f"  {line}" for line in supports)
    if window := window_of(mesh):
        yield f"  It is one window of a solid of length {window.length:g}."
    if isinstance(mesh, Solid):
        unknowns = unknowns_of(mesh)
        yield (
            f"Size: about {unknowns:,} unknowns, and {gigabytes_for(unknowns):.1f} GB for each "
            "worker. A refined mesh takes more."
        )


def summarise_mesh_check(check: MeshCheck, with_warnings: bool) -> str:
    pairs = {k: v for k, v in asdict(check).items() if isinstance(v, tuple)}
    converged = {k: getattr(check, f"converged_{k}", None) for k in pairs}
    limits = {k: [] if one is None else [one] for k, one in converged.items()}
    return "\n".join([
        f"{words(check.quantity).capitalize():<26}{'this mesh':>12}{'finer':>12}{'converged':>12}",
        *(
            f"  {words(k):<24}" + "".join(f"{as_text(one):>12}" for one in (*pair, *limits[k]))
            for k, pair in pairs.items()
        ),
        f"The mean shifts by {check.mean_shift:.3g} (standard error {check.shift_error:.2g}).",
        *_element_size_lines(check),
        *sentences("Warnings", check.warnings if with_warnings else []),
    ])  # fmt: skip


def _element_size_lines(check: MeshCheck) -> list[str]:
    if check.order is None:
        return []
    falls = f"The error falls as the element size to the power {check.order:.2f}."
    if check.advised_element_size >= check.element_size[0]:
        return [f"{falls} The study's mesh is fine enough."]
    remedy = "give deterministic a target_error" if check.mean is None else "use multilevel"
    return [falls, f"Use elements of about {check.advised_element_size:.2g}, or {remedy}."]


def _input_rows(inputs: JsonTable) -> Iterator[str]:
    """Each table of a study, and each material, load and axis, with its keys on one line."""
    for name, table in inputs.items():
        if isinstance(table, list) or (
            name in ("materials", "parameters") and isinstance(table, Mapping)
        ):
            entries = table.items() if isinstance(table, Mapping) else enumerate(table)
            yield from _input_rows({f"{name}.{key}": entry for key, entry in entries})
        else:
            yield f"{name}: " + _inline(table).removeprefix("{").removesuffix("}")


def input_tables(inputs: JsonTable) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    """Each table of a study by its name, with a row for each key."""
    for name, table in inputs.items():
        if name == "materials" and isinstance(table, Mapping):
            yield from input_tables({f"{name}.{key}": one for key, one in table.items()})
        elif isinstance(table, list):
            yield from input_tables({f"{name}.{index}": one for index, one in enumerate(table)})
        elif name != "project" and table:
            yield name, list(_keys_of(table, ""))


def _keys_of(value: Any, key: str) -> Iterator[tuple[str, str]]:
    """Tables are opened out, unless they hold only plain values. So are lists of tables."""
    is_table = isinstance(value, Mapping)
    items = dict(value if is_table else enumerate(value) if isinstance(value, list) else ())
    if (is_table and not key) or any(isinstance(item, Mapping) for item in items.values()):
        for inner, item in items.items():
            yield from _keys_of(item, f"{key}.{inner}" if key else str(inner))
    elif value != []:
        entries = (f"{inner} = {_inline(item)}" for inner, item in items.items())
        yield key, ", ".join(entries) if is_table else _inline(value)


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        given = (f"{key}={_inline(item)}" for key, item in value.items() if item != [])
        return f"{{{', '.join(given)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, bool) or str(value).startswith("="):
        return json.dumps(value, ensure_ascii=False)
    return f"{value:.10g}" if isinstance(value, float) else str(value)
