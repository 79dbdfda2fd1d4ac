"""What a run has done so far: one bar in a terminal or a notebook, and seldom a line in a log."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from numba.core import event
from tqdm import tqdm

from rfemkit.core.solve_status import long_solve

FIRST_SHOWN, REDRAWN_EVERY = 1.0, 0.25  # seconds, on a screen
FIRST_LOGGED, LOGGED_EVERY = 60.0, 600.0


class Progress(event.Listener):
    """Counts the solves, and the time spent on them, from which tqdm works out the time left.

    That time leaves out numba's compiling and the outcomes that a store already held.
    A share and a time left are given only for a sweep, or for solves that were announced. Most
    methods cannot know their number in advance.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._began = self._timed_from = self._timed_to = clock()
        self._solves, self._expected, self._done = 0, 0, 0
        self._point, self._points, self._label = 0, 1, ""
        self._compiling_since: list[float] = []

    def begin_point(self, index: int, count: int) -> None:
        """One of a sweep's points starts, counted from 0."""
        self._point, self._points, self._timed_to = index, count, self._clock()
        self.describe("")

    def describe(self, label: str) -> None:
        """A new stage starts, such as a design's trial, and what was announced is forgotten."""
        self._label, self._expected, self._done = label, 0, 0

    def expect(self, count: int) -> None:
        """Announce more solves."""
        if self._done >= self._expected:
            self._expected, self._done = 0, 0
            if self._points == 1:
                self._timed_from = self._clock()
        self._expected += count

    def skip(self, count: int) -> None:
        """The store already held some of the announced solves."""
        self._expected -= count

    def advance(self, count: int) -> None:
        self._solves, self._done = self._solves + count, self._done + count
        if self._is_announced():
            self._timed_to = self._clock()

    def on_start(self, _: object) -> None:
        self._compiling_since.append(self._clock())

    def on_end(self, _: object) -> None:
        seconds = self._clock() - self._compiling_since.pop()
        if not self._compiling_since:  # compilations are nested
            self._timed_from += seconds
            self._timed_to += seconds

    def _is_announced(self) -> bool:
        return self._expected > 0 and self._done <= self._expected and not self._label

    def share(self) -> float | None:
        """How much of the whole is done, if that is known."""
        if self._is_announced():
            return (self._point + self._done / self._expected) / self._points
        return self._point / self._points if self._points > 1 else None

    def text(self) -> str:
        gone = tqdm.format_interval(self._clock() - self._began)
        if self._compiling_since:
            return f"compiling the solver, which later runs reuse ({gone})"
        said = f"{self._solves:,} solves in {gone}" if self._solves else f"setting up ({gone})"
        if (solve := long_solve()) and not self._solves:
            said = f"first solve ({gone})"
        if self._label:
            said = f"{self._label}, {said}"
        if self._points > 1:
            said = f"point {self._point + 1} of {self._points}, {said}"
        elif self._is_announced():
            said = f"{self._done:,} of {self._expected:,} solves in {gone}"
        share, seconds = self.share() or 0, self._timed_to - self._timed_from
        if 0 < share < 1 and seconds > 0:
            said += tqdm.format_meter(share, 1, seconds, bar_format=", about {remaining} left")
        return f"{said}; {solve.text()}" if solve else said


@contextmanager
def progress_bar(shown: bool) -> Iterator[Progress]:
    """A thread draws it, so its clock runs during a long solve."""
    progress, ended = Progress(), threading.Event()
    if not (shown and sys.stderr):
        yield progress
        return
    show = _draw if sys.stderr.isatty() or "ipykernel" in sys.modules else _log
    thread = threading.Thread(target=show, args=(progress, ended), daemon=True)
    with event.install_listener("numba:compile", progress):
        thread.start()
        try:
            yield progress
        finally:
            ended.set()
            thread.join()


def _draw(progress: Progress, ended: threading.Event) -> None:
    """The bar is wiped at the end, so the answer comes first on the screen."""
    if ended.wait(FIRST_SHOWN):
        return
    with suppress(OSError), tqdm(total=1, leave=False, bar_format=" ", dynamic_ncols=True) as bar:
        while not ended.is_set():
            share = progress.share()
            bar.bar_format = "{desc}" if share is None else "{percentage:3.0f}%|{bar:20}| {desc}"
            bar.n = share or 0
            bar.set_description_str(progress.text())
            ended.wait(REDRAWN_EVERY)


def _log(progress: Progress, ended: threading.Event) -> None:
    pause = FIRST_LOGGED
    while not ended.wait(pause):
        with suppress(OSError):
            print(f"rfemkit: {progress.text()}", file=sys.stderr, flush=True)
        pause = LOGGED_EVERY
