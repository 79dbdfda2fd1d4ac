"""Results read back from an output folder."""

import os
from functools import partial
from pathlib import Path

from rfemkit.errors import InputError
from rfemkit.files.stored_run import StoredRun
from rfemkit.result import Result
from rfemkit.running.retrace import Retrace
from rfemkit.running.store import WHOLE, Store
from rfemkit.running.sweep import Axis
from rfemkit.sweep_result import SweepResult


def open_result(folder: str | os.PathLike[str]) -> Result | SweepResult:
    """The last finished run in an output folder. It needs none of the study's files.

    Its figures need no plugin either. Replaying a realisation needs those that the study used.
    """
    runs: list[StoredRun] = []
    with Store(Path(folder), writing=False) as store:
        sweep = store.read(WHOLE, "sweep")
        if sweep is None:
            raise InputError(f"the run in {folder} did not finish. Run it again to resume it.")
        runs += [StoredRun(store, index, runs) for index in range(len(sweep["settings"]))]
    results = [
        Result(
            **run.result,
            _model=partial(getattr, run, "model"),
            _retrace=Retrace(run.method, Path(folder).absolute(), index),
            _same_draws=partial(getattr, run, "same_draws"),
        )
        for index, run in enumerate(runs)
    ]
    if not sweep["axes"]:
        return results[0]
    return SweepResult(
        [Axis(**axis) for axis in sweep["axes"]], sweep["settings"], results, sweep["study"]
    )
