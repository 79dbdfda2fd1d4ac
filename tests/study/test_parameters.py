"""Formulas, and the table of parameters."""

import math
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

import rfemkit as rf
import rfemkit_plugins as parts
from helpers.lognormal_laws import CLAY_BLOCK
from helpers.studies import (
    CLASSICAL,
    changed,
    factor,
    lognormal,
    monte_carlo,
    normal,
    run,
    slope,
    warned,
)
from rfemkit.cli import main
from rfemkit.core.formulas import Formula


@pytest.mark.parametrize(
    "text, value",
    [
        ("= 1 + 2 * a", 7),
        ("= -a ^ 2", -9),
        ("= 2 ^ a ^ 2", 512),
        ("= 2 * a ** 2", 18),
        ("=(1+a)/8", 0.5),
        ("= tan(45) + sin(30) + cos(60)", 2),
        ("= atan(1)", 45),
        ("= 1.5e+2 + 2E1 + .5e-0 + 1_000.", 1170.5),
        ("= min(a, 5, 4) + max(a, 5)", 8),
        ("= ln(exp(a)) + log10(1e3) + sqrt(abs(-a * a))", 9),
        ("= 1 +\n a", 4),
    ],
)
def test_arithmetic(text, value):
    assert Formula(text).value({"a": 3}) == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    [
        "= __import__('os').getcwd()",
        "= a.real",
        "= open(a)",
        "= (lambda: 1)()",
        "= [1][0]",
        "= a if a else 2",
        "= a // 2",
        "= 1j",
        "= 0x1f",
        "= 2a",
        "= True",
        "= 2,5",
        "= sqrt(2,5)",
        "= max(*a)",
        "= 1 # and so on",
        "=",
        "= 9 ^ 9 ^ 9",
        "= 1 / (a - 3)",
        "= (-a) ^ 0.5",
        "= 1e999",
        "= " + "9" * 390,
        "= " + "-" * 390 + "b",
        "= " + "(" * 199 + ")" * 199,
        "= 1" + " + 1" * 200,
    ],
)
def test_what_is_not_finite_arithmetic_is_refused(text):
    with pytest.raises(rf.InputError):
        Formula(text).value({"a": 3})


@given(st.lists(st.sampled_from([*"a120.e+-*/^(), _", "min", "ln", "not ", "if "]), max_size=12))
def test_any_text_gives_a_number_or_a_clear_error(words):
    try:
        assert math.isfinite(Formula("=" + "".join(words)).value({"a": 3}))
    except rf.InputError as error:
        assert str(error).endswith((".", "?"))


def test_formulas_give_the_study_that_their_values_would():
    written = slope(
        5,
        parameters={"su": "= 5 * height", "height": 10},
        geometry__height="= height",
        soil={"cohesion": lognormal("= su", "= 3 / height")},
        field={"theta": ["= 2 * height", 5]},
        method=monte_carlo("= height / 2"),
    )
    plain = slope(
        5, soil={"cohesion": lognormal(50, 0.3)}, field={"theta": [20, 5]}, method=monte_carlo(5)
    )
    assert run(written).values.tolist() == run(plain).values.tolist()


def test_parts_as_objects_take_formulas_and_keep_them():
    study = rf.Study(
        parameters={"su": parts.Lognormal(mean=50, cov=0.1), "side": 1},
        geometry=parts.Block(width="= side", height=1, element_size=1),
        materials={
            "soil": parts.MohrCoulomb(
                unit_weight=0, cohesion=rf.Property(parts.Normal(mean="= su", sd=1), bias="= side")
            )
        },
        analysis=parts.BlockCompression(),
        **CLASSICAL,
    )
    assert factor(study) == pytest.approx(100, rel=2e-3)
    wider = pickle.loads(pickle.dumps(study)).with_settings({"parameters.side": 2})
    assert factor(wider) == pytest.approx(200, rel=2e-3) and len(wider.mesh()) == 2


def test_a_waiting_part_is_checked_by_its_study():
    geometry = parts.Block(width=1, height="= -side", element_size=1)
    with pytest.raises(rf.InputError, match=r"geometry\.height: got -1"):
        changed(CLAY_BLOCK, parameters={"side": 1}, geometry=geometry)


def test_sweeps_and_settings_reach_parameters(tmp_path, capsys):
    study = changed(CLAY_BLOCK, parameters={"su": 10}, soil={"cohesion": "= 2 * su"})
    swept = run(changed(study, sweep=[{"keys": ["parameters.su"], "values": [10, 20]}]))
    assert swept.table("at_mean") == pytest.approx([40, 80], rel=2e-3)
    (file := tmp_path / "study.toml").write_text(
        'parameters = {su = 10}\nanalysis = "block_compression"\n'
        'geometry = {type = "block", width = 1, height = 1, element_size = 1}\n'
        'materials.soil = {unit_weight = 0, cohesion = "= su"}'
    )
    assert main(["run", str(file), "--set", "parameters.su=36"]) == 0
    assert " 72" in capsys.readouterr().out


def test_a_parameter_that_nothing_uses_is_pointed_out():
    study = changed(CLAY_BLOCK, parameters={"su": 10, "sv": 1}, soil={"cohesion": "= su"})
    assert "parameters.sv" in warned(study) and "parameters.su" not in warned(study)


RANDOM = {"a": normal(1, 0.1)}


@pytest.mark.parametrize(
    "parameters, settings, said",
    [
        ({"width": 1}, {"geometry.width": "= widht"}, r"geometry\.width.*'widht'.*width"),
        (None, {"geometry.width": "= width"}, "table of parameters"),
        ({"a": "= b", "b": "= c", "c": "= a"}, {}, "circular: . needs . needs . needs"),
        ({"a": "= a + 1"}, {}, "circular"),
        ({"a": 1}, {"geometry.width": "= a - 2"}, r"geometry\.width: got -1"),
        ({"a": 1}, {"geometry.width": "= sin(pi)"}, "degrees"),
        ({"river level": 1}, {}, "cannot stand in a formula"),
        ({"a": [1, 2]}, {}, r"parameters\.a.*one number"),
        ({"a": normal(1, 1, field={"theta": 2})}, {}, r"parameters\.a\.field"),
        ({f"a{i}": i for i in range(201)}, {}, "limit is 200"),
        ({**RANDOM, "b": normal("= a", 1)}, {}, "must be fixed"),
        (RANDOM, {"method": monte_carlo("= 10 * a")}, "must be fixed"),
        ({**RANDOM, "correlations": [{"between": ["a", "b"], "rho": 0.5}]}, {}, "'b'"),
    ],
)
def test_refusals(parameters, settings, said):
    with pytest.raises(rf.InputError, match=said):
        CLAY_BLOCK.with_settings({"parameters": parameters, **settings}).check()
