"""Tests that need a missing gmsh or Chromium are skipped, with the reason. In CI they fail."""

import os
import subprocess
import sys

import pytest


@pytest.fixture(scope="session")
def missing_tool():
    """Call it with the reason. `.ci/run` and the workflow set the variable CI."""
    return pytest.fail if os.environ.get("CI") else pytest.skip


@pytest.fixture(scope="session")
def gmsh_fault():
    """Why gmsh cannot be used, or nothing if it can."""
    done = subprocess.run([sys.executable, "-c", "import gmsh"], capture_output=True, text=True)
    if not done.returncode:
        return ""
    said = done.stderr.strip().rpartition("\n")[2]
    return f"gmsh does not load ({said}); python3 tests/run_tests.py sets it up"


@pytest.fixture(scope="session", autouse=True)
def stop_on_meshing_without_gmsh(gmsh_fault, missing_tool):
    with pytest.MonkeyPatch.context() as patch:
        if gmsh_fault:
            worker = "rfemkit_plugins.geometries.gmsh_tools.runner._run_worker"
            patch.setattr(worker, lambda *_: missing_tool(gmsh_fault))
        yield


@pytest.fixture(scope="session")
def needs_gmsh(gmsh_fault, missing_tool):
    """For tests that reach gmsh through another process."""
    if gmsh_fault:
        missing_tool(gmsh_fault)
