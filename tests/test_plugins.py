"""Discovery, and the import rules."""

import ast
import importlib
import sys
from importlib.metadata import EntryPoint

import pytest

import rfemkit
from rfemkit.registry import Registry, build
from studies import ROOT

BUILT_IN = EntryPoint("builtin", "rfemkit_plugins.hooks", "rfemkit")
HEADER = "from rfemkit.plugin import hookimpl\nclass Mine: pass\n"


@pytest.fixture
def registry_with(tmp_path, monkeypatch):
    def make(source):
        (tmp_path / "third_party.py").write_text(HEADER + source)
        monkeypatch.syspath_prepend(tmp_path)
        return Registry([EntryPoint("a", "third_party", "rfemkit"), BUILT_IN])

    yield make
    sys.modules.pop("third_party", None)


def test_a_third_party_registers_as_the_built_ins_do(registry_with):
    registry = registry_with("@hookimpl\ndef register_methods(): return {'mine': Mine}")
    assert registry.find("method", "mine").__name__ == "Mine" and not registry.broken


@pytest.mark.parametrize(
    "source, said",
    [
        ("import not_installed", "ModuleNotFoundError"),
        ("raise SystemExit(1)", "SystemExit"),
        ("@hookimpl\ndef register_methods(): raise KeyError('oops')", "oops"),
        ("@hookimpl\ndef register_method(): return {'mine': Mine}", "register_method"),
        ("def register_methods(): return {'mine': Mine}", "@hookimpl"),
        ("@hookimpl\ndef register_methods(): return {'mine': Mine()}", "not a class"),
    ],
)
def test_a_broken_plugin_is_reported_and_the_rest_work(registry_with, source, said):
    registry = registry_with(source)
    assert (
        len(registry.broken) == 1
        and said in registry.broken[0]
        and "third_party" in registry.broken[0]
    )
    assert registry.find("method", "monte_carlo").__name__ == "MonteCarlo"
    with pytest.raises(rfemkit.InputError, match="third_party"):
        registry.find("method", "mine")


def test_a_name_clash_is_an_error(registry_with):
    registry = registry_with("@hookimpl\ndef register_fields(): return {'las': Mine}")
    with pytest.raises(
        rfemkit.InputError, match=r"claimed by .*third_party.* and .*rfemkit_plugins"
    ):
        registry.find("field", "las")
    assert len(registry.clashes()) == 1


def test_an_object_that_does_not_fill_its_role_is_told_what_it_lacks():
    with pytest.raises(rfemkit.InputError, match="lacks from_normal, moments"):
        build("distribution", object())


def imports_in(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                yield from ((node.module, alias.name) for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from ((alias.name, None) for alias in node.names)


def test_the_framework_imports_no_plugin():
    modules = {module.partition(".")[0] for module, _ in imports_in("rfemkit")}
    assert "numpy" in modules and not modules & {"rfemkit_plugins", "plugins"}


@pytest.mark.parametrize(
    "folder, above",
    [
        ("fem", {"sampling", "measuring", "running", "report", "files", "roles", "study"}),
        ("sampling", {"running", "report", "study"}),
    ],
)
def test_lower_layers_import_nothing_from_above(folder, above):
    own = [module for module, _ in imports_in(f"rfemkit/{folder}") if module.startswith("rfemkit.")]
    assert own and not {module.split(".")[1] for module in own} & above


def test_built_ins_import_only_what_a_third_party_may():
    used = {
        entry
        for entry in [*imports_in("plugins/rfemkit_plugins"), *imports_in("plugins/settlement/src")]
        if entry[0].partition(".")[0] == "rfemkit"
    }
    public = ["rfemkit", "rfemkit.plugin", "rfemkit.fem", "rfemkit.fem.lanes"]
    assert used and not used - {
        (m, name) for m in public for name in importlib.import_module(m).__all__
    }
