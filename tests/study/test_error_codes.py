"""Errors are told apart by their codes and by the refused value, and never by their wording."""

import ast
import pickle
from typing import Annotated, Any

import pytest
from pydantic import BeforeValidator, PlainValidator, field_validator, model_validator

import rfemkit as rf
import rfemkit_plugins as parts
from helpers.lognormal_laws import CLAY_BLOCK
from helpers.studies import ROOT, changed, factor, lognormal, run
from rfemkit.plugin import at
from rfemkit.study.entries import study_under


def refusal(action, *arguments, **keys):
    with pytest.raises(rf.InputError) as caught:
        action(*arguments, **keys)
    return caught.value


def in_other_words(kind):
    def check(value):
        if isinstance(value, str):
            raise kind("that is not a number")
        return value

    return check


class Pushed(parts.Block):
    width: Annotated[float, PlainValidator(in_other_words(rf.InputError))]


class Valued(parts.Block):
    width: Annotated[float, BeforeValidator(in_other_words(ValueError))]


class Compared(parts.Block):
    width: Annotated[float, BeforeValidator(lambda value: max(value, 0))]


class CheckedWhole(parts.Block):
    width: Any

    @model_validator(mode="after")
    def _check_width(self):
        in_other_words(ValueError)(self.width)
        return self


class CrossChecked(parts.Block):
    @field_validator("height")
    @classmethod
    def _check_height(cls, height, info):
        assert height <= info.data["width"]
        return height


@pytest.mark.parametrize("kind", [Pushed, Valued, Compared, CheckedWhole, CrossChecked])
def test_a_plugin_takes_formulas_however_it_refuses_them(kind):
    geometry = kind(width="= 2 * a", height=1, element_size=1)
    study = changed(CLAY_BLOCK, parameters={"a": 1.5}, geometry=geometry)
    assert study.geometry == kind(width=3.0, height=1, element_size=1)


def test_a_columns_name_is_no_formula(tmp_path):
    (file := tmp_path / "vanes.csv").write_text("x,y,=su\n0.5,0.2,40\n0.5,0.7,50\n")
    table = {"file": file, "y": "y", "value": "=su", "relative_error": 0.1}
    assert rf.Measurements(**table).readings[:, 2].tolist() == [40, 50]
    for wrong, code in ({"depth": "y"}, "invalid_value"), ({"value": "=sv"}, "unknown_name"):
        assert refusal(rf.Measurements, **table | wrong).code == code
        cohesion = lognormal(45, 0.2) | {"measurements": table | wrong}
        assert refusal(parts.MohrCoulomb, unit_weight=20, cohesion=cohesion).code == code
    cohesion = {"distribution": "normal", "mean": -5, "sd": 1, "measurements": table}
    error = refusal(parts.MohrCoulomb, unit_weight=20, cohesion=cohesion)
    assert (error.code, error.place) == ("invalid_value", ("cohesion",))


WAITING = parts.Lognormal(mean="= a", cov=0.2)


@pytest.mark.parametrize(
    "kind, arguments, code, key",
    [
        (parts.Lognormal, {"mean": "= a", "cov": -5}, "invalid_value", "cov"),
        (parts.Lognormal, {"mean": "= a", "cv": "= b"}, "unknown_key", "cv"),
        (parts.Block, {"width": "= a"}, "missing_key", "height"),
        (
            parts.MohrCoulomb,
            {"cohesion": WAITING, "unit_weight": "x"},
            "invalid_value",
            "unit_weight",
        ),
    ],
)
def test_arguments_without_a_formula_are_refused_at_once(kind, arguments, code, key):
    error = refusal(kind, **arguments)
    assert (error.code, error.place) == (code, (key,))


def test_a_check_that_needs_the_value_of_a_formula_waits():
    soil = parts.MohrCoulomb(unit_weight=0, cohesion=9, friction_angle=WAITING, dilation_angle=10)
    study = changed(CLAY_BLOCK, parameters={"a": 30}, materials={"soil": soil})
    assert study.materials["soil"].mean_of("friction_angle") == pytest.approx(30)
    error = refusal(study.with_settings, {"parameters.a": 5})
    assert error.place == ("materials", "soil", "dilation_angle")


def test_a_waiting_part_cannot_be_used():
    soil = parts.MohrCoulomb(unit_weight=20, cohesion=WAITING)
    for use in WAITING.moments, lambda: WAITING.cov, lambda: WAITING.sd, soil.properties:
        assert refusal(use).code == "unexpected_formula"


def test_a_waiting_part_is_still_a_value():
    assert pickle.loads(pickle.dumps(WAITING)) == WAITING != parts.Lognormal(mean="= b", cov=0.2)
    assert hash(WAITING) == hash(parts.Lognormal(mean="= a", cov=0.2))
    assert repr(WAITING) == "Lognormal(mean='= a', cov=0.2)"
    axis = {"keys": ["materials.soil.cohesion"], "values": [WAITING, 5]}
    swept = changed(CLAY_BLOCK, parameters={"a": 10}, sweep=[axis], method="deterministic")
    single = factor(changed(CLAY_BLOCK, soil={"cohesion": 10}))
    assert run(swept).table("at_mean") == pytest.approx([single, single / 2], rel=2e-3)


CODES = [
    ("geometry.width", -1, "invalid_value"),
    ("geometry.widht", 1, "unknown_key"),
    ("geometry", {"type": "block", "width": 1}, "missing_key"),
    ("geometry", {"width": 1}, "missing_key"),
    ("geometry.type", "blok", "unknown_name"),
    ("geometry.width", "= b", "unknown_name"),
    ("materials.soil.cohesion", lognormal(9, 0.1) | {"trent": {}}, "unknown_key"),
    ("geometry", {"type": "mesh", "file": "absent.msh"}, "unreadable_file"),
    ("parameters", {f"a{i}": i for i in range(201)}, "too_large"),
]


@pytest.mark.parametrize("key, value, code", CODES)
def test_a_code_survives_places_pickling_and_sweeps(key, value, code):
    def placed():
        with at("studies", 3):
            CLAY_BLOCK.with_settings({key: value})

    error = refusal(placed)
    copy = pickle.loads(pickle.dumps(error))
    assert (error.code, error.place[:2]) == (code, ("studies", 3))
    assert (copy.code, copy.place, str(copy)) == (code, error.place, str(error))
    swept = refusal(changed(CLAY_BLOCK, sweep=[{"keys": [key], "values": [value]}]).check)
    assert swept.code == code and "In the sweep" in swept.message


def test_a_damaged_file_is_named_once(tmp_path):
    (file := tmp_path / "cone.gef").write_text("#GEFID= 1, 1, 0\n")
    error = refusal(rf.read_soundings, file)
    assert (error.code, str(error).count("cone.gef")) == ("unreadable_file", 1)
    file.write_bytes(b"#GEFID" + b" " * 20_000_000)
    error = refusal(rf.read_soundings, file)
    assert (error.code, str(error).count("cone.gef")) == ("too_large", 1)


def test_the_study_under_an_entry_has_its_settings_and_no_entries():
    entries = [{"parameters": {"su": 7}}, {"analysis": {"threshold": 3}}]
    study = changed(CLAY_BLOCK, parameters={"su": 9}, soil={"cohesion": "= su"}, survived=entries)
    under = study_under(study, "survived", 0, lambda _: {"parameters.su": 1, "geometry.width": 2})
    assert (under.materials["soil"].cohesion, under.geometry.width, under.survived) == (7, 2, None)
    error = refusal(study_under, study, "survived", 1)
    assert (error.code, error.place[:2]) == ("missing_key", ("survived", 1))
    assert "put it in quotes" in error.message


def reads_of_wording(source):
    """The lines that compare or search an error's message."""

    def is_message(node):
        if isinstance(node, ast.Attribute):
            return node.attr == "message" or is_message(node.value)
        if isinstance(node, ast.Call):
            return ast.unparse(node) == "str(error)" or is_message(node.func)
        return isinstance(node, ast.Subscript) and is_message(node.value)

    for node in ast.walk(ast.parse(source)):
        read = [node.left, *node.comparators] if isinstance(node, ast.Compare) else []
        if isinstance(node, ast.Match):
            read = [node.subject]
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
            if node.func.attr in ("startswith", "endswith", "find", "index", "count"):
                read = [node.func.value]
            if node.func.attr in ("match", "fullmatch", "search", "findall"):
                read = node.args
        if any(map(is_message, read)):
            yield node.lineno


@pytest.mark.parametrize(
    "line",
    [
        "'unknown key' not in error.message",
        "fault.message.lower().startswith('missing')",
        "re.match('got', error.message)",
        "PATTERN.search(str(error))",
        "error.message[:3] == 'got'",
    ],
)
def test_the_scan_finds_a_branch_on_a_message(line):
    assert list(reads_of_wording(f"print(error.message)\n{line}")) == [2]


def test_no_source_branches_on_a_message():
    paths = [*(ROOT / "rfemkit").rglob("*.py"), *(ROOT / "plugins/rfemkit_plugins").rglob("*.py")]
    found = {path.name for path in paths if any(reads_of_wording(path.read_text("utf-8")))}
    assert len(paths) > 200
    assert found <= {"msh_reader.py"}  # it picks its advice by meshio's errors, which have no codes
