"""A list of soundings."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rfemkit.contracts.site_files import Sounding
from rfemkit.inputs.soundings import depths_of, levels_of
from rfemkit.report.text import sentences

MOST_ROWS = 500


def facts_of(
    sounding: Sounding, quantity: str | None, on_section: Sequence[float] | None
) -> dict[str, Any]:
    """`readings`, `levels` and `depths` are those of this quantity, or else of its main one."""
    counts = {key: int((~np.isnan(own)).sum()) for key, own in sounding.values.items()}
    main = quantity or next(iter(counts), "")
    has = ~np.isnan(sounding.values.get(main, np.full(len(sounding.rows), np.nan)))
    spans = {
        name: [own[has].min(), own[has].max()] if own is not None and has.any() else None
        for name, own in (("levels", levels_of(sounding)), ("depths", depths_of(sounding)))
    }
    return {
        **{key: getattr(sounding, key) for key in ("name", "x", "y", "ground")},
        "readings": counts.get(main, 0),
        **spans,
        **(dict(zip(("chainage", "offset"), on_section, strict=True)) if on_section else {}),
        "quantities": {
            k: {"readings": n, "unit": sounding.units.get(k)} for k, n in counts.items()
        },
        "file": sounding.file,
    }


def summarise_soundings(
    facts: Sequence[Mapping[str, Any]], notes: Sequence[str], warnings: Sequence[str]
) -> str:
    keys = ["name", "x", "y", "chainage", "offset", "ground", "readings", "levels", "depths"]
    keys = [key for key in keys if any(one.get(key) is not None for one in facts)]
    keys = [
        key
        for key in keys
        if key != "depths" or any(one["depths"] and not one["levels"] for one in facts)
    ]
    rows = [[*keys, "quantities"]]
    rows += [
        [*(_cell(one.get(key)) for key in keys), _quantities(one)] for one in facts[:MOST_ROWS]
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:]), last]).rstrip()
        for name, *cells, last in rows
    ]
    if len(facts) > MOST_ROWS:
        lines.append(f"and {len(facts) - MOST_ROWS} more, which --json lists")
    return "\n".join([*lines, *sentences("Notes", notes), *sentences("Warnings", warnings)])


def _cell(value: object) -> str:
    if isinstance(value, list):
        return " to ".join(map(_cell, value))
    if isinstance(value, float):
        return f"{value + 0:.2f}"
    return "-" if value is None else "".join(c if c.isprintable() else " " for c in str(value))[:40]


def _quantities(facts: Mapping[str, Any]) -> str:
    units = {key: own["unit"] for key, own in facts["quantities"].items()}
    return (
        ", ".join(_cell(f"{key} ({unit})" if unit else key) for key, unit in units.items())
        or "none"
    )
