"""Finding plugins, and turning study-file tables into their objects."""

import inspect
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, NamedTuple

import pluggy
from pydantic import PlainValidator

from rfemkit import hookspecs, roles
from rfemkit.errors import InputError, suggest
from rfemkit.parts import Part


class Role(NamedTuple):
    hook: str
    protocol: type
    default: str | None = None  # the type of a table that names none


ROLES = {
    "geometry": Role("register_geometries", roles.Geometry),
    "material": Role("register_materials", roles.Material, "mohr_coulomb"),
    "distribution": Role("register_distributions", roles.Distribution),
    "trend": Role("register_trends", roles.Trend, "depth"),
    "covariance": Role("register_covariances", roles.Covariance),
    "field": Role("register_fields", roles.FieldGenerator, "exact"),
    "water": Role("register_water", roles.Water, "table"),
    "load": Role("register_loads", roles.Load),
    "solver": Role("register_solvers", roles.Solver),
    "analysis": Role("register_analyses", roles.Analysis),
    "method": Role("register_methods", roles.Method, "deterministic"),
}


@dataclass(frozen=True)
class Offer:
    role: str
    name: str
    kind: type
    plugin: str
    package: str | None = None


class Registry:
    """What the installed plugins offer. A plugin that fails offers nothing, and is in `broken`."""

    def __init__(self, points: Iterable[EntryPoint]) -> None:
        self.offers: list[Offer] = []
        self.broken: list[str] = []
        for point in sorted(points, key=lambda point: (point.name, point.value)):
            plugin = f"{point.dist.name if point.dist else point.name} ({point.value})"
            try:
                package = point.dist.name if point.dist else None
                self.offers += _offers(point.load(), plugin, package)
            except (Exception, SystemExit) as error:
                self.broken.append(
                    f"The plugin {plugin} is broken and was left out. "
                    f"{type(error).__name__}: {error}"
                )

    def find(self, role: str, name: object) -> type:
        offers = [offer for offer in self.offers if offer.role == role]
        matches = [offer for offer in offers if offer.name == name]
        if not matches:
            choices = suggest(name, {offer.name for offer in offers})
            raise InputError(" ".join([f"there is no {role} {name!r}. {choices}", *self.broken]))
        if len({offer.kind for offer in matches}) > 1:
            raise InputError(_clash(matches))
        return matches[0].kind

    def name_of(self, kind: type) -> str:
        names = (offer.name for offer in self.offers if offer.kind is kind)
        return next(names, f"{kind.__module__}.{kind.__qualname__}")

    def clashes(self) -> list[str]:
        groups: dict[tuple[str, str], list[Offer]] = {}
        for offer in self.offers:
            groups.setdefault((offer.role, offer.name), []).append(offer)
        return [_clash(group) for group in groups.values() if len({o.kind for o in group}) > 1]


def _clash(offers: list[Offer]) -> str:
    plugins = " and ".join(offer.plugin for offer in offers)
    return f"the {offers[0].role} name {offers[0].name!r} is claimed by {plugins}. Uninstall one."


def _offers(module: object, plugin: str, package: str | None) -> list[Offer]:
    """Each plugin has a manager to itself, so that its faults reach no other."""
    manager = pluggy.PluginManager("rfemkit")
    manager.add_hookspecs(hookspecs)
    manager.register(module, plugin)
    manager.check_pending()
    offers = [
        Offer(role, name, kind, plugin, package)
        for role, spec in ROLES.items()
        for classes in getattr(manager.hook, spec.hook)()
        for name, kind in classes.items()
    ]
    if not offers:
        raise TypeError("it registers nothing. Is each hook marked with @hookimpl?")
    for offer in offers:
        if not isinstance(offer.kind, type):
            raise TypeError(f"the {offer.role} {offer.name!r} is {offer.kind!r}, not a class.")
    return offers


@cache
def installed() -> Registry:
    return Registry(entry_points(group="rfemkit"))


def register(role: str, name: str, kind: type) -> None:
    """Give a class from a script or notebook a name, for study files and stored results.

    Registering a name again replaces it, so that a notebook cell can be rerun.
    """
    if role not in ROLES:
        raise InputError(f"there is no role {role!r}. {suggest(role, ROLES)}")
    if not isinstance(kind, type):
        raise InputError(f"got {kind!r}; give a class.")
    registry, offer = installed(), Offer(role, name, kind, "this program")
    same = [other for other in registry.offers if (other.role, other.name) == (role, name)]
    if any(other.package for other in same):
        raise InputError(f"an installed plugin has the {role} name {name!r}. Choose another.")
    registry.offers = [other for other in registry.offers if other not in same] + [offer]


class Table(dict[str, Any]):
    """A part's arguments, which remember its class. See `rfemkit.settings`."""

    kind: type | None = None


def build(role: str, given: object, type_key: str = "type") -> Any:
    """The object for a role, from a registered name, a table, or the object itself."""
    if isinstance(given, str):
        given = {type_key: given}
    if isinstance(given, Mapping):
        arguments = dict(given)
        name = arguments.pop(type_key, None)
        kind = given.kind if isinstance(given, Table) and name is None else None
        given = _construct(kind or _named(role, name, type_key, arguments), arguments)
    protocol = ROLES[role].protocol
    if isinstance(given, type) or not isinstance(given, protocol):
        members = [name for name in dir(protocol) if name[0] != "_" and not hasattr(given, name)]
        lacks = f" (it lacks {', '.join(members)})" if members else ""
        raise InputError(
            f"got {reprlib.repr(given)}, which is no {role}{lacks}. "
            f"Give a table, a registered name, or an instance of a {role} class."
        )
    if fault := _wrong_call(type(given), protocol):  # type: ignore[arg-type]
        raise InputError(
            f"got a {type(given).__name__}, which is no {role}: {fault}. "
            f"Give a table, a registered name, or an instance of a {role} class."
        )
    return given


@lru_cache(maxsize=1024)
def _wrong_call(kind: type, protocol: type) -> str:
    """Roles share names, such as `correlation`, so the arguments must fit too."""
    for name, wanted in inspect.getmembers(protocol, inspect.isfunction):
        own = inspect.getattr_static(kind, name, None)
        if name[0] != "_" and inspect.isfunction(own):
            arguments = list(inspect.signature(wanted).parameters)
            try:
                inspect.signature(own, follow_wrapped=False).bind(*arguments)
            except TypeError:
                return f"its {name} does not take ({', '.join(arguments[1:])})"
    return ""


def _named(role: str, name: object, type_key: str, arguments: Mapping[str, Any]) -> type:
    registry = installed()
    if name is None and ROLES[role].default is None:
        names = sorted({offer.name for offer in registry.offers if offer.role == role})
        raise InputError(
            f"missing among the keys given ({', '.join(arguments) or 'none'}). "
            f"Choose from: {', '.join(names)}.",
            type_key,
        )
    try:
        return registry.find(role, ROLES[role].default if name is None else name)
    except InputError as error:
        raise InputError(error.message, type_key) from None


def _construct(kind: type, arguments: dict[str, Any]) -> Any:
    try:
        return kind(**arguments)
    except (TypeError, ValueError) as error:
        if issubclass(kind, Part) or isinstance(error, InputError):
            raise
        raise InputError(str(error)) from None


def filled_by(role: str) -> PlainValidator:
    """Marks an argument as a role: `solver: Annotated[Solver, filled_by("solver")]`."""
    return PlainValidator(lambda given: build(role, given))
