"""The docs' examples run, and their links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib

import pytest

import rfemkit as rf
from rfemkit.cli import main
from studies import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PAPERS = sorted(path for path in EXAMPLES.glob("*.py") if path.stem != "reproduction")
by_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "docs" / "examples")
    shutil.copytree(ROOT / "meshes", tmp_path / "meshes")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples(page, checkout):
    names = {"__name__": "example"}
    exec("\n".join(blocks(page, "python")), names)
    assert 0 <= names["result"].pf <= 1


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "console")], ids=lambda p: p.name)
def test_commands_with_few_samples(page, checkout):
    for line in re.findall(r"^\$ rfemkit (.*)", "".join(blocks(page, "console")), re.MULTILINE):
        words = shlex.split(line)
        fewer = {"run": ["--set", "method.samples=3"], "check-mesh": ["--samples", "2"]}
        assert main([*words, *fewer.get(words[0], [])]) == 0, line


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "toml")], ids=lambda p: p.name)
def test_toml_examples_fit_into_a_study(page, monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    study = rf.load("embankment.toml")
    for block in blocks(page, "toml"):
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
def test_example_studies_run_at_the_mean(study):
    assert 0.9 < rf.load(study).with_settings({"method": {}}).run(progress=False).at_mean < 2


@pytest.mark.parametrize("script", PAPERS, ids=lambda path: path.name)
def test_paper_scripts_in_a_dry_run(script, tmp_path):
    command = [sys.executable, script, "--quick", "--workers", "1", "--out", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("\n| ") > 3 and list(tmp_path.glob("*.png"))
