"""Set up all that the tests need, then run them: python3 tests/run_tests.py [PYTEST OPTIONS].

It makes the virtual environment .venv (or the one that RFEMKIT_VENV names), and installs rfemkit
and the example plugin there. On Debian or Ubuntu it installs gmsh's system libraries and
Chromium, if they are missing, with sudo. `--setup-only` stops before the tests.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = Path(os.environ.get("RFEMKIT_VENV", ROOT / ".venv"))
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
# gmsh links these even when it opens no window.
GMSH_LIBRARIES = [
    *["libglu1-mesa", "libgl1", "libxrender1", "libxcursor1", "libxfixes3", "libxext6"],
    *["libxft2", "libxinerama1", "libx11-6", "libfontconfig1", "libgomp1"],
]


def run(*command):
    if status := subprocess.run(command, cwd=ROOT).returncode:
        sys.exit(status)


def works(*command):
    return subprocess.run(command, capture_output=True).returncode == 0


def apt_install(packages, purpose):
    """Does nothing where there is no apt, or no way to be root."""
    if not shutil.which("apt-get") or (os.geteuid() and not shutil.which("sudo")):
        return
    print(f"Installing {purpose}: {' '.join(packages)}", flush=True)
    apt = [
        *["sudo"] * bool(os.geteuid()),
        "env",
        "DEBIAN_FRONTEND=noninteractive",
        "apt-get",
        "-qq",
    ]
    subprocess.run([*apt, "update"])
    subprocess.run([*apt, "install", "-y", "--no-install-recommends", *packages])


def set_up():
    if not (PYTHON.exists() and works(PYTHON, "-m", "pip", "--version")):
        if not works(sys.executable, "-c", "import ensurepip"):
            apt_install(["python3-venv"], "Python's virtual environments")
        run(sys.executable, "-m", "venv", VENV)
    # Compiling every module of every dependency would take half of the installation's time.
    run(
        PYTHON, "-m", "pip", "install", "--quiet", "--no-compile", ".[test]", "./plugins/settlement"
    )
    if works(PYTHON, "-m", "pip", "show", "gmsh") and not works(PYTHON, "-c", "import gmsh"):
        apt_install(GMSH_LIBRARIES, "gmsh's system libraries")
        if not works(PYTHON, "-c", "import gmsh"):
            sys.exit(
                "gmsh does not load. Install your system's equivalents of "
                f"{' '.join(GMSH_LIBRARIES)}. Or run {PYTHON} -m pytest, which skips its tests."
            )
    if not any(map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))):
        apt_install(["chromium"], "the browser that the report is tested in")


if __name__ == "__main__":
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or every process would compile its imports
    set_up()
    if sys.argv[1:] != ["--setup-only"]:
        run(PYTHON, "-P", "-m", "pytest", "-n", "auto", "--dist", "worksteal", *sys.argv[1:])
