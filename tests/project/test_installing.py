"""The README's study and the plugin tutorial, in new environments outside the checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
import venv

import pytest

from helpers.studies import EXAMPLES, ROOT

pytestmark = pytest.mark.long


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


class Environment:
    def __init__(self, folder):
        venv.create(folder / "venv", with_pip=True)
        self.folder = folder
        self.programs = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")

    def run(self, program, *words, **changed):
        variables = {k: value for k, value in os.environ.items() if k != "PYTHONPATH"}
        done = subprocess.run(
            [self.programs / program, *words],
            cwd=self.folder,
            env=variables | changed,
            capture_output=True,
            encoding="utf-8",
            timeout=900,
        )
        assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
        return done.stdout


def wheel(folder):
    command = [sys.executable, "-m", "pip", "wheel", "--no-deps", "-q", "-w", folder, ROOT]
    subprocess.run(command, check=True)
    return next(folder.glob("rfemkit-*.whl"))


@pytest.fixture(scope="module", params=["a wheel", "a git URL"])
def installed(request, tmp_path_factory):
    """The git URL gives the last commit, and the wheel the files as they are."""
    if request.param == "a git URL" and not ((ROOT / ".git").exists() and shutil.which("git")):
        pytest.skip("this needs git, and a clone")
    environment = Environment(folder := tmp_path_factory.mktemp("elsewhere"))
    source = wheel(folder) if request.param == "a wheel" else f"git+{ROOT.as_uri()}"
    environment.run("pip", "install", "--quiet", source)
    return environment


def test_the_readmes_study(installed):
    place = installed.run("python", "-c", "import rfemkit; print(rfemkit.__file__)")
    assert place.startswith(str(installed.folder))
    shutil.copy(EXAMPLES / "clay_slope.toml", installed.folder)
    printed = installed.run("rfemkit", "run", "clay_slope.toml", "--out", "results")
    low, high = json.loads((installed.folder / "results/result.json").read_text())["pf_interval"]
    assert printed.startswith("The probability of failure is") and low < 0.3 < high
    assert "<h1>Undrained clay slope</h1>" in (installed.folder / "results/report.html").read_text(
        "utf-8"
    )
    (script,) = blocks("README.md", "python")
    assert installed.run("python", "-c", script).startswith("The probability of failure is")


def test_a_parallel_run_ends_with_no_program_on_the_path(installed):
    """Slim images lack pgrep. The output ends only when the workers, who share it, have ended."""
    words = ["run", EXAMPLES / "undrained_slope.toml", "--workers", "2"]
    for setting in "method.samples=20", "method.refine=false", "geometry.element_size=5":
        words += ["--set", setting]
    assert "probability of failure" in installed.run("rfemkit", *words, PATH="")


def test_the_plugin_tutorials_package(installed):
    first, *_, hook = blocks("docs/plugins.md", "python")
    (package := installed.folder / "flat").mkdir()
    (package / "rfemkit_flat.py").write_text(first.partition("study = ")[0] + hook)
    (package / "pyproject.toml").write_text(*blocks("docs/plugins.md", "toml"))
    installed.run("pip", "install", "--quiet", package, ROOT / "plugins" / "settlement")
    listed = installed.run("rfemkit", "plugins")
    assert "[rfemkit-flat]" in listed and "[rfemkit-settlement]" in listed
    installed.run("rfemkit", "new")
    flat = 'materials.soil.cohesion={ distribution = "flat", low = 20, width = 50 }'
    assert "distribution=flat" in installed.run("rfemkit", "check", "study.toml", "--set", flat)
