import tomllib

import numpy as np
import pytest
from scipy.optimize import minimize

import rfemkit as rf
from helpers.studies import EXAMPLES, changed
from rfemkit.cli import main
from rfemkit.inputs.readings import thin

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


def test_the_optimum_and_an_interval_match_the_likelihood_of_contrasts():
    """Differences from the first reading have no mean, so theirs is the restricted likelihood."""
    site = synthetic_site(5, gradient=0, soundings=(0, 4, 12, 40))
    lags, logs = site.readings[:, None, :2] - site.readings[:, :2], np.log(site.readings[:, 2])
    contrast = np.eye(len(logs))[1:] - np.eye(len(logs))[0]

    def deviance(p):
        along, down, sd, noise = np.exp(p)
        covariance = sd**2 * np.exp(
            -2 * np.linalg.norm(lags / [along, down], axis=2)
        ) + noise**2 * np.eye(len(logs))
        covariance, differences = contrast @ covariance @ contrast.T, contrast @ logs
        return np.linalg.slogdet(covariance)[1] + differences @ np.linalg.solve(
            covariance, differences
        )

    best, found = minimize(deviance, np.log([20, 1.5, 0.25, 0.08])), rf.fit(site).parameters
    along, down, sd, noise = np.exp(best.x)
    exact = {
        "theta_horizontal": along,
        "theta_vertical": down,
        "cov": np.sqrt(np.expm1(sd**2)),
        "relative_error": noise,
    }
    assert {name: found[name].value for name in exact} == pytest.approx(exact, rel=0.02, abs=1e-3)
    for end in found["theta_vertical"][1:]:
        profile = minimize(
            lambda p, end=end: deviance([p[0], np.log(end), *p[1:]]),
            [*best.x[[0, 2]], np.log(0.08)],
        )
        assert profile.fun - best.fun == pytest.approx(3.84, abs=0.4)


@pytest.mark.parametrize("soundings", [(0,), (0, 300)])
def test_it_says_when_the_horizontal_theta_is_not_fixed(soundings, tmp_path):
    fit = rf.fit(synthetic_site(0, soundings=soundings), trend=True)
    assert fit.parameters["theta_horizontal"].low == 0
    assert any("cannot fix theta_horizontal" in w and "worst case" in w for w in fit.warnings)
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


def test_thinning_keeps_every_sounding_evenly():
    points = np.array([(x, y) for y in range(1000) for x in range(20)], float)
    kept = points[thin(points, 1500)]
    assert len(kept) == 1500 and set(np.bincount(kept[:, 0].astype(int))) <= {74, 75, 76}
    assert np.abs(np.diff(kept[kept[:, 0] == 3, 1])).max() <= 14
