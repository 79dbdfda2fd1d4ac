"""Random parameters that change the mesh or a field, so that each draw needs a model."""

import numpy as np
import pytest

import rfemkit as rf
from helpers.lognormal_laws import CLAY_BLOCK, CUT_OF_UNKNOWN_HEIGHT, holds, law
from helpers.studies import changed, factor, lognormal, monte_carlo, multilevel, normal, run, slope

CUT = CUT_OF_UNKNOWN_HEIGHT


@pytest.fixture(scope="module")
def exact():
    return law(factor(CUT), times=[0.2], over=[0.15])


def test_form_and_fosm(exact):
    assert run(changed(CUT, method="form")).pf == pytest.approx(exact.cdf(1), rel=0.05)
    assert run(changed(CUT, method="fosm")).sd == pytest.approx(0.25 * factor(CUT), rel=0.03)


@pytest.mark.long
def test_monte_carlo_widens_its_interval_for_shared_models(exact):
    study = changed(CUT, analysis__threshold=exact.median())
    alone, shared = (run(changed(study, method=monte_carlo(240, per_model=n))) for n in (2, 20))
    assert holds(alone, 0.5) and holds(shared, 0.5) and shared.details["models"] == 12
    assert np.ptp(shared.pf_interval) > 1.5 * np.ptp(alone.pf_interval)
    assert alone.details["variance_split"]["parameters.height"] == pytest.approx(0.36, abs=0.1)


@pytest.mark.long
def test_multilevel(exact):
    result = run(changed(CUT, method=multilevel(refine=False, target_error=0.2)))
    assert holds(result, exact.cdf(1)) and result.sd == pytest.approx(exact.std(), rel=0.05)


@pytest.mark.long
@pytest.mark.parametrize("method", [monte_carlo(400), multilevel(refine=False)])
def test_intervals_hold_the_truth(exact, method):
    level = exact.ppf(0.1 if "samples" in method else 1e-3)
    study = changed(CUT, analysis__threshold=level)
    runs = [run(changed(study, method={**method, "seed": seed})) for seed in range(40)]
    held = sum(holds(one, exact.cdf(level)) for one in runs)
    print(held, np.mean([one.pf for one in runs]), np.mean([one.solves for one in runs]))
    assert held >= 35


@pytest.mark.long
def test_a_random_theta_mixes_the_spreads_of_its_values():
    study = slope(5, soil={"cohesion": lognormal(50, 0.3)}, method=monte_carlo(200))
    short, long = (run(changed(study, field={"theta": theta})).sd for theta in (2, 200))
    either = {"theta": "= min(max(2, 1e6 * a), 200)"}
    mixed = changed(study, parameters={"a": normal(0, 1)}, field=either, method__per_model=4)
    assert run(mixed).sd == pytest.approx(np.sqrt((short**2 + long**2) / 2), rel=0.2)


@pytest.mark.parametrize(
    "method",
    [
        "importance_sampling",
        "subset_simulation",
        {"type": "form", "spatial": True},
        monte_carlo(10, sampling="latin_hypercube"),
    ],
)
def test_methods_that_keep_to_one_model_refuse_by_name(method):
    for action in rf.Study.check, run:
        with pytest.raises(rf.InputError, match=r"height changes geometry\.height"):
            action(changed(CUT, method=method))


@pytest.mark.parametrize(
    "key, text",
    [("geometry.width", "= min(a, 1)"), ("materials.soil.cohesion.cov", "= a / 5")],
    ids=["geometry", "statistic"],
)
@pytest.mark.long
def test_impossible_draws_are_counted_named_and_in_the_interval(key, text, tmp_path):
    study = CLAY_BLOCK.with_settings(
        {"parameters.a": normal(1, 1), key: text, "method": monte_carlo(60, per_model=1)}
    )
    result = study.run(workers=1, progress=False, out=tmp_path)
    impossible = np.flatnonzero(result.outcomes["status"] == b"impossible")
    assert 3 < len(impossible) == result.impossible == result.unresolved < 20
    assert result.pf_interval[1] > len(impossible) / 60
    assert key in " ".join(result.warnings) and "impossible" in result.summary()
    with pytest.raises(rf.InputError, match="impossible"):
        rf.open_result(tmp_path).replay(int(impossible[0]))
