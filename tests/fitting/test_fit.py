import tomllib

import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.stats import norm

import rfemkit as rf
from helpers.studies import EXAMPLES, changed
from rfemkit.cli import main
from rfemkit.site_data.readings import thin

TRUTH = {
    "mean": 20,
    "gradient": 2,
    "cov": 0.25,
    "theta_vertical": 1.5,
    "theta_horizontal": 20,
    "relative_error": 0.08,
}


def synthetic_site(seed, distribution="lognormal", gradient=2, soundings=(0, 4, 12, 25, 45, 70)):
    points = np.array([(x, y) for x in soundings for y in -0.3 * np.arange(30)])
    lags = (points[:, None] - points) / [20, 1.5]
    random = np.random.default_rng(seed)
    field = np.linalg.cholesky(np.exp(-2 * np.linalg.norm(lags, axis=2))) @ random.standard_normal(
        len(points)
    )
    noise, s = 0.08 * random.standard_normal(len(points)), np.sqrt(np.log1p(0.25**2))
    ratio = (
        np.exp(s * field - s**2 / 2 + noise)
        if distribution == "lognormal"
        else np.abs(1 + 0.25 * field + noise)
    )
    return rf.Measurements(
        readings=np.column_stack([points, (20 - gradient * points[:, 1]) * ratio])
    )


@pytest.mark.parametrize("seeds, needed", [(1, 1), pytest.param(100, 88, marks=pytest.mark.long)])
@pytest.mark.parametrize("distribution, trend", [("lognormal", True), ("normal", False)])
def test_intervals_cover_the_truth(distribution, trend, seeds, needed):
    fits = [
        rf.fit(
            synthetic_site(seed, distribution, 2 * trend), distribution=distribution, trend=trend
        )
        for seed in range(seeds)
    ]
    covered = {
        name: sum(f.parameters[name].low <= TRUTH[name] <= f.parameters[name].high for f in fits)
        for name in fits[0].parameters
    }
    print(distribution, covered)
    assert min(covered.values()) >= needed


def test_the_posterior_matches_a_quadrature_of_the_likelihood_of_contrasts():
    """Differences from the first reading have no mean, so theirs is the restricted likelihood."""
    site = synthetic_site(5, gradient=0, soundings=(0,))
    y, logs = site.readings[:, 1], np.log(site.readings[:, 2])
    contrast = np.eye(len(logs))[1:] - np.eye(len(logs))[0]
    thetas = np.geomspace(0.01, 100, 80)
    sds, noises = np.meshgrid(*2 * [np.geomspace(1e-3, 2, 120)], indexing="ij")
    density = []
    for theta in thetas:
        field = contrast @ np.exp(-2 * np.abs(y[:, None] - y) / theta) @ contrast.T
        values, vectors = eigh(field, contrast @ contrast.T)
        variances = sds[..., None] ** 2 * values + noises[..., None] ** 2
        deviance = (np.log(variances) + (vectors.T @ contrast @ logs) ** 2 / variances).sum(-1)
        prior = norm.pdf(np.log(theta) / 1.1) * norm.pdf(sds / 0.5) * norm.pdf(noises / 0.15)
        density.append(np.exp(-deviance / 2) * prior * sds * noises)
    density, found = np.array(density) / np.sum(density), rf.fit(site, trend=False).parameters

    def interval(grid, shares):
        return np.interp([0.025, 0.975], np.cumsum(shares) - shares / 2, grid)

    of_theta, of_sd = density.sum((1, 2)), density.sum((0, 2))
    assert found["theta_vertical"][1:] == pytest.approx(interval(thetas, of_theta), rel=0.15)
    assert found["theta_vertical"].value == pytest.approx(of_theta @ thetas, rel=0.1)
    covs = np.sqrt(np.expm1(sds[:, 0] ** 2))
    assert found["cov"][1:] == pytest.approx(interval(covs, of_sd), rel=0.1)
    assert found["theta_horizontal"][1:] == pytest.approx([30 / 8.64, 30 * 8.64], rel=0.2)
    assert found["theta_horizontal"].value == pytest.approx(30 * np.exp(1.1**2 / 2), rel=0.1)


@pytest.mark.parametrize("soundings", [(0,), (0, 300)])
def test_it_says_when_the_horizontal_theta_is_not_fixed(soundings, tmp_path):
    fit = rf.fit(synthetic_site(0, soundings=soundings), trend=True)
    assert fit.parameters["theta_horizontal"].low < 5 and "theta_horizontal" in fit.assumed
    assert any("cannot fix theta_horizontal" in warning for warning in fit.warnings)
    assert 30 < fit.theta()[0] < 60, "its expected value is above the prior's median"
    assert len(fit.plot(tmp_path / "fit.png").axes) == 5


@pytest.mark.long
def test_the_printed_lines_paste_into_a_study(capsys):
    assert (
        main(
            [
                "fit",
                str(EXAMPLES / "soundings.csv"),
                "--y",
                "elevation",
                "--value",
                "su",
                "--trend",
                "--datum",
                "20",
            ]
        )
        == 0
    )
    printed = capsys.readouterr().out
    pasted = tomllib.loads(printed[printed.index("[materials") :])["materials"]["soil"]["cohesion"]
    study = changed(rf.load(EXAMPLES / "soundings.toml"), materials__clay__cohesion=pasted)
    assert "conditioned on 221 readings" in (said := study.check()) and "scatter" not in said


@pytest.mark.parametrize(
    "change, said",
    [
        (lambda t: t[:10], "needs 20 readings"),
        (lambda t: t * [1, 1, -1, 1], "row 0 .* and 179 more"),
    ],
)
def test_unusable_readings(change, said):
    with pytest.raises(rf.InputError, match=said):
        rf.fit(rf.Measurements(readings=change(synthetic_site(0).readings)))


def test_a_cluster_of_soundings_counts_as_little_more_than_one():
    site = synthetic_site(1, gradient=0, soundings=(0, 0.5, 1, 1.5, 2, 200, 400)).readings.copy()
    site[site[:, 0] < 5, 2] *= 1.5
    places = [site[np.abs(site[:, 0] - x) < 5, 2].mean() for x in (0, 200, 400)]
    found = rf.fit(rf.Measurements(readings=site), trend=False).parameters["mean"].value
    assert found == pytest.approx(np.mean(places), rel=0.04) and found < 0.93 * site[:, 2].mean()


def test_thinning_keeps_every_sounding_evenly():
    points = np.array([(x, y) for y in range(1000) for x in range(20)], float)
    kept = points[thin(points, 1500)]
    assert len(kept) == 1500 and set(np.bincount(kept[:, 0].astype(int))) <= {74, 75, 76}
    assert np.abs(np.diff(kept[kept[:, 0] == 3, 1])).max() <= 14
