"""result.json, which has a format version of its own."""

import json

from rfemkit.core.strict_json import Json, JsonTable, plain_table
from rfemkit.results.findings import NOTICE_FIELDS, Findings
from rfemkit.storage import format_1, format_3

JSON_FORMAT = 1


def figures_as_json(findings: Findings) -> dict[str, Json]:
    """Everything but the arrays, under the keys that the format gives them.

    The keys that format 1 lacked are left out where they would be empty.
    """
    figures = {key: getattr(findings, own) for key, own in format_3.FIGURES.items()}
    figures["notices"] = [
        {
            "level": name[:-1],
            **{key: getattr(one, key) for key in ("code", "where", "text", "remedy")},
        }
        for name in NOTICE_FIELDS
        for one in getattr(findings, name)
        if one.code
    ]
    return plain_table({key: one for key, one in figures.items() if one or key in format_1.FIGURES})


def result_json(figures: JsonTable) -> str:
    """The text of the file."""
    return json.dumps({"format_version": JSON_FORMAT, **figures}, indent=1, allow_nan=False)
