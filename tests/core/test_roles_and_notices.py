"""A part has its role's defaults whether it inherits or not, and a notice keeps its code."""

import pickle

import pytest

import rfemkit as rf
from helpers.analyses import MeanStrength
from helpers.studies import lognormal, monte_carlo, run, slope
from rfemkit import roles
from rfemkit.core.nested import walk
from rfemkit.core.notices import as_notices
from rfemkit.core.roles import implements, with_defaults
from rfemkit.plugin import Notice, OfThisMesh
from rfemkit_plugins import Slope


class Plain:
    def run(self, limit_state):
        return f"ran {limit_state}"

    @property
    def extendable(self):
        return self.misspelt


class Inheriting(Plain, roles.Method):
    def rough(self):
        return self


@pytest.mark.parametrize("part", [Plain(), Inheriting()])
def test_a_default_acts_on_the_part_and_hides_no_fault_of_its_own(part):
    method = with_defaults(part, roles.Method)
    assert (method.pilot("it"), method.refines, method.references) == ("ran it", False, ())
    assert implements(part, roles.Method, "rough") == isinstance(part, Inheriting)
    assert not implements(part, roles.Method, "pilot")
    with pytest.raises(AttributeError, match="misspelt"):
        _ = method.extendable


def test_a_geometry_whose_mesh_would_be_passed_over_is_refused():
    with pytest.raises(TypeError, match="Override mesh_for"):
        type("Stepped", (Slope,), {"mesh": lambda self, load_ends: None, "__module__": __name__})


def test_a_notice_keeps_its_code_when_it_is_placed_or_sent():
    notice = Notice("thin", "it is thin.", "Check it.", one_mesh_only=True).at("clay").at("case 1")
    sent = pickle.loads(pickle.dumps(notice))
    assert sent == "case 1: clay: it is thin. Check it."
    assert (sent.code, sent.remedy, sent.one_mesh_only) == ("thin", "Check it.", True)
    assert [one.code for one in as_notices([notice, "Plain.", notice])] == ["thin", "plugin"]


@pytest.mark.parametrize("refine", [False, True])
def test_a_plugins_text_becomes_notices_and_a_corrected_result_drops_those_of_one_mesh(refine):
    wordy = MeanStrength(assumptions=("Plain words.", OfThisMesh("One mesh is rough.")))
    result = run(slope(5, analysis=wordy, method={"type": "deterministic", "refine": refine}))
    codes = {str(one): one.code for one in result.assumptions}
    assert codes["Plain words."] == "plugin"
    assert codes.get("One mesh is rough.") == (None if refine else "discretisation_error")


def test_every_built_in_notice_has_its_own_code_in_the_result_the_json_and_the_store(tmp_path):
    soil = {"cohesion": lognormal(50, 0.4)}
    study = slope(5, soil=soil, field={"theta": 4}, method=monte_carlo(4), parameters={"idle": 1})
    result = study.run(1, progress=False, out=tmp_path)
    for one in result, rf.open_result(tmp_path):
        notices = one.to_dict()["notices"]
        assert [n["code"] for n in notices] == [n.code for n in (*one.assumptions, *one.warnings)]
        warned = {n["code"] for n in notices if n["level"] == "warning"}
        assert {"coarse_elements", "unused_parameter"} <= warned
        assert "plugin" not in {n["code"] for n in notices}


def test_the_json_of_a_result_or_a_sweep_holds_only_plain_types():
    study = slope(5, parameters={"idle": 1})
    swept = study.with_settings({"sweep": [{"keys": ["geometry.gradient"], "values": [2, 3]}]})
    for answer in run(study), run(swept):
        kinds = {type(value) for _, value in walk(answer.to_dict())}
        assert str in kinds and kinds <= {dict, list, str, int, float, bool, type(None)}
