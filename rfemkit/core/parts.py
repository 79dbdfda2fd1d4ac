"""The base of everything a study is made of: frozen, picklable, and checked when built."""

import math
import numbers
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, get_args, get_origin

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from rfemkit.core.errors import InputError, suggest
from rfemkit.core.formulas import is_formula
from rfemkit.core.nested import holds, value_at, walk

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

# While parts are being built, the values that start with "=" and were given where text belongs.
# It is None at other times, and only then may a part wait for its parameters.
_TEXTS: ContextVar[set[str] | None] = ContextVar("texts", default=None)
_WAITING = "_waiting_arguments"


class Part(BaseModel):
    """The base class of a plugin's parts, which are frozen, picklable and checked when built.

    Declare the arguments as annotated attributes. They become the part's study keys, and bad values
    raise InputError. If the docstring has a Parameters section, `rfemkit plugins --reference` and
    `rfemkit schema` show what it says of each key.

    Any number may be given as a formula, such as "= 2 * su". The part then only holds its
    arguments until a study with those parameters builds it, and any other use raises InputError.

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
        may_wait, kind = _TEXTS.get() is None, type(self)
        waiting = {key for key, one in arguments.items() if may_wait and holds(one, is_waiting)}
        faults: list[InputError] = []
        with building_at_once() as texts:
            texts.update(_texts_in(arguments, kind))
            try:
                super().__init__(**arguments)
            except ValidationError as failure:
                faults = [_explain(fault, kind, texts) for fault in failure.errors()]
            except (TypeError, KeyError):  # a validator took a formula for a number
                if not (waiting or _holds_formula(arguments, texts)):
                    raise
                faults = [InputError("got a formula; give a number.", code="unexpected_formula")]
        formulas = [fault for fault in faults if fault.code == "unexpected_formula"]
        if formulas or waiting:
            # An argument with a formula, and the part as a whole, can be checked only later.
            later = {(), *((key,) for key in waiting), *(fault.place[:1] for fault in formulas)}
            faults = [fault for fault in faults if fault.place[:1] not in later]
            if may_wait and not faults:
                return self.__setstate__({"__dict__": {_WAITING: arguments}})
        if faults := faults or formulas:  # an unknown key goes first, as it explains a missing one
            raise min(faults, key=lambda one: one.code != "unknown_key" or len(one.place) > 1)

    if not TYPE_CHECKING:  # or else type checkers would allow any attribute

        def __getattr__(self, name: str) -> Any:
            kind = type(self)
            if _WAITING in vars(self) and name in kind.model_fields | kind.__private_attributes__:
                raise InputError(
                    f"this {kind.__name__} has a formula, so it has no values yet. Give it "
                    "numbers, or put it in a study that has the parameters.",
                    code="unexpected_formula",
                )
            return super().__getattr__(name)

    def __repr_args__(self) -> Any:
        return self.arguments().items() if is_waiting(self) else super().__repr_args__()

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
        given = {key: value for key, value in self if key in self.model_fields_set}
        return given | vars(self).get(_WAITING, {})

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
            message = f"give exactly one of {' and '.join(keys)}; got {got}."
            raise InputError(message, code="invalid_value" if given else "missing_key")


@contextmanager
def building_at_once() -> Iterator[set[str]]:
    """Parts that are made inside refuse a formula, and do not wait for its parameters."""
    outer = _TEXTS.get()
    token = _TEXTS.set(texts := set() if outer is None else outer)
    try:
        yield texts
    finally:
        _TEXTS.reset(token)


def is_waiting(value: object) -> bool:
    """Whether it is a part that waits for the parameters of a formula."""
    return isinstance(value, Part) and _WAITING in vars(value)


def _texts_in(arguments: Mapping[str, Any], kind: type[Part]) -> Iterator[str]:
    """Text such as a column's name may start with "=". Its annotation shows it to be no formula."""
    for key, value in arguments.items():
        if key in kind.model_fields and _is_text(kind.model_fields[key].annotation):
            yield from (item for _, item in walk(value) if is_formula(item))


def _is_text(annotation: Any) -> bool:
    inner = get_args(annotation)[: 1 if get_origin(annotation) is Annotated else None]
    return all(map(_is_text, inner)) if inner else annotation in (str, Path, type(None), ...)


def _holds_formula(value: object, texts: set[str]) -> bool:
    return holds(value, lambda item: is_formula(item) and item not in texts)


def _comparable(part: Part) -> tuple[Any, ...]:
    values = vars(part).get(_WAITING, vars(part))
    return tuple(_frozen(values.get(name)) for name in type(part).model_fields)


def _frozen(value: Any) -> Any:
    """A value that compares whole, and can be hashed if what it holds can."""
    if isinstance(value, np.ndarray):
        return "array", value.shape, tuple(value.ravel().tolist())
    if isinstance(value, Mapping):
        return "table", tuple((key, _frozen(value[key])) for key in sorted(value, key=str))
    return tuple(map(_frozen, value)) if isinstance(value, tuple | list) else value


def _explain(fault: Mapping[str, Any], kind: type[Part], texts: set[str]) -> InputError:
    """One of pydantic's faults, in plain words and with a code."""
    place, refused, cause = fault["loc"], fault["input"], fault.get("ctx", {}).get("error")
    if fault["type"] == "extra_forbidden":
        hint = suggest(place[-1], kind.model_fields)
        return InputError(f"unknown key. {hint}", *place, code="unknown_key")
    if fault["type"] == "missing":
        return InputError("missing; it has no default, so give it.", *place, code="missing_key")
    if isinstance(cause, InputError):
        error, refused = cause.placed(*place, *cause.place), value_at(refused, cause.place)
    else:
        wanted = str(cause or fault["msg"]).replace("Input should", "it should")
        for jargon, plain in _PLAIN_WORDS.items():
            wanted = wanted.replace(jargon, plain)
        error = InputError(f"got {reprlib.repr(refused)}; {wanted}.", *place)
    if error.code == "invalid_value" and _holds_formula(refused, texts):
        return InputError(error.message, *error.place, code="unexpected_formula")
    return error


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
