import json
import re
import subprocess
import sys

import numpy as np
import pytest

from helpers.studies import EXAMPLES, SET_AS_PUBLISHED, changed, monte_carlo, slope
from rfemkit.cli import main
from rfemkit_plugins import Lognormal

STUDY = [
    str(EXAMPLES / "undrained_slope.toml"),
    *SET_AS_PUBLISHED,
    "--set",
    "geometry.element_size=5",
]
SMALL = [*STUDY, "--set", "method.samples=25"]


def test_json_is_strict_and_nothing_is_written(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["run", *SMALL, "--json", "--set", "field.theta=inf"]) == 0
    result = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert (result["solves"], result["quantity"], result["study"]["field"]["theta"]) == (
        26,
        "factor_of_safety",
        "inf",
    )
    assert not list(tmp_path.iterdir())


def test_new_writes_a_study_that_runs_and_never_overwrites(tmp_path, capsys):
    path = tmp_path / "study.toml"
    assert main(["new", str(path)]) == 0
    path.write_text(re.sub(r"^# (\[|\w+ = )", r"\1", path.read_text(), flags=re.MULTILINE))
    assert main(["new", str(path)]) == 2
    assert main(["check", str(path)]) == 0
    assert "surcharge" in capsys.readouterr().out


def test_out_then_replay(capsys, tmp_path):
    assert main(["run", *SMALL, "--out", str(tmp_path)]) == 0
    assert json.loads((tmp_path / "result.json").read_text())["format_version"] == 1
    value = float((tmp_path / "outcomes.csv").read_text().splitlines()[4].split(",")[2])
    files = ["--vtu", str(tmp_path / "3.vtu"), "--plot", str(tmp_path / "3.png")]
    assert main(["replay", str(tmp_path), "3", *files]) == 0
    assert f"factor_of_safety {value:.6g}" in capsys.readouterr().out
    assert main(["replay", str(tmp_path), "25"]) == 2


@pytest.mark.parametrize(
    "arguments, said",
    [
        (["run", "missing.toml"], "cannot read missing.toml"),
        (["run", __file__], "not valid TOML"),
        (["run", *STUDY, "--set", "field.theta=[1,"], "not a TOML value"),
        (["run", *STUDY, "--set", "field.theta"], "dotted.key=VALUE"),
        (["run", *STUDY, "--workers", "0"], "workers: got 0"),
        (["check", *STUDY, "--set", "field.thetta=1"], "Did you mean 'theta'"),
        (["check", *STUDY, "--plot", "section.xyz"], "--plot"),
        (["check-mesh", *STUDY, "--samples", "1"], "samples: got 1"),
    ],
)
def test_bad_input_exits_2(capsys, arguments, said):
    assert main(arguments) == 2
    assert said in capsys.readouterr().err


def test_check_plugins_and_check_mesh(capsys):
    assert (
        main(["check", *STUDY])
        == main(["plugins"])
        == main(["check-mesh", *STUDY, "--samples", "3"])
        == 0
    )
    said = capsys.readouterr().out
    assert all(words in said for words in ["38 elements", "separable_markov", "The mean shifts by"])


@pytest.mark.parametrize(
    "settings",
    [
        {"method": monte_carlo(45)},
        {"method": monte_carlo(9), "analysis__solver": "viscoplastic", "field__type": "las"},
        pytest.param({"method": {"type": "importance_sampling"}}, marks=pytest.mark.long),
    ],
    ids=["limit", "viscoplastic", "importance"],
)
def test_any_number_of_workers_gives_the_same_result(settings):
    class Local(Lognormal):
        """No worker can import this class."""

    study = changed(
        slope(5, soil={"cohesion": Local(mean=50, cov=0.3)}, field={"theta": 10}), **settings
    )
    one, two = (study.run(workers, progress=False) for workers in (1, 2))
    assert one.to_dict() == two.to_dict() and np.array_equal(one.values, two.values)


@pytest.mark.long
def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        f"import rfemkit\nstudy = rfemkit.load({STUDY[0]!r})\n"
        "print(study.with_settings({'method.samples': 4, 'method.refine': False}).run(2).solves)"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert done.stdout == "5\n"
