"""What users and plugin authors meet explains itself, and its examples run."""

import doctest
import inspect
import re
from dataclasses import fields, is_dataclass
from importlib import import_module

import pytest

import rfemkit.plugin
from rfemkit.fem import Cone, Dual, Mesh
from rfemkit.plugin import Part
from rfemkit.results.fit import Fit
from rfemkit.results.mesh_check import MeshCheck
from rfemkit.results.replay import Replay
from rfemkit.study.schema import parameters_of, part_schema
from rfemkit_plugins import MohrCoulomb

MODULES = "rfemkit", "rfemkit.plots", "rfemkit.plugin", "rfemkit.roles", "rfemkit.testing"
EXPORTED = [
    getattr(module, name)
    for module in map(import_module, (*MODULES, "rfemkit_plugins"))
    for name in module.__all__
]
ITEMS = [
    item
    for item in dict.fromkeys([*EXPORTED, Fit, MeshCheck, Replay, Cone, Dual, Mesh])
    if (inspect.isclass(item) or inspect.isfunction(item)) and item.__module__.startswith("rfemkit")
]


def arguments(item):
    if inspect.isclass(item) and issubclass(item, Part):
        return list(item.model_fields)
    if is_dataclass(item):
        return [one.name for one in fields(item)]
    if inspect.isclass(item) and "__init__" not in vars(item):
        return list(getattr(item, "_fields", ()))
    named = [] if getattr(item, "_is_protocol", False) else inspect.signature(item).parameters
    return [name for name in named if name not in ("self", "cls")]


def unexplained(item):
    """Its arguments that neither it nor a base class explains, or that it has no docstring."""
    text = (vars(item).get("__doc__") if inspect.isclass(item) else inspect.getdoc(item)) or ""
    if not text or text.startswith(f"{item.__name__}("):
        return [f"{item.__qualname__} has no docstring"]
    names = [name for name in arguments(item) if name[0] != "_"]
    listed = re.findall(r"\w+", " ".join(re.findall(r"(?m)^ *\*?[\w, ]+$|`[^`]*`", text)))
    if inspect.isclass(item):
        listed += parameters_of(item)
    return [f"{item.__qualname__}: {name}" for name in names if name not in listed]


@pytest.mark.parametrize("item", ITEMS, ids=lambda item: item.__name__)
def test_every_argument_is_explained(item):
    found = unexplained(item)
    if inspect.isclass(item) and not item.__module__.startswith(
        ("rfemkit_plugins", "rfemkit.fem", "rfemkit.mesh")
    ):
        for name, member in list(vars(item).items()):
            member = getattr(member, "fget", None) or getattr(member, "__func__", member)
            if inspect.isfunction(member) and not name.startswith(("_", "model_")):
                found += unexplained(member)
    assert not found


def test_an_argument_that_is_not_explained_is_found():
    def half_explained(height, width):
        """Its `height`, and no word on the width."""

    (found,) = unexplained(half_explained)
    assert found.endswith(": width")


def test_a_base_class_explains_only_the_arguments_that_it_lists():
    class Crusted(MohrCoulomb):
        """A clay with a crust."""

        thickness: float

    (found,) = unexplained(Crusted)
    assert found.endswith(": thickness")


def test_the_examples_run():
    names = {name: getattr(rfemkit.plugin, name) for name in rfemkit.plugin.__all__}
    runner, finder = doctest.DocTestRunner(), doctest.DocTestFinder()
    for item in ITEMS:
        for example in finder.find(item, globs={**names, item.__name__: item}):
            runner.run(example)
    assert runner.tries > 15 and not runner.failures


def test_a_keys_meaning_reaches_the_schema_from_the_nearest_docstring():
    class Crusted(MohrCoulomb):
        """A clay with a crust.

        Parameters
        ----------
        cohesion : float
            The strength under
            the crust.
        """

    schema = part_schema(Crusted)
    assert schema["description"] == "A clay with a crust."
    assert schema["properties"]["cohesion"]["description"] == "The strength under the crust."
    assert "degrees" in schema["properties"]["friction_angle"]["description"]
