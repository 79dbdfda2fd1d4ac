"""A first study, from cone tests and a ground line, with its assumptions in its comments."""

import os
import textwrap
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError, check_limit
from rfemkit.core.notices import Notice
from rfemkit.core.parts import Number, Part
from rfemkit.fitting.draft_materials import Cone, material_of
from rfemkit.fitting.estimation import CONE_FACTOR_COV
from rfemkit.results.draft import Draft
from rfemkit.results.soundings import Soundings, read_soundings
from rfemkit.site_data.cone_tests import one_push_at_each_depth
from rfemkit.site_data.layering import THINNEST, layers_of_log
from rfemkit.site_data.measurements import Pair, SoundingFiles
from rfemkit.site_data.positions import are_one_hole, listed, places_of
from rfemkit.site_data.soil_behaviour import FRESH_WATER
from rfemkit.site_data.strata import (
    NEAR_GROUND,
    Column,
    Pick,
    logged_picks,
    picks_of,
    strata_of,
    top_of,
)
from rfemkit.study.toml import toml_value

LEAST_SHIFT, LONE_SHIFT = 0.2, 0.5  # m
CLEAR = 5.0  # m, from the ground or a later top that hides a top
SLIVER = 0.05  # m: a layer that is nowhere thicker is not drawn
SKIN = 0.15  # m: a top that is this near the ground is raised to it
FAR = 25.0  # m from the section
MOST_LAYERS = 50
SAID_ELSEWHERE = "thin_clay_seams", "unit_weight_estimated"


class _DraftOptions(Part):
    """The arguments of `rfemkit.draft_study` that `read_soundings` does not check."""

    ground_line: Annotated[tuple[Pair, ...], Field(min_length=2)]
    cone_factor: Annotated[Number, Field(ge=4, le=50)]
    water_level: Number
    cone_factor_cov: Annotated[Number, Field(ge=0, le=1)]
    base: Number | None
    at: Number | None


def draft_study(
    file: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    ground_line: Sequence[Sequence[float]],
    cone_factor: float,
    water_level: float,
    cone_factor_cov: float = CONE_FACTOR_COV,
    base: float | None = None,
    at: float | None = None,
    unit_weight: float | None = None,
    thinnest: float = THINNEST,
    **options: Any,
) -> Draft:
    """Draft a study of a slope from cone tests that have sleeve friction. Its units are kN and m.

    Parameters
    ----------
    file
        A GEF, BRO-XML or AGS file; a folder of them; or a list. Borehole logs add boundaries.
    ground_line
        The ground's points as (x, level), by rising x.
    cone_factor, cone_factor_cov
        Nkt, which turns the resistance of clay into su; and its coefficient of variation.
    water_level
        The elevation of the water table.
    base
        The elevation of the firm base. By default it is the lowest that a cone reached.
    at
        The section's x at a lone sounding.
    unit_weight, thinnest, options
        As in `read_soundings`. The options `line` and `chainage` place the section in plan.
    """
    given = _DraftOptions(**{k: v for k, v in locals().items() if k in _DraftOptions.model_fields})
    ground = np.array(given.ground_line)
    if (np.diff(ground[:, 0]) <= 0).any():
        message = f"got x of {listed(ground[:, 0].tolist())}. Give its points by rising x."
        raise InputError(message, "ground_line")
    found = read_soundings(
        file, water_level=water_level, unit_weight=unit_weight, thinnest=thinnest, **options
    )
    files = SoundingFiles(file=file, **options)  # type: ignore[arg-type]
    cones, logs, warnings = _on_section(found, files, given.at, ground)
    columns = [cone.column for cone in cones]
    floor = _base(given.base, columns, ground)
    strata = strata_of(columns)
    logged, unmatched = logged_picks(strata, columns, logs)
    warnings += unmatched
    tops = [ground]
    tops += [_across(top_of(strata, n, columns, logged[n]), ground) for n in range(1, len(strata))]
    drawn = _with_thickness(tops, floor)
    check_limit(len(drawn), MOST_LAYERS, "layers", "Give fewer cones, or a greater thinnest.")

    layers, materials, soils = [], [], []
    for number in drawn:
        soils.append(next(iter(strata[number].values())).layer.soil)
        name = f"{soils[-1]}_{soils.count(soils[-1])}"
        layer: dict[str, Any] = {"material": name}
        if number != drawn[0]:
            picks = picks_of(strata[number], columns) + logged[number]
            later = [tops[one] for one in drawn if one > number]
            layer["top"] = _kept_clear(tops[number], ground, later).tolist()
            layer["shift"] = _shift(picks)
            if picks:
                layers += _comments([_found_at(name, picks)], "  ")
            else:
                text = "No sounding passed through its top, so that line is a guess."
                warnings.append(Notice("top_not_found", text, "Check it.", where=name))
        layers.append(f"  {toml_value(layer)},")
        material = material_of(strata[number], cones, given.cone_factor, given.cone_factor_cov)
        warnings += [one.at(name) for one in material.warnings]
        materials += ["", *_comments(material.comments), *_material(name, material.table)]
    if soils[-1] == "clay":
        text = f"The firm base, at level {floor:g}, lies in clay, so a deeper slide is not seen."
        warnings.append(Notice("base_in_clay", text, "Give a lower base, if the clay goes on."))
    if given.water_level > ground[:, 1].min():
        text = "The water level is above some of the ground. The table follows the ground there."
        warnings.append(Notice("no_open_water", text, "If water stands there, draw it."))
    lines = [
        *_heading(found, warnings, unit_weight),
        *_geometry(ground, floor, given.base is not None, thinnest, layers),
        *materials,
        *_water_and_analysis(ground, given.water_level),
    ]
    return Draft("\n".join(lines) + "\n", warnings)


def _on_section(
    found: Soundings, files: SoundingFiles, at: float | None, ground: Floats
) -> tuple[list[Cone], list[Column], list[Notice]]:
    """The cone tests and the logs that have layers, and warnings on the soundings."""
    rows = zip(found.soundings, found.behaviour, found.layers, strict=True)
    tests = [(one, behaviour, layers) for one, behaviour, layers in rows if behaviour and layers]
    tests = [test for test in tests if test[2][0].resistance]
    if not tests:
        why = "".join(f" {note}" for note in found.notes if note.code == "no_soil_type")
        message = f"no cone test gives soil types.{why} Give some that have sleeve friction."
        raise InputError(message, "file")
    soundings = [test[0] for test in tests]
    if flooded := [one.name for one in soundings if one.water_depth]:
        message = f"{listed(flooded)} went through open water, which a draft does not allow for."
        raise InputError(f"{message} Leave those out, or use `fit` with a surcharge.", "file")
    logs = [one for one in found.soundings if one.log and None not in (one.x, one.ground)]
    if at is None:
        places, needs = places_of(soundings + logs, files.line, files.chainage or 0, False)
        if needs:
            what = "two points of the section in plan" if needs == "line" else "its x"
            message = f"missing. To place the soundings on the section, give {what}."
            raise InputError(message, needs, code="missing_key")
    elif files.line or not are_one_hole(soundings):
        raise InputError("it places a lone sounding, with no line. Use line or positions.", "at")
    else:
        places, logs = np.tile([at, 0.0], (len(soundings), 1)), []
    warnings = [*found.warnings, *(one for one in found.notes if one.code == "thin_clay_seams")]
    if unused := [one.name for one in found.soundings if one not in soundings + logs]:
        text = f"These give no layers on the section, and are not used: {listed(unused)}."
        warnings.append(Notice("soundings_not_used", text))
    columns = []
    layered = [*(test[2] for test in tests), *map(layers_of_log, logs)]
    for one, layers, (x, offset) in zip(soundings + logs, layered, places.tolist(), strict=True):
        assert one.ground is not None
        columns.append(Column(one.name, x, one.ground, layers))
        warnings += _misplaced(columns[-1], offset, ground)
    kept = one_push_at_each_depth(soundings, [test[1].ic for test in tests])[0]
    cones = [
        Cone(column, offset, test[1], ~np.isnan(own))
        for column, offset, test, own in zip(columns, places[:, 1], tests, kept, strict=False)
    ]
    return cones, columns[len(cones) :], warnings + _untested(columns[: len(cones)], ground)


def _misplaced(column: Column, offset: float, ground: Floats) -> list[Notice]:
    beyond = max(ground[0, 0] - column.x, column.x - ground[-1, 0], 0)
    level, found = float(np.interp(column.x, *ground.T)), []
    if (distance := float(np.hypot(beyond, offset))) > FAR:
        text = f"It is {distance:.0f} m from the section, and is used as if it were on it."
        found.append(Notice("far_from_section", text, "Check the line.", where=column.name))
    if not beyond and abs(column.ground - level) > NEAR_GROUND:
        text = f"Its ground is at {column.ground:g}, and the ground line there is at {level:.2f}."
        remedy = "Check the line and the datum. New fill needs a material of its own."
        found.append(Notice("ground_differs", text, remedy, where=column.name))
    return found


def _untested(columns: Sequence[Column], ground: Floats) -> list[Notice]:
    highest = max(one.ground - one.layers[0].top for one in columns)
    if ground[:, 1].max() - highest <= NEAR_GROUND:
        return []
    text = f"No cone tested the soil above level {highest:.2f}. It is drawn as the top layer."
    return [Notice("untested_soil", text, "If it is fill or another soil, add that.")]


def _base(given: float | None, columns: Sequence[Column], ground: Floats) -> float:
    deepest = round(min(one.ground - one.layers[-1].base for one in columns), 2)
    lowest = ground[:, 1].min()
    if deepest >= lowest:
        raise InputError(
            f"it falls to {lowest:g}, and the cones reach only {deepest:g}. Check its datum, or "
            "give deeper cones.",
            "ground_line",
        )
    if given is not None and given >= lowest:
        raise InputError(f"got {given:g}, and the ground falls to {lowest:g}. Lower it.", "base")
    return deepest if given is None else given


def _across(points: Floats, ground: Floats) -> Floats:
    """A top from one side of the section to the other, level beyond the outer soundings."""
    left, right = ground[[0, -1], 0]
    x = points[:, 0].round(2)
    x = np.array([left, *x[(x > left + SLIVER) & (x < right - SLIVER)], right])
    top, surface = np.interp(x, points[:, 0].round(2), points[:, 1]), np.interp(x, *ground.T)
    top = np.where((top < surface) & (top > surface - SKIN), np.ceil(100 * surface) / 100, top)
    return np.column_stack([x, top.round(2) + 0.0])


def _with_thickness(tops: Sequence[Floats], base: float) -> list[int]:
    """The layers that are in the section. The first of the `tops` is the ground."""
    x = np.unique(
        np.concatenate([np.linspace(tops[0][0, 0], tops[0][-1, 0], 500), *(t[:, 0] for t in tops)])
    )
    ground, under, found = np.interp(x, *tops[0].T), np.full(len(x), base), []
    for number in reversed(range(len(tops))):
        top = np.minimum(np.interp(x, *tops[number].T), ground)
        if (top - under).max() > SLIVER:
            found.append(number)
            under = np.maximum(under, top)
    return found[::-1]


def _kept_clear(top: Floats, ground: Floats, later: Sequence[Floats]) -> Floats:
    """Past a pinch-out it is drawn well clear, or a shift would bring back an absent layer."""
    x, y = top.T
    below = np.max([np.full(len(x), -np.inf), *(np.interp(x, *one.T) for one in later)], 0)
    sides = np.where(y <= below, -1, y >= np.interp(x, *ground.T))
    beside = np.pad(sides, 1, "edge")
    is_past = (beside[:-2] == sides) & (beside[2:] == sides)
    return np.column_stack([x, (y + CLEAR * sides * is_past).round(2)])


def _shift(picks: Sequence[Pick]) -> dict[str, Any]:
    """A top's uncertainty: that of the levels found, with their scatter along the section."""
    levels = [one.level for one in picks]
    scatter = np.std(levels, ddof=1) if len(picks) > 1 else LONE_SHIFT
    picking = np.mean([one.sd**2 for one in picks]) if picks else 0
    sd = round(max(float(np.sqrt(scatter**2 + picking)), LEAST_SHIFT), 2)
    return {"distribution": "normal", "mean": 0, "sd": sd}


def _found_at(name: str, picks: Sequence[Pick]) -> str:
    each = (f"{one.level:.2f} (sd {one.sd:.2f}) in {one.name}" for one in picks)
    return f"The top of {name} was found at {', '.join(each)}."


def _comments(sentences: Iterable[str], indent: str = "") -> list[str]:
    """Each is safe in a comment, whatever a sounding's name holds."""
    plain = ("".join(c if c.isprintable() else " " for c in one) for one in sentences)
    return [f"{indent}# {line}" for one in plain for line in textwrap.wrap(one, 96)]


def _heading(found: Soundings, warnings: Sequence[Notice], weight: float | None) -> list[str]:
    weights = (
        "Unit weights are estimated from the cones, by Robertson and Cabal (2010). They are rough, "
        "and too high for peat."
        if weight is None
        else f"Every soil weighs {weight:g} kN/m3, as was given."
    )
    comments = [
        "A study drafted from cone tests, in kN and m. Check every assumption before you use it.",
        f"The files were {listed(sorted({one.file for one in found.soundings}), 40)}.",
        "Soil types come from Robertson's soil behaviour index. Peat and most silt count as clay.",
        weights,
        *(f"Note: {one}" for one in found.notes if one.code not in SAID_ELSEWHERE),
        *(f"WARNING: {one}" for one in warnings),
    ]
    if any("qc" in one.values and not {"qt", "u2"} & one.values.keys() for one in found.soundings):
        comments.insert(4, "Where a cone has no u2, qc stands for qt, so su errs low in soft clay.")
    units = toml_value({"length": "m", "force": "kN", "stress": "kPa"})
    return [*_comments(comments), "", "[project]", f"units = {units}"]


def _geometry(
    ground: Floats, base: float, has_base: bool, thinnest: float, layers: Sequence[str]
) -> list[str]:
    comments = [
        "Each top is straight between the soundings, and level beyond them. A layer pinches out at "
        "a sounding that lacks it, and past that the tops are drawn well clear. "
        f"Layers thinner than {thinnest:g} m are not drawn.",
        "The firm base is as was given, and the lowest layer reaches down to it."
        if has_base
        else "The firm base is assumed to be at the lowest level that a cone reached.",
        "Each shift moves a top up or down. Its sd joins the uncertainty of the levels found with "
        f"their scatter, which is assumed to be {LONE_SHIFT:g} m if there are not two. It moves "
        "the whole top, at the soundings too.",
    ]
    return [
        *("", *_comments(comments), "[geometry]", 'type = "layers"'),
        f"ground = {toml_value(ground.tolist())}",
        f"base = {toml_value(base)}",
        *("layers = [", *layers, "]"),
    ]


def _material(name: str, table: dict[str, Any]) -> list[str]:
    lines = [f"[materials.{name}]"]
    for key, value in table.items():
        if isinstance(value, dict) and len(value) > 3:
            lines += [f"{key}.{inner} = {toml_value(item)}" for inner, item in value.items()]
        else:
            lines.append(f"{key} = {toml_value(value)}")
    return lines


def _water_and_analysis(ground: Floats, level: float) -> list[str]:
    crossings = [
        x0 + (x1 - x0) * (level - y0) / (y1 - y0)
        for (x0, y0), (x1, y1) in pairwise(ground)
        if (y0 - level) * (y1 - level) < 0
    ]
    is_kept = ground[:, 1] <= level
    is_kept[[0, -1]] = True
    x = np.unique([*ground[is_kept, 0], *np.round(crossings, 4)])
    table = np.column_stack([x, np.minimum(np.interp(x, *ground.T), level).round(4)])
    water = (
        f"The water is still and certain, at level {level:g} or at the ground where that is lower. "
        "There is no flood, seepage or artesian pressure."
    )
    analysis = (
        "This is the short-term stability, with no load on the ground and no model factor. A "
        "cutting in clay weakens with time, and needs a drained analysis too."
    )
    return [
        *("", *_comments([water]), "[water]", f"table = {toml_value(table.tolist())}"),
        f"unit_weight = {FRESH_WATER}",
        *("", *_comments([analysis]), "[analysis]", 'type = "strength_reduction"'),
    ]
