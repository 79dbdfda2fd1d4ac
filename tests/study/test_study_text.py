"""Study files and `--set`, as people and their shells deliver them."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import rfemkit as rf
from helpers.studies import EXAMPLES, factor, slope
from rfemkit.core.dotted_keys import join_key, split_key
from rfemkit.study.toml import parse_setting

STUDY = (EXAMPLES / "undrained_slope.toml").read_text()


@pytest.mark.parametrize(
    "setting, value",
    [
        ("k=las", "las"),
        ('k="5"', "5"),
        ("k= 5e-1", 0.5),
        ("k=inf", float("inf")),
        ("k=true", True),
        ("'k=las'", "las"),
        ("'k=\"las\"'", "las"),
        (r"k=C:\new\table 2.csv", r"C:\new\table 2.csv"),
        ("k={type=form, spatial = true}", {"type": "form", "spatial": True}),
        (
            "k=[{keys=[field.theta], values=[1, inf]}]",
            [{"keys": ["field.theta"], "values": [1, float("inf")]}],
        ),
        ('k={"a b" = "x, y=z", c = soft clay }', {"a b": "x, y=z", "c": "soft clay"}),
    ],
)
def test_text_needs_no_quotes(setting, value):
    assert parse_setting(setting) == ("k", value)


@given(st.recursive(st.integers(-9, 9) | st.text("ab ,=[{'.1"), st.lists, max_leaves=6))
def test_a_value_in_full_toml_means_what_it_says(value):
    assert parse_setting(f"k={json.dumps(value)}") == ("k", value)


@given(st.lists(st.text("ab. 1", min_size=1), min_size=1, max_size=4))
def test_any_names_survive_in_a_dotted_key(words):
    assert split_key(join_key(*words)) == words


@pytest.mark.parametrize("name", ['"Layer 1.2"', "'Layer 1.2'", "Layer 1.2"])
def test_a_material_with_a_dot_can_be_reached(name):
    study = slope(5, materials={"Layer 1.2": {"unit_weight": 20, "cohesion": 1}})
    assert factor(study.with_settings({f"materials.{name}.cohesion": 50})) == factor(slope(5))


@pytest.mark.parametrize(
    "text, said",
    [
        ("a." * 20_000 + "b = 1\n" + STUDY, "line 1 has over 32 parts"),
        ("[" + '"a" . ' * 20_000 + "b]\n" + STUDY, "line 1 has over 32 parts"),
        ("a = " + "[" * 5000 + "]" * 5000, "nest over 32 deep"),
        ("a = " + "[" * 100 + "]" * 100, "nests over 32 deep"),
        (STUDY.replace("theta = 10", "theta = " + "9" * 400), "field.theta: got a number of over"),
        (STUDY.replace("theta = 10", "theta = 0x" + "f" * 9000), "field.theta: got a number"),
        (STUDY.replace("theta = 10", "theta = " + "9" * 9000), r"number in line \d+ is too long"),
        (STUDY.replace("unit_weight = 20", "unit_weight = 1e308"), "unit_weight: got 1e.308"),
        (STUDY.replace("crest_width = 20", "crest_width = 1e-200"), "too small to mesh"),
        ('geometry = {type = "mesh", file = "C:\\Users\\a.msh"}', "forward slashes"),
        ('geometry = {type = "mesh", file = "C:\\new\\table.msh"}', "forward slashes"),
    ],
    ids=lambda value: value[-20:],
)
def test_unreasonable_text_is_refused_briefly(tmp_path, text, said):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(rf.InputError, match=said) as refusal:
        rf.load(tmp_path / "study.toml")
    assert len(str(refusal.value)) < 400


def test_a_part_that_was_set_by_its_name_can_then_be_given_arguments():
    settings = {"method": "multilevel", "method.seed": 3}
    settings |= {"analysis.solver": "limit", "analysis.solver.tolerance": 0.01}
    study = slope().with_settings(settings)
    assert (study.method.seed, study.analysis.solver.tolerance) == (3, 0.01)
