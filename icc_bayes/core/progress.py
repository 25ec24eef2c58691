"""Showing how far slow work has come: as a bar in a terminal or a notebook, and as a few lines in a log."""

import html
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass

from icc_bayes.core.errors import DataError
from icc_bayes.core.formatting import printable
from icc_bayes.core.streams import tell

Progress = bool | Callable[[str], None] | None
"""True or None to show it, False not to, or a function that takes a few words on each step."""

Display = Callable[[str, float], None]  # takes the step, and the share done

_QUIET_SECONDS, _SHARE_BETWEEN_LINES = 2, 0.2


@dataclass
class Tracker:
    """Steps have weights, which say roughly how long they take, and which sum to ``total``."""

    total: float
    display: Display
    listener: Callable[[str], None] | None
    is_shown: bool
    _step: str = ""
    _done: float = 0
    _weight: float = 0

    def start(self, step: str, weight: float = 1) -> None:
        """The step before is then done."""
        self.reach(step, self._done + self._weight)
        self._weight = weight

    def reach(self, step: str, done: float) -> None:
        self._step, self._done, self._weight = step, done, 0
        if self.listener:
            self.listener(step)
        self.display(step, min(done / self.total, 1))

    def resume(self, message: str, done: float) -> None:
        """Unlike a step, this stays on the screen."""
        if self.is_shown:
            tell(message)
        self.reach(message, done)

    def within(self, part: str, share: float) -> None:
        self.display(f"{self._step}: {part}", min((self._done + share * self._weight) / self.total, 1))


_current: ContextVar[Tracker | None] = ContextVar("tracker", default=None)
_own_display: ContextVar[Display | None] = ContextVar("display", default=None)


@contextmanager
def displayed_by(display: Display) -> Iterator[None]:
    """Progress that would be shown in the terminal goes to this instead."""
    token = _own_display.set(display)
    try:
        yield
    finally:
        _own_display.reset(token)


@contextmanager
def tracking(progress: Progress, total: float) -> Iterator[Tracker]:
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise DataError(f"`progress` must be True, False or a function such as print; got {progress!r}.")
    is_shown = progress is None or progress is True
    with _suited_display() if is_shown else nullcontext(lambda step, share: None) as display:
        token = _current.set(
            tracker := Tracker(total or 1, display, progress if callable(progress) else None, is_shown)
        )
        try:
            yield tracker
        finally:
            _current.reset(token)


def within_step(part: str, share: float) -> None:
    """For code that does not know which step it serves: that step has come this far."""
    if tracker := _current.get():
        tracker.within(part, share)


def _suited_display() -> AbstractContextManager[Display]:
    if own := _own_display.get():
        return nullcontext(own)
    ipython = sys.modules.get("IPython")
    if ipython and getattr(ipython.get_ipython(), "kernel", None):
        return _notebook_bar()
    return _terminal_bar() if sys.stderr and sys.stderr.isatty() else _log_lines()


@contextmanager
def _terminal_bar() -> Iterator[Display]:
    from rich import progress
    from rich.console import Console

    columns = progress.BarColumn(30), progress.TaskProgressColumn(), progress.TimeElapsedColumn()
    step_column = progress.TextColumn("{task.description}", markup=False)
    with progress.Progress(
        *columns, step_column, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("Starting", total=1)
        yield lambda step, share: bar.update(task, description=printable(step), completed=share)


@contextmanager
def _notebook_bar() -> Iterator[Display]:
    """Plain HTML, as widgets need an extension."""
    display = sys.modules["IPython"].display.display
    handle = display({"text/html": ""}, raw=True, display_id=True)

    def show(step: str, share: float) -> None:
        bar = f'<progress value="{share:.3f}"></progress> {share:.0%} &nbsp;{html.escape(step)}'
        handle.update({"text/html": bar, "text/plain": f"{share:.0%} {step}"}, raw=True)

    show("Starting", 0)
    try:
        yield show
    finally:
        handle.update({}, raw=True)


@contextmanager
def _log_lines() -> Iterator[Display]:
    """At most five, and none for quick work."""
    start, lock = time.monotonic(), threading.Lock()
    latest, next_share = ("Starting", 0.0), 0.0

    def write() -> None:
        nonlocal next_share
        with lock:
            step, share = latest
            if next_share <= share < 1:
                next_share = share + _SHARE_BETWEEN_LINES
                tell(f"{share:.0%} done: {printable(step)} ...")

    def show(step: str, share: float) -> None:
        nonlocal latest
        latest = (step, share)
        if time.monotonic() - start >= _QUIET_SECONDS:
            write()

    timer = threading.Timer(_QUIET_SECONDS, write)  # for a long step that began within the quiet
    timer.start()
    try:
        yield show
    finally:
        timer.cancel()
        timer.join()
