"""A study's tables as they were written, with formulas where its parts have numbers."""

from collections.abc import Iterator, Mapping
from typing import Any

from rfemkit.contracts.property_groups import Place
from rfemkit.core.errors import at
from rfemkit.core.formulas import Formula, is_formula
from rfemkit.inputs.settings import like


def formulas_in(written: object, place: Place = ()) -> Iterator[tuple[Place, Formula]]:
    """Every formula, with the keys that lead to it."""
    if is_formula(written):
        yield place, Formula(written)
    elif isinstance(written, Mapping | list):
        for key, item in written.items() if isinstance(written, Mapping) else enumerate(written):
            yield from formulas_in(item, (*place, key))


def has_formulas(written: object) -> bool:
    return any(formulas_in(written))


def substituted(written: Any, numbers: Mapping[str, float], place: Place = ()) -> Any:
    """A copy with each formula's value in its place."""
    if is_formula(written):
        with at(*place):
            return Formula(written).value(numbers)
    if isinstance(written, Mapping):
        entries = {key: substituted(item, numbers, (*place, key)) for key, item in written.items()}
        return like(written, entries)
    if isinstance(written, list):
        return [substituted(item, numbers, (*place, index)) for index, item in enumerate(written)]
    return written


def with_formulas(table: Any, written: Any) -> Any:
    """The table of a finished part, with the formulas that it was `written` with put back."""
    if not has_formulas(written):
        return table
    if isinstance(table, Mapping) and isinstance(written, Mapping):
        if isinstance(inner := written.get("distribution"), Mapping):  # a property's table is flat
            written = {**written, "distribution": None, **inner}
        changed = {k: with_formulas(table.get(k), v) for k, v in written.items() if has_formulas(v)}
        return like(table, {**table, **changed})
    if isinstance(table, list) and isinstance(written, list) and len(table) == len(written):
        return [with_formulas(*pair) for pair in zip(table, written, strict=True)]
    return written
