"""A fit as text."""

import json
from collections.abc import Mapping
from typing import Any

from rfemkit.fitting.fitted_field import FittedField, UsedReadings
from rfemkit.report.text import as_text, sentences, words


def summarise_fit(fit: FittedField, used: UsedReadings, with_warnings: bool) -> str:
    total, table = len(fit.measurements.readings), fit.property_table()
    thinned = f", thinned from {total}" if len(used.values) < total else ""
    table["measurements"].pop("readings", None)
    return "\n".join([
        f"A {fit.distribution} fit to {len(used.values)} readings{thinned}, with 95% "
        "intervals",
        *(
            f"  {words(name):<18} {as_text(value):>8}  ({low:.3g} to {high:.3g})"
            for name, (value, low, high) in fit.parameters.items()
        ),
        *sentences("Warnings", fit.warnings if with_warnings else []),
        "\nTo paste into a study, with your material's name and the property's:\n",
        "[materials.soil.cohesion]",
        *(f"{key} = {_toml(item)}" for key, item in table.items()),
    ])  # fmt: skip


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, default=str, ensure_ascii=False)
