"""The docs' examples run, and their links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib

import pytest

import rfemkit as rf
from helpers.studies import EXAMPLES, ROOT
from rfemkit.cli import main
from rfemkit.cli.parser import build_parser

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
PAPERS = sorted(
    path for path in EXAMPLES.glob("*.py") if path.stem not in ("reproduction", "make_dike")
)
by_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def by_page_with(examples):
    """The pages that have such examples. Those that a newcomer meets first always run."""
    first = "README.md", "start.md", "plugins.md"
    pages = [
        pytest.param(page, id=page.name, marks=[pytest.mark.long] * (page.name not in first))
        for page in PAGES
        if examples(page)
    ]
    return pytest.mark.parametrize("page", pages)


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "docs" / "examples")
    shutil.copytree(ROOT / "meshes", tmp_path / "meshes")
    shutil.copytree(ROOT / "plugins" / "settlement", tmp_path / "plugins" / "settlement")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def scheduler(tmp_path):
    """The address of a Dask scheduler on loopback, with one worker. No client is held."""
    distributed = pytest.importorskip("distributed", reason="pip install '.[dask]'")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        yield cluster.scheduler_address


@by_page_with(lambda page: blocks(page, "python"))
def test_python_examples(page, checkout):
    names = {"__name__": "example"}
    exec("\n".join(blocks(page, "python")), names)
    assert 0 <= names["result"].pf <= 1


def commands(page):
    """Every rfemkit command in a page's shell blocks, however it is prompted or chained."""
    text = "".join(blocks(page, "console") + blocks(page, "sh"))
    return re.findall(r"(?:^\$ |^|&& )(?:\.venv/bin/)?rfemkit ([^>&\n]*)", text, re.MULTILINE)


@by_page_with(commands)
def test_commands_with_few_samples(page, checkout, request, capsys):
    """They run in this process, to save starting one for each."""
    for line in commands(page):
        words = shlex.split(line)
        if "--scheduler" in words:
            words[words.index("--scheduler") + 1] = request.getfixturevalue("scheduler")
            shutil.copy(EXAMPLES / "undrained_slope.toml", "study.toml")
        if re.search("embankment|settlement|levee|drawdown|nailed|dike", line):
            request.getfixturevalue("needs_gmsh")
        if "settlement" in line:
            pytest.importorskip("rfemkit_settlement", reason="pip install ./plugins/settlement")
        fewer = {"run": ["--set", "method.samples=3"], "check-mesh": ["--samples", "2"]}
        if "clay_slope" in line:
            fewer["run"] = ["--set", "geometry.element_size=10", "--set", "method.target_error=0.5"]
        elif re.search("levee|cutting_design|nailed|dike", line):
            fewer["run"] = ["--set", "geometry.element_size=4", "--set", "method=form"]
        elif "drawdown" in line:
            fewer["run"] += ["--set", "geometry.element_size=4"]
        elif "deterministic" in line:
            fewer["run"] = ["--set", "method.target_error=0.1"]
        status, printed = main([*words, *fewer.get(words[0], [])]), capsys.readouterr()
        assert status == 0 and printed.out, f"{line}\n{printed.err}"


def test_the_docs_show_every_command():
    shown = {line.split()[0] for page in PAGES for line in commands(page)}
    assert shown == set(build_parser()._subparsers._group_actions[0].choices)


def test_ci_runs_the_test_command_of_the_readme():
    command = "\npython3 tests/run_tests.py\n"
    assert command in (ROOT / "README.md").read_text() and command in (ROOT / ".ci/run").read_text()


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "toml")], ids=lambda p: p.name)
def test_toml_examples_fit_into_a_study(page, monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    for block in blocks(page, "toml"):
        study = rf.load("dike/dike.toml" if ".dxf" in block else "embankment.toml")
        tables = tomllib.loads(block)
        if list(tables.get("geometry", "")) == ["supports"]:
            tables = {"geometry.supports": tables["geometry"]["supports"]}
        assert "project" in tables or study.with_settings(tables).mesh().supports


@by_page
def test_links(page):
    for target in re.findall(r"\]\(([^)]+)\)", page.read_text()):
        path, _, anchor = target.partition("#")
        file = page.parent / path if path else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("study", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.name)
@pytest.mark.long
def test_example_studies_run_at_the_mean(study):
    at_mean = rf.load(study).with_settings({"method": {}, "design": None})
    assert 0.9 < at_mean.run(progress=False).at_mean < 2


@pytest.mark.long
@pytest.mark.parametrize("script", PAPERS, ids=lambda path: path.name)
def test_paper_scripts_in_a_dry_run(script, tmp_path, request):
    if "section" in script.read_text().lower():
        request.getfixturevalue("needs_gmsh")
    command = [sys.executable, script, "--quick", "--workers", "1", "--out", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("\n| ") > 3 and list(tmp_path.glob("*.png"))


@by_page
def test_the_tests_that_a_page_names_exist(page):
    named = re.findall(r"\btests/[\w/*.]*\w", page.read_text(encoding="utf-8"))
    assert [path for path in named if not any(ROOT.glob(path))] == []


def test_the_citation_is_of_this_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert f"\nversion: {project['version']}\n" in (ROOT / "CITATION.cff").read_text()
