import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from rfemkit.cli import main
from rfemkit_plugins import Lognormal
from studies import EXAMPLES, changed, monte_carlo, slope

STUDY = [str(EXAMPLES / "undrained_slope.toml"), "--set", "geometry.element_size=5"]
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


def test_out_saves_a_result_and_never_overwrites_another_studys(capsys, tmp_path):
    command = ["run", *SMALL, "--out", str(tmp_path)]
    assert main(command) == main(command) == 0
    saved = (tmp_path / "result.json").read_text()
    assert json.loads(saved)["format_version"] == 1 and len(json.loads(saved)["values"]) == 25
    assert {path.name for path in tmp_path.iterdir()} == {"result.json", "overview.png", "risk.png"}
    assert "probability of failure" in capsys.readouterr().out
    assert main([*command, "--set", "method.seed=2"]) == 2
    assert (tmp_path / "result.json").read_text() == saved


@pytest.mark.parametrize(
    "arguments, said",
    [
        (["run", "missing.toml"], "cannot read missing.toml"),
        (["run", __file__], "not valid TOML"),
        (["run", *STUDY, "--set", "field.type=las"], "needs quotes"),
        (["run", *STUDY, "--set", "field.theta"], "dotted.key=VALUE"),
        (["run", *STUDY, "--workers", "0"], "workers: got 0"),
        (["check", *STUDY, "--set", "field.thetta=1"], "Did you mean 'theta'"),
        (["check", *STUDY, "--draw", "section.xyz"], "--draw"),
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
        {"method": {"type": "importance_sampling", "max_solves": 600}},
    ],
    ids=["limit", "viscoplastic", "importance"],
)
def test_any_number_of_workers_gives_the_same_result(settings):
    class Local(Lognormal):
        """No worker can import this class."""

    study = changed(
        slope(5, soil={"cohesion": Local(mean=50, cov=0.3)}, field={"theta": 10}), **settings
    )
    one, three = (study.run(workers, progress=False) for workers in (1, 3))
    assert one.to_dict() == three.to_dict() and np.array_equal(one.values, three.values)


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        f"import rfemkit\nstudy = rfemkit.load({STUDY[0]!r})\n"
        "print(study.with_settings({'method.samples': 4}).run(2).solves)"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert done.stdout == "5\n"


def test_ctrl_c_stops_every_process_without_a_traceback():
    command = [
        sys.executable,
        "-m",
        "rfemkit",
        "run",
        *STUDY,
        "--set",
        "method.samples=9000000",
        "--workers",
        "2",
    ]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        try:
            process.stderr.read(20)  # the progress bar: the workers are at work
            os.killpg(process.pid, signal.SIGINT)
            said = process.communicate(timeout=60)[1]  # the pipe closes only once all have gone
        finally:
            process.kill()
    assert process.returncode == 130 and "interrupted" in said and "Traceback" not in said
