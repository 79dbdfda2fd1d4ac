"""Who does the work while the workers start, and how they end."""

import os
import time
import tomllib
from types import SimpleNamespace

import psutil
import pytest

from helpers.studies import ROOT
from rfemkit.evaluation.parallel import workers
from rfemkit.evaluation.parallel.local_pool import LocalPool


class SlowPool:
    """It is ready once it has been asked three times, and says that it did the work."""

    def __init__(self, count):
        self.asked, self.started, self.tasks = 0, False, []

    def size(self):
        return 2

    def fitting(self, gigabytes):
        return 2

    def start(self):
        self.started = True

    def is_ready(self):
        self.asked += 1
        return self.asked > 2

    def submit(self, start, points, request):
        self.tasks.append((start, ["pool"] * len(points), 1e3))

    def collect(self):
        return [self.tasks.pop()]

    def use(self, model):
        assert self.started

    def close(self):
        self.started = False


@pytest.mark.parametrize(
    ("count", "worth", "here"), [(None, 1e-12, 24), (2, 1e9, 0), (None, 1e9, 99)]
)
def test_this_process_goes_on_until_unasked_workers_are_ready(monkeypatch, count, worth, here):
    monkeypatch.setattr(workers, "LocalPool", SlowPool)
    monkeypatch.setattr(workers, "WORTH_STARTING", worth)
    monkeypatch.setattr(workers, "LARGEST_CHUNK", 8)
    model = SimpleNamespace(
        site=SimpleNamespace(mesh=SimpleNamespace(dim=2)),
        gigabytes_for=lambda points: 0.0,
        evaluate=lambda points, request: ["here"] * len(points),
    )
    with workers.Workers(count) as pool:
        assert pool._pool.started == (count is not None)
        chunks = sorted(pool.evaluate(model, range(99), None))
    assert [one for _, chunk in chunks for one in chunk] == ["here"] * here + ["pool"] * (99 - here)


def test_a_plain_install_has_what_ends_the_workers():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert any(one.startswith("psutil") for one in project["dependencies"])


@pytest.mark.long
def test_a_worker_that_keeps_a_large_model_lives_on_and_ends_with_no_path(monkeypatch):
    def keep_much():
        os.kept = b"x" * 400_000_000
        time.sleep(1.1)  # loky looks for leaks once a second
        return os.getpid()

    monkeypatch.setenv("PATH", "")
    pool = LocalPool(1)
    try:
        pool.start()
        first, second = (pool._executor.submit(task).result() for task in (keep_much, os.getpid))
    finally:
        pool.close()
    assert first == second and not psutil.pid_exists(first)
