"""Everything that users and plugin authors may rely on, pinned in tests/data/public_names.txt.

After adding a name, write that list again: python tests/project/test_public_names.py
"""

import inspect
import re
from dataclasses import MISSING, fields, is_dataclass
from enum import Enum
from importlib import import_module
from pathlib import Path

import pytest

from rfemkit.cli.parser import build_parser
from rfemkit.contracts.registry import ROLES, installed
from rfemkit.core.outcome import Mechanism, Slide
from rfemkit.plugin import Part
from rfemkit.results.fit import Estimated, Fit
from rfemkit.results.mesh_check import MeshCheck
from rfemkit.results.realisations import Realisations
from rfemkit.results.replay import Replay
from rfemkit.results.soundings import Soundings
from rfemkit_plugins import Region
from rfemkit_plugins.analyses.collapse.excluded_ground import Skin

PINNED = Path(__file__).parents[1] / "data" / "public_names.txt"
MODULES = "rfemkit", "rfemkit.plots", "rfemkit.plugin", "rfemkit.roles", "rfemkit.testing"
RETURNED = Estimated, Fit, Mechanism, MeshCheck, Realisations, Replay, Slide, Soundings


def call(function):
    """Its parameters and their defaults."""
    given = inspect.signature(function).parameters.values()
    return str(
        inspect.Signature(
            [p.replace(annotation=p.empty) for p in given if p.name not in ("self", "cls")]
        )
    )


def members(kind):
    if issubclass(kind, Enum):
        yield from (member.name for member in kind)
    if issubclass(kind, Part):
        yield from (name + "?" * (not f.is_required()) for name, f in kind.model_fields.items())
    elif is_dataclass(kind):
        own = (f for f in fields(kind) if f.name[0] != "_")
        yield from (f.name + "?" * (not f.default is f.default_factory is MISSING) for f in own)
    yield from getattr(kind, "_fields", ())
    bases = [b for b in kind.__mro__ if b is kind or (b is not Part and "rfemkit" in b.__module__)]
    for name, member in sorted({k: v for b in bases[::-1] for k, v in vars(b).items()}.items()):
        member = getattr(member, "__func__", member)
        if name[0] != "_" and not name.startswith("model_"):
            if inspect.isfunction(member):
                yield name + call(member)
            elif isinstance(member, property):
                yield name


def described(name, item):
    if not getattr(item, "__module__", "").startswith("rfemkit"):
        return [name]
    if inspect.isfunction(item):
        return [name + call(item)]
    return [name, *(f"  {member}" for member in members(item))]


def keys(kind):
    given = kind.model_fields.items()
    return ", ".join(name + "?" * (not field.is_required()) for name, field in given)


def public_names():
    for module in map(import_module, MODULES):
        for name in module.__all__:
            yield from described(f"{module.__name__}.{name}", getattr(module, name))
    for kind in RETURNED:
        yield from described(f"returned {kind.__name__}", kind)
    for spec in ROLES.values():
        yield f"hook {spec.hook}"
    built_in = [offer for offer in installed().offers if offer.package == "rfemkit"]
    for offer in built_in:
        yield f"{offer.role} {offer.name}: {offer.kind.__name__}({keys(offer.kind)})"
    yield from (f"table {kind.__name__}({keys(kind)})" for kind in (Region, Skin))
    yield f"rfemkit_plugins: {' '.join(import_module('rfemkit_plugins').__all__)}"
    for name, command in build_parser()._subparsers._group_actions[0].choices.items():
        options = (a.option_strings[0] if a.option_strings else a.dest for a in command._actions)
        yield f"command {name}: {' '.join(options)}"
    yield f"rfemkit.fem: {' '.join(import_module('rfemkit.fem').__all__)}"


def test_the_public_names_are_those_pinned():
    assert list(public_names()) == PINNED.read_text().splitlines()


@pytest.mark.parametrize("module", ["rfemkit.plugin", "rfemkit.fem", "rfemkit.testing"])
def test_the_manual_teaches_every_promised_export(module):
    """What it does not teach belongs in rfemkit.experimental."""
    pages = (
        page
        for page in (Path(__file__).parents[2] / "docs").glob("*.md")
        if page.name != "reference.md"
    )
    code = " ".join(
        re.findall(r"(?s)```.*?```|`[^`]*`", " ".join(p.read_text("utf-8") for p in pages))
    )
    assert not set(import_module(module).__all__) - set(re.findall(r"\w+", code))


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in public_names()))
