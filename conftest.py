"""Where gmsh does not load, the tests that need it are skipped, with the reason."""

import subprocess
import sys

import pytest


@pytest.fixture(scope="session")
def gmsh_fault():
    """Why gmsh cannot be used, or nothing if it can."""
    done = subprocess.run([sys.executable, "-c", "import gmsh"], capture_output=True, text=True)
    if not done.returncode:
        return ""
    said = done.stderr.strip().rpartition("\n")[2]
    return f"gmsh does not load ({said}); python3 tests/run_tests.py sets it up"


@pytest.fixture(scope="session", autouse=True)
def skip_on_meshing_without_gmsh(gmsh_fault):
    with pytest.MonkeyPatch.context() as patch:
        if gmsh_fault:
            worker = "rfemkit_plugins.geometries.gmsh_tools.runner._run_worker"
            patch.setattr(worker, lambda *_: pytest.skip(gmsh_fault))
        yield


@pytest.fixture(scope="session")
def needs_gmsh(gmsh_fault):
    """For tests that reach gmsh through another process."""
    if gmsh_fault:
        pytest.skip(gmsh_fault)
