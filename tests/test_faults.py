"""Real processes, stopped in real ways. Each resumed result must equal an undisturbed run's."""

import json
import os
import resource
import signal
import subprocess
import sys
import time
from unittest import mock

import psutil
import pytest

import rfemkit as rf
from rfemkit.files import output_folder
from studies import EXAMPLES, run

SETTINGS = {"geometry.element_size": 5, "method.samples": 300}
COMMAND = [sys.executable, "-m", "rfemkit", "run", EXAMPLES / "undrained_slope.toml", "--json"]
COMMAND += [word for key, value in SETTINGS.items() for word in ("--set", f"{key}={value}")]
STUDY = rf.load(EXAMPLES / "undrained_slope.toml").with_settings(SETTINGS)


@pytest.fixture(scope="module")
def undisturbed():
    return run(STUDY).to_dict()


def started(folder, workers, size=60_000):
    """The process, once its store has grown to this size."""
    process = subprocess.Popen(
        [*COMMAND, "--out", folder, "--workers", str(workers)],
        stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a job may ignore it
    )  # fmt: skip
    store = folder / "study.sqlite"
    while process.poll() is None and not (store.exists() and store.stat().st_size >= size):
        time.sleep(0.001)
    return process


def resumed(folder):
    with mock.patch.object(output_folder, "save"):  # the report is slow, and tested elsewhere
        return STUDY.run(workers=1, progress=False, out=folder).to_dict()


@pytest.mark.parametrize(
    "sizes", [[0, 100_000], pytest.param(range(0, 200_000, 10_000), marks=pytest.mark.long)]
)
def test_sigkill_while_the_store_is_being_written(tmp_path, undisturbed, sizes):
    for size in sizes:
        with started(tmp_path, 1, size) as process:
            process.kill()
        assert process.returncode == -signal.SIGKILL
    assert resumed(tmp_path) == undisturbed


@pytest.mark.parametrize("interrupt", [True, False], ids=["ctrl-c", "parent killed"])
def test_workers_end_with_their_parent(tmp_path, undisturbed, interrupt):
    with started(tmp_path, 2, 100_000) as process:
        os.killpg(process.pid, signal.SIGINT) if interrupt else process.kill()
        said = process.communicate(timeout=60)[1]  # the pipes close only once all have gone
    if interrupt:
        assert process.returncode == 130 and "resume" in said and "Traceback" not in said
    assert resumed(tmp_path) == undisturbed


def test_a_dead_worker_is_replaced(tmp_path, undisturbed):
    with started(tmp_path, 2) as process:
        children = psutil.Process(process.pid).children()
        next(child for child in children if "LokyProcess" in " ".join(child.cmdline())).kill()
        printed = process.communicate(timeout=120)[0]
    assert json.loads(printed) == undisturbed


def test_a_full_disk(tmp_path, undisturbed):
    def quota():
        resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))

    done = subprocess.run(
        [*COMMAND, "--out", tmp_path, "--workers", "1"],
        capture_output=True,
        text=True,
        preexec_fn=quota,
    )
    assert (
        done.returncode == 1 and "free some space" in done.stderr and "Traceback" not in done.stderr
    )
    assert resumed(tmp_path) == undisturbed
