"""The readings as a cone's tip enters the ground."""

import numpy as np
import pytest

import rfemkit as rf
from helpers.site_files import cone_readings
from rfemkit.site_data.cone_tests import entries

DEPTHS = 0.02 * np.arange(150)


def test_a_fit_leaves_out_the_entry_and_says_so(tmp_path):
    soil = 30 * cone_readings(3, xs=(0,))[:150, 2]
    qc = soil * np.clip(DEPTHS / 0.2, 0, 1) ** 3
    rows = [f"{depth:.2f},{value:.1f}" for depth, value in zip(DEPTHS, qc, strict=True)]
    (tmp_path / "cone.csv").write_text("\n".join(["depth,cone", *rows]))
    fit = rf.fit(rf.Measurements(file=tmp_path / "cone.csv", value="cone"), averaging=0.1)
    assert fit.parameters["mean"].value == pytest.approx(soil[10:].mean(), rel=0.03)
    assert fit.measurements.readings[0, 1] >= 0.2 and "as the tip enters the ground" in str(fit)


def test_each_push_has_its_own_entry():
    depths = np.concatenate([DEPTHS, 5 + DEPTHS])
    qc = np.tile(np.clip(DEPTHS / 0.1, 0, 1), 2)
    assert np.flatnonzero(entries(depths[::-1], qc[::-1])[::-1]).tolist() == [
        *range(5),
        *range(150, 155),
    ]


def test_weak_soil_at_the_top_and_sparse_readings_are_no_entry():
    assert not entries(DEPTHS, np.where(DEPTHS < 0.6, 0.1, 1)).any()
    assert not entries(DEPTHS, 1 + DEPTHS).any()
    assert not entries(10 * DEPTHS, np.clip(DEPTHS / 0.04, 0.1, 1)).any()


def test_little_is_lost_from_records_that_have_no_entry():
    records = (cone_readings(seed, xs=(0,)) for seed in range(100))
    assert np.mean([entries(-one[:, 1], one[:, 2]).mean() for one in records]) < 0.002
