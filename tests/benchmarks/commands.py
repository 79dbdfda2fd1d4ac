"""The command line, timed from outside."""

import os
import subprocess
import sys
import tempfile
from statistics import median

from benchmarks.measure import FILE, duration, heading, row, timed
from helpers.studies import SET_AS_PUBLISHED


def seconds(*words, copies=1, **environment):
    def run_all():
        command = [sys.executable, "-m", "rfemkit", *map(str, words)]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        started = [
            subprocess.Popen(command, env=os.environ | environment, **quiet) for _ in range(copies)
        ]
        if any([process.wait() for process in started]):
            raise SystemExit(f"This failed: {command}")

    return timed(run_all)[1]


def start_up():
    heading("Command", "Time")
    row("`rfemkit --help`", duration(median(seconds("--help") for _ in range(5))))
    for solver in "limit", "viscoplastic":
        words = ["run", FILE, "--set", 'method={type="deterministic"}', *SET_AS_PUBLISHED]
        words += ["--set", f'analysis.solver="{solver}"']
        with tempfile.TemporaryDirectory() as empty:
            first, *later = (seconds(*words, NUMBA_CACHE_DIR=empty) for _ in range(6))
        row(f"A deterministic slope by `{solver}`: the first run, which compiles", duration(first))
        row("Later runs", duration(median(later)))


def workers():
    """Short and long runs, so that their difference leaves out starting up."""

    def run(samples, count, copies):
        setting = f"method.samples={samples // copies}"
        return seconds(
            "run", FILE, *SET_AS_PUBLISHED, "--set", setting, "--workers", count, copies=copies
        )

    ways = {"One worker": (1, 1), "Two workers": (2, 1), "Two separate runs of half": (1, 2)}
    rounds = [
        {way: (run(200, *how), run(1400, *how)) for way, how in ways.items()} for _ in range(3)
    ]
    heading("", "1,400 realisations", "Speed-up", "Without starting up")
    for way in ways:
        pairs = [(times["One worker"], times[way]) for times in rounds]
        whole = median(one[1] / own[1] for one, own in pairs)
        steady = median((one[1] - one[0]) / (own[1] - own[0]) for one, own in pairs)
        row(way, duration(median(own[1] for _, own in pairs)), f"{whole:.2f}", f"{steady:.2f}")


def multilevel_workers():
    """Two separate runs do twice the work, so their speed-up counts half of their time."""
    heading("`multilevel`, to an error of", "One worker", "Two", "Speed-up", "Of two separate runs")
    for error in 0.1, 0.03:
        method = f'method={{type="multilevel", seed=1, target_error={error}}}'
        words = ["run", FILE, *SET_AS_PUBLISHED]
        words += ["--set", "field={theta=10}", "--set", method, "--workers"]
        one, two, both = seconds(*words, 1), seconds(*words, 2), seconds(*words, 1, copies=2)
        row(
            f"{error:.0%}",
            duration(one),
            duration(two),
            f"{one / two:.2f}",
            f"{2 * one / both:.2f}",
        )
