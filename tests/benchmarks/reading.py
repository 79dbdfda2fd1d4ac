"""Reading a hundred soundings of 2,000 readings."""

import tempfile
from pathlib import Path

import numpy as np

import rfemkit as rf
from benchmarks.measure import duration, heading, row, timed
from helpers.site_files import PLACE, WRITERS, written


def readers():
    random, names = np.random.default_rng(0), [f"CPT{number}" for number in range(100)]
    data = {"depths": np.round(0.02 * np.arange(2000), 2)}
    data |= {key: np.round(random.uniform(0.2, 20, 2000), 3) for key in ("qc", "u2")}
    heading("Format", "Files", "Reading")
    for suffix, write in WRITERS.items():
        with tempfile.TemporaryDirectory() as folder:
            if suffix in (".ags", ".csv"):
                written(Path(folder), f"all{suffix}", write(names, **data))
            for index, name in enumerate(names if suffix in (".gef", ".xml") else []):
                place = PLACE[0] + 10 * index, *PLACE[1:]
                written(Path(folder), name + suffix, write(name, place, **data))
            found, seconds = timed(rf.Measurements, file=folder, value="qc")
            assert len(found.readings) == 200_000
            row(suffix, len(list(Path(folder).iterdir())), duration(seconds))
