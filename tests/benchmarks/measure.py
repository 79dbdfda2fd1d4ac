"""What the benchmarks share: the study, the meshes, clocks, and tables in Markdown."""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import rfemkit as rf
from helpers.studies import AS_PUBLISHED, EXAMPLES

FILE = EXAMPLES / "undrained_slope.toml"
SLOPE = rf.load(FILE).with_settings(AS_PUBLISHED)
ELEMENT_SIZES = 10 / 11, 10 / 21, 10 / 33  # about 1,000, 4,000 and 10,000 elements


def timed(function, *arguments, **options):
    """Its answer, and the seconds that it took."""
    began = time.perf_counter()
    answer = function(*arguments, **options)
    return answer, time.perf_counter() - began


def quickest(function, *arguments):
    """As `timed`, but the best of as many tries as start within five seconds."""
    tries = [timed(function, *arguments)]
    while sum(spent for _, spent in tries) < 5:
        tries.append(timed(function, *arguments))
    return min(tries, key=lambda one: one[1])


def seconds(study, settings, **options):
    return timed(study.with_settings(settings).run, progress=False, **options)[1]


def peak_megabytes():
    """On Linux, getrusage starts from the parent's peak, so the process's own is read instead."""
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    unit = 1e6 if sys.platform == "darwin" else 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def _with_memory(function, *arguments):
    return function(*arguments), f"{peak_megabytes():.0f} MB"


def in_a_new_process(function, *arguments):
    """Its answer, and that process's peak memory."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_with_memory, function, *arguments).result()


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def heading(*names):
    print(f"\n| {' | '.join(names)} |\n{'|---' * len(names)}|", flush=True)


def row(*cells):
    print(f"| {' | '.join(f'{c:,}' if isinstance(c, int) else c for c in cells)} |", flush=True)
