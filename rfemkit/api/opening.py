"""Opening what is on disk: a study file, or the folder that a run wrote."""

import os
from pathlib import Path

from rfemkit.api.result import Result
from rfemkit.api.study import Study
from rfemkit.api.sweep_result import SweepResult, results_of
from rfemkit.inputs.study_file import read_study
from rfemkit.running.stored_run import open_stored


def load(path: str | os.PathLike[str], *, trust_scripts: bool = False) -> Study:
    """Read a study file.

    Parameters
    ----------
    path
        A TOML file, the paths inside which are relative to it. Or a .dat file of the RFEM programs:
        `rfemkit convert` says how its study differs from their model.
    trust_scripts
        If true, the .geo files that it names may run commands, and read and write files. By default
        they may only build geometry.

    Raises
    ------
    InputError
        If the file or any value in it is wrong. It names the key and the remedy.
    """
    return read_study(Path(path), [], Study, trust_scripts)


def open_result(folder: str | os.PathLike[str]) -> Result | SweepResult:
    """Read the last finished run in an output folder, as any earlier rfemkit may have written it.

    Its figures need none of the study's files or plugins. Replaying needs the plugins that it used.

    Parameters
    ----------
    folder
        The folder that was given to `Study.run` as `out`.
    """
    return results_of(open_stored(Path(folder)))
