"""The import rules. import-linter holds the layers, with its contracts in pyproject.toml."""

import ast
import graphlib
import importlib
import re

import grimp

from helpers.studies import ROOT

ABOVE_RESULTS = "rfemkit.report", "rfemkit.workflows"


def imports_in(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                yield from ((node.module, alias.name) for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from ((alias.name, None) for alias in node.names)


def test_built_ins_import_only_what_a_third_party_may():
    used = {
        entry
        for entry in [*imports_in("plugins/rfemkit_plugins"), *imports_in("plugins/settlement/src")]
        if entry[0].partition(".")[0] == "rfemkit"
    }
    public = ["rfemkit", "rfemkit.plugin", "rfemkit.roles", "rfemkit.fem"]
    public += ["rfemkit.experimental", "rfemkit.linalg.lanes"]
    assert used and not used - {
        (m, name) for m in public for name in importlib.import_module(m).__all__
    }


def test_no_two_modules_import_each_other_at_any_remove():
    graph = grimp.build_graph("rfemkit", "rfemkit_plugins", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    for name in graph.find_children("rfemkit.results"):
        imports[name] = {one for one in imports[name] if not one.startswith(ABOVE_RESULTS)}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) > 200


def test_results_load_the_packages_above_them_only_when_a_method_is_called():
    trees = (ast.parse(path.read_text()) for path in (ROOT / "rfemkit" / "results").glob("*.py"))
    loaded = {n.module for tree in trees for n in tree.body if isinstance(n, ast.ImportFrom)}
    assert loaded and not {module for module in loaded if module.startswith(ABOVE_RESULTS)}


def test_the_top_modules_only_re_export():
    for name in "experimental", "plugin", "plots", "roles", "testing":
        _, *imports, listed = ast.parse((ROOT / "rfemkit" / f"{name}.py").read_text()).body
        assert all(isinstance(node, ast.ImportFrom) for node in imports)
        assert listed.targets[0].id == "__all__"


def test_no_test_imports_another():
    modules = {word for module, _ in imports_in("tests") for word in module.split(".")}
    assert "helpers" in modules and not any(word.startswith("test_") for word in modules)


def test_reports_read_no_private_member_of_another_object():
    trees = (ast.parse(path.read_text()) for path in (ROOT / "rfemkit" / "report").rglob("*.py"))
    nodes = (n for tree in trees for n in ast.walk(tree) if isinstance(n, ast.Attribute))
    read = {n.attr for n in nodes if ast.unparse(n.value) != "self"} - {"_replace"}
    assert "pf" in read and not {name for name in read if re.match("_[a-z]", name)}
