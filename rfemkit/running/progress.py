"""What a run has done so far: one bar in a terminal or a notebook, and seldom a line in a log."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from numba.core import event
from tqdm import tqdm

FIRST_SHOWN, REDRAWN_EVERY = 1.0, 0.25  # seconds, on a screen
FIRST_LOGGED, LOGGED_EVERY = 60.0, 600.0
ENOUGH_TO_JUDGE = 1.0  # seconds of solving, before a rate is trusted


class Progress:
    """Counts the solves, and says how far the run has got.

    A share and a time left are given only for solves that were announced. Most methods cannot know
    their number in advance. Time spent on compiling is left out of every rate.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._began = clock, clock()
        self._solves, self._label = 0, ""
        self._compiling, self._paused_at, self._paused = 0, 0.0, 0.0
        self._expected, self._done, self._expected_at, self._latest = 0, 0, 0.0, 0.0
        self._point, self._points, self._point_at = 0, 1, 0.0

    def begin_point(self, index: int, count: int) -> None:
        """One of a sweep's points starts, counted from 0."""
        self._point, self._points, self._point_at = index, count, self._working()
        self.describe("")

    def describe(self, label: str) -> None:
        """A new stage starts, such as a design's trial, and what was announced is forgotten."""
        self._label, self._expected, self._done = label, 0, 0

    def expect(self, count: int) -> None:
        """Announce more solves."""
        if self._done >= self._expected:
            self._expected, self._done, self._expected_at = 0, 0, self._working()
        self._expected += count

    def skip(self, count: int) -> None:
        """The store already held some of the announced solves."""
        self._expected -= count

    def advance(self, count: int) -> None:
        self._solves, self._done = self._solves + count, self._done + count
        self._latest = self._working()

    def compiling(self, starts: bool) -> None:
        """A compilation starts or ends. They may be nested."""
        if starts and not self._compiling:
            self._paused_at = self._clock()
        elif not starts and self._compiling == 1:
            self._paused += self._clock() - self._paused_at
        self._compiling += 1 if starts else -1

    def share(self) -> float | None:
        """How much of the whole is done, if that is known."""
        is_known = self._expected > 0 and self._done <= self._expected and not self._label
        if self._points == 1 and not is_known:
            return None
        return (self._point + (self._done / self._expected if is_known else 0)) / self._points

    def seconds_left(self) -> float | None:
        """From the rate so far: of the announced solves, or of the sweep's points."""
        if not (share := self.share()):
            return None
        start = self._expected_at if self._points == 1 else 0.0
        end = self._point_at if share == self._point / self._points else self._latest
        if end - start < ENOUGH_TO_JUDGE:
            return None
        left = (end - start) * (1 - share) / share - (self._working() - end)
        return left if left > 0 else None

    def text(self) -> str:
        gone = tqdm.format_interval(self._clock() - self._began)
        if self._compiling:
            return f"compiling the solver, which later runs reuse ({gone})"
        parts = [f"point {self._point + 1} of {self._points}"] * (self._points > 1)
        parts += [self._label] * bool(self._label)
        if self._points == 1 and self.share() is not None:
            parts.append(f"{self._done:,} of {self._expected:,} solves in {gone}")
        else:
            parts.append(
                f"{self._solves:,} solves in {gone}" if self._solves else f"setting up ({gone})"
            )
        if (left := self.seconds_left()) is not None:
            parts.append(f"about {tqdm.format_interval(left + 1)} left")
        return ", ".join(parts)

    def _working(self) -> float:
        now = self._paused_at if self._compiling else self._clock()
        return now - self._began - self._paused


class _Compilations(event.Listener):
    """numba sends these events only when it finds no machine code on disk."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def on_start(self, _: object) -> None:
        self._progress.compiling(True)

    def on_end(self, _: object) -> None:
        self._progress.compiling(False)


@contextmanager
def progress_bar(shown: bool) -> Iterator[Progress]:
    """A thread draws it, so its clock runs during a long solve."""
    progress, ended = Progress(), threading.Event()
    with ExitStack() as stack:
        if shown and sys.stderr:
            has_screen = sys.stderr.isatty() or "ipykernel" in sys.modules
            thread = threading.Thread(
                target=_draw if has_screen else _log, args=(progress, ended), daemon=True
            )
            stack.enter_context(event.install_listener("numba:compile", _Compilations(progress)))
            thread.start()
            stack.callback(thread.join)
            stack.callback(ended.set)
        yield progress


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
