"""What the terminal prints, its digits, and the progress before it."""

import math
import sys
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers.studies import EXAMPLES, SET_AS_PUBLISHED, changed, lognormal, monte_carlo, run, slope
from rfemkit.cli import main
from rfemkit.core.notices import Notice
from rfemkit.evaluation.parallel import progress
from rfemkit.evaluation.parallel.progress import Progress, progress_bar
from rfemkit.report.text.digits import pf_with_interval, probability, rounded, with_interval
from rfemkit.report.text.sweep_table import each_kind_once


def test_the_answer_comes_first_and_the_rest_is_behind_verbose(capsys):
    words = ["run", str(EXAMPLES / "undrained_slope.toml"), "--workers", "1", *SET_AS_PUBLISHED]
    words += ["--set", "geometry.element_size=5", "--set", "method.samples=30"]
    words += ["--set", "materials.clay.cohesion.mean=40"]
    assert main(words) == 0
    brief = capsys.readouterr()
    assert main([*words, "--verbose"]) == 0
    lines, full = brief.out.splitlines(), capsys.readouterr().out
    assert lines[0].startswith("The probability of failure is ") and len(lines) <= 12
    assert "errs low" in brief.out and "monte_carlo" in brief.out
    assert all(line in full for line in lines[:-1]) and "--verbose" in lines[-1]
    assert all(word in full and word not in brief.out for word in ("quantiles", "tension cut-off"))
    assert all(line.startswith("warning: ") for line in brief.err.splitlines())


def test_a_sample_without_failures_does_not_say_that_pf_is_zero():
    study = slope(5, soil={"cohesion": lognormal(90, 0.1)}, method=monte_carlo(10))
    assert " ".join(str(run(study)).split()).startswith(
        "The probability of failure has a 95% interval of 0 to 0.31, for sliding at one "
        "cross-section in plane strain, with no length or period. No failure was found."
    )


def test_a_run_without_a_pf_says_so_first():
    study = slope(5, soil={"cohesion": lognormal(50, 0.3)}, field={"theta": 20})
    result = run(changed(study, method={"type": "form", "spatial": True}))
    assert str(result).startswith(
        f"This run gives no probability of failure. The reliability index is {result.beta:.2f},"
    )


def test_one_warning_serves_the_properties_that_share_a_theta():
    soil = {"cohesion": lognormal(10, 0.3), "friction_angle": lognormal(30, 0.1)}
    study = changed(slope(5, soil=soil), field={"theta": 2.123456})
    (warning,) = (one for one in run(study).warnings if "times theta" in one)
    assert "theta (2.12) for soil.cohesion, soil.friction_angle," in warning


def test_a_sweep_gives_a_warning_once_if_its_code_and_place_are_the_same():
    wide = Notice("wide", "Wide.")
    few = [Notice("few_failures", f"{n} of 60 failed.") for n in ("One", 7, 12)]
    nails = [Notice("buried", "its head is buried.", where=f"structures.{n}") for n in range(3)]
    assert each_kind_once([[wide, *pair] for pair in zip(few, nails, strict=True)]) == [
        "Wide.",
        f"Row 1: {few[0]} Rows 2, 3 have a warning of this kind too.",
        *(f"Row {row}: {text}" for row, text in enumerate(nails, 1)),
    ]


@pytest.mark.parametrize("code", ["", "plugin"])
def test_a_sweep_hides_no_warning_whose_kind_is_not_known(code):
    rows = [[Notice(code, text)] for text in ("Too wet.", "Too steep.", "Too thin.")]
    assert each_kind_once(rows) == [f"Row {n}: {row[0]}" for n, row in enumerate(rows, 1)]


@pytest.mark.parametrize(
    "found, expected",
    [
        (pf_with_interval(0.25554, (0.2141, 0.2938)), ("0.26", "0.21 to 0.29")),
        (pf_with_interval(0.15634, (0.1541, 0.1586)), ("0.156", "0.154 to 0.159")),
        (pf_with_interval(3.792e-5, (2.87e-5, 1.04e-4)), ("3.8e-05", "2.9e-05 to 1.0e-04")),
        (with_interval(1.45312, (1.4512, 1.4539)), ("1.453", "1.451 to 1.454")),
        (with_interval(105.234, (105.19, 105.31), (3, 7)), ("105.23", "105.19 to 105.31")),
        (with_interval(0.9996, None, edge=1), ("0.9996", "")),
        (with_interval(math.inf, None), ("infinity", "")),
        ([rounded(one, 3) for one in (9.996, 12345.6, 2.5e7)], ["10.0", "12300", "2.50e+07"]),
        ([probability(one) for one in (0.9993, 1.0, 1e-20)], ["0.9993", "1", "below 1e-12"]),
    ],
)
def test_digits(found, expected):
    assert found == expected


@given(st.floats(1e-11, 1 - 1e-9), st.floats(1e-3, 3))
def test_a_printed_pf_is_close_short_and_never_certain(pf, spread):
    interval = pf / (1 + spread), min(pf * (1 + spread), 1)
    text, ends = pf_with_interval(pf, interval)
    assert float(text) == pytest.approx(pf, rel=0.05) and 0 < float(text) < 1
    assert [*map(float, ends.split(" to "))] == pytest.approx(interval, rel=0.05)
    assert pf > 0.9 or len(text.partition("e")[0].replace(".", "").lstrip("0")) <= 3


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def test_the_time_left_leaves_out_compiling_and_what_the_store_held():
    clock = Clock()
    bar = Progress(clock)
    clock.now = 7
    bar.expect(1000)
    bar.skip(488)
    bar.on_start(None)
    bar.on_start(None)
    clock.now = 27
    bar.on_end(None)
    assert bar.text() == "compiling the solver, which later runs reuse (00:27)"
    bar.on_end(None)
    clock.now = 37
    bar.advance(128)
    assert (bar.share(), bar.text()) == (0.25, "128 of 512 solves in 00:37, about 00:30 left")


def test_no_end_is_promised_that_is_not_known():
    clock = Clock()
    bar = Progress(clock)
    clock.now = 12
    bar.skip(5)
    bar.advance(66)
    assert (bar.share(), bar.text()) == (None, "66 solves in 00:12")
    bar.describe("trying 2 for the design")
    bar.expect(100)
    bar.advance(50)
    assert bar.share() is None and "left" not in bar.text()


def test_a_sweep_is_timed_by_its_points():
    clock = Clock()
    bar = Progress(clock)
    bar.begin_point(0, 4)
    bar.advance(70)
    assert "left" not in bar.text()
    clock.now = 8
    bar.begin_point(1, 4)
    clock.now = 16
    assert bar.share() == 0.25
    assert bar.text() == "point 2 of 4, 70 solves in 00:16, about 00:24 left"
    bar.expect(10)
    bar.advance(10)
    assert bar.share() == 0.5 and bar.text().endswith("about 00:16 left")


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_real_compilation_shows_and_a_log_gets_whole_lines(is_terminal, capsys, monkeypatch):
    import numba

    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    monkeypatch.setattr(progress, "FIRST_SHOWN", 0)
    monkeypatch.setattr(progress, "FIRST_LOGGED", 0)
    said, printed = [], ""
    with progress_bar(True) as bar:
        with numba.core.event.trigger_event("numba:compile"):
            said.append(bar.text())
        monkeypatch.setattr(bar, "notify", lambda event: said.append(event.is_start))
        assert numba.njit(lambda x: x + 1)(1) == 2
        while "00:" not in printed:
            time.sleep(0.01)
            printed += capsys.readouterr().err
    printed += capsys.readouterr().err
    assert said[0].startswith("compiling") and said[1:] == [True, False]
    assert ("\r" in printed, printed.count("\n")) == ((True, 0) if is_terminal else (False, 1))
