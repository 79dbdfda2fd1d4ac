"""A real scheduler with worker processes, on loopback."""

import json
import os
import threading

import distributed
import numpy as np
import psutil
import pytest

import rfemkit as rf
from helpers.flow_cases import dam_under_drawdown
from helpers.studies import EXAMPLES, ROOT, changed, lognormal, monte_carlo, rfemkit, run, slope
from rfemkit.cli import main
from rfemkit.evaluation.parallel.dask_pool import DaskPool

CLAY = slope(5, soil={"cohesion": lognormal(50, 0.4)}, field={"theta": 10}, method=monte_carlo(200))


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dask")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": folder}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=2, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.long
def test_dask_gives_the_same_outcomes_though_a_worker_is_killed(client, monkeypatch):
    collect, calls = DaskPool.collect, []

    def killing(pool):
        calls.append(pool)
        if len(calls) == 3:
            psutil.Process(next(iter(client.run(os.getpid).values()))).kill()
        return collect(pool)

    monkeypatch.setattr(DaskPool, "collect", killing)
    local, remote = run(CLAY), CLAY.run(progress=False, scheduler=client)
    assert (
        len(calls) > 3
        and remote.to_dict() == local.to_dict()
        and np.array_equal(remote.values, local.values)
    )
    client.wait_for_workers(2)
    assert not [
        name
        for names in client.run(lambda dask_worker: list(dask_worker.plugins)).values()
        for name in names
        if "rfemkit" in name
    ]


@pytest.mark.long
def test_a_third_partys_plugin_from_the_command_line(client, needs_gmsh):
    pytest.importorskip("rfemkit_settlement", reason="pip install ./plugins/settlement")
    footing = ROOT / "plugins" / "settlement" / "footing.toml"
    settings = ["--set", "method.samples=12", "--set", "geometry.element_size=3"]
    settings += ["--set", "method.refine=false"]
    done = rfemkit("run", footing, "--json", *settings, "--scheduler", client.scheduler.address)
    local = run(
        changed(
            rf.load(footing), method__samples=12, method__refine=False, geometry__element_size=3
        )
    )
    assert done.returncode == 0 and json.loads(done.stdout) == local.to_dict()


@pytest.mark.long
def test_a_random_flow_in_time_is_the_same_on_a_cluster(client, needs_gmsh):
    dam = dam_under_drawdown(5, [20], size=2)
    dam = changed(dam, materials__fill__conductivity=lognormal(1e-6, 1), method=monte_carlo(12))
    dam = changed(dam, field={"theta": 10})
    local, remote = run(dam), dam.run(progress=False, scheduler=client)
    assert remote.to_dict() == local.to_dict() and np.ptp(remote.values) > 0.01


def test_workers_and_a_scheduler_together_are_refused(capsys):
    study = str(EXAMPLES / "undrained_slope.toml")
    assert main(["run", study, "--scheduler", "tcp://127.0.0.1:1", "--workers", "2"]) == 2
    assert "workers or a scheduler" in capsys.readouterr().err


@pytest.mark.long
def test_a_scheduler_with_no_workers_says_that_the_run_waits(tmp_path, capsys, monkeypatch):
    """A worker is started only once the run is waiting for its first tasks."""
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    study, collect, said = changed(CLAY, method=monte_carlo(10)), DaskPool.collect, []

    def waiting(pool):
        if not said:
            said.append(capsys.readouterr().err)
            threading.Thread(target=cluster.scale, args=(1,)).start()
        return collect(pool)

    monkeypatch.setattr(DaskPool, "collect", waiting)
    with distributed.LocalCluster(n_workers=0, threads_per_worker=1, **options) as cluster:
        result = study.run(progress=False, scheduler=cluster.scheduler_address)
        assert said[0].count("waiting for workers") == 1 and cluster.scheduler_address in said[0]
    assert "a worker has joined" in capsys.readouterr().err and result.pf == run(study).pf
