"""The types of argument that several kinds of built-in part take."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import Field, PlainValidator, create_model

from rfemkit import Property
from rfemkit.experimental import one_number
from rfemkit.plugin import InputError, Number, Part

Point = tuple[Number, Number]
Points = tuple[Point, ...]
Line = Annotated[Points, Field(min_length=2)]
OneNumber = Annotated[float | Property, PlainValidator(one_number)]


def validator_of(annotation: Any) -> Callable[[object], Any]:
    """Checks a value as a part would. It serves one type of a union, whose errors are obscure."""
    holder = create_model("Holder", __base__=Part, value=(annotation, ...))

    def validated(given: object) -> Any:
        try:
            return dict(holder(value=given))["value"]
        except InputError as error:
            raise error.placed(*error.place[1:]) from None

    return validated
