"""The base of everything a study is made of: frozen, picklable, and checked when built."""

import math
import numbers
import re
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from rfemkit.core.errors import InputError, suggest

LARGEST = 1e150  # past this, a number's square overflows


def number(value: object) -> float:
    """A real number as a float. Text and booleans are refused, not converted."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        is_name = isinstance(value, str) and value.isidentifier() and len(value) < 40
        hint = f' To use a parameter, write "= {value}".' if is_name else ""
        raise InputError(f"got {reprlib.repr(value)}; give a number.{hint}")
    size: Any = abs(value.item() if isinstance(value, np.generic) else value)
    if LARGEST < size < math.inf:
        shown = f"{value:.3g}" if isinstance(value, float) else "a number of over 150 digits"
        raise InputError(f"got {shown}; give one no larger than {LARGEST:g}.")
    return float(value)


def _whole(value: object) -> int:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, float) and value.is_integer():
        return int(value)
    raise InputError(f"got {reprlib.repr(value)}; give a whole number.")


Number = Annotated[float, BeforeValidator(number)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Whole = Annotated[int, BeforeValidator(_whole)]
Flag = Annotated[bool, Field(strict=True)]

_MAY_WAIT: ContextVar[bool] = ContextVar("may_wait", default=True)
_WAITING = "_waits_for_parameters"


class Part(BaseModel):
    """The base class of a plugin's parts, which are frozen, picklable and checked when built.

    Declare the arguments as annotated attributes. They become the part's study keys, and bad values
    raise InputError. If the docstring has a Parameters section, `rfemkit plugins --reference` and
    `rfemkit schema` show what it says of each key.

    Any number may be given as a formula, such as "= 2 * su". The part then only holds its
    arguments, and is built and checked by the study that has the parameters.

    Examples
    --------
    >>> class Strip(Part):
    ...     width: Positive
    >>> Strip(width=2).arguments()
    {'width': 2.0}
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
        validate_default=True,
        defer_build=True,
        protected_namespaces=(),
    )

    references: ClassVar[Sequence[str]] = ()  # the papers behind the part, for the report

    def __init__(self, /, **arguments: Any) -> None:
        may_wait = _MAY_WAIT.get()
        if may_wait and holds_waiting_part(arguments):
            return _wait(self, arguments)
        try:
            with building_at_once():
                super().__init__(**arguments)
        except ValidationError as error:
            fault = _explain(error, type(self))
            if not (may_wait and blames_formula(fault)):
                raise fault from None
            _wait(self, arguments)

    def __eq__(self, other: object) -> bool:
        """Parts are equal if they are of one class and have equal arguments, arrays included."""
        if not isinstance(other, Part):
            return NotImplemented
        return type(self) is type(other) and _comparable(self) == _comparable(other)

    def __hash__(self) -> int:
        return hash(_comparable(self))

    def __dir__(self) -> list[str]:
        """Tab completion leaves out the members that come from pydantic."""
        return [
            name
            for name in super().__dir__()
            if name.startswith("__") or not hasattr(BaseModel, name) or name in vars(self)
        ]

    def arguments(self) -> dict[str, Any]:
        """The arguments that this part was given, without the defaults that it took."""
        return {key: value for key, value in self if key in self.model_fields_set}

    def one_of(self, *keys: str) -> None:
        """Raise InputError unless exactly one of some optional arguments was given.

        Parameters
        ----------
        *keys
            The names of arguments whose default is None.
        """
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) != 1:
            got = " and ".join(given) or "neither"
            raise InputError(f"give exactly one of {' and '.join(keys)}; got {got}.")


@contextmanager
def building_at_once() -> Iterator[None]:
    """Parts that are made inside refuse a formula, and do not wait for its parameters."""
    token = _MAY_WAIT.set(False)
    try:
        yield
    finally:
        _MAY_WAIT.reset(token)


def blames_formula(error: InputError) -> bool:
    """Text such as a column's name may start with "=". It is a formula only where it is refused."""
    return re.match(r"""got [^;]*['"]=""", error.message) is not None


def holds_waiting_part(value: object) -> bool:
    if isinstance(value, Part):
        return _WAITING in vars(value)
    if isinstance(value, dict):
        value = list(value.values())
    return isinstance(value, tuple | list) and any(map(holds_waiting_part, value))


def _wait(part: Part, arguments: dict[str, Any]) -> None:
    """Keep the arguments as they were given, unchecked."""
    part.__setstate__({
        "__dict__": {**arguments, _WAITING: True},
        "__pydantic_fields_set__": set(arguments),
    })  # fmt: skip


def _comparable(part: Part) -> tuple[Any, ...]:
    return tuple(_frozen(vars(part).get(name)) for name in type(part).model_fields)


def _frozen(value: Any) -> Any:
    """A value that compares whole, and can be hashed if what it holds can."""
    if isinstance(value, np.ndarray):
        return "array", value.shape, tuple(value.ravel().tolist())
    if isinstance(value, Mapping):
        return "table", tuple((key, _frozen(value[key])) for key in sorted(value, key=str))
    return tuple(map(_frozen, value)) if isinstance(value, tuple | list) else value


def _explain(failure: ValidationError, kind: type[Part]) -> InputError:
    """The first fault in plain words. An unknown key goes first, as it explains a missing one."""
    fault: Mapping[str, Any] = min(failure.errors(), key=lambda e: e["type"] != "extra_forbidden")
    place = fault["loc"]
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return cause.placed(*place, *cause.place)
    if fault["type"] == "extra_forbidden":
        return InputError(f"unknown key. {suggest(place[-1], kind.model_fields)}", *place)
    if fault["type"] == "missing":
        return InputError("missing; it has no default, so give it.", *place)
    wanted = str(cause or fault["msg"]).replace("Input should", "it should")
    for jargon, plain in _PLAIN_WORDS.items():
        wanted = wanted.replace(jargon, plain)
    return InputError(f"got {reprlib.repr(fault['input'])}; {wanted}.", *place)


_PLAIN_WORDS = {
    "a valid tuple": "a list",
    "Tuple should": "the list should",
    "Dictionary should": "the table should",
    " after validation": "",
    "a valid string": "text, in quotes",
    "String should": "the text should",
    "a valid dictionary": "a table",
    "a valid boolean": "true or false",
}
