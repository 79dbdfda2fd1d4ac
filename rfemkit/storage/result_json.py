"""result.json, which has a format version of its own."""

import json

from rfemkit.contracts.findings import Findings
from rfemkit.core.strict_json import Json, JsonTable, plain_table
from rfemkit.storage import format_2

JSON_FORMAT = 1


def figures_as_json(findings: Findings) -> dict[str, Json]:
    """Everything but the arrays, under the keys that the format gives them."""
    return plain_table({key: getattr(findings, own) for key, own in format_2.FIGURES.items()})


def result_json(figures: JsonTable) -> str:
    """The text of the file."""
    return json.dumps({"format_version": JSON_FORMAT, **figures}, indent=1, allow_nan=False)
