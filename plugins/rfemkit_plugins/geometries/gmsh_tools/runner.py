"""Meshing by gmsh, in a subprocess."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from rfemkit.experimental import check_solid_count
from rfemkit.plugin import InputError
from rfemkit_plugins.geometries.gmsh_tools import worker
from rfemkit_plugins.geometries.gmsh_tools.geo_script import (
    geometry_only,
    in_own_words,
    with_final_newlines,
)
from rfemkit_plugins.geometries.gmsh_tools.msh_reader import read_msh

TIME_LIMIT = 120  # seconds; a mesh within the size limit takes far less
HOW_TO_INSTALL = (
    "Install it with `pip install gmsh`. On Debian or Ubuntu it also needs `apt-get install "
    "libglu1-mesa libgl1 libxrender1 libxcursor1 libxfixes3 libxext6 libxft2 libxinerama1 libx11-6 "
    "libfontconfig1 libgomp1`. Slopes, blocks and .msh files work without it."
)


def run_gmsh(job: dict[str, Any]) -> Any:
    """The meshio mesh for a job of `worker`. A `script` may also say `is_trusted`.

    If the script's element sizes were multiplied by a factor, the mesh's `info` has `size_factor`.
    """
    with tempfile.TemporaryDirectory(prefix="rfemkit-") as folder:
        request, out = Path(folder, "job.json"), Path(folder, "mesh.msh")
        if "script" in job:
            made_ready = with_final_newlines if job.get("is_trusted") else geometry_only
            job = job | {"script": str(made_ready(Path(job["script"]), Path(folder)))}
        request.write_text(json.dumps(job), encoding="utf-8")
        done = _run_worker(request, out)
        said = in_own_words(done.stderr).strip()[-400:]
        said = said or f"it stopped with status {done.returncode}"
        if done.returncode == worker.NOT_INSTALLED:
            raise InputError(
                f"this geometry needs gmsh, which did not load ({said}). {HOW_TO_INSTALL}"
            )
        if done.returncode == worker.TOO_LARGE:
            check_solid_count(float(said.split()[-1]))
        if done.returncode or not out.exists():  # a script's `Exit;` ends it with status 0
            raise InputError(f"gmsh made no mesh: {said}")
        mesh = read_msh(out)
        mesh.info |= json.loads(out.with_suffix(".json").read_text(encoding="utf-8"))
        return mesh


def _run_worker(request: Path, out: Path) -> "subprocess.CompletedProcess[str]":
    command = [sys.executable, "-P", "-Xutf8", worker.__file__, str(request), str(out)]
    try:
        return subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=TIME_LIMIT,
            encoding="utf-8",
            errors="replace",
        )
    except subprocess.TimeoutExpired:
        raise InputError(
            f"gmsh did not finish in {TIME_LIMIT} s. Use larger elements, and look for an outline "
            "that crosses itself.",
            code="too_large",
        ) from None
