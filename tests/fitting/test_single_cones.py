"""What is offered from one short cone, where a long theta and a trend look alike."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import rfemkit as rf
from helpers.site_files import cone_readings
from helpers.studies import slope


class Truth(NamedTuple):
    """`rise` is the gradient over the mean at the top. The field's median is 30 there."""

    length: float
    sd: float
    thetas: tuple[float, float]
    rise: float

    def means(self, depths):
        return 30 * np.exp(self.sd**2 / 2) * (1 + self.rise * depths)


def synthetic_cone(seed, has_trend):
    random = np.random.default_rng([seed, has_trend])
    thetas = tuple(np.exp(random.uniform(np.log([5, 0.2]), np.log([150, 4]))))
    rise = random.uniform(0.1, 0.4) if has_trend else 0.0
    truth = Truth(random.uniform(4, 8), random.uniform(0.12, 0.45), thetas, rise)
    readings = cone_readings([seed, has_trend, 1], theta=thetas[1], noise=0.01, xs=(0,))
    readings = readings[-readings[:, 1] <= truth.length]
    readings[:, 2] = 30 * (readings[:, 2] / 30) ** (truth.sd / 0.3) * (1 - rise * readings[:, 1])
    return readings, truth


def variance_of_average(sd, thetas, sides):
    """Vanmarcke's closed form, for a rectangle in a separable Markov field."""
    spans = 2 * np.array(sides) / np.array(thetas)
    return sd**2 * np.prod(2 * (spans + np.expm1(-spans)) / spans**2)


def chance_below_offered_fractile(fit, truth, share):
    """Of the geometric mean over 20 m by the cone's length, at a place far from the cone."""
    sides, found = (20, truth.length), fit.parameters
    depths = np.linspace(0, truth.length, 50)
    offered = found["mean"].value + 0 * depths
    if fit.datum is not None:
        offered = offered + found["gradient"].value * (depths + fit.datum)
    sd, bias = (np.sqrt(np.log1p(cov**2)) for cov in (found["cov"].value, fit.errors["mean"]))
    centre = np.log(offered).mean() - (sd**2 + bias**2) / 2
    fractile = centre + ndtri(share) * np.sqrt(
        variance_of_average(sd, fit.theta(), sides) + bias**2
    )
    true_centre = np.log(truth.means(depths)).mean() - truth.sd**2 / 2
    return ndtr(
        (fractile - true_centre) / variance_of_average(truth.sd, truth.thetas, sides) ** 0.5
    )


@pytest.mark.long
@pytest.mark.parametrize("has_trend", [False, True])
def test_a_hundred_cones_are_described_and_what_they_leave_unknown_is_carried(has_trend):
    rows = []
    for seed in range(100):
        readings, truth = synthetic_cone(seed, has_trend)
        fit = rf.fit(rf.Measurements(readings=readings), one_layer=True)
        found, values = fit.parameters, readings[:, 2]
        true = {
            "mean": truth.means(truth.length / 2 if fit.datum is None else -fit.datum),
            "cov": np.sqrt(np.expm1(truth.sd**2)),
            "theta_vertical": truth.thetas[1],
        }
        rows.append(
            [
                found["mean"].value / values.mean(),
                found["cov"].value / (values.std() / values.mean()),
                fit.datum is not None,
                *(found[name].low <= value <= found[name].high for name, value in true.items()),
                *(chance_below_offered_fractile(fit, truth, share) for share in (0.05, 0.005)),
            ]
        )
    means, covs, trends, *held, below_5, below_half = np.array(rows, float).T
    print(
        f"\nmean {means.min():.2f} to {means.max():.2f}; cov {covs.min():.2f} to {covs.max():.2f}"
    )
    print("trends", trends.sum(), "held", np.sum(held, axis=1), below_5.mean(), below_half.mean())
    assert means.min() > 0.75 and means.max() < 1.25 and covs.max() < 2
    assert np.sum(held, axis=1).min() >= 85
    assert below_5.mean() < 0.075 and below_half.mean() < 0.02


def sparse_cone(values):
    depths = 0.1 * np.arange(len(values))
    return rf.Measurements(readings=np.column_stack([0 * depths + 9, 19 - depths, values]))


@pytest.mark.parametrize("seed", range(4))
def test_a_record_that_drifts_gives_its_own_mean_and_scatter(seed):
    """A random walk has no finite variance, so its likelihood rises with theta for ever."""
    values = 40 * np.exp(0.08 * np.cumsum(np.random.default_rng(seed).standard_normal(50)))
    fit = rf.fit(sparse_cone(values), trend=False, one_layer=True)
    table = fit.property_table()
    assert table["mean"] == pytest.approx(values.mean(), rel=0.1)
    assert 0.9 < table["cov"] / (values.std() / values.mean()) < 1.5
    assert 0.5 < fit.theta()[1] < 10
    assert table["bias"]["cov"] > 3 * table["cov"] / np.sqrt(50), "as if they were independent"
    assert "weep" not in str(fit)


def rising(seed=0):
    depths = 0.1 * np.arange(60)
    return (10 + 4 * depths) * np.exp(0.1 * np.random.default_rng(seed).standard_normal(60))


@pytest.mark.parametrize("by_depth", [False, True])
def test_a_plain_trend_is_noticed_and_beyond_the_readings_only_falls(by_depth):
    """The crest is at 20, and the readings run from 1 m to 6.9 m below it."""
    given = sparse_cone(rising())
    if by_depth:
        given = rf.Measurements(readings=given.readings * [1, -1, 1, 1] + [0, 20, 0, 0], depth="d")
    fit = rf.fit(given)
    assert fit.parameters["mean"].value == pytest.approx(rising().mean(), rel=0.03)
    table = fit.property_table()
    del table["measurements"]
    study = slope(5, soil={"cohesion": table})
    trend, mesh = study.materials["soil"].cohesion.trend, study.mesh()
    points = np.array([[5, 30], [5, 19], [5, 16], [5, 13.1], [5, 0]])
    assert trend.means(table["mean"], mesh, points) == pytest.approx([5, 10, 22, 33.6, 33.6], 0.06)


@pytest.mark.long
def test_a_trend_that_is_asked_for_has_its_mean_at_the_datum_and_can_be_declined():
    given = sparse_cone(rising())
    top, higher = rf.fit(given, trend=True), rf.fit(given, datum=20)
    assert (top.datum, top.parameters["mean"].value) == (19, pytest.approx(10, rel=0.06))
    assert higher.parameters["mean"].value == pytest.approx(6, rel=0.15)
    assert rf.fit(given, trend=False).datum is None
    with pytest.raises(rf.InputError, match=r"datum: got 30, where the trend's mean is -3"):
        rf.fit(given, datum=30)


def test_a_strength_that_rises_from_nearly_nothing_keeps_its_cov():
    depths = 0.1 * np.arange(80)
    values = (0.1 + 3 * depths) * np.exp(0.15 * np.random.default_rng(0).standard_normal(80))
    found = rf.fit(sparse_cone(values)).parameters
    assert found["gradient"].value == pytest.approx(3, rel=0.05)
    assert np.hypot(found["cov"].value, found["relative_error"].value) == pytest.approx(0.15, 0.3)


def test_readings_that_no_lognormal_describes_are_refused_by_row():
    values = 40 * np.exp(0.1 * np.random.default_rng(0).standard_normal(60))
    values[[11, 31]] = 0.001
    with pytest.raises(rf.InputError, match=r"no lognormal field describes.*row [13]1 .*--valid"):
        rf.fit(sparse_cone(values))


def test_a_heading_in_feet_gives_the_same_strength_and_the_same_field(tmp_path):
    depths, cone = 1 + 0.1 * np.arange(60), {"factor": 15, "unit_weight": 16}
    qc, fits = 15 * rising() + 16 * depths, {}
    for unit, metres in ("m", 1), ("ft", 0.3048):
        rows = [f"{depth / metres},{value}" for depth, value in zip(depths, qc, strict=True)]
        (path := tmp_path / f"{unit}.csv").write_text(
            "\n".join([f"depth ({unit}),qc (kPa)", *rows])
        )
        given = rf.Measurements(file=path, cone=cone)
        assert given.readings[:, 2] == pytest.approx(rising())
        fits[unit] = metres * np.array(rf.fit(given).theta())
    assert fits["ft"] == pytest.approx(fits["m"], rel=0.02)
    with pytest.raises(rf.InputError, match="one unit"):
        for unit, x in ("m", 0), ("ft", 9):
            (tmp_path / f"{unit}.csv").write_text(f"x,depth ({unit}),value\n{x},1,{20 + x}\n")
        rf.Measurements(file=tmp_path)


@pytest.mark.long
def test_the_priors_follow_the_unit_of_length():
    metres = sparse_cone(rising())
    millimetres = rf.Measurements(readings=metres.readings * [1000, 1000, 1, 1])
    with pytest.raises(rf.InputError, match="length_unit: missing"):
        rf.fit(millimetres)
    expected = 1000 * np.array(rf.fit(metres).theta())
    assert rf.fit(millimetres, length_unit="mm").theta() == pytest.approx(expected, rel=0.02)
