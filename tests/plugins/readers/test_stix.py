"""D-Stability's projects, on synthetic files whose stresses are known by hand."""

import json
import math
import zipfile

import pytest

import rfemkit as rf
from helpers.studies import rfemkit, run
from rfemkit.study.study_file import read_tables
from rfemkit.testing import check_reader

pytestmark = pytest.mark.usefixtures("needs_gmsh")


def points(*pairs):
    return [{"X": x, "Z": z} for x, z in pairs]


def stochastic(key, value, mean, sd):
    law = {"IsProbabilistic": True, "Mean": mean, "StandardDeviation": sd}
    return {key: value, f"{key}StochasticParameter": law}


SU = {
    **stochastic("ShearStrengthRatio", 0.25, 0.3, 0.05),
    **stochastic("StrengthIncreaseExponent", 0.8, 0.8, 0.02),
    "ShearStrengthRatioAndShearStrengthExponentCorrelated": True,
}
SAND = {"Cohesion": 4, "FrictionAngle": 30, "Dilatancy": 0}
GROUND = {
    "clay": [(-30, -8), (50, -8), (50, 0), (-30, 0)],
    "dike": [(-12, 0), (14, 0), (4, 4), (-2, 4)],
    "core": [(0, 1), (3, 1), (3, 2), (0, 2)],
}
CIRCLE = {"Center": {"X": 10, "Z": 8}, "Radius": 12}


def soil(name, weights, above, below, is_old):
    blocks = {"Su": SU, "MohrCoulombAdvanced": SAND}
    names = {"MohrCoulombAdvanced": "CPhi"} if is_old else {}
    return {
        "Id": name,
        "Name": name.title(),
        "IsProbabilistic": True,
        "VolumetricWeightAbovePhreaticLevel": weights[0],
        "VolumetricWeightBelowPhreaticLevel": weights[1],
        "ShearStrengthModelTypeAbovePhreaticLevel": names.get(above, above),
        "ShearStrengthModelTypeBelowPhreaticLevel": names.get(below, below),
        **(
            {**SU, **SAND}
            if is_old
            else {f"{k}ShearStrengthModel": one for k, one in blocks.items()}
        ),
        "SuTable": {"SuTablePoints": [], "StrengthIncreaseExponent": "NaN"},
    }


def project(is_old=False, kind="Deterministic"):
    """A daily stage with the state; then high water, a berm, a ditch and a load."""
    soils = [
        soil("clay", (16, 16), "Su", "Su", is_old),
        soil("dike", (18, 20), "MohrCoulombAdvanced", "Su", is_old),
        soil("core", (10, 10), "MohrCoulombAdvanced", "MohrCoulombAdvanced", is_old),
    ]
    found, stages = {"soils.json": {"Soils": soils}}, []
    for n in 0, 1:
        ground = GROUND | ({"dike berm": [(14, 0), (20, 0), (18, 1), (11.5, 1)]} if n else {})
        heads = [
            {"Id": "table", "Points": points((0, 0))},
            {"Id": "deep", "Points": points((0, 2))},
        ]
        line = {
            "Points": points((-30, -8), (50, -8)),
            "TopHeadLineId": "deep",
            "BottomHeadLineId": "deep",
        }
        state = {
            "Id": "s",
            "LayerId": "clay0",
            "Point": {"X": 30, "Z": -5},
            "Stress": {"StateType": "YieldStress", "YieldStress": 50},
        }
        load = {
            "Start": -1,
            "End": 4,
            "Magnitude": 10,
            "Spread": 0,
            "Consolidations": [{"LayerId": "clay1", "Degree": 20}],
        }
        parts = {
            "Geometry": {
                "Layers": [{"Id": f"{k}{n}", "Points": points(*one)} for k, one in ground.items()]
            },
            "SoilLayers": {
                "SoilLayers": [{"LayerId": f"{k}{n}", "SoilId": k.split()[0]} for k in ground]
            },
            "Waternet": {
                "UnitWeightWater": 10,
                "PhreaticLineId": "table",
                "HeadLines": heads,
                "ReferenceLines": [line] * n,
            },
            "State": {"StatePoints": [] if n else [state]},
            "Decorations": {
                "Excavations": [{"Points": points((36, 0), (38, -1), (42, -1), (44, 0))}] * n
            },
            "Loads": {"UniformLoads": [load] * n},
            "Reinforcements": {},
        }
        found |= {
            f"{key.lower()}\\{n}.json": {"Id": f"{key}{n}", **one} for key, one in parts.items()
        }
        stages.append(
            {
                "Id": f"stage{n}",
                "Label": ["Daily", "High"][n],
                **{f"{k}Id": f"{k}{n}" for k in parts},
            }
        )
    settings = {"AnalysisType": "Bishop", "CalculationType": kind, "Bishop": {"Circle": CIRCLE}}
    found["calculationsettings/a.json"] = {
        "Id": "a",
        **settings,
        "ModelFactorMean": 1.05,
        "ModelFactorStandardDeviation": 0.03,
    }
    found["results/bishop/a.json"] = {"Id": "r", "Circle": CIRCLE, "FactorOfSafety": 9.0}
    own = {"CalculationSettingsId": "a", "ResultId": "r"}
    if is_old:
        return found | {
            "stages/stage.json": stages[0] | own | {"ResultId": None},
            "stages/stage_1.json": stages[1] | own,
        }
    return found | {
        "scenarios/scenario.json": {"Label": "High", "Stages": stages, "Calculations": [own]}
    }


def saved(folder, documents):
    with zipfile.ZipFile(path := folder / "dike.stix", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, document in documents.items():
            archive.writestr(name, json.dumps(document))
    return path


def changed(name, **keys):
    documents = project()
    documents[name] |= keys
    return documents


@pytest.mark.parametrize("is_old", [False, True])
def test_the_stresses_are_those_found_by_hand(tmp_path, is_old):
    """At y = -4 the head has risen by 1, and the yield stress of 50 is a POP of 20."""
    found = rf.load(saved(tmp_path, project(is_old))).case("High").profile([1, 16, 40], -4)
    first, total = [64 + 64 - 40, 24, 24], [128 + 10, 64 + 18, 48 + 10]
    pore = [50 + 8, 50, 40 + 10 * 2 * 3 / 7]
    assert found["total_stress"] == pytest.approx(total, abs=0.02)
    assert found["pore_pressure"] == pytest.approx(pore, abs=0.02)
    su = [
        0.25 * (t - p) ** 0.2 * (f + 20) ** 0.8 for f, t, p in zip(first, total, pore, strict=True)
    ]
    assert found["undrained_strength"] == pytest.approx(su, abs=0.02)


def test_a_fill_that_has_not_consolidated(tmp_path):
    slow = [{"LayerId": "dike berm1", "Consolidations": [{"LayerId": "clay1", "Degree": 50}]}]
    found = (
        rf.load(saved(tmp_path, changed("loads\\1.json", LayerLoads=slow)))
        .case("High")
        .profile(16, -4)
    )
    assert found["pore_pressure"] == pytest.approx([59], abs=0.02)


@pytest.mark.parametrize(
    ("kind", "ratio"),
    [("Deterministic", 0.25), ("Mean", 0.3), ("Design", 0.2254), ("Probabilistic", 0.3)],
)
def test_each_kind_of_calculation_takes_its_own_values(tmp_path, kind, ratio):
    study = rf.load(saved(tmp_path, project(kind=kind))).case("High")
    assert study.materials["clay"].mean_of("ratio") == pytest.approx([ratio], abs=1e-4)
    dry = study.materials["dike"].above_water
    assert (dry.cohesion, math.tan(math.radians(dry.friction_angle))) == pytest.approx(
        (4 * 0.75**0.5, 0.5)
    )
    if kind == "Probabilistic":
        pairs = {one.between: one.rho for one in study.parameters["correlations"]}
        assert pairs == {(f"{k}_exponent", f"{k}_ratio"): 1 for k in ("clay", "dike")}
        assert 1 / study.analysis.model_factor.distribution.moments()[0] == pytest.approx(
            1.05, rel=1e-3
        )


@pytest.mark.long
def test_the_converted_study_runs_on_the_side_meant_and_says_how_it_differs(tmp_path):
    path = saved(tmp_path, changed("loads\\1.json", WindLoads=[1]))
    (tmp_path / "dike.toml").write_text(text := rfemkit("convert", path).stdout)
    assert "not carried over: WindLoads." in text and rf.load(tmp_path / "dike.toml") == rf.load(
        path
    )
    study = rf.load(path).with_settings({"method.refine": False, "geometry.element_size": 2})
    study.run(1, progress=False, out=tmp_path / "out")
    (case,) = rf.open_result(tmp_path / "out").cases
    assert case.stored["factor"] == 9 and 1 < case.stored["repeated"] / case.at_mean < 1.6
    assert case.replay().outcome.mechanism.velocity[:, 0].sum() > 0
    assert {"stored_differs", "below_stored"} < {one.code for one in case.warnings} | {""}
    assert "WindLoads" in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.long
def test_one_case_is_taken_by_name(tmp_path):
    path = saved(tmp_path, project(is_old=True))
    assert [one["name"] for one in read_tables(path, [], "Daily").tables["cases"]] == ["Daily"]
    assert "Daily, High" in rfemkit("check", path, "--case", "Low").stderr
    assert rf.load(path).plot().axes


@pytest.mark.long
def test_reinforcement_and_an_earthquake(tmp_path):
    sheet = {
        "Start": {"X": 0, "Z": 0.5},
        "End": {"X": 12, "Z": 0.5},
        "TensileStrength": 80,
        "ReductionArea": 2,
    }
    nail = {
        "Location": {"X": 9, "Z": 2},
        "Direction": 200,
        "Length": 8,
        "HorizontalSpacing": 2,
        "MaxPullForce": 100,
        "GroutDiameter": 0.1,
        "UseShearStress": True,
        "ShearStresses": [{"Stress": 50}, {"Stress": 70}],
    }
    documents = changed("reinforcements\\1.json", Geotextiles=[sheet], Nails=[nail])
    documents["loads\\1.json"]["Earthquake"] = {"IsEnabled": True, "HorizontalFactor": 0.05}
    study = rf.load(saved(tmp_path, documents)).case("High")
    assert [one.bond for one in study.structures] == pytest.approx([40, 5 * math.pi])
    assert (study.loads[-1].kh, study.loads[-1].direction) == (0.05, "right")
    assert (
        len(run(study.with_settings({"method.refine": False, "geometry.element_size": 2})).members)
        == 2
    )


@pytest.mark.parametrize(
    ("name", "keys", "said"),
    [
        ("reinforcements\\1.json", {"ForbiddenLines": [{}]}, "'High' has a forbidden line"),
        ("loads\\1.json", {"Trees": [{"Force": 3}]}, "a tree under wind"),
        (
            "loads\\1.json",
            {"Earthquake": {"IsEnabled": True, "FreeWaterFactor": 0.2}},
            "the earthquake in",
        ),
        (
            "loads\\1.json",
            {"LineLoads": [{"Location": {"X": 0, "Z": 9}, "Magnitude": 5}]},
            "not on the ground",
        ),
        (
            "loads\\1.json",
            {"UniformLoads": [{"Start": "NaN"}]},
            r"UniformLoads\[0\], Start is 'NaN'",
        ),
        ("geometry\\1.json", {"Layers": 7}, "Layers is 7, where a list belongs"),
        ("soils.json", {"Soils": []}, "which soils.json lacks"),
        ("scenarios/scenario.json", {"Calculations": []}, "it has 0 calculations"),
        ("scenarios/scenario.json", {"Stages": [{"GeometryId": "x"}]}, "GeometryId is 'x'"),
    ],
)
def test_what_cannot_be_carried_over_is_refused_by_name(tmp_path, name, keys, said):
    with pytest.raises(rf.InputError, match=said):
        rf.load(saved(tmp_path, changed(name, **keys)))


def test_a_water_mesh_and_a_zip_bomb_are_refused(tmp_path):
    documents = project()
    documents["scenarios/scenario.json"]["Stages"][1]["WaterDefinitionType"] = "WaterMesh"
    with pytest.raises(rf.InputError, match="takes its water from a mesh"):
        rf.load(saved(tmp_path, documents))
    with pytest.raises(rf.InputError, match="unpacks to over 60 MB"):
        rf.load(saved(tmp_path, {"soils.json": " " * 61_000_000}))


def test_it_keeps_the_readers_contract(tmp_path):
    check_reader("stix", saved(tmp_path, project()))
