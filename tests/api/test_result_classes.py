"""What every kind of result has in common: it pickles whole, and its JSON has coded notices."""

import pickle

import numpy as np
import pytest

import rfemkit as rf

CLAY = rf.Study(
    geometry={"type": "slope", "height": 10, "gradient": 2, "element_size": 5},
    materials={
        "clay": {
            "unit_weight": 20,
            "cohesion": {"distribution": "lognormal", "mean": 50, "cov": 0.3},
        }
    },
    analysis="strength_reduction",
    method={"type": "monte_carlo", "samples": 4, "refine": False},
)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    idle = [{"keys": ["materials.clay.young"], "values": [1e5, 2e5]}]
    return CLAY.with_settings({"sweep": idle}).run(1, progress=False, out=folder), folder


def test_results_pickle_with_what_they_need_to_replay(stored):
    sweep, folder = stored
    for found in sweep, rf.open_result(folder):
        copy = pickle.loads(pickle.dumps(found))
        assert type(copy) is rf.SweepResult and copy.to_dict() == found.to_dict()
        result = copy.results[1]
        assert result.replay(2).outcome.value == pytest.approx(result.values[2], rel=1e-3)
        arrays = pickle.loads(pickle.dumps(result.arrays()))
        assert np.array_equal(arrays["value"], result.values)


def test_a_sweeps_warnings_keep_their_codes(stored):
    sweep, _ = stored
    listed = [one["code"] for one in sweep.to_dict()["notices"] if one["level"] == "warning"]
    assert "insensitive_axis" in listed and listed == [one.code for one in sweep.warnings]


def test_a_fits_warnings_have_codes():
    depths, random = np.linspace(0, 10, 30), np.random.default_rng(0)
    readings = np.column_stack([0 * depths, -depths, random.lognormal(3, 0.2, 30)])
    found = pickle.loads(pickle.dumps(rf.fit({"readings": readings.tolist()})))
    listed = [one["code"] for one in found.to_dict()["notices"]]
    assert "theta_not_fixed" in listed and listed == [one.code for one in found.warnings]
