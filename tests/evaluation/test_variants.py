"""One run with several models, which the workers and the store keep apart."""

import uuid
from dataclasses import replace
from functools import partial

import pytest

import rfemkit as rf
from helpers.analyses import MeanStrength
from helpers.studies import lognormal, slope
from rfemkit.evaluation.limit_state import ModelLimitState, RunContext
from rfemkit.evaluation.model import Model
from rfemkit.evaluation.outcome_cache import OutcomeCache
from rfemkit.evaluation.parallel.pool import KeptModels, ModelTicket
from rfemkit.evaluation.parallel.progress import progress_bar
from rfemkit.evaluation.parallel.workers import Workers
from rfemkit.plugin import Draws, Request
from rfemkit.storage.store import Slot, Store
from rfemkit.study.inputs import site_of


class Stamped(MeanStrength):
    """Each outcome's reason says which prepared analysis gave it."""

    stamp: str = ""

    def prepare(self, site):
        return Stamped(stamp=f"{len(site.mesh)} {uuid.uuid4()}")

    def solve(self, realisations, request):
        return [replace(one, reason=self.stamp) for one in super().solve(realisations, request)]


def model(size, variant, mean=50):
    study = slope(size, soil={"cohesion": lognormal(mean, 0.3)}, analysis=Stamped())
    return Model(site_of(study), None, study.analysis, variant=variant)


@pytest.fixture(params=["processes", "dask"])
def workers(request, tmp_path):
    if request.param == "processes":
        with Workers(2) as pool:
            yield pool
        return
    distributed = pytest.importorskip("distributed", reason="pip install '.[dask]'")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with (
        distributed.Client(n_workers=1, threads_per_worker=2, **options) as client,
        Workers(scheduler=client) as pool,
    ):
        yield pool


@pytest.mark.long
def test_workers_prepare_each_variant_once_and_drop_one_that_is_replaced(workers):
    def stamps(one):
        chunks = workers.evaluate(one, Draws(0, 0, 8), Request())
        return {outcome.reason for _, chunk in chunks for outcome in chunk}

    models = model(5, ""), model(2.5, "finer")
    seen = [
        set().union(*found) for found in zip(*(map(stamps, models) for _ in range(4)), strict=True)
    ]
    for one, own in zip(models, seen, strict=True):
        assert len(own) <= 2 and {stamp.split()[0] for stamp in own} == {str(len(one.site.mesh))}
    assert stamps(model(5, "finer")).isdisjoint(seen[0] | seen[1])


def test_the_store_files_each_variants_outcomes_apart(tmp_path):
    def outcomes(one):
        with Store(tmp_path, writing=True) as store, Workers(1) as pool, progress_bar(False) as bar:
            cache = OutcomeCache(store, Slot(0, one.variant), {})
            cache.mesh(one.site.mesh)
            found = ModelLimitState(one, RunContext(pool, bar), cache).evaluate(Draws(0, 0, 3))
        return [(outcome.value, outcome.reason) for outcome in found]

    first, second = outcomes(model(5, "")), outcomes(model(2.5, "stronger", mean=100))
    assert [value for value, _ in second] == pytest.approx([2 * value for value, _ in first])
    assert (outcomes(model(5, "")), outcomes(model(2.5, "stronger", mean=100))) == (first, second)
    with pytest.raises(rf.InputError, match="cannot be resumed"):
        outcomes(model(2.5, "stronger", mean=90))


def test_a_worker_keeps_each_variants_latest_model():
    kept = KeptModels()
    tickets = [("", "a"), ("coarse", "b"), ("", "a"), ("", "c"), ("coarse", "b")]
    found = [kept.get(ModelTicket(*one), partial(int, turn)) for turn, one in enumerate(tickets)]
    assert found == [0, 1, 0, 3, 1]
